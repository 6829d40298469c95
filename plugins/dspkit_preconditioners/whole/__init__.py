"""Factorisations of the whole matrix, which need no blocks."""
