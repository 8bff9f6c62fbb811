"""Time skbreaks beside its peers: warm, in one run, on one thread. Prints a Markdown table."""

import argparse
import importlib
from pathlib import Path

from _timing import report
from threadpoolctl import threadpool_limits

HEADER = "| Work | Beside | Ours | Ratio |\n|---|---|--:|---|"


def main():
    folder = Path(__file__).parent
    scripts = sorted(folder.glob("**/[!_]*.py"), key=lambda path: path.stem)
    modules = {
        path.stem: ".".join(path.relative_to(folder).with_suffix("").parts)
        for path in scripts
        if "\ndef cases(" in path.read_text()
    }
    areas = list(modules)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=areas, default=areas)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to check that it runs")
    args = parser.parse_args()
    print(HEADER)
    for area in args.only:
        module = importlib.import_module(modules[area])
        with threadpool_limits(1):
            for case in module.cases(args.quick):
                print(report(case, budget=0 if args.quick else 2.0), flush=True)


if __name__ == "__main__":
    main()
