"""Every strategy. The contract, leak and bad-input tests run on all that are listed here."""

from skbreaks import BaiPerron
from skbreaks.windows import (
    Adaptive,
    CrossValidated,
    ExponentialWeights,
    InverseLoss,
    OptimalWeights,
    Pooled,
    PreTest,
    RobustWeights,
    Rolling,
    TradeOff,
)
from skbreaks.windows._api.names import NAMED

# One of each class, with its defaults.
DEFAULTS = [Rolling(0.8), ExponentialWeights(0.3), *(NAMED[name]() for name in sorted(NAMED))]

# Other routes through the same classes.
VARIANTS = [
    TradeOff(BaiPerron(2, min_size=0.2), lookback="last_two"),
    CrossValidated(BaiPerron(), loss="absolute_error"),
    InverseLoss([0.3, 0.5], lookback="last_two"),
    Pooled(BaiPerron(1)),
    PreTest("s", "combined", breaking="intercept"),
    PreTest("andrews", "optimal_rolling", cov="classic"),
    Adaptive(sensitivity=3.0, robust=False, min_size=0.2),
    RobustWeights((0.3, 0.9)),
    OptimalWeights([0.3, 0.5], lookback="last_two"),
]

STRATEGIES = DEFAULTS + VARIANTS
