"""Whole commands, with an empty compilation cache and then again: python -m benchmarks.command"""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import once
from tools.markdown import print_table

COMMANDS = (
    "--help",
    "efficiency --mass 5e-3 --velocity 0.2",
    "efficiency --mass 5e-3 --velocity 0.2 --method transport",
    "lightcurve --mass 0.05 --velocity 0.2 --bands J,H",
    "fit grb130603b",
    "fit at2017gfo --components 2",
)


def twice(command: str) -> list[str]:
    """The seconds of two runs, and for a fit, its least ESS of a mass and its largest R-hat."""
    is_fit = command.startswith("fit")
    call = [sys.executable, "-m", "jaxtherm", *command.split(), *["--out", "fit", "--overwrite"] * is_fit]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    with tempfile.TemporaryDirectory() as folder:
        environment["XDG_CACHE_HOME"] = str(Path(folder, "cache"))
        run = partial(subprocess.run, call, cwd=folder, env=environment, check=True, capture_output=True)
        seconds, summaries = [], set()
        for _ in range(2):
            seconds.append(f"{once(run):.1f} s")
            if is_fit:
                summaries.add(Path(folder, "fit", "summary.json").read_text())
    if not is_fit:
        return [*seconds, "", ""]
    assert len(summaries) == 1, "the same seed gave two results"
    rows = json.loads(summaries.pop())["parameters"]
    least = min(row["ess"] for name, row in rows.items() if "mass" in name)
    return [*seconds, f"{least:.0f}", f"{max(row['r_hat'] for row in rows.values()):.3f}"]


if __name__ == "__main__":
    header = ["`jaxtherm`", "Empty cache", "Second run", "Least ESS of a mass", "Largest R-hat"]
    print_table(header, ([f"`{command}`", *twice(command)] for command in COMMANDS))
