"""The seam between statistics and speed: fit this estimator on these windows."""
