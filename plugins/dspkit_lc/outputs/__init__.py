"""Figures and files, made from arrays."""
