"""Comparisons, spectra, inspection and their plots."""
