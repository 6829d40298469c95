"""Stable states of a cell, at one voltage or along many."""
