"""Were the intervals around US inflation forecasts right, and if not, when and where?"""

from skbreaks import DensityRegressor, backtest, make_lagged
from skbreaks.datasets import load_us_macro
from skbreaks.evaluation import autocontour_table, autocontour_test
from skbreaks.model_selection import RecursiveSplit

data = load_us_macro()
X, y = make_lagged(data["inflation"], data[["unemployment"]], lags=4)

# Each quarter from 1975 on, refit and record where the outcome fell in the forecast distribution.
result = backtest(DensityRegressor(), X, y, cv=RecursiveSplit("1974Q4"))
print(f"The 90% interval covered {result.pit.between(0.05, 0.95).mean():.0%} of outcomes.\n")

# Coverage on average says nothing about time. The bootstrap allows for the estimated coefficients.
print(autocontour_test(result))

# Which parts of the distribution are off?
table = autocontour_table(result, max_lag=1)
single = table.query("statistic == 'z' and aggregate == 'sup'")
print(f"\n{single[['contour', 'pvalue', 'peak_start', 'peak_end']].to_string(index=False)}")
