"""Does the default fit's 90% interval hold the true mass of other people's radiative transfer?

    python -m benchmarks.masses [FOLDER] [--training] [--keep results/masses.jsonl]

It fits the events of `validation.reference_events`, which no calibration has seen: 30 of each family, those
again with their angles given, 30 sparse ones and 30 dense ones. It prints the table of
docs/validation/masses.md, draws its figure, and fails if a requirement is missed. Finished fits are kept, so
a second run carries on.
"""

import argparse
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from jaxtherm.inference import Config, fit
from validation import held_out
from validation.markdown import print_table
from validation.reference_events import (
    FAMILIES,
    Event,
    dense_events,
    held_out_events,
    sparse_events,
    training_events,
)
from validation.short_fits import SHORT, Record, resumed, short_fit

FIGURE = Path(__file__).resolve().parents[1] / "docs" / "figures" / "masses.png"
LABELS = dict(zip(FAMILIES, ("Sedona", "POSSIS 2025", "POSSIS 2019"), strict=True))
WITH_ANGLE, SPARSE, DENSE = ", angle given", "Sparse", "Dense"
GROUPS = (*LABELS.values(), *(label + WITH_ANGLE for label in LABELS.values()), SPARSE, DENSE)
COVERAGE, RATIOS, WIDTH = 0.8, (0.75, 1.33), 3.3  # what is required


def trial(group: str, event: Event, config: Config, seed: int) -> Record:
    posterior = short_fit(event.data, config, seed)
    record = _record(group, event, posterior.parameters["total_mass"])
    return record | {"divergences": int(posterior.stats["diverging"].sum())}


def dense_trial(event: Event, config: Config, seed: int) -> Record:
    """A miss counts as held if the headline warns of a misfit, and "auto" then holds the truth."""
    summary = fit(event.data, config, seed=seed, progress=False).summary
    record = _record(DENSE, event, summary["parameters"]["total_mass"])
    record["divergences"] = summary["sampler"]["divergences"]
    record["warned"] = any("misfits" in doubt for doubt in summary["doubts"])
    if record["warned"] and not record["held"]:
        again = fit(event.data, config, components="auto", seed=seed, progress=False).summary
        record["held"] = record["mended"] = _record(DENSE, event, again["parameters"]["total_mass"])["held"]
    return record


def _record(group: str, event: Event, mass: Record) -> Record:
    return {
        "group": group,
        "truth": event.mass,
        "held": bool(mass["q05"] <= event.mass <= mass["q95"]),
        **{key: mass[key] for key in ("q05", "median", "q95", "ess", "r_hat")},
    }


def column(records: Sequence[Record], key: str) -> np.ndarray:
    return np.array([record[key] for record in records])


def score(records: Sequence[Record]) -> tuple[int, float, float]:
    """How many intervals hold the truth, the median of fitted over true mass, and the median q95/q05."""
    truth, low, median, high = (column(records, key) for key in ("truth", "q05", "median", "q95"))
    held = int(column(records, "held").sum())
    return held, float(np.median(median / truth)), float(np.median(high / low))


def misses(groups: dict[str, list[Record]]) -> list[str]:
    """The requirements that are not met."""
    found = []
    for name, records in groups.items():
        held, ratio, width = score(records)
        found += [f"{name}: under {COVERAGE:.0%} hold the truth"] * (held < COVERAGE * len(records))
        if name not in (SPARSE, DENSE):
            found += [f"{name}: the median ratio is outside {RATIOS}"] * (not RATIOS[0] <= ratio <= RATIOS[1])
            found += [f"{name}: the median q95/q05 is over {WIDTH:g}"] * (width > WIDTH)
    return found


def draw(groups: dict[str, list[Record]]) -> Figure:
    figure = Figure(figsize=(8, 7), layout="constrained")
    panels = figure.subplots(3, 3, sharex=True, sharey=True).ravel()
    panels[-1].remove()
    for axes, name in zip(panels[:-1], GROUPS, strict=True):
        records = sorted(groups[name], key=lambda record: record["truth"])
        truth, low, median, high = (column(records, key) for key in ("truth", "q05", "median", "q95"))
        colours = np.where((low <= truth) & (truth <= high), "C0", "C3")
        order = np.arange(1, len(records) + 1)
        axes.axhline(1, color="k", linewidth=0.8)
        axes.vlines(order, low / truth, high / truth, colours, linewidth=1.2)
        axes.scatter(order, median / truth, 12, colours)
        axes.set(title=name, yscale="log", ylim=(0.15, 6.5))
        axes.set_yticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
        axes.minorticks_off()
    figure.supxlabel("event, in order of true mass")
    figure.supylabel("fitted ÷ true mass, with 90% interval")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    held_out.add_folder(parser)
    parser.add_argument("--training", action="store_true", help="fit the training events, and draw nothing")
    parser.add_argument("--systematics", choices=("all", "none"), default="all", help="none draws nothing")
    parser.add_argument("--keep", type=Path, help="default: results/masses-SYSTEMATICS.jsonl")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    config, held = SHORT.updated(systematics=args.systematics), not args.training
    jobs = {}
    for seed, event in enumerate((held_out_events if held else training_events)(args.folder)):
        jobs[event.data.name] = partial(trial, LABELS[event.family], event, config, seed)
        if args.systematics == "all":
            angled = config.updated(inclination=event.inclination)
            jobs[f"{event.data.name}-angle"] = partial(
                trial, LABELS[event.family] + WITH_ANGLE, event, angled, seed
            )
    if args.systematics == "all":
        for seed, event in enumerate(sparse_events(args.folder, held)):
            jobs[event.data.name] = partial(trial, SPARSE, event, config, seed)
        for seed, event in enumerate(dense_events(args.folder, held)):
            jobs[event.data.name] = partial(dense_trial, event, config.updated(starts=None), seed)
    records = list(resumed(args.keep or Path(f"results/masses-{args.systematics}.jsonl"), jobs).values())

    groups = {name: [record for record in records if record["group"] == name] for name in GROUPS}
    groups = {name: group for name, group in groups.items() if group}
    rows = []
    for name, group in groups.items():
        count, ratio, width = score(group)
        rows.append([name, f"{count} of {len(group)}", f"{ratio:.2f}", f"{width:.2f}"])
    print_table(["Events", "Truth in the 90% interval", "Median fitted ÷ true", "Median q95/q05"], rows)
    warned, mended = (sum(record.get(key, False) for record in records) for key in ("warned", "mended"))
    print(f"Of the dense events, {warned} warned of a misfit, and {mended} count as held through auto.")
    for key in ("ess", "r_hat", "divergences"):
        low, median, high = np.quantile(column(records, key), [0, 0.5, 1])
        print(f"{key}: median {median:.4g}, from {low:.4g} to {high:.4g}")
    if args.systematics == "all" and not args.training:
        draw(groups).savefig(FIGURE, dpi=110)
        if missed := misses(groups):
            raise SystemExit("\n".join(missed))


if __name__ == "__main__":
    main()
