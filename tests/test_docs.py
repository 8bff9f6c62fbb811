"""The code in the README and the manual runs, and prints what the page shows after it."""

import doctest
import re
from pathlib import Path

import pytest
import sklearn

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\s*^```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL)
PAGES = {
    str(path.relative_to(ROOT)): blocks
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if (blocks := BLOCK.findall(path.read_text(encoding="utf-8")))
}
# The pages show the numbers of recent scikit-learn, whose trees differ from earlier ones.
HAS_OLDER_TREES = tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 9)
TREES, NUMBER = re.compile(r"sklearn\.(ensemble|tree)"), re.compile(r"-?\d[\d,.]*")


@pytest.mark.parametrize("page", PAGES)
def test_the_code_prints_what_is_shown(page, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    may_differ = HAS_OLDER_TREES and any(TREES.search(code) for code, _ in PAGES[page])
    for code, shown in PAGES[page]:
        shown = NUMBER.sub("...", shown) if may_differ else shown
        exec(compile(code, page, "exec"), namespace)
        printed = capsys.readouterr().out
        assert not shown or doctest.OutputChecker().check_output(shown, printed, flags), printed
