"""Tables 2 to 5 of Pesaran and Timmermann, "Selection of estimation window in the presence of
breaks", beside the paper's figures: MSFE relative to the full sample's, and window lengths."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from _pt_design import simulate
from joblib import Parallel, delayed

from skbreaks import BaiPerron, BreakAwareRegressor
from skbreaks.exceptions import DatingWarning
from skbreaks.windows import (
    CrossValidated,
    InverseLoss,
    Pooled,
    PostBreak,
    Selection,
    TradeOff,
    WindowStrategy,
)

PANELS = {
    (2, "A"): (100, [25]),
    (2, "B"): (100, [50]),
    (2, "C"): (100, [75]),
    (2, "D"): (200, [50]),
    (2, "E"): (200, [100]),
    (2, "F"): (200, [150]),
    (4, "A"): (100, [33, 66]),
    (4, "B"): (200, [66, 132]),
}
STRATEGIES = {
    "post_break": PostBreak,
    "cv": CrossValidated,
    "weighted": InverseLoss,
    "pooled": Pooled,
    "tradeoff": TradeOff,
}
LENGTHS = ["known cv", "known tradeoff", "estimated cv", "estimated tradeoff", "unknown cv"]


class AsPrinted(WindowStrategy):
    """(27) and (28) as printed, with weights proportional to the loss."""

    def __init__(self, breaks=None):
        self.breaks = breaks

    def select(self, history):
        chosen = InverseLoss(self.breaks).select(history)
        return Selection(chosen.starts, chosen.losses)


def strategies(X, y, breaks):
    """Each strategy with known, estimated and unknown dates."""
    with warnings.catch_warnings(action="ignore", category=DatingWarning):
        estimated = BaiPerron(min_size=10, max_breaks=3).fit(X, y).breaks_
    windows = {"full": "full"}
    for dates, given in {"known": breaks, "estimated": list(estimated), "unknown": None}.items():
        for name, strategy in {**STRATEGIES, "printed": AsPrinted}.items():
            if given is not None or strategy not in (PostBreak, TradeOff):
                windows[f"{dates} {name}"] = strategy(given)
    return windows


def each_sample(table, panel, experiment, draws, measure, names=None):
    """The simulated data, and ``measure(model, X_next)`` of each sample under each strategy."""
    n_rows, breaks = PANELS[table, panel]
    rng = np.random.default_rng([table, ord(panel), experiment])
    data, rows = simulate(experiment, n_rows, breaks, draws, rng), []
    for X, y, X_next in zip(data.X, data.y, data.X_next, strict=True):
        windows = strategies(X, y, breaks)
        models = {name: BreakAwareRegressor(window=windows[name]) for name in names or windows}
        rows.append({name: measure(model.fit(X, y), X_next) for name, model in models.items()})
    return data, pd.DataFrame(rows)


def window_lengths(table, panel, experiment, draws, names=LENGTHS):
    """One row of Table 3 or 5, and the standard error of each cell."""
    _, starts = each_sample(table, panel, experiment, draws, first_row, names)
    return PANELS[table, panel][0] - starts.mean(), starts.sem()


def first_row(model, X_next):
    return model.explain(X_next)["start"].item()


def forecast(model, X_next):
    return model.predict(X_next)[0]


def relative_msfe(table, panel, experiment, draws, names=None):
    """One row of Table 2 or 4, and the standard error of each cell."""
    data, made = each_sample(table, panel, experiment, draws, forecast, names)
    losses = made.sub(data.mean_next, axis=0) ** 2 + data.variance
    full = losses.pop("full")
    ratios = losses.mean() / full.mean()
    return ratios, (losses - np.outer(full, ratios)).sem() / full.mean()


def show(ours, paper, digits):
    for table, panel in ours.index.droplevel(2).unique():
        n_rows, breaks = PANELS[table, panel]
        print(f"\nTable {table}, panel {panel}: {n_rows} rows, breaks at {breaks}; ours (paper)")
        for dates in ("known", "estimated", "unknown"):
            mine = ours.loc[table, panel].filter(regex=f"^{dates}")
            theirs = paper.loc[table, panel][mine.columns]
            cells = mine.map(f"{{:.{digits}f}}".format) + theirs.map(f" ({{:.{digits}f}})".format)
            cells = cells.rename(columns=lambda name: name.split()[1]).rename_axis(columns=dates)
            print(cells.to_string().replace("(nan)", "( -  )"))


def summarise(ours, errors, paper, tolerance):
    # The paper's "weighted" columns follow the printed formula, so that is what we compare.
    gaps = (ours - paper).drop(columns=ours.filter(like="weighted").columns).stack().dropna()
    far = gaps[gaps.abs() > tolerance]
    print(f"\n{len(gaps) - len(far)} of {len(gaps)} cells lie within {tolerance} of the paper's.")
    print(f"The mean absolute gap is {gaps.abs().mean():.3f}. Further apart:")
    for (*row, strategy), gap in far.items():
        label = "table {}, panel {}, experiment {}".format(*row)
        print(
            f"  {label}, {strategy}: {gap:+.3f} (our standard error {errors[strategy][*row]:.3f})"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument(
        "--parts", nargs="+", choices=["msfe", "lengths"], default=["msfe", "lengths"]
    )
    parser.add_argument("--experiments", nargs="+", type=int, default=range(1, 17))
    args = parser.parse_args()
    parts = {
        "msfe": (relative_msfe, "pesaran_timmermann.csv", 3, 0.05),
        "lengths": (window_lengths, "_pesaran_timmermann_lengths.csv", 1, 6),
    }
    print(f"{args.draws} draws. 'weighted' uses weights 1/MSFE, and 'printed' the MSFE itself.")
    for measure, file, digits, tolerance in map(parts.get, args.parts):
        paper = pd.read_csv(Path(__file__).with_name(file), comment="#", index_col=[0, 1, 2])
        paper = paper[paper.index.isin(args.experiments, level="experiment")].copy()
        for name in paper.filter(like="weighted"):
            paper[name.replace("weighted", "printed")] = paper[name]
        rows = Parallel(args.jobs)(delayed(measure)(*row, args.draws) for row in paper.index)
        ours, errors = (pd.DataFrame(part, index=paper.index) for part in zip(*rows, strict=True))
        print(f"\n{measure.__name__}: the designs are those of Tables 2 and 4")
        show(ours, paper, digits)
        summarise(ours, errors, paper, tolerance)


if __name__ == "__main__":
    main()
