"""The standard error of the mean surprise loss, by the name of its variance."""

from skbreaks._base.losses import Loss
from skbreaks.evaluation._breakdown.in_sample import Measured
from skbreaks.evaluation._breakdown.linear import estimation_terms
from skbreaks.evaluation._breakdown.surprise import check_variance
from skbreaks.evaluation._common.linear import design_of

VARIANCES = ("general", "stationary", "estimation")


def standard_error(measured: Measured, variance: str, lags: int, loss: Loss) -> float:
    surprises, fitter = measured.surprises, measured.fitter
    check_variance(variance, surprises)
    if variance == "stationary":
        return surprises.stationary_error(lags)
    if variance == "general":
        return surprises.general_error(lags)
    if fitter is None or (design := design_of(fitter)) is None:
        raise ValueError(
            "variance='estimation' needs the derivatives of ordinary least squares, and this "
            "estimator is another. Use variance='general'."
        )
    if fitter.sample.time.is_panel:
        raise ValueError("variance='estimation' is derived for one series. Use variance='general'.")
    terms = estimation_terms(design, fitter.sample.y, surprises.windows, loss)
    return surprises.general_error(lags, terms)
