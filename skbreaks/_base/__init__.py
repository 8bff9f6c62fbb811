"""Samples, argument checks, sizes, losses and parallel work."""
