"""Warnings and errors that skbreaks raises on top of Python's own."""

__all__ = [
    "HorizonWarning",
    "RowOrderWarning",
    "ShortSampleWarning",
    "SkbreaksWarning",
    "WindowFitError",
]


class SkbreaksWarning(UserWarning):
    """Base class of every warning from skbreaks."""


class ShortSampleWarning(SkbreaksWarning):
    """There were too few rows to choose among windows or dates, so all rows were used."""


class HorizonWarning(SkbreaksWarning):
    """The data were lagged for a longer horizon than the one in use: the future can leak."""


class RowOrderWarning(SkbreaksWarning):
    """An integer index is not increasing, so the rows may not be in time order."""


class WindowFitError(ValueError):
    """The estimator failed on one window of rows. Its own error is the ``__cause__``."""
