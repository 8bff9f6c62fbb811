"""What a strategy receives and returns, and the helpers that strategies share."""
