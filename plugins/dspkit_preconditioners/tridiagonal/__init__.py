"""Methods for K = [[A, Bᵀ, 0], [B, −D, Cᵀ], [0, C, E]], one a file with its estimator."""
