"""A cell on its grid: each term of the energy, and the Newton system."""
