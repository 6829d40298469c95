"""Algebraic multigrid: one hierarchy and one cycle, built from a coarsening and a smoother.

`hierarchy.py` defines the two kinds of part. The coarsenings are `strong_links.py`, `by_nodes.py`
and `energy_minimising.py`, and the smoothers are in `smoothers.py`.
"""
