"""Every strategy. The contract, leak and bad-input tests run on all that are listed here."""

from skbreaks import BaiPerron
from skbreaks.windows import (
    CrossValidated,
    FullSample,
    InverseLoss,
    Pooled,
    PostBreak,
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
]

# Other routes through the same classes.
VARIANTS = [
    TradeOff(BaiPerron(2, min_size=0.2), lookback="last_two"),
    CrossValidated(BaiPerron(), loss="absolute_error"),
    InverseLoss([0.3, 0.5], lookback="last_two"),
    Pooled(BaiPerron(1)),
]

STRATEGIES = DEFAULTS + VARIANTS
