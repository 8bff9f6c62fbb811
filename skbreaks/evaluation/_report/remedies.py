"""What ``diagnose`` tries against the model as it is, and the line of code for each."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from skbreaks.evaluation._report.budget import Budget
from skbreaks.forecasting._break_aware import BreakAwareRegressor
from skbreaks.forecasting._corrector.estimator import ForecastCorrector
from skbreaks.windows._api.names import get_strategy
from skbreaks.windows._api.strategy import WindowStrategy
from skbreaks.windows._fixed import FullSample

FULL, CORRECTOR, INTERVALS = "full", "corrector", " intervals"
# The windows that act on a linear model's break date.
DATED_WINDOWS = ("post_break", "pretest")
_WINDOWS = ("adaptive", "pooled", "cv", *DATED_WINDOWS)


class Remedy(NamedTuple):
    """An unfitted model, how to write it, and whether it learns between refits."""

    model: Any
    code: str
    update: bool = False


class Subject(NamedTuple):
    """The estimator to examine, its name in code, and the arguments that a wrapper needs."""

    estimator: Any
    name: str
    arguments: dict[str, Any]

    def call(self, wrapper: str, **options: Any) -> str:
        given = [self.name] * (self.estimator is not None)
        given += [f"{key}={value!r}" for key, value in (options | self.arguments).items()]
        return " ".join(f"{wrapper}({', '.join(given)})".split())

    def around(self, wrapper: str, **options: Any) -> str:
        """The same for a wrapper without ``exclude``, which leaves episodes to its estimator."""
        arguments = dict(self.arguments)
        if arguments.pop("exclude", None) is None:
            return self.call(wrapper, **options)
        inner = self.call("BreakAwareRegressor", window=FULL)
        return Subject(True, inner, arguments).call(wrapper, **options)


def interval_code(subject: Subject) -> dict[str, str]:
    """For larger noise, which changes no point forecast."""
    return {INTERVALS: subject.around("DensityRegressor", calibration="online")}


def check_windows(windows: Any) -> dict[str, Any] | None:
    """The user's windows by name, as they were given; None for the default ones."""
    if windows is None:
        return None
    if isinstance(windows, str) or not isinstance(windows, Iterable):
        windows = [windows]
    if not isinstance(windows, Mapping):
        windows = {str(window): window for window in windows}
    named = {str(name): window for name, window in windows.items()}
    strategies = {name: get_strategy(window, "windows") for name, window in named.items()}
    if not isinstance(strategies.get(FULL, FullSample()), FullSample):
        raise ValueError(f"In windows, the name {FULL!r} is kept for the full sample.")
    if CORRECTOR in named:
        raise ValueError(f"In windows, the name {CORRECTOR!r} is kept for ForecastCorrector.")
    return named


def remedies(
    subject: Subject,
    windows: dict[str, Any] | None,
    own: dict[str, Any],
    budget: Budget,
    *,
    is_panel: bool,
    is_frozen: bool,
    has_updates: bool,
    is_too_wide: bool,
) -> dict[str, Remedy]:
    """The full sample; ``windows``, or else all that apply; and the model's ``own`` window.

    The corrector applies if ``has_updates``, that is, if outcomes arrive between refits.
    """
    horizon = subject.arguments.get("horizon", 1)

    def windowed(window: Any, strategy: WindowStrategy) -> Remedy:
        most = budget.max_windows(strategy)
        model = BreakAwareRegressor(
            subject.estimator, window=strategy, horizon=horizon, max_windows=most
        )
        return Remedy(model, subject.call("BreakAwareRegressor", window=window))

    found = {FULL: windowed(FULL, FullSample())}
    if windows is None and not is_frozen:
        for name in _WINDOWS:
            if is_too_wide and name in DATED_WINDOWS:
                continue
            if (strategy := budget.strategy(name)).supports_panels or not is_panel:
                found[name] = windowed(name, strategy)
    for name, window in ((windows or {}) | own).items():
        found.setdefault(name, windowed(window, get_strategy(window)))
    if windows is None and has_updates:
        code = subject.around("ForecastCorrector")
        found[CORRECTOR] = Remedy(ForecastCorrector(subject.estimator, horizon=horizon), code, True)
    return found
