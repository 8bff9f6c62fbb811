"""Tables 2 and 4 of Pesaran and Timmermann, "Selection of estimation window in the presence of
breaks", beside the paper's figures: MSFE relative to the full sample's."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from _pt_design import simulate
from joblib import Parallel, delayed

from skbreaks import BaiPerron, BreakAwareRegressor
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


class AsPrinted(WindowStrategy):
    """(27) and (28) as printed, with weights proportional to the loss."""

    def __init__(self, breaks=None):
        self.breaks = breaks

    def select(self, history):
        chosen = InverseLoss(self.breaks).select(history)
        return Selection(chosen.starts, chosen.losses)


def forecasts(X, y, X_next, breaks):
    """Each strategy's forecast from one sample."""
    estimated = BaiPerron(min_size=10, max_breaks=3).fit(X, y).breaks_
    windows = {"full": "full"}
    for dates, given in {"known": breaks, "estimated": list(estimated), "unknown": None}.items():
        for name, strategy in {**STRATEGIES, "printed": AsPrinted}.items():
            if given is not None or strategy not in (PostBreak, TradeOff):
                windows[f"{dates} {name}"] = strategy(given)
    return {
        name: BreakAwareRegressor(window=window).fit(X, y).predict(X_next)[0]
        for name, window in windows.items()
    }


def relative_msfe(table, panel, experiment, draws):
    """One row of a table, and the standard error of each cell."""
    n_rows, breaks = PANELS[table, panel]
    rng = np.random.default_rng([table, ord(panel), experiment])
    data = simulate(experiment, n_rows, breaks, draws, rng)
    samples = zip(data.X, data.y, data.X_next, strict=True)
    made = pd.DataFrame([forecasts(*sample, breaks) for sample in samples])
    losses = made.sub(data.mean_next, axis=0) ** 2 + data.variance
    full = losses.pop("full")
    ratios = losses.mean() / full.mean()
    return ratios, (losses - np.outer(full, ratios)).sem() / full.mean()


def show(ours, paper):
    for (table, panel), (n_rows, breaks) in PANELS.items():
        print(f"\nTable {table}, panel {panel}: {n_rows} rows, breaks at {breaks}; ours (paper)")
        for dates in ("known", "estimated", "unknown"):
            mine = ours.loc[table, panel].filter(regex=f"^{dates}")
            theirs = paper.loc[table, panel][mine.columns]
            cells = mine.map("{:.3f}".format) + theirs.map(" ({:.3f})".format)
            cells = cells.rename(columns=lambda name: name.split()[1]).rename_axis(columns=dates)
            print(cells.to_string().replace("(nan)", "( -  )"))


def summarise(ours, errors, paper):
    # The paper's "weighted" columns follow the printed formula, so that is what we compare.
    gaps = (ours - paper).drop(columns=ours.filter(like="weighted").columns).stack().dropna()
    far = gaps[gaps.abs() > 0.05]
    print(f"\n{len(gaps) - len(far)} of {len(gaps)} cells lie within 0.05 of the paper's.")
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
    args = parser.parse_args()
    paper = pd.read_csv(Path(__file__).with_suffix(".csv"), comment="#", index_col=[0, 1, 2])
    for name in paper.filter(like="weighted"):
        paper[name.replace("weighted", "printed")] = paper[name]
    rows = Parallel(args.jobs)(delayed(relative_msfe)(*row, args.draws) for row in paper.index)
    ours, errors = (pd.DataFrame(part, index=paper.index) for part in zip(*rows, strict=True))
    print(f"{args.draws} draws. 'weighted' uses weights 1/MSFE, and 'printed' the MSFE itself.")
    show(ours, paper)
    summarise(ours, errors, paper)


if __name__ == "__main__":
    main()
