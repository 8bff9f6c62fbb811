"""Input checks, sizes, losses and the result type."""
