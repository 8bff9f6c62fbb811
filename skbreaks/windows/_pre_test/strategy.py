"""Boot and Pick's pre-test: model a break only if that improves the forecast."""

from typing import Any

from skbreaks._base.arguments import check_choice, check_number
from skbreaks._distributions.equal_accuracy import EstimatedDateDistribution
from skbreaks.detection._forecast_scan import tabulated_trim
from skbreaks.windows._api.choices import Choice
from skbreaks.windows._api.history import History
from skbreaks.windows._api.names import get_strategy, named
from skbreaks.windows._api.strategy import Selection, WindowStrategy
from skbreaks.windows._pre_test.andrews import andrews_test
from skbreaks.windows._pre_test.choice import follow_test, no_diagnostics
from skbreaks.windows._pre_test.combined import Combined
from skbreaks.windows._pre_test.decisions import FittedTest, ForecastTest, scan_history

_MIN_ALPHA, _MAX_ALPHA = 0.001, 0.999  # what the tables reach


@named("pretest")
class PreTest(WindowStrategy):
    """Fit on all rows, unless a test says that modelling a break improves this forecast.

    Use it when you expect at most one break, and want to leave the full sample only on strong
    evidence. Its name is ``"pretest"``. The test is :func:`~skbreaks.detection.forecast_break_test`
    on the numeric columns, with the regressor's ``horizon``, and it is made for each row to
    forecast.

    ``explain`` shows the ``statistic``, its ``pvalue`` (an upper bound at the table's end), the
    date, and whether the test ``rejected``. ``breaks_`` has the date that the last training row
    would act on.

    Least squares is fitted from every date. Other estimators are fitted from at most 50, unless
    ``max_windows`` says otherwise, and a row takes the nearest; they include the dates that recent
    rows choose most. Beyond 5,000 rows the search is subsampled to about 500 dates.

    Parameters
    ----------
    test : {"wald", "s", "andrews"}, default="wald"
        Boot and Pick's W or S, or Andrews' sup-Wald test. That one asks only whether coefficients
        changed, so it rejects more often, and for all rows alike. With a robust covariance and
        regimes of under 15 rows a coefficient, its p-value comes from a seeded bootstrap.
    then : str or WindowStrategy, default="post_break"
        What to do on a rejection. ``"post_break"`` and ``"combined"`` use the test's own date;
        any other name, and any strategy object, chooses for itself.
    alpha : float, default=0.05
        The level of the test, from 0.001 to 0.999.
    trim : float, default=0.15
        The least fraction of the rows in each regime, from 0.05 to 0.25.
    breaking : "all", "intercept" or list of columns, default="all"
        The coefficients that may change. If only some do, the post-break model is fitted on all
        rows, with the estimated change added to the earlier targets. For least squares that is the
        regression with break dummies.
    cov : {"hc3", "hc0", "classic", "hac"}, default="hc3"
    steps : int, default=1
        Test the forecast that iterates a one-step autoregression so many periods past the training
        rows, with columns that are not lags of y held at their last values. All rows then get that
        one decision, so feeding ``predict`` its own forecasts follows one model.
    max_dates : int, optional
        Search only about this many evenly spread dates, and the date of best fit. With many
        columns, the time falls in proportion.

    See Also
    --------
    Combined : Weigh the two forecasts, with no test.

    Notes
    -----
    This is section 6 of the paper.

    References
    ----------
    Boot and Pick (2019). Does modeling a structural break improve forecast accuracy? Working paper.

    Examples
    --------
    >>> from skbreaks import BreakAwareRegressor
    >>> from skbreaks.datasets import load_nile
    >>> model = BreakAwareRegressor(window="pretest").fit(None, load_nile())
    >>> model.explain(None)[["start", "statistic", "rejected"]].round(1)
       start  statistic  rejected
    0     28       68.7      True
    """

    # What the first release did not store.
    steps = 1
    max_dates: int | None = None

    def __init__(
        self,
        test: str = "wald",
        then: Any = "post_break",
        alpha: float = 0.05,
        trim: float = 0.15,
        breaking: Any = "all",
        cov: str = "hc3",
        *,
        steps: int = 1,
        max_dates: int | None = None,
    ) -> None:
        self.test = test
        self.then = then
        self.alpha = alpha
        self.trim = trim
        self.breaking = breaking
        self.cov = cov
        self.steps = steps
        self.max_dates = max_dates

    def select(self, history: History) -> Selection | Choice:
        check_choice("test", self.test, ("wald", "s", "andrews"))
        alpha = check_number("alpha", self.alpha, _MIN_ALPHA, _MAX_ALPHA, closed=True)
        own_date = isinstance(self.then, str) and self.then in ("post_break", "combined")
        then = self.then if own_date else get_strategy(self.then, "then")
        shown = ("rejected", "post_break_weight") if then == "combined" else ("rejected",)

        scan = scan_history(self, history, self.trim, self.breaking, self.cov, self.max_dates)
        if scan is None:
            return Selection(0, evidence=no_diagnostics(shown))
        (design, changes), n = scan, history.n_rows
        test: FittedTest
        if self.test == "andrews":
            test = andrews_test(design, changes, alpha, self.cov, history.horizon)
        else:
            rival = "combined" if then == "combined" or isinstance(then, Combined) else "post_break"
            null = EstimatedDateDistribution(
                self.test, rival, tabulated_trim(design, changes.dates, self.trim)
            )
            test = ForecastTest(changes, null, null.critical_wald(alpha, changes.dates / n), n)
        test = test.iterated(design, self.steps, history.horizon)
        return follow_test(test, then, design, history, shown)
