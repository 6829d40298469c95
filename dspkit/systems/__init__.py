"""A system: K, the field of each unknown, and what can be derived from the two."""
