"""Splitters that choose which rows to test on."""

from skbreaks.model_selection._split import FixedSplit, RecursiveSplit, RollingSplit

__all__ = ["FixedSplit", "RecursiveSplit", "RollingSplit"]
