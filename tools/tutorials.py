"""Run the tutorials, and put what they print and draw into their pages: python -m tools.tutorials [PAGE ...]

An example's output goes in a block marked `output` just below it. A figure that it saves as NAME.png is kept
as docs/figures/tutorial_NAME.png, if the page shows that.
"""

import argparse
import contextlib
import io
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES = [*sorted((DOCS / "tutorials").glob("*.md")), DOCS / "architecture.md"]
_EXAMPLE = re.compile(r"(^```python\n(.*?)^```\n)(?:\n```output\n.*?^```\n)?", re.MULTILINE | re.DOTALL)


def refresh(page: Path) -> None:
    names: dict[str, Any] = {}

    def with_output(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(example[2], names)
        lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().strip("\n").splitlines())
        plt.close("all")
        return example[1] + (f"\n```output\n{lines}```\n" if lines else "")

    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = _EXAMPLE.sub(with_output, text)
        for name in re.findall(r"figures/tutorial_(\w+\.png)", text):
            shutil.copy(next(Path().rglob(name)), DOCS / "figures" / f"tutorial_{name}")
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES)
    matplotlib.use("agg")
    matplotlib.rcParams.update({"figure.figsize": (5.5, 3.4), "figure.constrained_layout.use": True})
    warnings.simplefilter("ignore")
    for path in parser.parse_args().pages:
        refresh(path.resolve())
