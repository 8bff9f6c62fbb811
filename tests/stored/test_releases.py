"""Programs and pickles of every release keep working."""

import gzip
import json
import pickle

import pandas as pd
import pytest
from sklearn.base import clone

from skbreaks import BreakAwareRegressor, ForecastCorrector
from skbreaks.windows import Adaptive, WindowStrategy
from tests.stored.release import FOLDER, ask, describe, make_stored, public_names

each_list = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*-names.json")), ids=lambda p: p.name
)


@pytest.fixture(scope="module", params=sorted(FOLDER.glob("release-*.gz")), ids=lambda p: p.name)
def stored(request):
    if pd.__version__ < "3":
        pytest.skip("pandas cannot read the pickles of a later pandas")
    return pickle.loads(gzip.decompress(request.param.read_bytes()))


def assert_same(got, want, where):
    """A table may gain columns."""
    if isinstance(want, dict):
        for key in want:
            assert_same(got[key], want[key], f"{where}[{key}]")
    elif isinstance(want, list):
        for pair in zip(got, want, strict=True):
            assert_same(*pair, where)
    elif isinstance(want, str):
        assert got == want, where
    else:
        assert got == pytest.approx(want, rel=1e-8, abs=1e-10, nan_ok=True), where


@pytest.mark.filterwarnings("ignore::skbreaks.exceptions.SkbreaksWarning")
def test_each_stored_object_gives_its_stored_answers(stored):
    X, y, made, answers = stored
    for name, it in made.items():
        assert repr(it)
        again = pickle.dumps(it)
        for question, want in answers[name].items():
            if ".get('horizon', 0)" in question and not want:
                continue  # a class may gain that argument
            got = ask(question, pickle.loads(again), X, y, made)
            assert_same(got, want, f"{name}: {question}")


def test_the_papers_strategies_keep_their_numbers(stored):
    X, y, made, answers = stored
    names = [
        name
        for name, it in made.items()
        if isinstance(it, BreakAwareRegressor) and not isinstance(it.window_, Adaptive)
    ]
    assert len(names) > 30
    for name in names:
        again = clone(made[name]).fit(X, y)
        for question in ("it.train_predictions_", "it.explain(X[-3:])"):
            assert_same(ask(question, again, X, y, made), answers[name][question], name)


@pytest.mark.filterwarnings("ignore")
def test_the_next_release_will_store_every_public_class():
    classes = {thing for thing in public_names().values() if isinstance(thing, type)}
    assert classes - set(map(type, make_stored()[2].values())) == {WindowStrategy}


# Defaults that became "auto", because the old one gave wrong p-values. It can still be passed.
NOW_AUTO = {
    "skbreaks.evaluation.autocontour_table": "method",
    "skbreaks.evaluation.autocontour_test": "method",
}


def assert_accepts_old_calls(new, old, where):
    """Old arguments keep their names, defaults and positions, and new ones are optional."""
    old = [[*each[:2], "'auto'"] if each[0] == NOW_AUTO.get(where) else each for each in old]
    by_position = [each for each in old if each[1].startswith("POSITIONAL")]
    assert new[: len(by_position)] == by_position, where
    assert all(each in new for each in old), where
    added = [each for each in new if each not in old]
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), where


@each_list
def test_public_names_and_arguments_stay(path):
    public = public_names()
    for name, old in json.loads(path.read_text()).items():
        new = describe(public[name])
        if name != "skbreaks.windows.History":  # only a regressor makes one
            assert_accepts_old_calls(new["arguments"], old["arguments"], name)
        for member, arguments in old["members"].items():
            assert_accepts_old_calls(new["members"][member], arguments, f"{name}.{member}")


@each_list
def test_a_pickled_reference_to_a_public_class_or_function_opens(path):
    public = public_names()
    for name, old in json.loads(path.read_text()).items():
        reference = f"c{old['module']}\n{name.rpartition('.')[2]}\n.".encode()
        assert pickle.loads(reference) is public[name]


@pytest.mark.parametrize("stored", [FOLDER / "release-1.pickle.gz"], indirect=True, ids=["1"])
def test_a_stored_combiner_or_density_says_what_its_updates_need(stored):
    X, y, made, _ = stored
    combiner, density = (
        pickle.loads(pickle.dumps(made[name])) for name in ("ForecastCombiner", "DensityRegressor")
    )
    assert not hasattr(density, "partial_fit")
    for model in (combiner, density.set_params(calibration="online")):
        with pytest.raises(ValueError, match="Call fit once more"):
            model.partial_fit(X, y)
        model.fit(X[:-2], y[:-2]).partial_fit(X[-2:], y[-2:])


@pytest.mark.parametrize("stored", [FOLDER / "release-2.pickle.gz"], indirect=True, ids=["2"])
def test_stored_models_go_on_learning(stored):
    X, y, made, _ = stored
    X, y = (each[-9:].set_axis(X.index[-9:] + 9) for each in (X, y))
    learners = [
        it for it in made.values() if isinstance(it, BreakAwareRegressor | ForecastCorrector)
    ]
    learners = [pickle.loads(pickle.dumps(it)) for it in learners if hasattr(it, "partial_fit")]
    assert len(learners) > 6
    moved = [
        it.predict(X[-1:]) != it.partial_fit(X[:-1], y[:-1] + 1).predict(X[-1:]) for it in learners
    ]
    assert sum(moved) >= len(learners) - 2  # a stack of one model has no weight to move
