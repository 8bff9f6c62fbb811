import warnings

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy.signal import lfilter

from skbreaks import BaiPerron, BreakAwareRegressor, backtest
from skbreaks._numerics.givens import as_rows
from skbreaks.datasets import load_chicago_transit, load_nile
from skbreaks.detection._break_design import BreakDesign
from skbreaks.detection._dating.partition import _split_regime
from skbreaks.exceptions import DatingWarning
from skbreaks.model_selection import RecursiveSplit
from skbreaks.windows import Pooled


def shifted(n, at, size, seed=0):
    return np.random.default_rng(seed).normal(size=n) + size * (np.arange(n) >= at)


@pytest.mark.parametrize("breaking", ["all", "intercept"])
@pytest.mark.parametrize(("at", "option"), [(380, "min_last_size"), (20, "min_size")])
def test_a_date_held_at_the_edge_warns_has_no_interval_and_the_remedy_works(breaking, at, option):
    X, y = np.random.default_rng(1).normal(size=(400, 1)), shifted(400, at, 10)
    with pytest.warns(DatingWarning, match=rf"row {at} fits better.*\({option}=20\)"):
        dating = BaiPerron(breaking=breaking).fit(X, y)
    assert dating.confidence_intervals()[["lower", "upper"]].isna().all(axis=None)
    assert dating.summary()["latest"].isna().all()
    assert dating.plot().get_title("left").startswith("Breaks")
    mended = BaiPerron(breaking=breaking, **{option: 20}).fit(X, y)
    assert (mended.breaks_.tolist(), mended.notes_) == ([at], ())
    assert mended.confidence_intervals().notna().all(axis=None)


def test_chicago_s_collapse_is_named():
    with pytest.warns(DatingWarning, match="edge of the search: 2020-03-1[0-9] fits"):
        BaiPerron(min_size=0.35).fit(None, load_chicago_transit()["bus"])


def test_an_episode_shorter_than_a_regime_is_at_the_edge():
    y = shifted(400, 200, 8) - 8 * (np.arange(400) >= 230)
    with pytest.warns(DatingWarning, match=r"min_size="):
        BaiPerron().fit(None, y)


def test_a_late_break_that_the_search_misses_is_named_but_an_outlier_is_not():
    y = shifted(600, 594, 3.5)
    with pytest.warns(DatingWarning, match="break at row 594, beyond the edge"):
        assert BaiPerron().fit(None, y).n_breaks_ == 0
    y = shifted(600, 599, 15)
    assert BaiPerron().fit(None, y).notes_ == ()


def test_clear_breaks_and_stable_data_rarely_warn():
    notes = [
        BaiPerron().fit(None, shifted(150, 75, size, seed)).notes_
        for seed in range(40)
        for size in (0, 2)
    ]
    assert sum(map(bool, notes)) <= 4  # more has chance 0.02 at a rate of 2%
    assert BaiPerron().fit(None, load_nile()).notes_ == ()
    assert BaiPerron(min_size=15).fit(None, shifted(100, 85, 9)).notes_ == ()


@pytest.mark.parametrize("cause", ["serially correlated", "variance differs"])
def test_most_breaks_that_the_errors_invent_are_warned_of(cause):
    noise = np.random.default_rng(0).normal(size=(80, 120))
    scale = np.where(np.arange(120) < 90, 1, 6)
    series = lfilter([1], [1, -0.7], noise) if cause == "serially correlated" else noise * scale
    fooled = [fit for y in series if (fit := BaiPerron().fit(None, y)).n_breaks_]
    warned = [fit for fit in fooled if cause in " ".join(fit.notes_)]
    assert len(warned) >= 0.7 * len(fooled) >= 3
    assert "n_breaks='robust'" in " ".join(warned[0].notes_)


@pytest.mark.parametrize(("dated", "cycle"), [(True, "a year"), (False, "about 3.. rows")])
def test_seasons_are_recognised(dated, cycle):
    index = pd.date_range("2018", periods=1100) if dated else None
    y = pd.Series(shifted(1100, 0, 0) + 2 * np.sin(2 * np.pi * np.arange(1100) / 365), index)
    with pytest.warns(DatingWarning, match=f"seasons: they recur after {cycle}"):
        BaiPerron().fit(None, y)


@pytest.mark.parametrize("levels", [[0, 3, 6, 9], [0, 5, 0, 0], [0, 4, 7, 1], range(0, 20, 4)])
def test_steps_and_episodes_are_not_seasons(levels):
    y = pd.Series(
        shifted(1100, 0, 0) + np.repeat(levels, 1100 // len(levels)),
        pd.date_range("2018", periods=1100),
    )
    assert BaiPerron().fit(None, y).notes_ == ()


@pytest.mark.parametrize(
    ("window", "backend"),
    [("post_break", None), (Pooled(BaiPerron()), "threading")],
)
def test_a_backtest_warns_once(window, backend):
    y, model = shifted(200, 180, 10), BreakAwareRegressor(window=window)
    cv, jobs = RecursiveSplit(170, test_size=5), 2 if backend else None
    with warnings.catch_warnings(record=True) as seen, parallel_config(backend or "loky"):
        warnings.simplefilter("always")
        backtest(model, None, y, cv=cv, n_jobs=jobs)
    assert [each.category for each in seen] == [DatingWarning]
    assert str(seen[0].message).startswith("In 3 of 6 fits")
    assert seen[0].filename == __file__


@pytest.mark.parametrize("noise", [1.0, 1e-9])
def test_a_further_shift_in_a_mean_has_the_ssr_of_a_direct_fit(noise):
    y = 1e3 + np.repeat([0.0, 4.0, 1.0], 20) + noise * np.random.default_rng(0).normal(size=60)
    design, dates = BreakDesign(as_rows(np.empty((60, 0)), y), np.array([0])), np.arange(21, 61)
    want = [sum(p.var() * len(p) for p in np.split(y, [20, at]) if len(p)) for at in dates]
    np.testing.assert_allclose(
        _split_regime(design, np.array([20]), dates), want, rtol=1e-7, atol=1e-19
    )
