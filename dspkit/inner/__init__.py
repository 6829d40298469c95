"""Inner solvers, one a file, and the choice among them."""
