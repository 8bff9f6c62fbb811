"""Watch a boosted model in service, and learn when it stops keeping its promise.

The model is fitted once. At each review, its forecasts since then are set against its cross-fitted
training loss. In these simulated data, the effect of price changes in January 2023.
"""

import numpy as np
import pandas as pd
from sklearn.ensemble import GradientBoostingRegressor

from skbreaks import backtest
from skbreaks.evaluation import breakdown_test
from skbreaks.model_selection import FixedSplit

LAST_TRAINING_WEEK = "2021-12-26"
REVIEWS = ["2022-06-30", "2022-12-31", "2023-06-30", "2023-12-31"]
ALPHA = 0.05 / len(REVIEWS)  # each look is another chance of a false alarm


def weekly_sales():
    """Replace this with your own predictors and target, in time order."""
    rng = np.random.default_rng(0)
    weeks = pd.date_range("2016-01-03", "2023-12-31", freq="W")
    X = pd.DataFrame(rng.normal(size=(len(weeks), 2)), weeks, ["price", "temperature"])
    price_effect = np.where(weeks < "2023", -1.0, -4.0)
    y = price_effect * X["price"] + X["temperature"].clip(lower=0) + rng.normal(size=len(weeks))
    return X, y


def main():
    X, y = weekly_sales()
    model = GradientBoostingRegressor(
        n_estimators=25, learning_rate=0.2, max_depth=2, random_state=0
    )
    for review in REVIEWS:
        run = backtest(model, X[:review], y[:review], cv=FixedSplit(LAST_TRAINING_WEEK))
        result = breakdown_test(run)
        verdict = "broken down" if result.pvalue < ALPHA else "no alarm"
        print(
            f"{review}: loss {result.mean_loss:.2f}, promised {result.in_sample_losses.mean():.2f},"
            f" p-value {result.pvalue:.4f}: {verdict}"
        )
    print(result)


if __name__ == "__main__":
    main()
