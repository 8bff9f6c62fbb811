"""Every strategy. The contract, leak and bad-input tests run on all that are listed here."""

from skbreaks import BaiPerron
from skbreaks.windows import (
    Adaptive,
    Combined,
    CrossValidated,
    ExponentialWeights,
    FullSample,
    InverseLoss,
    LaplaceCV,
    OptimalRolling,
    OptimalWeights,
    Pooled,
    PostBreak,
    PreTest,
    RobustWeights,
    Rolling,
    TradeOff,
)

# One of each class, with its defaults.
DEFAULTS = [
    FullSample(),
    Rolling(0.8),
    PostBreak(),
    TradeOff(),
    CrossValidated(),
    InverseLoss(),
    Pooled(),
    PreTest(),
    Combined(),
    RobustWeights(),
    OptimalWeights(),
    ExponentialWeights(0.3),
    OptimalRolling(),
    Adaptive(),
    LaplaceCV(),
]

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
