"""Transformers that tell a model about dated breaks."""

from abc import abstractmethod
from typing import Any, Self, TypeVar

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags

from skbreaks._base.arguments import check_choice
from skbreaks._base.features import Features, as_features
from skbreaks._base.frames import is_frame
from skbreaks._base.sample import Sample, check_fit_input, check_predict_input
from skbreaks._base.state import Versioned
from skbreaks._fitting import make_fitter
from skbreaks._time.placing import as_years, last_not_after
from skbreaks.exceptions import SkbreaksWarning, warn
from skbreaks.windows._api.breaks import find_breaks
from skbreaks.windows._api.history import History

_Rows = TypeVar("_Rows", bound=Features)
# So many first rows are kept, to recognise the training rows by.
_OPENING = 5


def _is_numbered(dates: Any) -> bool:
    return dates.dtype.kind in "iuf"


class _RegimeTransformer(Versioned, OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Places rows among the training rows; a subclass dates the breaks and builds the output."""

    detector: Any

    def fit(self, X: Any, y: Any = None) -> Self:
        """Date the breaks."""
        self._fit(X, y)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Date the breaks, and transform each training row by its own regime, dated or not."""
        sample = self._fit(X, y)
        return sample.time.to_user_order(self._transform(sample.numeric, np.arange(len(sample))))

    def transform(self, X: Any) -> np.ndarray:
        """Transform rows by their dates. Rows without dates count as later than those of fit."""
        rows = self._numbers(check_predict_input(self, X, numeric=False))
        return self._transform(rows.numeric, self._positions(rows))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_dates")

    @abstractmethod
    def _date(self, X: Any, y: Any) -> Sample:
        """Check the data, and store their breaks."""

    @abstractmethod
    def _transform(self, values: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """The output for rows that lie at these positions among the training rows."""

    def _fit(self, X: Any, y: Any) -> Sample:
        sample = self._date(X, y)
        self._n_rows, self._dates = len(sample), sample.dates
        self._years = as_years(sample.index)
        self._opening = sample.numeric[:_OPENING].copy()
        return sample

    def _find_breaks(self, sample: Sample) -> np.ndarray:
        periods = find_breaks(self.detector, History(make_fitter(None, sample), 1, "auto"))
        return sample.time.first_row(periods)

    def _check(self, X: Any, y: Any, panel: bool | str) -> Sample:
        return self._numbers(check_fit_input(self, X, y, numeric=False, panel=panel))

    def _positions(self, rows: Features) -> np.ndarray:
        """For each row, the last training row that does not come after it."""
        known, dates = self._dates, rows.dates
        if self._years is not None and (years := as_years(rows.index)) is not None:
            return self._years.searchsorted(years, side="right") - 1
        if known is None or dates is None or _is_numbered(known) != _is_numbered(dates):
            self._warn_if_training(rows)
            return np.full(len(rows), self._n_rows)
        return last_not_after(known, dates)

    def _warn_if_training(self, rows: Features) -> None:
        opening = rows.numeric[:_OPENING]
        telling = len(np.unique(opening, axis=0)) == _OPENING  # dummies may recur by chance
        if (
            telling
            and np.array_equal(opening, self._opening)
            and np.hstack([[], *self.breaks_]).size
        ):
            warn(
                f"{type(self).__name__} was given its training rows again, but without dates, so "
                "it puts them all in the last regime. Forecasts of later rows are right, but "
                "in-sample losses and breakdown tests are not. Pass data with a date index, and "
                "keep it through a Pipeline with set_output(transform='pandas').",
                SkbreaksWarning,
            )

    def _numbers(self, rows: _Rows) -> _Rows:
        if is_frame(rows.X) and len(rows.numeric_columns) < rows.n_features:
            column = np.setdiff1d(np.arange(rows.n_features), rows.numeric_columns)[0]
            raise ValueError(
                f"Column {rows.names[column]!r} of X is not numeric. Give {type(self).__name__} "
                "only the numeric columns, with a ColumnTransformer."
            )
        rows.check_values(numeric=True)
        return rows


class RegimeEncoder(_RegimeTransformer):
    """Append a dummy for each regime after the first, and optionally its products with X.

    Use it to keep all the rows when a break moved the intercept, or to let a tree or a penalised
    model decide how much the regimes differ. Future rows belong to the last regime. In a panel,
    the regimes are common to all the series.

    ``transform`` places rows by their dates. Rows without dates, even the training rows, count as
    later than those seen in ``fit``; ``fit_transform`` knows their positions.

    Parameters
    ----------
    detector : detector or list, optional
        A detector, which dates breaks in the regression of y on X; or known breaks as positions,
        fractions or index labels, which need no y. None is ``BaiPerron()``.
    interactions : bool, default=False
        Also append each column times each dummy, so that slopes can change.

    Attributes
    ----------
    breaks_ : ndarray of int
        The first row of each new regime, in time order. The output's width depends on their number.
    break_labels_ : pandas.Index
        Their index labels, or their positions if there is no index.

    See Also
    --------
    skbreaks.detection.BaiPerron : Dates the breaks.
    LevelShiftAdjuster : For shifts in the predictors.

    Examples
    --------
    >>> import pandas as pd
    >>> from skbreaks.preprocessing import RegimeEncoder
    >>> X = pd.DataFrame({"x": [1.0, 2.0, 3.0]}, pd.period_range("2019", periods=3, freq="Y"))
    >>> RegimeEncoder(["2020"], interactions=True).set_output(transform="pandas").fit_transform(X)
            x  regime_1  x_regime_1
    2019  1.0       0.0         0.0
    2020  2.0       1.0         2.0
    2021  3.0       1.0         3.0
    """

    def __init__(self, detector: Any = None, *, interactions: bool = False) -> None:
        self.detector = detector
        self.interactions = interactions

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The input's names, then ``regime_1`` and so on, then ``<name>_regime_1`` and so on."""
        names = list(super().get_feature_names_out(input_features))
        added = regimes = [f"regime_{number + 1}" for number in range(len(self.breaks_))]
        if self.interactions:
            added = regimes + [f"{name}_{regime}" for regime in regimes for name in names]
        if taken := sorted(set(names) & set(added)):
            raise ValueError(f"X already has a column named {taken[0]!r}. Rename it.")
        return np.array(names + added, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self._needs_target()
        return tags

    def _needs_target(self) -> bool:
        return self.detector is None or hasattr(self.detector, "fit")

    def _date(self, X: Any, y: Any) -> Sample:
        check_choice("interactions", self.interactions, (False, True))
        if y is None and not self._needs_target():
            y = np.zeros(len(as_features(X)))
        sample = self._check(X, y, panel=True)
        self.breaks_, time = self._find_breaks(sample), sample.time
        labels = sample.labels(slice(None)) if time.labels is None else time.labels
        self.break_labels_ = labels[time.period_of(self.breaks_)]
        return sample

    def _transform(self, values: np.ndarray, positions: np.ndarray) -> np.ndarray:
        regimes = np.searchsorted(self.breaks_, positions, side="right")
        dummies = regimes[:, None] == np.arange(1, len(self.breaks_) + 1)
        products = [
            np.where(dummy[:, None], values, 0.0) for dummy in dummies.T if self.interactions
        ]
        return np.hstack([values, dummies, *products])


class LevelShiftAdjuster(_RegimeTransformer):
    """Move each column's history to its current level.

    Use it when a predictor jumped for a reason that does not bear on the target, such as a new
    definition or a new sensor. Each column is dated on its own, as shifts in its mean, and each of
    its regimes is moved to the mean of the last. A trend or a random walk also looks like a run of
    shifts: difference such a column, or keep it out with a ``ColumnTransformer``.

    ``transform`` places rows by their dates. Rows without dates, even the training rows, count as
    later than those seen in ``fit`` and stay as they are; ``fit_transform`` knows their positions.

    Parameters
    ----------
    detector : detector or list, optional
        A detector; or known breaks, common to all columns, as positions, fractions or
        index labels. None is ``BaiPerron()``.

    Attributes
    ----------
    breaks_ : list of ndarray of int
        For each column, the first row of each new regime.
    break_labels_ : list of pandas.Index
        Their index labels, or their positions if there is no index.
    shifts_ : list of ndarray
        For each column, what is added to each regime. The last entry is 0.

    See Also
    --------
    RegimeEncoder : For breaks in the relation with the target.

    Examples
    --------
    >>> from skbreaks.datasets import load_nile
    >>> from skbreaks.preprocessing import LevelShiftAdjuster
    >>> adjuster = LevelShiftAdjuster().fit(load_nile().to_frame())
    >>> adjuster.breaks_, adjuster.shifts_[0].round()
    ([array([28])], array([-248.,    0.]))
    """

    def __init__(self, detector: Any = None) -> None:
        self.detector = detector

    def _date(self, X: Any, y: Any) -> Sample:
        if X is None:
            raise ValueError("LevelShiftAdjuster adjusts the columns of X, but X is None.")
        reason = "LevelShiftAdjuster follows each column through time, and series differ in level."
        sample = self._check(X, np.zeros(len(as_features(X))), panel=reason)
        self.breaks_, self.shifts_ = [], []
        for column in sample.numeric.T.copy():
            breaks = self._find_breaks(Sample(sample.numeric[:, :0], sample.index, column, column))
            means = np.array([regime.mean() for regime in np.split(column, breaks)])
            self.breaks_.append(breaks)
            self.shifts_.append(means[-1] - means)
        self.break_labels_ = [sample.labels(breaks) for breaks in self.breaks_]
        return sample

    def _transform(self, values: np.ndarray, positions: np.ndarray) -> np.ndarray:
        adjusted = values.copy()
        for column, breaks, shifts in zip(adjusted.T, self.breaks_, self.shifts_, strict=True):
            column += shifts[np.searchsorted(breaks, positions, side="right")]
        return adjusted
