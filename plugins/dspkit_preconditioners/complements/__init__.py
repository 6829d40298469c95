"""`schur`, the elimination behind it, and its approximations, one a file."""
