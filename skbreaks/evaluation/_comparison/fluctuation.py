"""Giacomini and Rossi's fluctuation test."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice
from skbreaks._base.losses import Loss
from skbreaks._base.sizes import resolve_size
from skbreaks._display.result import TestResult
from skbreaks._distributions.moving_window import moving_z_distribution
from skbreaks._numerics.long_run import long_run_deviation
from skbreaks._time.dates import format_label
from skbreaks.evaluation._backtesting.result import Backtest
from skbreaks.evaluation._common.guards import check_varies, resolve_lags
from skbreaks.evaluation._comparison.compare import ALTERNATIVES
from skbreaks.evaluation._comparison.losses import Comparison
from skbreaks.exceptions import InsufficientDataError

_CLAIMS = {"two-sided": "one of them", "less": "the first", "greater": "the second"}
_SHORTEST_WINDOW = 5


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FluctuationResult(TestResult):
    """The outcome of :func:`fluctuation_test`: a ``TestResult`` with these further attributes.

    Attributes
    ----------
    path : pandas.Series
        Each window's standardised mean difference in loss, under the label of its last row. It is
        negative where the first forecast is better.
    side : {"two-sided", "less", "greater"}
        The statistic is the largest absolute value of the path, of its negative, or of itself.
    window : int
        The forecasts in a window.
    peak_start, peak_end : label
        The first and last row of the window that gives the statistic.
    lags : int

    See Also
    --------
    skbreaks.TestResult, skbreaks.plotting.plot_test
    """

    path: pd.Series
    side: str
    window: int
    peak_start: Any
    peak_end: Any
    lags: int
    _peak: int

    def _details(self) -> list[tuple[str, str]]:
        start, end = format_label(self.peak_start), format_label(self.peak_end)
        better = "first" if self.path.iloc[self._peak] < 0 else "second"
        return [
            ("window", f"{self.window} forecasts"),
            ("peak", f"{start} to {end}, when the {better} was better"),
        ]


def fluctuation_test(
    a: Backtest,
    b: Backtest,
    *,
    window: int | float | str = 0.3,
    alternative: str = "two-sided",
    loss: str | Loss | None = None,
    lags: int | str = "auto",
) -> FluctuationResult:
    """Test whether one forecast was ever better than another (Giacomini and Rossi, 2010).

    Use it when the ranking may have changed: two forecasts can tie over the whole period although
    each was far better for a time. A moving window's mean difference in loss is divided by its
    standard error, and the test allows for the search over windows.

    Parameters
    ----------
    a, b : Backtest
        Forecasts of the same rows.
    window : int, float or duration, default=0.3
        The forecasts in a window: a number, a fraction, or a duration such as ``"90D"``.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        ``"less"`` says that at some time the loss of ``a`` was below that of ``b``.
    loss : str or callable, optional
        By default that of the backtests, which must then agree.
    lags : int or "auto", default="auto"
        Newey-West lags. ``"auto"`` is the cube root of the forecasts, plus ``horizon - 1``.

    Returns
    -------
    FluctuationResult

    See Also
    --------
    compare_forecasts : Compare over the whole period.
    skbreaks.plotting.plot_comparison : Draw the cumulated gain.

    References
    ----------
    Giacomini and Rossi (2010). Forecast comparisons in unstable environments. *Journal of Applied
    Econometrics* 25.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks.evaluation import Backtest, fluctuation_test
    >>> y = np.random.default_rng(0).normal(size=400) + np.repeat([0, 1], 200)
    >>> low, high = (Backtest.from_forecasts(y, np.full(400, level)) for level in (0, 1))
    >>> result = fluctuation_test(low, high)
    >>> result.pvalue < 0.01, np.sign(result.path.iloc[[0, -1]]).tolist()
    (True, [-1.0, 1.0])
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    compared = Comparison.of({"a": a, "b": b}, loss)
    labels, horizon = compared.labels, compared.horizon
    n_forecasts, size = len(labels), resolve_size("window", window, compared.time)
    if not _SHORTEST_WINDOW <= size < n_forecasts:
        raise InsufficientDataError(
            f"window={window!r} holds {size} of the {n_forecasts} forecasts, but it must hold at "
            f"least {_SHORTEST_WINDOW}, and fewer than all."
        )
    n_lags = resolve_lags(lags, n_forecasts, horizon)
    if compared.is_tie(0, 1):
        raise InsufficientDataError(
            "The two forecasts have the same losses: there is nothing to test."
        )
    differences = compared.losses[0] - compared.losses[1]
    check_varies("differences in loss", differences)

    deviation = long_run_deviation(differences - differences.mean(), n_lags)
    sums = np.r_[0, np.cumsum(differences / deviation)]
    path = (sums[size:] - sums[:-size]) / np.sqrt(size)
    signed = {"two-sided": np.abs(path), "less": -path, "greater": path}[alternative]
    peak = int(np.argmax(signed))
    statistic = float(signed[peak])
    distribution = moving_z_distribution(
        size / n_forecasts, two_sided=alternative == "two-sided", window_rows=size
    )
    return FluctuationResult(
        name="Fluctuation test (Giacomini-Rossi)",
        statistic=statistic,
        pvalue=distribution.pvalue(statistic),
        pvalue_is_bound=distribution.is_beyond(statistic),
        critical_values=distribution.critical_values(),
        null="the two forecasts are equally accurate at all times",
        alternative=f"at some time {_CLAIMS[alternative]} is more accurate",
        path=pd.Series(path, labels[size - 1 :], name="fluctuation"),
        side=alternative,
        window=size,
        peak_start=labels[peak],
        peak_end=labels[peak + size - 1],
        lags=n_lags,
        _peak=peak,
    )
