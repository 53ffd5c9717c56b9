"""Kilonovae of known mass, made from other people's radiative transfer, on which to test the fit.

    python -m validation.reference_events [FOLDER] [--training] [--out DIRECTORY]

There are 30 events from each of Sedona, POSSIS 2025 and POSSIS 2019, whose models no calibration has seen
(`validation.held_out`). The training events come from the other models, and may be used to calibrate.

Each has the same 70 rows: grizJHK at ten epochs from 0.5 to 10 d, or to the end of a Sedona run that stops
sooner. It lies at 40 Mpc without dust, and at redshift zero because the surrogate has no spectra to shift.
Points under 5σ are upper limits, so nothing rests on magnitudes too faint to trust.

A sparse event keeps two to six of those rows. A dense one has 400, from u to K, on nights up to 20 d or the
model's end. Half of the dense ones are sums of a blue and a red Sedona model.
"""

import argparse
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from jaxtherm.filters import get_filter
from jaxtherm.inference.photometry import Photometry
from jaxtherm.lightcurve.survey import observe
from validation import held_out, possis, sedona

FAMILIES = ("sedona", "possis2025", "possis2019")
DISTANCE = 40.0  # Mpc
EPOCHS, FIRST_DAY, LAST_DAY = 10, 0.5, 10.0
DEPTH = np.array([23.0, 23.0, 23.0, 22.5, 22.0, 22.0, 22.0])  # 5σ, in grizJHK
ERROR_FLOOR = 0.05  # mag
DENSE_BANDS = ("sdssu", *sedona.BANDS, "ps1::y")
DENSE_ROWS, DENSE_LAST_DAY = 400, 20.0
MOST_SPARSE_ROWS = 6
_BLUE, _RED = 1e-4, 1e-2  # the greatest and the least lanthanide fraction of each kind
_MODULUS = 5 * np.log10(DISTANCE * 1e5)


class Event(NamedTuple):
    """One event's photometry and the truth behind it."""

    family: str
    data: Photometry
    mass: float  # all the ejecta, in solar masses
    inclination: float  # degrees from the pole, drawn isotropically; only POSSIS 2025 depends on it
    truth: dict[str, list[float]]  # the model's own parameters, for each of its parts
    noiseless: np.ndarray  # the model's apparent magnitude in each row


class _Model(NamedTuple):
    truth: dict[str, list[float]]
    t_days: np.ndarray
    magnitude: np.ndarray  # [angle, time, band], absolute, at angles evenly spaced in cos θ from 0 to 1
    bands: tuple[str, ...]


def held_out_events(folder: Path) -> list[Event]:
    """The 90 test events, family by family."""
    return _events(folder, held=True, counts={})


def training_events(folder: Path, counts: Mapping[str, int] | None = None) -> list[Event]:
    """Up to 30 events of each family, or its `counts`, from the other models. POSSIS 2019 has only ten."""
    return _events(folder, held=False, counts=counts or {})


def sparse_events(folder: Path, held: bool = True) -> list[Event]:
    """Ten events of each family, of which a few rows are kept. At least one is a detection."""
    random, events = np.random.default_rng([3, held]), []
    for event in _events(folder, held, dict.fromkeys(FAMILIES, 10)):
        data = event.data
        detection = random.choice(np.flatnonzero(~data.upper_limit))
        rows = np.union1d(random.choice(len(data), random.integers(1, MOST_SPARSE_ROWS)), detection)
        columns = {name: getattr(data, name)[rows] for name in (*data.COLUMNS, "limit_sigma", "dereddened")}
        few = replace(data, name=f"sparse-{data.name}", **columns)
        events.append(event._replace(data=few, noiseless=event.noiseless[rows]))
    return events


def dense_events(folder: Path, held: bool = True) -> list[Event]:
    """Thirty events of 400 rows: eight from Sedona, seven from POSSIS 2025, and fifteen sums."""
    random = np.random.default_rng([4, held])
    singles = list(_from_sedona(held_out.sedona_models(folder)[held], DENSE_BANDS))
    surrogates = list(_from_possis(held_out.possis_2025(folder)[held], DENSE_BANDS))
    blue = [model for model in singles if model.truth["lanthanides"][0] <= _BLUE]
    red = [model for model in singles if model.truth["lanthanides"][0] >= _RED]

    def some(models: list[_Model], count: int) -> list[_Model]:
        return [models[k] for k in np.resize(random.permutation(len(models)), count)]

    chosen = {
        "sedona": some(singles, 8),
        "possis2025": some(surrogates, 7),
        "sum": list(map(_summed, some(blue, 15), some(red, 15))),
    }
    events = []
    for family, models in chosen.items():
        for k, model in enumerate(models):
            nights = np.arange(FIRST_DAY, min(DENSE_LAST_DAY, model.t_days[-1] - 0.2))
            attention = nights**-0.5  # more telescopes look on the first nights
            t_days = random.choice(nights, DENSE_ROWS, p=attention / attention.sum())
            t_days += random.uniform(0, 0.2, DENSE_ROWS)
            name = f"dense-{family}-{'test' if held else 'training'}-{k:02d}"
            bands = random.choice(DENSE_BANDS, DENSE_ROWS)
            events.append(_observed(family, name, model, t_days, bands, random.random(), random))
    return events


def _summed(blue: _Model, red: _Model) -> _Model:
    """The light of both, until either run ends."""
    count = min(len(blue.t_days), len(red.t_days))
    fluxes = [10 ** (-0.4 * model.magnitude[:, :count]) for model in (blue, red)]
    truth = {name: blue.truth[name] + red.truth[name] for name in blue.truth}
    return _Model(truth, blue.t_days[:count], -2.5 * np.log10(sum(fluxes)), blue.bands)


def _events(folder: Path, held: bool, counts: Mapping[str, int]) -> list[Event]:
    families = (
        _from_sedona(held_out.sedona_models(folder)[held]),
        _from_possis(held_out.possis_2025(folder)[held]),
        _from_possis(held_out.possis_2019(folder)[held]),
    )
    events = []
    for number, (family, found) in enumerate(zip(FAMILIES, families, strict=True)):
        models, random = list(found), np.random.default_rng([number, held])
        chosen = random.permutation(len(models))[: counts.get(family, held_out.COUNT)]
        # One angle in each equal step of cos θ, so that few events still cover the sky evenly.
        cosines = (random.permutation(len(chosen)) + random.random(len(chosen))) / len(chosen)
        for k, (index, cosine) in enumerate(zip(chosen, cosines, strict=True)):
            name = f"{family}-{'test' if held else 'training'}-{k:02d}"
            epochs = np.geomspace(FIRST_DAY, min(LAST_DAY, models[index].t_days[-1]), EPOCHS)
            rows = np.repeat(epochs, len(sedona.BANDS)), np.tile(sedona.BANDS, EPOCHS)
            events.append(_observed(family, name, models[index], *rows, cosine, random))
    return events


def _from_sedona(grid: sedona.Grid, bands: tuple[str, ...] = sedona.BANDS) -> Iterator[_Model]:
    grid = grid.select(held_out.has_known_heating(grid))
    for k, magnitude in enumerate(sedona.magnitudes(grid, bands)):
        truth = {"mass": grid.mass[k], "velocity": grid.velocity[k], "lanthanides": 10 ** grid.log_xlan[k]}
        running = np.isfinite(grid.bolometric[k])
        parts = {name: [float(value)] for name, value in truth.items()}
        yield _Model(parts, grid.t_days[running], magnitude[None, running], bands)


def _from_possis(models: possis.Models, bands: tuple[str, ...] = sedona.BANDS) -> Iterator[_Model]:
    columns = [models.bands.index(band) for band in bands]
    for k, magnitude in enumerate(models.magnitude):
        truth = {name: getattr(models, name)[k].tolist() for name in ("mass", "velocity", "ye")}
        yield _Model(truth, models.t_days, magnitude[..., columns], bands)


def _observed(
    family: str,
    name: str,
    model: _Model,
    t_days: np.ndarray,
    bands: np.ndarray,
    cosine: float,
    random: np.random.Generator,
) -> Event:
    magnitude = model.magnitude[0]
    if (angles := len(model.magnitude)) > 1:
        magnitude = make_interp_spline(np.linspace(0, 1, angles), model.magnitude, k=1)(cosine)
    absolute = make_interp_spline(np.log(model.t_days), magnitude, k=1)(np.log(t_days))  # [row, band]
    apparent = absolute[np.arange(len(bands)), [model.bands.index(band) for band in bands]] + _MODULUS
    depth = np.interp(_pivots(bands), _pivots(sedona.BANDS), DEPTH)
    seen = observe(apparent, depth, ERROR_FLOOR, random)
    data = Photometry(
        t_days=t_days,
        band=bands,
        **seen._asdict(),
        name=name,
        distance=DISTANCE,
        redshift=0.0,
        ebv=0.0,
    )
    inclination = float(np.degrees(np.arccos(cosine)))
    return Event(family, data, sum(model.truth["mass"]), inclination, model.truth, apparent)


def _pivots(bands: Iterable[str]) -> list[float]:
    return [get_filter(band).pivot for band in bands]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    held_out.add_folder(parser)
    parser.add_argument("--training", action="store_true", help="the training events, not the test events")
    parser.add_argument("--out", type=Path, help="also write each event to this directory, for jaxtherm fit")
    args = parser.parse_args()
    print("name,mass,inclination,detections")
    for event in (training_events if args.training else held_out_events)(args.folder):
        data = event.data
        print(f"{data.name},{event.mass:.4f},{event.inclination:.1f},{np.sum(~data.upper_limit)}")
        if args.out:
            args.out.mkdir(parents=True, exist_ok=True)
            data.to_table().write(args.out / f"{data.name}.ecsv", overwrite=True)


if __name__ == "__main__":
    main()
