"""The fields of a system, as stated or as found. `search.py` is the place to start."""
