"""The parts of ``loss_stability_test``, for simulations that share or skip some of its work."""

from dataclasses import fields

from skbreaks._base.losses import squared_error
from skbreaks._base.sample import check_sample
from skbreaks._fitting import make_fitter
from skbreaks.evaluation import loss_stability_test
from skbreaks.evaluation._common.predictors import Predictors
from skbreaks.evaluation._loss_stability.plan import Options


def fitter_of(estimator, X, y):
    return make_fitter(estimator, check_sample(X, y))


def scan_of(fitter, **options):
    """The statistic that ``loss_stability_test`` computes with these options, for squared error."""
    settings = {**loss_stability_test.__kwdefaults__, "loss": squared_error, **options}
    return Options(**{field.name: settings[field.name] for field in fields(Options)}).scan(
        fitter, Predictors.of(fitter.sample), 1
    )
