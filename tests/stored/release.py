"""Freeze a release: its public names and arguments, and pickled objects with their answers.

``python -m tests.stored.release N`` writes the two files of format N, from the skbreaks that is
installed. Never rewrite those of an earlier release. Only public names are used here.
"""

import dataclasses
import gzip
import importlib
import inspect
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import Lasso, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sktime.forecasting.naive import NaiveForecaster
from sktime.split import SlidingWindowSplitter

import skbreaks
from skbreaks import detection, evaluation, exceptions, metrics, monitoring, preprocessing, windows
from skbreaks import model_selection as splitters
from skbreaks import sktime as adapters
from tests.catalog import STRATEGIES
from tests.designs import broken_regression
from tests.entry_points import MAKERS

FOLDER = Path(__file__).parent
PACKAGES = ["datasets", "detection", "evaluation", "exceptions", "forecasting", "metrics"]
PACKAGES += ["model_selection", "monitoring", "plotting", "preprocessing", "sktime", "windows"]

# Questions beyond an object's attributes. Each is stored with the objects that can answer it.
QUESTIONS = [
    "it.predict(X[-3:])",
    "it.explain(X[-3:])",
    "it.score(X, y)",
    "it.transform(X)",
    "it.predict_members(X[-3:])",
    "it.predict_interval(X[-3:])",
    "it.predict_cdf(X[-3:], y[-3:])",
    "it.sample(X[-3:], 2, random_state=0)",
    "it.predict(X[-3:].set_axis(X.index[-3:] + 3))",
    "it.summary()",
    "it.confidence_intervals()",
    "it.to_frame()",
    "it.predict()",
    "it.predict([1, 2, 3])",
    "it.predict_interval([1, 2])",
    "it.predict(y)",
    "it.restate(statistic='s').pvalue",
    "list(it.split(y))",
    "it(y, X['a'])",
    "it(density, X[20:], y[20:])",
    "it(search.cv_results_)",
    "skbreaks.metrics.make_breakdown_scorer()(it, X[-9:], y[-9:])",
    "skbreaks.evaluation.rationality_test(it).statistic",
    "skbreaks.evaluation.breakdown_test(it, in_sample='cross_fit').surprise_losses",
    "it.get_params(deep=False).get('horizon', 0) + 0",
]


def public_names():
    """Each public object under its import path."""
    modules = [skbreaks, *(importlib.import_module(f"skbreaks.{name}") for name in PACKAGES)]
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def arguments(function):
    """``[name, kind, default]`` of each argument."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception class
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in parameters
        if not each.name.startswith("_")
    ]


def describe(thing):
    """Where pickle finds an object, its arguments, and those of the methods that we define."""
    members = {}
    for base in getattr(thing, "__mro__", ()):
        for name in vars(base) if base.__module__.startswith("skbreaks") else ():
            if not name.startswith("_") and not name.endswith("_request"):
                member = getattr(thing, name)
                members[name] = arguments(member) if callable(member) else []
    return {"module": thing.__module__, "arguments": arguments(thing), "members": members}


def make_data():
    X, y = broken_regression(72)
    index = pd.period_range("2000Q1", periods=72, freq="Q")
    return pd.DataFrame(X, index, ["a", "b"]), pd.Series(y, index, name="y")


def make_objects(X, y):
    aware, lasso = skbreaks.BreakAwareRegressor, Lasso(0.05)
    scorers = [metrics.make_surprise_scorer(), metrics.make_breakdown_scorer(metrics.Linex(0.1))]
    scorers += [metrics.make_crps_scorer(), metrics.make_autocontour_scorer()]
    fixed, members = splitters.FixedSplit(40), [("a", aware()), ("b", lasso)]
    fitted = [
        *(aware(window=window) for window in STRATEGIES),
        *(aware(lasso, window=name, max_windows=3) for name in ("adaptive", "tradeoff", "pretest")),
        aware(window=windows.PreTest("andrews", then="tradeoff", cov="classic")),
        aware(Ridge(), window=windows.CrossValidated(loss=metrics.Pinball(0.7)), horizon=2),
        make_pipeline(StandardScaler(), aware(window="pooled")),
        skbreaks.DensityRegressor(distribution="t"),
        skbreaks.DensityRegressor(aware(window="post_break"), distribution="empirical"),
        skbreaks.ForecastCombiner(members, weights="median"),
        metrics.LossRecorder(lasso),
        monitoring.RefitOnAlarm(aware(window="post_break")),
        preprocessing.LevelShiftAdjuster([30]),
    ]
    updated = [
        aware(),
        aware(window=windows.ExponentialWeights(10)),
        aware(lasso),
        skbreaks.ForecastCorrector(lasso, loss=metrics.Pinball(0.8)),
        skbreaks.DensityRegressor(aware(), calibration="online", horizon=2),
        skbreaks.ForecastCombiner(members, weights="online"),
    ]
    lagged = skbreaks.make_lagged(y, X, horizon=2)
    others = [
        *(model.fit(X[:62], y[:62]).partial_fit(X[62:], y[62:]) for model in updated),
        *(model.fit(X, y) for model in fitted),
        *scorers,
        *STRATEGIES,
        metrics.select_stable("mse"),
        monitoring.ForecastMonitor().fit(y[:32], X["a"][:32]).update(y[32:], X["a"][32:]),
        monitoring.RegressionMonitor(method="mosum").fit(X[:32], y[:32]).update(X[32:], y[32:]),
        metrics.Linex(0.5),
        metrics.Pinball(0.9),
        fixed,
        splitters.RecursiveSplit("2009Q4", horizon=2, test_size=4),
        splitters.RollingSplit(0.5, min_train_size=20, step=3),
        windows.Selection([0, 5], [1, 2], evidence={"count": 2}),
        skbreaks.backtest(skbreaks.DensityRegressor(), X, y, cv=fixed, loss=metrics.Pinball(0.5)),
        skbreaks.backtest(aware(lasso, window="post_break"), X, y, cv=fixed),
        skbreaks.backtest(None, *lagged, cv=splitters.RollingSplit(40, horizon=2)),
        evaluation.Backtest.from_forecasts(y, X["a"], scheme="fixed", train_size=30),
        evaluation.diagnose(None, X, y, windows=["pooled"], n_resamples=19),
        detection.qll_test(X, y, method="bootstrap", n_resamples=19),
        detection.StabilityResult(**RESULT, cov="classic", method="asymptotic"),
        skbreaks.TestResult(**RESULT),
        adapters.BreakAwareForecaster(window="pooled").fit(y, fh=[1, 2]),
        adapters.BreakAwareForecaster(window="cv", strategy="recursive").fit(y),
        adapters.WindowedForecaster(NaiveForecaster("mean"), max_windows=3).fit(y),
        adapters.BaiPerronDetector().fit(y),
        adapters.as_sktime_splitter(splitters.RecursiveSplit(60)),
        adapters.as_sklearn_splitter(SlidingWindowSplitter(fh=[1], window_length=60)),
        *(getattr(exceptions, name)("message") for name in exceptions.__all__),
    ]
    made = {name: make(X, y) for name, make in MAKERS.items()}
    made["search"] = GridSearchCV(
        aware(),
        {"window": ["full", windows.Rolling(20)]},
        cv=splitters.RecursiveSplit(48, test_size=12),
        scoring={"mse": "neg_mean_squared_error", "breakdown": scorers[1]},
        refit=metrics.select_stable(alpha=1e-9),
    ).fit(X, y)
    made["ExpandingSplit"] = splitters.ExpandingSplit("10Y", test_size="1Y")
    made["history"] = KeepsHistory.of(X, y)
    return made | {f"{number}: {type(each).__name__}": each for number, each in enumerate(others)}


RESULT = {"name": "A test", "statistic": 1.0, "pvalue": 0.3, "critical_values": {0.05: 2.0}}
RESULT |= {"null": "nothing", "alternative": "something"}


class KeepsHistory(windows.WindowStrategy):
    """A user's strategy can store its History, and so have it pickled with the regressor."""

    def select(self, history):
        self.history_ = history
        return windows.Selection(0)

    @classmethod
    def of(cls, X, y):
        return skbreaks.BreakAwareRegressor(window=cls()).fit(X, y).window_.history_


def plain(value):
    """A value as nested lists of numbers and text, which no change of classes can affect."""
    if isinstance(value, pd.Series | pd.DataFrame):
        table = pd.DataFrame(value)
        return {
            "index": plain(table.index),
            **{str(name): plain(list(table[name])) for name in table},
        }
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | pd.Index) or np.ndim(value) > 0:
        return [plain(item) for item in value]
    if isinstance(value, float | int | np.number | np.bool_):
        return float(value)
    return str(value) if isinstance(value, str | pd.Period) else type(value).__name__


def ask(question, it, X, y, made):
    names = {"it": it, "X": X, "y": y, "skbreaks": skbreaks}
    return plain(eval(question, names | {"density": made["DensityRegressor"]} | made))


def answers(it, X, y, made):
    fields = (
        [field.name for field in dataclasses.fields(it)] if dataclasses.is_dataclass(it) else []
    )
    names = [name for name in sorted({*dir(it), *fields}) if not name.startswith("_")]
    questions = [f"it.{name}" for name in names if not callable(getattr(type(it), name, None))]
    if isinstance(it, windows.History):
        questions.append("it.validation_losses(it.candidate_starts(0, 9), 12)")
    found = {}
    for question in questions + QUESTIONS:
        try:  # on a copy, since an sktime forecaster remembers what it was asked
            found[question] = ask(question, pickle.loads(pickle.dumps(it)), X, y, made)
        except Exception:
            continue
    return found


def make_stored():
    X, y = make_data()
    made = make_objects(X, y)
    return X, y, made, {name: answers(it, X, y, made) for name, it in made.items()}


if __name__ == "__main__":
    with gzip.open(FOLDER / f"release-{sys.argv[1]}.pickle.gz", "xb") as file:
        pickle.dump(make_stored(), file)
    lines = [f"{json.dumps(k)}: {json.dumps(describe(v))}" for k, v in public_names().items()]
    with open(FOLDER / f"release-{sys.argv[1]}-names.json", "x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
