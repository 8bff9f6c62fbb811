"""A few of Bai and Perron's critical values."""

import numpy as np
import pytest

from skbreaks.detection import multiple_break_test

# At 5%, for a trim of 0.15 and one or two coefficients, from their table as R's mbreaks ships it.
CRITICAL_VALUES = {
    "supF(1)": (8.58, 11.47),
    "supF(2)": (7.22, 9.75),
    "supF(3)": (5.96, 8.36),
    "UDmax": (8.88, 11.70),
    "WDmax": (9.91, 12.81),
    "supF(2|1)": (10.13, 12.95),
    "supF(3|2)": (11.14, 14.03),
}


@pytest.mark.parametrize("coefficients", [1, 2])
def test_critical_values_are_bai_and_perrons(coefficients):
    x, y = np.random.RandomState(0).standard_normal((2, 100))
    X = x[:, None] if coefficients == 2 else None
    found = multiple_break_test(X, y, method="asymptotic").table["5%"]
    expected = {test: values[coefficients - 1] for test, values in CRITICAL_VALUES.items()}
    # Their 10,000 draws leave a standard error of 1% to 2%.
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=0.03)
