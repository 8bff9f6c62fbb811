"""Fit this estimator on these windows.

``make_fitter`` picks one of two backends: updates for least squares, and refits for all else.
"""

from typing import Any

from skbreaks._base.sample import Sample
from skbreaks._fitting.base import Fitter, FoldForecasts
from skbreaks._fitting.least_squares import LeastSquaresFitter, is_least_squares
from skbreaks._fitting.models import Models
from skbreaks._fitting.refit import RefitFitter

__all__ = ["Fitter", "FoldForecasts", "Models", "is_least_squares", "make_fitter"]


def make_fitter(
    estimator: Any,
    sample: Sample,
    *,
    fit_params: dict[str, Any] | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Fitter:
    """The fitter for an estimator (None is least squares), which is never itself fitted.

    Check the sample with ``numeric=is_least_squares(estimator)``. ``fit_params`` go to the
    estimator's ``fit``, cut to each window if they have one entry a row.
    """
    kind = LeastSquaresFitter if is_least_squares(estimator) else RefitFitter
    return kind(estimator, sample, fit_params or {}, n_jobs, progress)
