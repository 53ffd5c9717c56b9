"""Remake every measured figure and table of the docs: make validation, or python -m validation [STEP ...]

Each step's tables go to results/validation/STEP.md, and its figures to docs/figures/. A step is skipped if
that file was made from the same package, and a stopped step keeps the fits that it has finished. Two of these
may run side by side on different steps. Most need JAXTHERM_REFERENCE_DATA.
"""

import argparse
import hashlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "results" / "validation"


class Step(NamedTuple):
    command: str  # after python -m. {keep} is a place for its unfinished work, and {data} the reference data.
    minutes: int  # on one fast processor; a busy one can take three times as long
    known_shortfall: bool = False  # whether it exits with 1 for a target that the docs report as missed


STEPS = {
    "network": Step("tools.validate_network", 6),
    "compositions": Step("tools.paper_compositions", 2),
    "presets": Step("tools.compare_sources", 1),
    "transport": Step("tools.validate_transport", 2),
    "paper": Step("tools.validate_paper", 1),
    "paper-figures": Step("tools.run_notebooks --save --figures notebooks/paper_figures.ipynb", 2),
    "tutorials": Step("tools.tutorials", 1),
    "coefficients": Step("tools.coefficient_tables", 1),
    "lightcurves": Step("tools.lightcurve_figures", 1),
    "sedona": Step(
        "tools.calibrate_lightcurve {data}/sedona/kasen2017_binned.npz --more "
        "{data}/sedona/kasen2017_more.npz "
        "--out {keep}.npz",
        1,
    ),
    "viewing": Step("tools.calibrate_viewing --out {keep}.npz", 1),
    "late-light": Step("tools.calibrate_late", 1),
    "transfer-fit": Step("tools.run_notebooks --save notebooks/transfer.ipynb", 2),
    "transfer": Step("tools.validate_radiation", 2),
    "top-hats": Step("tools.top_hats", 1),
    "jets": Step("benchmarks.afterglowpy_jets", 1),
    "events": Step("benchmarks.events --keep {keep}", 20),
    "masses": Step("benchmarks.masses --keep {keep}.jsonl", 23, known_shortfall=True),
    "fit-priors": Step("tools.calibrate_fit --keep {keep}.jsonl", 7),
    "coverage": Step("benchmarks.coverage --keep {keep}.jsonl", 3),
    "forced": Step("benchmarks.forced --keep {keep}.jsonl", 2),
    "binaries": Step("benchmarks.binaries --keep {keep}", 25, known_shortfall=True),
    "afterglows": Step("benchmarks.afterglows --keep {keep}.jsonl", 11),
    "bursts": Step("benchmarks.afterglow_events --out {keep}", 22),
    "evidence": Step("benchmarks.evidence", 8),
    "network-speed": Step("benchmarks.network", 1),
    "transport-speed": Step("benchmarks.transport", 4),
    "emulator-speed": Step("benchmarks.emulator", 1),
    "lightcurve-speed": Step("benchmarks.lightcurve", 1),
    "transfer-speed": Step("benchmarks.radiation", 4),
    "fit-speed": Step("benchmarks.inference", 1),
    "command-speed": Step("benchmarks.command", 10),
}


def package_digest() -> str:
    """Names the code, data and weights that the figures are measured on."""
    digest = hashlib.sha256()
    for folder in ("jaxtherm", "emulator", "inference"):
        for path in sorted((ROOT / folder).rglob("*")):
            if path.suffix in (".py", ".npz", ".csv"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def heading(name: str, digest: str) -> str:
    return f"<!-- {name}, measured on {digest} -->\n"


def is_done(name: str, digest: str) -> bool:
    path = RESULTS / f"{name}.md"
    return path.exists() and path.read_text(encoding="utf-8").startswith(heading(name, digest))


def run(name: str, digest: str) -> bool:
    """Run one step, and return whether it finished."""
    work = RESULTS / "work" / name
    for older in work.glob("*"):
        if older.name != digest:
            shutil.rmtree(older)
    (work / digest).mkdir(parents=True, exist_ok=True)
    places = {"keep": work / digest / "kept", "data": os.environ.get("JAXTHERM_REFERENCE_DATA")}
    words = [word.format(**places) for word in STEPS[name].command.split()]
    command, quiet = [sys.executable, "-m", *words], os.environ | {"TQDM_DISABLE": "1"}
    done = subprocess.run(command, cwd=ROOT, env=quiet, capture_output=True, encoding="utf-8")
    fell_short = STEPS[name].known_shortfall and done.returncode == 1 and "Traceback" not in done.stderr
    finished = done.returncode == 0 or fell_short
    text = heading(name, digest) * finished + done.stdout + (done.stderr[-2000:] if done.returncode else "")
    (RESULTS / f"{name}.md").write_text(text, encoding="utf-8")
    return finished


def main(names: list[str]) -> int:
    digest = package_digest()
    left = [name for name in names if not is_done(name, digest)]
    minutes = sum(STEPS[name].minutes for name in left)
    print(f"{len(left)} of {len(names)} steps are left, which take about {minutes} processor-minutes.")
    failed = []
    for name in left:
        start = time.monotonic()
        finished = run(name, digest)
        failed += [name] * (not finished)
        outcome = "done" if finished else "FAILED"
        print(f"{name}: {outcome} in {(time.monotonic() - start) / 60:.1f} min", flush=True)
    print(f"The tables are in {RESULTS.relative_to(ROOT)}.")
    return bool(failed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="STEP", help=f"any of {', '.join(STEPS)} (default: all)")
    chosen = parser.parse_args().steps or list(STEPS)
    if unknown := [name for name in chosen if name not in STEPS]:
        parser.error(f"unknown step {unknown[0]}")
    sys.exit(main(chosen))
