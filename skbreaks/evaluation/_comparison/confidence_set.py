"""Hansen, Lunde and Nason's model confidence set, computed by the arch package."""

from typing import Any

import numpy as np
import pandas as pd

from skbreaks._base.arguments import check_choice, check_int, check_number
from skbreaks._base.extras import import_extra
from skbreaks._base.losses import Loss
from skbreaks._base.parallel import get_generator
from skbreaks.evaluation._comparison.losses import Comparison, is_offset, named_backtests

_STATISTICS = {"range": "R", "max": "max"}


def model_confidence_set(
    backtests: Any,
    *,
    alpha: float = 0.1,
    loss: str | Loss | None = None,
    statistic: str = "range",
    n_resamples: int = 1000,
    block_size: int | None = None,
    random_state: Any = 0,
) -> pd.DataFrame:
    """Find the forecasts that cannot be told from the best one.

    Use it to choose among many forecasts when none is the benchmark. The worst is dropped for as
    long as a test rejects that those left are equally accurate. The set holds the best forecast
    with a chance of about ``1 - alpha``; a large set means weak data, not good forecasts. It needs
    the arch package, which is the extra ``mcs``.

    Parameters
    ----------
    backtests : dict or list of Backtest
        Forecasts of the same rows, under their names. A panel's losses are averaged by period.
    alpha : float, default=0.1
    loss : str or callable, optional
        By default that of the backtests, which must then agree.
    statistic : {"range", "max"}, default="range"
        The largest t-ratio between two forecasts, or between one and the mean of all. Under
        ``"max"``, one very noisy forecast can keep bad ones in the set.
    n_resamples : int, default=1000
    block_size : int, optional
        The stationary bootstrap's mean block, in periods. By default the cube root of the periods,
        plus ``2 * (horizon - 1)``.
    random_state : int, Generator or RandomState, default=0

    Returns
    -------
    pandas.DataFrame
        One row for each backtest, in the given order: ``mean_loss``, ``pvalue``, and ``included``,
        which is ``pvalue >= alpha``. Forecasts with the same losses share one p-value.

    See Also
    --------
    compare_forecasts : Test each forecast against a benchmark.

    References
    ----------
    Hansen, Lunde and Nason (2011). The model confidence set. *Econometrica* 79.

    Examples
    --------
    >>> import numpy as np
    >>> from skbreaks.evaluation import Backtest, model_confidence_set
    >>> y = np.random.default_rng(0).normal(size=200)
    >>> runs = {level: Backtest.from_forecasts(y, np.full(200, level)) for level in (0, 0.05, 1)}
    >>> model_confidence_set(runs)["included"].tolist()
    [True, True, False]
    """
    alpha, n_resamples = check_number("alpha", alpha), check_int("n_resamples", n_resamples)
    check_choice("statistic", statistic, _STATISTICS)
    rng, named = get_generator(random_state), named_backtests(backtests)
    compared = Comparison.of({f"backtests[{k!r}]": v for k, v in named.items()}, loss)
    n_periods = compared.time.n_periods
    block = round(n_periods ** (1 / 3)) + 2 * (compared.horizon - 1)
    if block_size is not None and (block := check_int("block_size", block_size)) >= n_periods:
        raise ValueError(f"block_size={block} must be less than the {n_periods} periods.")
    arch = import_extra("arch.bootstrap", "mcs", "model_confidence_set")

    # A difference in loss that never varies has no standard error: it is a tie, or a sure defeat.
    means, pvalues = compared.losses.mean(axis=1), np.zeros(len(named))
    groups: dict[int, list[int]] = {}
    for one in np.argsort(means, kind="stable"):
        if (tied := next((k for k in groups if compared.is_tie(k, one)), None)) is not None:
            groups[tied].append(one)
        elif not any(is_offset(compared.losses[k], compared.losses[one]) for k in groups):
            groups[one] = [one]
    found = {0: 1.0}
    if len(groups) > 1:
        losses = compared.losses[list(groups)].T
        options = {"block_size": block, "method": _STATISTICS[statistic], "seed": rng}
        procedure = arch.MCS(losses / np.abs(losses).max(), alpha, n_resamples, **options)
        procedure.compute()
        found = procedure.pvalues["Pvalue"].to_dict()
    for number, members in enumerate(groups.values()):
        pvalues[members] = found[number]
    table = {"mean_loss": means, "pvalue": pvalues, "included": pvalues >= alpha}
    return pd.DataFrame(table, pd.Index(list(named)))
