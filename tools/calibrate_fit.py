"""Calibrate the fit's allowance for the light-curve model, on training events of known mass.

    python -m tools.calibrate_fit [FOLDER] [--faint] [--keep results/calibrate_fit.jsonl]

It fits each event with no `light_offset`, without and with its angle. It prints the priors of that parameter
and of `opacity_level` for inference/model/kilonova.py, and ENERGY_CONTRAST for inference/model/angle.py. With
--faint it frees `faint_scatter` on the POSSIS events instead, and prints its quartiles. It never reads the
held-out events.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.stats import norm

from jaxtherm.filters import get_filter
from jaxtherm.inference import Config, Uniform
from jaxtherm.lightcurve import viewing
from jaxtherm.lightcurve.observer import MAGNITUDE
from validation import held_out, possis, sedona
from validation.markdown import print_table
from validation.reference_events import FAMILIES, FIRST_DAY, LAST_DAY, Event, training_events
from validation.short_fits import SHORT, Record, resumed, short_fit

NO_OFFSET = SHORT.updated(light_offset=0.0)
# POSSIS 2025 scatters the most, and so sets the width. POSSIS 2019 has only ten training models.
COUNTS = {"sedona": 14, "possis2025": 70, "possis2019": 10}
MOST_WITH_ANGLE = 40  # of one family


def trial(event: Event, config: Config, seed: int) -> Record:
    posterior = short_fit(event.data, config, seed)
    log_ratio = np.log(posterior.samples["total_mass"] / event.mass)
    return {
        "family": event.family,
        "log_ratio": float(np.median(log_ratio)),
        "sigma": float(log_ratio.std()),
        # The mass that sets the timescales, over the true one.
        "log_opacity": float(np.median(log_ratio + posterior.samples["opacity_level"])),
        "medians": {name: row["median"] for name, row in posterior.parameters.items()},
    }


def excess(errors: np.ndarray, sigma: np.ndarray) -> tuple[float, float]:
    """What must be added in quadrature to the fits' own `sigma`, by two rules.

    By the first, the `errors` are then 1 σ in the rms. By the second, nine intervals in ten hold the truth.
    The errors have a long tail of barely heated ejecta, which rules the first and hardly enters the second.
    """

    def too_large(width: float) -> float:
        return np.mean(errors**2 / (sigma**2 + width**2)) - 1

    by_rms = brentq(too_large, 0, 5) if too_large(0) > 0 else 0.0
    variance_needed = (errors / norm.ppf(0.95)) ** 2 - sigma**2
    return by_rms, float(np.sqrt(max(np.quantile(variance_needed, 0.9), 0.0)))


def energy_contrast(models: possis.Models) -> np.ndarray:
    """The viewing factor's two contrasts that best give the mean pattern of ∫ t L dt over grizJHK."""
    during = (models.t_days >= FIRST_DAY) & (models.t_days <= LAST_DAY)
    t_days = models.t_days[during]
    wavelength = np.array([get_filter(band).pivot for band in sedona.BANDS])
    magnitude = models.magnitude[:, :, during][..., [models.bands.index(band) for band in sedona.BANDS]]
    luminosity = np.trapezoid(np.exp(-magnitude / MAGNITUDE) / wavelength, np.log(wavelength))
    energy = np.trapezoid(t_days * luminosity, t_days)  # [model, angle]
    pattern = np.mean(energy / np.trapezoid(energy, models.cos_theta)[:, None], axis=0)

    def misfit(contrast: np.ndarray) -> np.ndarray:
        return np.asarray(viewing.log_factor(contrast, models.cos_theta), float) - np.log(pattern)

    return least_squares(misfit, [0.5, 0.5], diff_step=1e-2).x


def columns(records: list[Record], family: str) -> list[np.ndarray]:
    own = [record for record in records if record["family"] == family]
    return [np.array([record[key] for record in own]) for key in ("log_ratio", "sigma", "log_opacity")]


def report_offset(records: list[Record], bias: float) -> None:
    """Its width is what the worst-served family needs, as the mean of the two rules of `excess`."""
    rows, widths = [], []
    for family in FAMILIES:
        log_ratio, sigma, log_opacity = columns(records, family)
        widths.append(excess(log_ratio - bias, sigma))
        numbers = log_ratio.mean(), log_ratio.std(), np.median(sigma), *widths[-1], log_opacity.mean()
        rows.append([family, str(len(sigma)), *(f"{number:.2f}" for number in numbers)])
    errors = ["Mean ln(fitted/true)", "Its scatter", "Fits' own σ", "Excess by rms", "By count"]
    print_table(["Family", "Events", *errors, "ln opacity"], rows)
    print(f"light_offset: Normal({-MAGNITUDE * bias:.2f}, {MAGNITUDE * np.max(widths, axis=0).mean():.2f})")


def report(records: list[Record], with_angle: list[Record]) -> None:
    bias = float(np.mean([columns(records, family)[0].mean() for family in FAMILIES]))
    report_offset(records, bias)
    square = np.mean([record["log_opacity"] ** 2 for record in records])
    print(f"opacity_level: Normal(0, {np.sqrt(square):.2f})")  # centred on our own model
    print("\nWith the angle given:")
    report_offset(with_angle, bias)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    held_out.add_folder(parser)
    parser.add_argument("--faint", action="store_true")
    parser.add_argument("--keep", type=Path, default=Path("results/calibrate_fit.jsonl"))
    args = parser.parse_args()
    events = training_events(args.folder, COUNTS)
    if args.faint:
        free = NO_OFFSET.updated(faint_scatter=Uniform(0, 1.5))
        others = [event for event in events if event.family != "sedona"][::4]
        jobs = {f"{e.data.name}-faint": partial(trial, e, free, seed) for seed, e in enumerate(others)}
        found = [record["medians"]["faint_scatter"] for record in resumed(args.keep, jobs).values()]
        print("faint_scatter: quartiles", np.quantile(found, [0.25, 0.5, 0.75]).round(2))
        return

    print("ENERGY_CONTRAST:", energy_contrast(held_out.possis_2025(args.folder)[0]).round(2))
    jobs = {event.data.name: partial(trial, event, NO_OFFSET, seed) for seed, event in enumerate(events)}
    with_angle = {
        f"{event.data.name}-angle": partial(
            trial, event, NO_OFFSET.updated(inclination=event.inclination), seed
        )
        for family in FAMILIES
        for seed, event in [each for each in enumerate(events) if each[1].family == family][:MOST_WITH_ANGLE]
    }
    report(*(list(resumed(args.keep, each).values()) for each in (jobs, with_angle)))


if __name__ == "__main__":
    main()
