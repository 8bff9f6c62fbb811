"""The result of Boot and Pick's test."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice
from skbreaks._display.result import TestResult
from skbreaks._distributions.equal_accuracy import (
    FORECASTS,
    STATISTICS,
    EstimatedDateDistribution,
    KnownDateDistribution,
)
from skbreaks._time.dates import format_label


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ForecastBreakResult(TestResult):
    """What :func:`forecast_break_test` returns. ``path`` is the statistic at each date.

    Attributes
    ----------
    break_index : int or None
        The first row of the new regime. None if no date moves the forecast at all.
    break_label : label or None
        Its index label, or its position if there is no index.
    break_share : float
        The fraction of the rows before the date; the critical values depend on it.
    magnitude : float
        The break's estimated effect on the forecast, in standard errors: the root of W.
    critical_magnitude : float
        The true effect, in the same units, at which modelling the break starts to pay.
    forecasts : dict
        The least-squares forecasts of ``x_next``: ``"full"``, ``"post_break"`` and ``"combined"``.
        They are iterated with ``steps``. Empty if neither was given, or with a ``gradient``.
    wald : pandas.Series
        W at each date that identifies the break's effect on the forecast.
    trim : float or None
        The trimming behind the critical values; None for a known date.

    See Also
    --------
    forecast_break_test, skbreaks.TestResult
    """

    break_index: int | None
    break_label: Any
    break_share: float
    magnitude: float
    critical_magnitude: float
    forecasts: dict[str, float]
    wald: pd.Series
    trim: float | None

    def restate(
        self, *, statistic: str = "wald", forecast: str = "post_break"
    ) -> "ForecastBreakResult":
        """The result for another ``statistic`` or ``forecast``, without a new search."""
        return replace(
            self, **statistic_fields(self.wald, self.break_share, self.trim, statistic, forecast)
        )

    def _details(self) -> list[tuple[str, str]]:
        date = "none" if self.break_index is None else format_label(self.break_label)
        even = self.critical_magnitude
        size = f"{self.magnitude:.3g} standard errors; a true {even:.3g} breaks even"
        rows = [("estimated break" if self.trim else "known break", date), ("magnitude", size)]
        if self.forecasts:
            listed = (f"{value:.5g} ({name})" for name, value in self.forecasts.items())
            rows.append(("forecasts", ", ".join(listed)))
        return rows


def statistic_fields(
    wald: pd.Series, fraction: float, trim: float | None, statistic: str, forecast: str
) -> dict[str, Any]:
    """The fields of the result that depend on the statistic and the rival forecast."""
    check_choice("statistic", statistic, STATISTICS)
    check_choice("forecast", forecast, FORECASTS)
    null = (
        EstimatedDateDistribution(statistic, forecast, trim)
        if trim
        else KnownDateDistribution(statistic, forecast)
    )
    values, magnitude = wald.to_numpy(), null.magnitude(fraction)
    letter, path = ("W", values) if statistic == "wald" else ("S", np.sqrt(values) - magnitude)
    rival = forecast.replace("_", "-")
    return {
        "name": f"Boot-Pick {letter} test: does the break matter for the forecast?",
        "null": f"The full-sample forecast is at least as accurate as the {rival} forecast.",
        "alternative": f"The {rival} forecast is more accurate.",
        "path": pd.Series(path, wald.index, name=letter) if trim else None,
        "critical_magnitude": magnitude,
        **null.judge(float(values.max()), fraction),
    }
