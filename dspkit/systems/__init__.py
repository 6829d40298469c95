"""A system, how its blocks are found, and what can be told from them."""
