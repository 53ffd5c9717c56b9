"""Whole commands, with an empty compilation cache and then again.

    python -m benchmarks.command [--against CHECKOUT] [--keep results/events]

With --against, it instead runs the fits once each from an empty cache, and compares their processor time
with another checkout's. That runs at the same time, so that both meet the same machine. It is given no
--binary, which it may not know.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.timing import once
from jaxtherm.inference.model.parameters import base_name
from validation.markdown import print_table

FITS = {
    "grb130603b": "fit grb130603b",
    "grb130603b-any": "fit grb130603b --binary any",
    "at2017gfo-2": "fit at2017gfo --components 2",
}
COMMANDS = (
    "--help",
    "efficiency --mass 5e-3 --velocity 0.2",
    "efficiency --mass 5e-3 --velocity 0.2 --method transport",
    "lightcurve --mass 0.05 --velocity 0.2 --bands J,H",
    *FITS.values(),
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
    least = min(row["ess"] for name, row in rows.items() if base_name(name) == "mass")
    return [*seconds, f"{least:.0f}", f"{max(row['r_hat'] for row in rows.values()):.3f}"]


def cold(command: str, checkout: Path, out: Path) -> tuple[float, float]:
    """The processor seconds of a fit by `checkout`, from an empty cache, and its total mass's ESS."""
    call = [sys.executable, "-m", "jaxtherm", *command.split(), "--out", str(out.resolve()), "--overwrite"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
    with tempfile.TemporaryDirectory() as cache:
        environment |= {"XDG_CACHE_HOME": cache, "PYTHONPATH": str(checkout.resolve())}
        process = subprocess.Popen([*call, "--quiet"], cwd=cache, env=environment, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{command} failed in {checkout}"
    mass = json.loads((out / "summary.json").read_text())["parameters"]["total_mass"]
    return usage.ru_utime + usage.ru_stime, mass["ess"]


def side_by_side(command: str, other: Path, out: Path) -> list[str]:
    checkouts = other, Path(__file__).resolve().parents[1]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:
        found = list(
            pool.map(cold, (command.removesuffix(" --binary any"), command), checkouts, (Path(scratch), out))
        )
    cells = [f"{seconds:.0f} s, ESS {ess:.0f}" for seconds, ess in found]
    return [f"`{command}`", *cells, f"{found[0][0] / found[1][0]:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--keep", type=Path, default=Path("results/events"), help="for benchmarks.events")
    args = parser.parse_args()
    if args.against:
        rows = (side_by_side(command, args.against, args.keep / name) for name, command in FITS.items())
        print_table(["`jaxtherm`", "The other checkout", "This one", "Times as fast"], rows)
        return
    header = ["`jaxtherm`", "Empty cache", "Second run", "Least ESS of a mass", "Largest R-hat"]
    print_table(header, ([f"`{command}`", *twice(command)] for command in COMMANDS))


if __name__ == "__main__":
    main()
