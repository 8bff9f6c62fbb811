"""Bai and Perron's dating as an sktime change point detector."""

from typing import Any, Self

import pandas as pd
from sktime.detection.base import BaseDetector

from skbreaks._base.sample import check_sample
from skbreaks._base.state import Versioned
from skbreaks.detection._bai_perron import BaiPerron
from skbreaks.preprocessing._lags import make_lagged


class BaiPerronDetector(Versioned, BaseDetector):
    """Date breaks in a mean, an autoregression or a regression, as sktime change points.

    Use it where sktime expects a detector. ``predict`` dates the series that it is given, and
    returns the position of each new regime's first row.

    Parameters
    ----------
    n_breaks, max_breaks, min_size, min_last_size, breaking, fit_intercept, step, alpha, cov
        As in :class:`skbreaks.BaiPerron`.
    lags : int or list of int, default=0
        Past values of the target to regress on, as in :func:`~skbreaks.preprocessing.make_lagged`.
        Without them, a persistent series looks like a run of shifts.
    target : column name, optional
        With several columns, the one that is regressed on the others.

    Attributes
    ----------
    detector_ : BaiPerron
        The dating of the training series, with its ``summary()`` and intervals. Its positions do
        not count the first rows, which the lags use up.

    See Also
    --------
    skbreaks.detection.BaiPerron : The same dating, with intervals.

    References
    ----------
    Bai and Perron (2003). Computation and analysis of multiple structural change models. *Journal
    of Applied Econometrics* 18.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.sktime import BaiPerronDetector
    >>> BaiPerronDetector().fit_predict(load_nile())
       ilocs
    0     28
    """

    _tags = {  # noqa: RUF012
        "authors": "skbreaks",
        "maintainers": "skbreaks",
        "task": "change_point_detection",
        "learning_type": "unsupervised",
        "capability:update": True,
        "X_inner_mtype": ["pd.DataFrame", "pd.Series"],
    }

    def __init__(
        self,
        n_breaks: int | str = "bic",
        *,
        max_breaks: int = 5,
        min_size: int | float = 0.15,
        min_last_size: int | float | None = None,
        breaking: Any = "all",
        fit_intercept: bool = True,
        step: int = 1,
        alpha: float = 0.05,
        cov: str = "classic",
        lags: Any = 0,
        target: Any = None,
    ) -> None:
        self.n_breaks = n_breaks
        self.max_breaks = max_breaks
        self.min_size = min_size
        self.min_last_size = min_last_size
        self.breaking = breaking
        self.fit_intercept = fit_intercept
        self.step = step
        self.alpha = alpha
        self.cov = cov
        self.lags = lags
        self.target = target
        super().__init__()
        self.set_tags(**{"capability:multivariate": target is not None})

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """Fit, and label each row: 1 if a new regime begins there, and otherwise 0."""
        labels = self.fit(X, y).transform(X)  # sktime's own looks positions up among the dates
        return labels.set_axis(X.index) if isinstance(X, pd.Series | pd.DataFrame) else labels

    def _fit(self, X: Any, y: Any = None) -> Self:
        self._dated = pd.DataFrame(X).copy()
        self.detector_, self._points = self._date(self._dated)
        return self

    def _update(self, X: Any, y: Any = None) -> Self:
        return self._fit(pd.DataFrame(X).combine_first(self._dated))

    def _predict(self, X: Any) -> pd.DataFrame:
        X = pd.DataFrame(X)  # predict_points hands on the user's own container
        points = self._points if X.equals(self._dated) else self._date(X)[1]
        return pd.DataFrame({"ilocs": points}, dtype="int64")

    def _date(self, X: pd.DataFrame) -> tuple[BaiPerron, list[int]]:
        """The fitted detector, and its breaks as positions in X."""
        target = X.columns[0] if self.target is None and X.shape[1] == 1 else self.target
        if target not in list(X.columns):
            raise ValueError(
                f"target must name the column to regress on the others, one of {list(X.columns)}; "
                f"got {target!r}."
            )
        others = X.drop(columns=target).rename(columns=str)
        check_sample(others, X[target])
        rows, y = make_lagged(X[target], lags=self.lags, spacing="rows")
        skipped = len(X) - len(y)
        options = self.get_params(deep=False)
        del options["lags"], options["target"]
        detector = BaiPerron(**options)
        detector.fit(pd.concat([rows, others.iloc[skipped:]], axis=1), y)
        return detector, (detector.breaks_ + skipped).tolist()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Arguments for sktime's checks."""
        return [{}, {"n_breaks": "lwz", "max_breaks": 2, "lags": 1}]
