"""Watch new rows as they arrive, with a stated false-alarm rate, and refit on an alarm."""

from skbreaks.monitoring._forecast import ForecastMonitor
from skbreaks.monitoring._refit import RefitOnAlarm
from skbreaks.monitoring._regression import RegressionMonitor

__all__ = ["ForecastMonitor", "RefitOnAlarm", "RegressionMonitor"]
