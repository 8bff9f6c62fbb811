"""Every example, replication and benchmark runs, the long ones with tiny settings."""

import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
FEW_DRAWS = ["--draws", "2", "--jobs", "1"]
# Of the longer replications, one row or table of each kind.
PARTS = {
    "dating_rates": "--diagnose normal daily panel",
    "false_positives": "--designs normal panel --schemes fixed recursive",
    "perron_yamamoto": "--schemes fixed --tables 1 2-3 4-2 5",
    "pesaran_timmermann": "--experiments 15",
    "stability_sizes": "--designs serial undone",
}
RUNS = [
    *((path, []) for path in sorted(EXAMPLES.glob("[!_]*.py"))),
    *(
        (path, FEW_DRAWS + PARTS.get(path.stem, "").split())
        for path in sorted(EXAMPLES.glob("replications/[!_]*.py"))
    ),
    *((path, FEW_DRAWS) for path in EXAMPLES.glob("benchmarks/race.py")),
    (EXAMPLES / "benchmarks/intervals.py", ["--draws", "1", "--jobs", "1"]),
    (EXAMPLES / "benchmarks/monitoring.py", [*FEW_DRAWS, "--only", "0", "4", "6"]),
    (EXAMPLES / "benchmarks/updating.py", FEW_DRAWS),
    (EXAMPLES / "benchmarks/speed.py", ["--quick"]),
]


@pytest.mark.parametrize(("script", "arguments"), RUNS, ids=[path.stem for path, _ in RUNS])
def test_it_runs_and_prints(script, arguments, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [str(script), *arguments])
    runpy.run_path(str(script), run_name="__main__")
    assert len(capsys.readouterr().out.splitlines()) > 2
