"""Saddle point systems on real meshes. Building them needs NGSolve and scikit-fem."""
