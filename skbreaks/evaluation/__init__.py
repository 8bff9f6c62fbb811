"""Backtests, and tests of forecasts."""

from skbreaks.evaluation._backtest import backtest
from skbreaks.evaluation._backtest_result import Backtest

__all__ = ["Backtest", "backtest"]
