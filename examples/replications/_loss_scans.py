"""The parts of ``loss_stability_test``, for simulations that share or skip some of its work."""

from dataclasses import fields

from skbreaks._base.losses import squared_error
from skbreaks._base.sample import check_sample
from skbreaks._fitting import make_fitter
from skbreaks.evaluation import loss_stability_test
from skbreaks.evaluation._loss_stability.plan import Options
from skbreaks.evaluation._loss_stability.resampling import BlockResampler, auto_block_size


def fitter_of(estimator, X, y):
    return make_fitter(estimator, check_sample(X, y))


def scan_of(fitter, **options):
    """The statistic that ``loss_stability_test`` computes with these options, for squared error."""
    settings = {**loss_stability_test.__kwdefaults__, "loss": squared_error, **options}
    return Options(**{field.name: settings[field.name] for field in fields(Options)}).scan(
        fitter, 1
    )


def rejects_at_five_percent(fitter, rng, n_resamples=19, bootstrap="auto", **options):
    """The bootstrap test's verdict. The resamples stop as soon as it is certain."""
    scan = scan_of(fitter, **options)
    peak = scan.run(fitter)
    resampler = BlockResampler.of(scan, fitter, auto_block_size(scan, peak), bootstrap)
    reached = 0
    for _ in range(n_resamples):
        reached += resampler(rng) >= peak.value
        if (reached + 1) / (n_resamples + 1) > 0.05:
            return False
    return True
