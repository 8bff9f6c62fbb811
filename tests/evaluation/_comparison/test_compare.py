import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

from skbreaks import backtest
from skbreaks.evaluation import Backtest
from skbreaks.evaluation._comparison.compare import compare_forecasts
from skbreaks.model_selection import RollingSplit

y, *NOISE = np.random.default_rng(0).normal(size=(5, 80))


def given(predictions, actual=y, **options):
    return Backtest.from_forecasts(actual, predictions, **options)


def test_equals_dm_test_in_r(shared_file):
    cases = json.loads(shared_file("reference/dm_test.json").read_text())["tests"]
    assert len(cases) == 24
    for case in cases:
        errors = pd.read_csv(shared_file("reference/" + case["errors_csv"]))
        options = {
            "horizon": case["h"],
            "loss": ["absolute_error", "squared_error"][case["power"] - 1],
        }
        row = compare_forecasts(
            {name: given(-errors[name], np.zeros(case["n"]), **options) for name in ("e1", "e2")},
            benchmark="e2",
            alternative=case["alternative"].replace(".", "-"),
            kernel={"acf": "uniform", "bartlett": "bartlett"}[case["varestimator"]],
        ).loc["e1"]
        assert_allclose(row[["statistic", "pvalue"]], [case["statistic"], case["p_value"]], 1e-10)


def test_one_step_is_a_paired_t_test_with_holms_adjustment():
    runs = [given(noise * scale) for noise, scale in zip(NOISE, (0.5, 1, 0.1, 0.6), strict=True)]
    table = compare_forecasts(runs)
    expected = [stats.ttest_rel(run.losses, runs[0].losses)[:2] for run in runs[1:]]
    assert_allclose(table.loc[1:, ["statistic", "pvalue"]], expected)
    assert_allclose(table["relative_loss"], [r.losses.mean() / runs[0].losses.mean() for r in runs])
    assert_allclose(table["adjusted_pvalue"][1:], multipletests(table["pvalue"][1:], method="h")[1])
    assert table.loc[0].isna().sum() == 3


def test_clark_west_equals_its_definition():
    small, large = NOISE[0] / 5, NOISE[0] / 5 + NOISE[1] / 3
    adjusted = (y - small) ** 2 - ((y - large) ** 2 - (small - large) ** 2)
    expected = stats.ttest_1samp(adjusted, 0, alternative="greater")
    row = compare_forecasts([given(small), given(large)], test="clark_west").loc[1]
    assert_allclose(row[["statistic", "pvalue"]], [-expected.statistic, expected.pvalue])


def test_clark_west_holds_its_size_and_has_power_for_nested_models():
    def rejections(slope, draws):
        rng, cv, count = np.random.default_rng(0), RollingSplit(60), 0
        for _ in range(draws):
            X = rng.normal(size=(180, 1))
            target = slope * X[:, 0] + rng.normal(size=180)
            runs = [backtest(None, predictors, target, cv=cv) for predictors in (None, X)]
            count += compare_forecasts(runs, test="clark_west").loc[1, "pvalue"] < 0.05
        return count / draws

    assert rejections(0, 200) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 200)
    assert rejections(0.5, 20) > 0.8


def test_a_negative_variance_gives_way_to_bartlett_weights():
    runs = [given(y + 1, horizon=2), given(y + np.resize([0.5, 2], 80) + NOISE[0] / 99, horizon=2)]
    assert compare_forecasts(runs).equals(compare_forecasts(runs, kernel="bartlett"))


def test_equal_forecasts_have_a_pvalue_of_one():
    row = compare_forecasts([given(NOISE[0]), given(NOISE[0] * (1 + 1e-15))]).loc[1]
    assert (row["statistic"], row["pvalue"]) == (0, 1)


def test_a_tie_or_a_constant_gap_in_loss_leaves_the_table_whole():
    runs = [given(y + 1), given(y - 1), given(y + 2), given(y + NOISE[0])]
    table = compare_forecasts(runs)
    assert table["pvalue"].tolist()[1:3] == [1, 0]
    assert table["statistic"].tolist()[1:3] == [0, np.inf]
    assert table["pvalue"][3] == compare_forecasts(runs[::3])["pvalue"][1]


def test_single_precision_is_rounding():
    forecasts = 1000 + NOISE[0]
    runs = [given(forecasts, 1000 + y), given(np.float32(forecasts), np.float32(1000 + y))]
    runs.append(given(np.nextafter(np.float32(forecasts), np.float32(0)), 1000 + y))
    assert compare_forecasts(runs)["pvalue"].tolist()[1:] == [1, 1]
    counts = np.round(5e6 + 1e4 * y)
    with pytest.raises(ValueError, match="different targets"):
        compare_forecasts([given(counts + NOISE[0], counts), given(counts, counts + 1)])


def test_loss_overrides_that_of_the_backtests():
    mixed = [given(NOISE[0]), given(NOISE[1], loss="absolute_error")]
    same = [given(noise, loss="absolute_error") for noise in NOISE[:2]]
    assert compare_forecasts(mixed, loss="absolute_error").equals(compare_forecasts(same))


def test_trading_days_are_no_gap():
    actual = pd.Series(y, pd.bdate_range("2020", periods=81).delete(12))
    table = compare_forecasts([given(noise, actual) for noise in NOISE])
    assert table.equals(compare_forecasts([given(noise) for noise in NOISE]))


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (given(y[1:] / 2, y[1:]), {}, "same rows.*80 from 0 to 79.*79 from 0 to 78"),
        (given(y, 2 * y), {}, "different targets"),
        (given(y / 2, loss="absolute_error"), {}, "Pass loss"),
        (given(y / 2), {"benchmark": "c"}, "one of the names"),
        (given(y / 2), {"test": "clark_west", "loss": "absolute_error"}, "squared_error' alone"),
        (given(y[:5] / 2, y[:5]), {}, "Too few forecasts"),
        (y, {}, r"backtests\['b'\] must be a Backtest"),
    ],
)
def test_errors_name_their_cause(other, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare_forecasts({"a": given(y + 1), "b": other}, **options)


def test_one_backtest_is_no_comparison():
    with pytest.raises(ValueError, match="at least 2"):
        compare_forecasts([given(y + 1)])
    with pytest.raises(TypeError, match="dict or a list"):
        compare_forecasts(given(y + 1))
