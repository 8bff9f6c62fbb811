import numpy as np
import pytest
from scipy import stats

from skbreaks._distributions.table import NullDistribution, Table, read_table, tails_for

TAILS = tails_for(20_000)


@pytest.fixture
def table():
    df = [2, 4, 6, 8]
    quantiles = stats.chi2.isf(TAILS, np.array(df)[:, None])
    quantiles[-1] = np.nan
    axes = {"kind": ["plain", "double"], "df": df}
    return Table(axes, np.stack([quantiles, 2 * quantiles]), "by formula", 20_000, 0)


def test_pvalues_between_quantiles(table):
    null = table.at(kind="plain", df=4)
    for statistic in np.linspace(0.01, 18, 50):
        exact = stats.chi2.sf(statistic, 4)
        assert null.pvalue(statistic) == (pytest.approx(exact, rel=0.01), False)


def test_a_tiny_pvalue_is_a_bound(table):
    assert table.at(kind="plain", df=4).pvalue(np.inf) == (0.001, True)


def test_critical_values_invert_pvalues(table):
    null = table.at(kind="double", df=5)
    assert null.pvalue(null.critical_value(0.07))[0] == pytest.approx(0.07)
    assert null.critical_value(0.05) == pytest.approx(2 * stats.chi2.isf(0.05, 5), rel=0.005)


def test_interpolation_on_another_scale():
    table = Table({"x": [1, 9]}, np.sqrt([[1], [9]]) * (1 - TAILS), "", 20_000, 0)
    assert table.at({"x": np.sqrt}, x=4).critical_value(0.5) == pytest.approx(1)


def test_never_extrapolates(table):
    assert table.covers(df=2)
    assert not table.covers(df=1)
    assert table.at(kind="plain", df=6).critical_value(0.05) == pytest.approx(12.5916, abs=1e-4)
    with pytest.raises(ValueError, match="df is 9, but critical values are tabulated from 2 to 8"):
        table.at(kind="plain", df=9)
    with pytest.raises(ValueError, match="No critical values"):
        table.at(kind="plain", df=7)
    with pytest.raises(ValueError, match=r"from 0\.001 to 0\.999"):
        table.at(kind="plain", df=2).critical_value(1e-5)


def test_saved_table_comes_back(table, tmp_path):
    table.save("chi2", tmp_path)
    again = read_table(tmp_path / "chi2.npz")
    assert (again.axes, again.generator, again.draws) == (table.axes, "by formula", 20_000)
    np.testing.assert_allclose(again.quantiles, table.quantiles, rtol=2e-4)


def test_from_draws():
    null = NullDistribution.from_draws(np.random.default_rng(0).normal(size=20_000))
    assert null.pvalue(1.645)[0] == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 20_000))
