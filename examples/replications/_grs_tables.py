"""Figures from the tables of González-Rivera and Sun, and how they are printed beside ours."""

from fractions import Fraction

import numpy as np

# Heading: statistic, aggregate, lag and contour.
TESTS = {
    "sup z 1%": ("z", "sup", 1, 0.01),
    "sup z 50%": ("z", "sup", 1, 0.5),
    "sup z 99%": ("z", "sup", 1, 0.99),
    "ave z 50%": ("z", "ave", 1, 0.5),
    "sup C": ("contours", "sup", 1, 0),
    "ave C": ("contours", "ave", 1, 0),
    "sup L 5 lags": ("lags", "sup", 5, 0.5),
    "ave L 5 lags": ("lags", "ave", 5, 0.5),
}

# The 90%, 95% and 99% points, for window fractions 0.1 to 0.9.
CRITICAL_VALUES = {
    ("z", "sup"): [
        (3.292, 2.987, 2.845, 2.642, 2.571, 2.361, 2.240, 2.121, 2.015),
        (3.502, 3.267, 3.066, 2.926, 2.866, 2.679, 2.537, 2.439, 2.406),
        (3.950, 3.713, 3.510, 3.396, 3.428, 3.213, 3.089, 3.112, 2.951),
    ],
    ("z", "ave"): [
        (1.004, 1.088, 1.206, 1.300, 1.418, 1.406, 1.490, 1.586, 1.666),
        (1.078, 1.199, 1.355, 1.487, 1.697, 1.694, 1.774, 1.854, 1.998),
        (1.241, 1.435, 1.656, 1.824, 2.204, 2.181, 2.360, 2.542, 2.583),
    ],
    ("contours", "sup"): [
        (35.155, 32.562, 30.722, 29.378, 28.069, 27.176, 26.181, 24.685, 23.356),
        (37.159, 34.956, 32.983, 32.277, 30.902, 29.597, 29.008, 27.773, 25.962),
        (42.488, 39.592, 38.534, 37.694, 37.361, 35.925, 36.051, 34.591, 31.804),
    ],
    ("contours", "ave"): [
        (14.762, 15.734, 16.456, 17.287, 18.022, 18.629, 18.996, 19.612, 19.965),
        (15.298, 16.576, 17.794, 18.927, 19.924, 20.838, 21.866, 22.084, 22.533),
        (16.342, 18.610, 20.265, 22.301, 24.658, 26.534, 27.422, 28.202, 27.987),
    ],
}

SIZE = {
    (24, "fixed"): (0.015, 0.032, 0.016, 0.044, 0.038, 0.032, 0.030, 0.042),
    (24, "rolling"): (0.012, 0.033, 0.013, 0.040, 0.032, 0.033, 0.036, 0.046),
    (24, "recursive"): (0.014, 0.031, 0.015, 0.033, 0.029, 0.031, 0.032, 0.042),
    (48, "fixed"): (0.022, 0.034, 0.023, 0.043, 0.037, 0.044, 0.038, 0.046),
    (48, "rolling"): (0.019, 0.039, 0.020, 0.041, 0.034, 0.042, 0.036, 0.044),
    (48, "recursive"): (0.021, 0.035, 0.023, 0.040, 0.031, 0.039, 0.034, 0.042),
    (72, "fixed"): (0.032, 0.041, 0.039, 0.041, 0.040, 0.044, 0.045, 0.047),
    (72, "rolling"): (0.031, 0.046, 0.038, 0.046, 0.040, 0.052, 0.049, 0.045),  # printed: 0.450
    (72, "recursive"): (0.029, 0.043, 0.035, 0.042, 0.042, 0.052, 0.040, 0.045),
}

# None marks rows that are only in the paper's supplement.
POWER = {
    (1, "fixed", Fraction(1, 3)): (0.14, 0.995, 0.589, 0.981, 0.961, 0.921, 0.964, 0.942),
    (1, "rolling", Fraction(1, 3)): (0.18, 0.420, 0.080, 0.534, 0.638, 0.749, 0.432, 0.532),
    (2, "fixed", Fraction(1, 3)): (0.292, 0.281, 0.518, 0.275, 0.659, 0.595, 0.285, 0.275),
    (2, "rolling", Fraction(1, 3)): (0.116, 0.112, 0.261, 0.190, 0.409, 0.414, 0.112, 0.182),
    (3, "rolling", Fraction(1, 2)): (0.326, 0.352, 0.069, 0.631, 0.513, 0.653, 0.397, 0.542),
    (3, "rolling", Fraction(2, 3)): (0.221, 0.268, 0.056, 0.538, 0.423, 0.544, 0.375, 0.498),
    (4, "fixed", Fraction(1, 3)): None,
    (4, "rolling", Fraction(1, 3)): None,
}

PHILLIPS = {
    "linear, fixed": (0.017, 0.008, 0.0001, 0.013, 0.004, 0.022, 0.010, 0.029),
    "linear, rolling": (0.528, 0.001, 0.0002, 0.023, 0.001, 0.009, 0.009, 0.031),
    "Markov model 3": (0.452, 0.702, 0.296, 0.856, 0.614, 0.596, 0.598, 0.618),
    "Markov model 6": (0.044, 0.474, 0.042, 0.545, 0.366, 0.480, 0.464, 0.404),
}


def selected_pvalues(table):
    """The p-values of ``TESTS`` in an ``autocontour_table``."""
    keys = zip(
        *(table[name] for name in ("statistic", "aggregate", "lag")),
        table["contour"].fillna(0),
        strict=True,
    )
    pvalues = dict(zip(keys, table["pvalue"], strict=True))
    return np.array([pvalues[key] for key in TESTS.values()])


def print_header(title):
    print(f"\n{title}\n{'':24}" + "".join(f"{heading:>13}" for heading in TESTS))


def print_row(name, ours, theirs, width=13):
    published = ["-"] * len(ours) if theirs is None else [f"{value:.3f}" for value in theirs]
    cells = (f"{a:.3f}/{b}".rjust(width) for a, b in zip(ours, published, strict=True))
    print(f"{name:24}" + "".join(cells), flush=True)
