import numpy as np
import pandas as pd
import pytest

from skbreaks import BaiPerron, make_lagged
from skbreaks.datasets import load_nile
from skbreaks.sktime import BaiPerronDetector
from tests.sktime.series import broken_series

y, X = broken_series()


def test_points_and_segments_of_the_nile():
    detector = BaiPerronDetector().fit(load_nile())
    assert list(detector.predict(load_nile())["ilocs"]) == [28]
    assert [(s.left, s.right) for s in detector.predict_segments(load_nile())["ilocs"]] == [
        (0, 28),
        (28, 100),
    ]
    assert str(detector.detector_.break_labels_[0]) == "1899"


def test_predict_dates_the_series_that_it_is_given():
    detector = BaiPerronDetector().fit(load_nile())
    assert list(detector.predict(load_nile().to_numpy()[10:])["ilocs"]) == [18]
    assert detector.predict(load_nile()[40:]).empty


def test_positions_count_the_rows_that_lags_use_up():
    rows, target = make_lagged(y, lags=2)
    expected = BaiPerron(1).fit(rows.join(X), target).break_labels_
    detector = BaiPerronDetector(1, lags=2, target="sales")
    assert y.index[detector.fit_predict(X.join(y))["ilocs"]].equals(expected)


def test_an_update_dates_all_the_rows_seen():
    detector = BaiPerronDetector().fit(load_nile()[:25]).update(load_nile()[25:])
    assert list(detector.detector_.breaks_) == [28]


def test_bad_input_is_named():
    with pytest.raises(ValueError, match=r"target must name .* \['price', 'sales'\]"):
        BaiPerronDetector().fit(X.join(y))
    with pytest.raises(ValueError, match="NaN, first at row 2000Q1"):
        BaiPerronDetector().fit(y.shift())


def test_fit_transform_labels_dated_rows():
    y = pd.Series(np.random.default_rng(0).normal(size=60), pd.period_range("2000", periods=60))
    labels = BaiPerronDetector().fit_transform(y + 6 * (np.arange(60) >= 40))["labels"]
    assert list(labels.index[labels == 1]) == [y.index[40]]
