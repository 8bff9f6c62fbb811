"""Warnings and errors that skbreaks raises on top of Python's own."""

import inspect
import os
import warnings

__all__ = [
    "DatingWarning",
    "HorizonWarning",
    "InsufficientDataError",
    "MonitorExpiredWarning",
    "RowOrderWarning",
    "SerialCorrelationWarning",
    "ShortSampleWarning",
    "SkbreaksWarning",
    "UnstableHistoryWarning",
    "WindowFitError",
]

_PACKAGE = os.path.dirname(__file__) + os.sep


class SkbreaksWarning(UserWarning):
    """Base class of every warning from skbreaks.

    See Also
    --------
    DatingWarning, HorizonWarning, ShortSampleWarning
    """


class ShortSampleWarning(SkbreaksWarning):
    """There were too few rows to choose among windows or dates, so all rows were used.

    See Also
    --------
    InsufficientDataError
    """


class HorizonWarning(SkbreaksWarning):
    """The data were lagged for a longer horizon than the one in use: the future can leak.

    See Also
    --------
    skbreaks.preprocessing.make_lagged
    """


class DatingWarning(SkbreaksWarning):
    """Break dates may be an artefact: of the search's limits, of the errors' form or of seasons.

    See Also
    --------
    skbreaks.detection.BaiPerron
    """


class RowOrderWarning(SkbreaksWarning):
    """An integer index is not increasing, so the rows may not be in time order.

    See Also
    --------
    skbreaks.BreakAwareRegressor : Its ``time`` names a column of dates.
    """


class MonitorExpiredWarning(SkbreaksWarning):
    """A monitor has watched more periods than its false-alarm rate covers.

    See Also
    --------
    skbreaks.monitoring.ForecastMonitor, skbreaks.monitoring.RegressionMonitor
    """


class SerialCorrelationWarning(SkbreaksWarning):
    """The residuals are serially correlated, but the method assumes that they are not.

    See Also
    --------
    skbreaks.detection.sup_wald_test : Its ``cov="hac"`` allows for serial correlation.
    """


class UnstableHistoryWarning(SkbreaksWarning):
    """The errors from which a monitor learns have a clear shift of their own.

    See Also
    --------
    skbreaks.monitoring.ForecastMonitor
    """


class InsufficientDataError(ValueError):
    """The data are too few, or vary too little, for the method. The message has the numbers.

    See Also
    --------
    ShortSampleWarning
    """


class WindowFitError(ValueError):
    """The estimator failed on one window of rows. Its own error is the ``__cause__``.

    See Also
    --------
    skbreaks.BreakAwareRegressor
    """


def warn(message: str, category: type[Warning]) -> None:
    """Emit a warning, attributed to the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
