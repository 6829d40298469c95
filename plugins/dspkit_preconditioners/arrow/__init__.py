"""Block methods for K = [[A, Bᵀ, Cᵀ], [B, 0, 0], [C, 0, −D]], one a file with its estimator."""
