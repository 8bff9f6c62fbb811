"""How often ``loss_stability_test`` rejects stable data at 5%, with its default arguments.

One default is changed to save time: the bootstrap has 19 resamples, the fewest with which a test
can reject at 5%. They stop as soon as the verdict is certain. ``--resamples 199`` is the default
test itself, at ten times the cost. Slower learners get a share of ``--draws``.
``loss_stability_persistence.py`` has the designs with persistent predictors.
"""

import argparse
from functools import partial

import numpy as np
from _loss_scans import fitter_of, rejects_at_five_percent
from _stable_data import ERRORS, LEARNERS, stable_data

from skbreaks._base.parallel import parallel_map

SHARE_OF_DRAWS = {"least squares": 1, "tree": 0.2, "neighbours": 0.2, "boosting": 0.06}


def rejects(learner, errors, n_rows, n_resamples, options, draw):
    rng = np.random.default_rng([n_rows, ERRORS.index(errors), draw])
    fitter = fitter_of(LEARNERS[learner], *stable_data(errors, n_rows, rng))
    return rejects_at_five_percent(fitter, rng, n_resamples, **options)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--resamples", type=int, default=19)
    parser.add_argument("--learners", nargs="+", choices=LEARNERS, default=list(SHARE_OF_DRAWS))
    parser.add_argument("--rows", nargs="+", type=int, default=[150, 300])
    parser.add_argument("--statistic", default="tlud")
    parser.add_argument("--scheme", default="fixed")
    arguments = parser.parse_args()
    options = {"statistic": arguments.statistic, "scheme": arguments.scheme}

    print("| learner | scheme | rows | normal | Student-t | ARCH | draws |")
    print("|---|---|---|---|---|---|---|")
    for learner in arguments.learners:
        draws = round(arguments.draws * SHARE_OF_DRAWS[learner])
        for n_rows in arguments.rows if draws else []:
            cells = [learner, arguments.scheme, n_rows]
            for errors in ERRORS:
                one = partial(rejects, learner, errors, n_rows, arguments.resamples, options)
                cells.append(
                    f"{np.mean(parallel_map(one, range(draws), n_jobs=arguments.jobs)):.1%}"
                )
            print("| " + " | ".join(map(str, [*cells, draws])) + " |", flush=True)


if __name__ == "__main__":
    main()
