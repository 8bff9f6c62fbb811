"""Redraw the manual's images: the figures that a page's code makes, under the names it shows."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parent


def main():
    for page in sorted(DOCS.glob("*.md")):
        text = page.read_text(encoding="utf-8")
        if names := re.findall(r"\]\((images/\S+\.png)\)", text):
            exec("".join(re.findall(r"^```python\n(.*?)^```$", text, re.M | re.S)), {})
            for number, name in zip(plt.get_fignums(), names, strict=True):
                plt.figure(number).savefig(DOCS / name, dpi=90)
            plt.close("all")


if __name__ == "__main__":
    main()
