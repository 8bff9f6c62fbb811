"""Test for a break in the Nile's flow, date it, and see what it did to forecasts.

It saves four plots to nile_break.png, and so needs matplotlib.
"""

import matplotlib.pyplot as plt

from skbreaks import BaiPerron, BreakAwareRegressor, backtest
from skbreaks.datasets import load_nile
from skbreaks.detection import sup_wald_test
from skbreaks.model_selection import ExpandingSplit
from skbreaks.plotting import plot_comparison, plot_window_weights

flow = load_nile()

# With X=None, the model is a mean.
test = sup_wald_test(None, flow)
dating = BaiPerron().fit(None, flow)
print(test, dating.summary().to_string(float_format="{:.0f}".format), sep="\n\n")

# A forecaster had to find the break as it came: each backtest knows only the years before.
models = {window: BreakAwareRegressor(window=window) for window in ["full", "pooled", "adaptive"]}
runs = {
    name: backtest(model, None, flow, cv=ExpandingSplit("1890")) for name, model in models.items()
}
print()
for name, run in runs.items():
    print(f"Root mean squared error from 1891 on, {name}: {run.losses.mean() ** 0.5:.0f}")

figure, axes = plt.subplots(2, 2, figsize=(11, 6.5), layout="constrained")
test.plot(axes[0, 0])
dating.plot(axes[0, 1])
plot_comparison(runs, ax=axes[1, 0])
plot_window_weights(models["adaptive"].fit(None, flow), ax=axes[1, 1])
figure.savefig("nile_break.png")
print("\nThe plots are in nile_break.png.")
