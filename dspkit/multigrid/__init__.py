"""Algebraic multigrid: one hierarchy and one cycle, built from a coarsening and a smoother.

`hierarchy.py` defines the two kinds of part, and `smoothers.py` has the smoothers. The inner solver
in `inner/multigrid.py` picks the coarsening: `strong_links.py` if no near-null space is known,
`energy_minimising.py` with the user's, and `by_nodes.py` with one that is given node by node.

`aggregates.py` groups vertices, `acceleration.py` repeats a weak cycle, `reuse.py` keeps a cycle
for the next matrix, and `penalised.py` builds one for A + γBᵀB.
"""
