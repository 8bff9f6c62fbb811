"""Splitters that choose which rows to test on."""

from skbreaks.model_selection._split import ExpandingSplit, FixedSplit, RecursiveSplit, RollingSplit

__all__ = ["ExpandingSplit", "FixedSplit", "RecursiveSplit", "RollingSplit"]
