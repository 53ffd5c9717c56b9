"""Does the interval hold the true mass when most of the photometry is noise?

    python -m benchmarks.forced [--events 30] [--keep results/forced.jsonl]

Each event is a kilonova from our own model at 40 Mpc, with the model's error. ATLAS or ZTF measures its flux
on five nights, and then on 100 blank epochs up to 90 d. No row is left out, and many are negative.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from jaxtherm.inference import LogUniform, Photometry, prepare
from jaxtherm.inference.photometry.data import FLUX_ZERO_POINT
from jaxtherm.inference.sampling.posterior import values_at
from validation.markdown import print_table
from validation.short_fits import SHORT, Record, resumed, short_fit

# Each survey's bands, and its noise in µJy.
SURVEYS = {"ATLAS": (("atlasc", "atlaso"), 15.0), "ZTF": (("ztfg", "ztfr"), 4.0)}
EARLY = np.repeat(0.6 + np.arange(5), 4) + np.tile(0.01 * np.arange(4), 5)  # days
BLANK, FIRST_BLANK, LAST_BLANK = 100, 15.0, 90.0
MASSES = LogUniform(0.01, 0.1)


def simulate(survey: str, rng: np.random.Generator) -> tuple[Photometry, float]:
    """An event that was measured at 5σ at least once, and its mass."""
    bands, noise = SURVEYS[survey]
    t_days = np.concatenate([EARLY, np.sort(rng.uniform(FIRST_BLANK, LAST_BLANK, BLANK))])
    place = {"distance": 40.0, "redshift": 0.009, "ebv": 0.0}
    blank = Photometry(t_days, rng.choice(bands, len(t_days)), 20.0, 0.1, flux=0.0, flux_error=noise, **place)
    template = prepare(blank, mass=MASSES)
    while True:
        drawn = values_at(template, rng.standard_normal(template.size))
        truth = {name: drawn[name] for name in template.names}
        magnitude, error = (np.asarray(f(truth)[0], float) for f in (template.predict, template.model_error))
        flux = template._measurements.simulated(magnitude, error**2, rng).flux
        if flux.max() > 5 * noise:
            break
    shown = np.maximum(flux, 3 * noise)
    columns = {"mag": FLUX_ZERO_POINT - 2.5 * np.log10(shown), "mag_err": 1.086 * noise / shown}
    return replace(blank, flux=flux, upper_limit=flux < shown, **columns), float(truth["mass"])


def trial(survey: str, seed: int) -> Record:
    data, truth = simulate(survey, np.random.default_rng([seed, 66]))
    mass = short_fit(data, SHORT, seed).parameters["total_mass"]
    return {"survey": survey, "truth": truth, **{key: mass[key] for key in ("q05", "median", "q95")}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, default=30)
    parser.add_argument("--keep", type=Path, default=Path("results/forced.jsonl"))
    args = parser.parse_args()
    jobs = {str(seed): partial(trial, list(SURVEYS)[seed % 2], seed) for seed in range(args.events)}
    records = list(resumed(args.keep, jobs).values())
    truth, low, median, high = (
        np.array([r[key] for r in records]) for key in ("truth", "q05", "median", "q95")
    )
    held = np.sum((low <= truth) & (truth <= high))
    row = [f"{held} of {len(records)}", f"{np.median(median / truth):.2f}", f"{np.median(high / low):.2f}"]
    print_table(["Truth in the 90% interval", "Median fitted ÷ true", "Median q95/q05"], [row])
    if held < 0.8 * len(records):
        raise SystemExit("Under 80% hold the truth.")


if __name__ == "__main__":
    main()
