"""The bootstrap p-value of a loss stability test."""

from functools import partial
from typing import Any

import numpy as np

from skbreaks._base.sample import Sample
from skbreaks._distributions.moving_window import SimulatedDistribution
from skbreaks._distributions.sequential import resample_until
from skbreaks._fitting import Fitter, make_fitter
from skbreaks.evaluation._common.predictors import Predictors
from skbreaks.evaluation._common.resampling import BlockResampler, auto_block_size, null_model
from skbreaks.evaluation._loss_stability.notes import bootstrap_notes
from skbreaks.evaluation._loss_stability.scan import Peak, Scan


def make_resampler(
    scan: Scan,
    fitter: Fitter,
    peak: Peak,
    predictors: Predictors,
    block_size: int | None = None,
    bootstrap: str = "auto",
) -> BlockResampler:
    sample, horizon = fitter.sample, scan.splits.horizon
    regimes = np.split(peak.losses, peak.edges[:-1])[1:]
    resampler = BlockResampler(
        partial(_largest, scan, fitter.estimator),
        sample,
        block_size or auto_block_size(regimes, len(sample), horizon),
        null_model(sample, predictors, horizon, bootstrap),
    )
    return resampler.on_arrays() if fitter.is_cheap else resampler


def bootstrap_inference(
    scan: Scan,
    fitter: Fitter,
    peak: Peak,
    predictors: Predictors,
    block_size: int | None,
    bootstrap: str,
    **running: Any,
) -> dict[str, Any]:
    """The result's fields that come from the resamples; ``running`` goes to ``resample_until``."""
    resampler = make_resampler(scan, fitter, peak, predictors, block_size, bootstrap)
    prefer = "threads" if fitter.is_cheap and scan.splits.n_folds is None else None
    try:
        draws = resample_until(resampler, peak.value, prefer=prefer, **running)
    except ValueError:
        if bootstrap != "auto" or resampler.model is None:
            raise
        # The estimator rejects a simulated y, as one for counts does. The notes tell the cost.
        return bootstrap_inference(scan, fitter, peak, predictors, block_size, "rows", **running)
    distribution = SimulatedDistribution(draws)
    return {
        "statistic": peak.value,
        "pvalue": distribution.pvalue(peak.value),
        "critical_values": distribution.critical_values(),
        "resampled_statistics": draws,
        "null_distribution": draws.copy(),
        "block_size": resampler.block_size,
        "bootstrap": resampler.kind,
        "notes": bootstrap_notes(predictors, resampler.model),
    }


def _largest(scan: Scan, estimator: Any, sample: Sample, order: np.ndarray) -> float:
    peak = scan.run(make_fitter(estimator, sample))
    return 0.0 if peak is None else peak.value
