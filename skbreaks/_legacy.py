"""The module paths and class names that pickles of earlier releases refer to."""

import sys
from types import ModuleType

from skbreaks._display import result
from skbreaks._distributions.equal_accuracy import EstimatedDateDistribution
from skbreaks._numerics.statistics import autocontours
from skbreaks.evaluation._backtesting import backtest
from skbreaks.evaluation._backtesting import result as backtest_result
from skbreaks.evaluation._breakdown import rationality, regression, wald
from skbreaks.evaluation._calibration import autocontour
from skbreaks.evaluation._calibration import result as autocontour_result
from skbreaks.evaluation._comparison import compare, fluctuation
from skbreaks.evaluation._loss_stability import result as loss_stability_result
from skbreaks.evaluation._report import diagnose, diagnosis
from skbreaks.forecasting import _error_distributions
from skbreaks.windows import _optimal_rolling, _optimal_weights, _trade_off
from skbreaks.windows._api import choices, history, strategy
from skbreaks.windows._pre_test import andrews, choice, combined, decisions

# A module that became a package of the same name imports its old names in its ``__init__``.
_MOVED = {
    "_base.result": result,
    "_numerics.autocontours": autocontours,
    "evaluation._autocontour": autocontour,
    "evaluation._autocontour_result": autocontour_result,
    "evaluation._backtest": backtest,
    "evaluation._backtest_result": backtest_result,
    "evaluation._breakdown_regression": regression,
    "evaluation._compare": compare,
    "evaluation._diagnose": diagnose,
    "evaluation._diagnosis": diagnosis,
    "evaluation._fluctuation": fluctuation,
    "evaluation._loss_stability_result": loss_stability_result,
    "evaluation._rationality": rationality,
    "evaluation._wald": wald,
    "forecasting._error_laws": _error_distributions,
    "windows._andrews": andrews,
    "windows._base": strategy,
    "windows._combined": combined,
    "windows._history": history,
    "windows._rules": choices,
    "windows._tested_rule": choice,
    "windows._verdicts": decisions,
}

# The module in which a pickle looks for a class, the class's name then, and the class.
_RENAMED = [
    ("_distributions.equal_accuracy", "EstimatedDateLaw", EstimatedDateDistribution),
    ("windows._optimal_rolling", "OptimalRollingRule", _optimal_rolling.OptimalRollingChoice),
    ("windows._optimal_weights", "OptimalWeightsRule", _optimal_weights.OptimalWeightsChoice),
    ("windows._tested_rule", "TestedRule", choice.TestedChoice),
    ("windows._trade_off", "TradeOffRule", _trade_off.TradeOffChoice),
]


def register_old_paths() -> None:
    """Make each old path importable, as a copy of the module that took its place."""
    for path, module in _MOVED.items():
        old = sys.modules[f"skbreaks.{path}"] = ModuleType(f"skbreaks.{path}")
        vars(old).update({k: v for k, v in vars(module).items() if not k.startswith("_")})
    for path, name, renamed in _RENAMED:
        setattr(sys.modules[f"skbreaks.{path}"], name, renamed)
