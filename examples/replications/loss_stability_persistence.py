"""How often TLUD rejects a stable but persistent autoregression at 5%, and what helps.

Each test has 200 rows, 10 splits and 19 resamples, which stop once the verdict is certain.
"""

import argparse
from functools import partial

import numpy as np
from _loss_scans import fitter_of, scan_of
from scipy.signal import lfilter

from skbreaks._base.parallel import parallel_map
from skbreaks.evaluation._loss_resampling import BlockResampler, auto_block_size

SETTINGS = {
    "defaults": {},
    "`train_sizes=(0.5, 0.85)`": {"train_sizes": (0.5, 0.85)},
    "that, and `block_size=0.125`": {"train_sizes": (0.5, 0.85), "block_size": 25},
}


def rejects(coefficient, draw, block_size=None, **options):
    rng = np.random.default_rng([5, draw])
    y = lfilter([1], [1, -coefficient], rng.normal(size=401))[200:]
    fitter = fitter_of(None, y[:-1, None], y[1:])
    scan = scan_of(fitter, max_splits=10, **options)
    peak = scan.run(fitter)
    resampler = BlockResampler.of(scan, fitter, block_size or auto_block_size(scan, peak))
    return all(resampler(rng) < peak.value for _ in range(19))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    print("| AR(1) coefficient | 0.9 | 0.98 |\n|---|---|---|")
    for name, options in SETTINGS.items():
        tests = (partial(rejects, coefficient, **options) for coefficient in (0.9, 0.98))
        rates = (parallel_map(t, range(arguments.draws), n_jobs=arguments.jobs) for t in tests)
        print(f"| {name} | " + " | ".join(f"{np.mean(rate):.1%}" for rate in rates) + " |")


if __name__ == "__main__":
    main()
