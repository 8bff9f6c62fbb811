"""``backtest`` and its result."""
