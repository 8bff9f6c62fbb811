"""Install the package as a new user would, and use it from an empty folder. Run by tox."""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
USE = """
from importlib import resources, util
from skbreaks.datasets import load_nile
from skbreaks.evaluation import diagnose

assert not any(map(util.find_spec, ["matplotlib", "sktime", "tqdm", "statsmodels"]))
assert not diagnose(None, None, load_nile()).skipped
print(resources.files("skbreaks"))
"""


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True)
    return done.stdout


def check(source, folder):
    venv.create(folder / "env", with_pip=True)
    python = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    run(python, "-m", "pip", "install", "-q", source, cwd=folder)
    installed = Path(run(python, "-I", "-c", USE, cwd=folder).strip())
    assert installed.is_relative_to(folder), installed
    tracked = run("git", "ls-files", "skbreaks", cwd=ROOT).splitlines()
    missing = [name for name in tracked if not (installed.parent / name).exists()]
    assert not missing, f"not installed: {missing}"
    print(source, run(python, "-I", ROOT / "examples/quickstart.py", cwd=folder), sep="\n")


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        run(sys.executable, "-m", "build", "--outdir", scratch, cwd=ROOT)
        check(str(next(scratch.glob("*.whl"))), scratch / "wheel")
        check(f"git+{ROOT.as_uri()}", scratch / "git")


if __name__ == "__main__":
    main()
