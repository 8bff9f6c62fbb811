"""Forecasters, a detector and splitter adapters for sktime."""

from skbreaks._base.extras import import_extra as _import_extra

_import_extra("sktime", "sktime", "skbreaks.sktime")

from skbreaks.sktime._break_aware import BreakAwareForecaster  # noqa: E402
from skbreaks.sktime._detector import BaiPerronDetector  # noqa: E402
from skbreaks.sktime._splitters import as_sklearn_splitter, as_sktime_splitter  # noqa: E402
from skbreaks.sktime._windowed import WindowedForecaster  # noqa: E402

__all__ = [
    "BaiPerronDetector",
    "BreakAwareForecaster",
    "WindowedForecaster",
    "as_sklearn_splitter",
    "as_sktime_splitter",
]
