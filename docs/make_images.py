"""Redraw the manual's images: the figures that a page's code makes, under the names it shows.

python docs/make_images.py [PAGE ...]
"""

import re
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent


def main():
    for page in [*map(Path, sys.argv[1:])] or [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        text = page.read_text(encoding="utf-8")
        if names := re.findall(r"\]\((?:docs/)?(images/\S+\.png)\)", text):
            with TemporaryDirectory() as scratch, chdir(scratch):  # a page may write files
                exec("".join(re.findall(r"^```python\n(.*?)^```$", text, re.M | re.S)), {})
            for number, name in zip(plt.get_fignums(), names, strict=True):
                plt.figure(number).savefig(DOCS / name, dpi=90, bbox_inches="tight")
            plt.close("all")


if __name__ == "__main__":
    main()
