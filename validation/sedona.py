"""The Sedona kilonova models of Kasen et al. (2017): their files and heating, and our error against them."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

import jaxtherm as jt
from jaxtherm.analytic import table_coefficients
from jaxtherm.constants import AB_ZERO, DAY, M_SUN, PARSEC, C
from jaxtherm.decay.solar import solar_elements
from jaxtherm.filters import get_filter
from jaxtherm.lightcurve.domain import LAST_SPECTRUM
from jaxtherm.stopping import Background

BANDS = ("sdssg", "sdssr", "sdssi", "sdssz", "2massj", "2massh", "2massks")
UNIT = 1e40  # erg/s
TIME_EDGES = np.unique(np.geomspace(0.2, 24, 48).round(1))
WAVELENGTH_EDGES = np.geomspace(1e3, 1e5, 116)
_NAME = re.compile(r"knova_d1_n10_m([\d.]+)_vk([\d.]+)_(?:fd1\.0_)?Xlan1e(-[\d.]+?)\.h5")
_SOLAR_LIGHT = 0.85  # the Sun's share of its r-process mass below A = 120
_PER_MODEL = ("mass", "velocity", "log_xlan", "bolometric", "spectra")


class Grid(NamedTuple):
    """Mean luminosities in 1e40 erg/s, [model, time] and [model, time, wavelength]; NaN after a run ends."""

    mass: np.ndarray
    velocity: np.ndarray
    log_xlan: np.ndarray
    bolometric: np.ndarray
    spectra: np.ndarray
    time_edges: np.ndarray = TIME_EDGES
    wavelength_edges: np.ndarray = WAVELENGTH_EDGES

    @property
    def t_days(self) -> np.ndarray:
        return (self.time_edges[1:] + self.time_edges[:-1]) / 2

    def select(self, models: np.ndarray) -> "Grid":
        return self._replace(**{name: getattr(self, name)[models] for name in _PER_MODEL})

    def join(self, other: "Grid") -> "Grid":
        """Both grids' models, which must be binned alike."""
        edges = ("time_edges", "wavelength_edges")
        if not all(np.array_equal(getattr(self, name), getattr(other, name)) for name in edges):
            raise ValueError("The two grids have different bins in time or wavelength.")
        joined = {name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _PER_MODEL}
        return self._replace(**joined)


def additions(grid: Grid, more: Grid) -> Grid:
    """The models of `more` that add to the systematic `grid`, and agree with it.

    A model with the parameters of one in the grid is a repeat. Those of 0.035 M☉, and those with
    X_lan = 10^-2.5, belong to runs that are 60% fainter than the grid at 0.25 d and 10% fainter at 1 d.
    """
    known = set(zip(grid.mass, grid.velocity, grid.log_xlan, strict=True))
    new = np.array([row not in known for row in zip(more.mass, more.velocity, more.log_xlan, strict=True)])
    return more.select(new & (more.mass != 0.035) & (more.log_xlan != -2.5))


def read(path: Path) -> Grid:
    """A binned .npz file, one original knova_*.h5 file, or a folder of the originals."""
    if path.suffix == ".npz":
        with np.load(path, allow_pickle=False) as file:
            if missing := sorted(set(Grid._fields) - set(file)):
                raise ValueError(f"{path} is not a binned Sedona grid: it lacks {', '.join(missing)}.")
            grid = Grid(**{name: file[name].astype(float) for name in Grid._fields})
        return grid._replace(mass=grid.mass.round(6), velocity=grid.velocity.round(6))
    files = sorted(path.glob("knova_*.h5")) if path.is_dir() else [path]
    if not files:
        raise ValueError(f"{path} holds no knova_*.h5 files.")
    return Grid(*map(np.array, zip(*map(_read_original, files), strict=True)))


def _read_original(path: Path) -> tuple[float, float, float, np.ndarray, np.ndarray]:
    if not (name := _NAME.fullmatch(path.name)):
        raise ValueError(f"{path} is not named like knova_d1_n10_m0.050_vk0.20_fd1.0_Xlan1e-2.0.h5.")
    mass, velocity, log_xlan = map(float, name.groups())
    with h5py.File(path) as file:
        if missing := sorted({"time", "nu", "Lnu"} - set(file)):
            raise ValueError(f"{path} is not a Sedona spectrum: it lacks {', '.join(missing)}.")
        time, nu, l_nu = (np.array(file[key], dtype=float) for key in ("time", "nu", "Lnu"))
    power = l_nu.reshape(len(time), len(nu)) * np.gradient(nu) / UNIT
    power = _overlap(time / DAY, TIME_EDGES) @ (power * np.gradient(time / DAY)[:, None])
    power /= np.diff(TIME_EDGES)[:, None]
    power[TIME_EDGES[1:] > min(np.interp(velocity, *LAST_SPECTRUM), time[-1] / DAY)] = np.nan
    spectra = power @ _overlap(nu, C * 1e8 / WAVELENGTH_EDGES[::-1])[::-1].T
    return mass, velocity, log_xlan, power.sum(-1), spectra


def _overlap(centres: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The share of each fine bin, known by its centre, that falls between each pair of `edges`."""
    width = np.gradient(centres)
    return np.diff(np.clip((edges[:, None] - centres) / width + 0.5, 0, 1), axis=0)


def radioactive_power(t: Any) -> Any:
    """Sedona's erg/s/g at `t` days (Lippuner & Roberts 2015, Ye = 0.13)."""
    return 8.4939e9 * t**-1.3642 + 8.3425e9 * np.exp(-t / 3.628) + 8.8616e8 * np.exp(-t / 10.847)


def heating(mass: float, velocity: float, as_run: bool = True) -> Callable[[Any], Any]:
    """Sedona's power times the Table 1 fit of Barnes et al. (2016), held level beyond that table.

    The models' tails and energy integrals show how the runs read the table: coefficients linear in mass
    between the rows for 0.001, 0.01 and 0.05, without the row for 0.005. With `as_run` false, they are
    instead those of `jaxtherm.analytic.table_fit`.
    """
    velocity, rows = float(np.clip(velocity, 0.1, 0.3)), np.array([1e-3, 1e-2, 5e-2])
    if as_run:
        a, b, d = (np.interp(mass, rows, column) for column in table_coefficients(rows, velocity))
    else:
        a, b, d = map(float, table_coefficients(np.clip(mass, rows[0], rows[-1]), velocity))

    def deposited(t: Any) -> Any:
        x = 2 * b * t**d
        return radioactive_power(t) * 0.36 * (np.exp(-a * t) + np.log1p(x) / x)

    return deposited


def energy_excess(grid: Grid) -> float:
    """The median model's ∫ t L dt over the ∫ t Q dt of `heating`, which diffusion would make one."""
    ratios = []
    for mass, velocity, light in zip(grid.mass, grid.velocity, grid.bolometric, strict=True):
        t = np.geomspace(1e-5, grid.time_edges[np.isfinite(light).sum()], 400)
        supplied = mass * M_SUN / UNIT * np.trapezoid(t * t * heating(mass, velocity)(t), np.log(t))
        ratios.append(np.nansum(light * np.diff(grid.time_edges**2) / 2) / supplied)
    return float(np.median(ratios))


def magnitudes(grid: Grid, bands: tuple[str, ...] = BANDS) -> np.ndarray:
    """Absolute AB magnitudes, [model, time, band]."""
    return band_magnitudes(grid.spectra, grid.wavelength_edges, bands)


def band_magnitudes(spectra: np.ndarray, edges: np.ndarray, bands: tuple[str, ...] = BANDS) -> np.ndarray:
    """Absolute AB magnitudes of `spectra` in 1e40 erg/s between `edges` (Å), with L_ν level in each bin."""
    fine = np.geomspace(edges[:-1], edges[1:], 41)[1::2]
    response = np.array([np.interp(fine, f.wavelength, f.transmission, 0, 0) for f in map(get_filter, bands)])
    weights = response.mean(1) * np.diff(np.log(edges))
    l_nu = spectra * UNIT / -np.diff(C * 1e8 / edges) @ (weights / weights.sum(1, keepdims=True)).T
    return -2.5 * np.log10(l_nu / (4 * np.pi * (10 * PARSEC) ** 2 * AB_ZERO) + 1e-30)


def errors(grid: Grid, model: Callable[[float, float, float], Any]) -> dict[str, dict[str, float]]:
    """Errors in mag of the curves `model(mass, velocity, lanthanides)`, at the grid's times.

    They cover v ≥ 0.1 and 0.5-15 d, within 3 mag of each band's peak and brighter than -9.
    """
    grid = grid.select(grid.velocity >= 0.1)
    curves = [model(*row) for row in zip(grid.mass, grid.velocity, 10**grid.log_xlan, strict=True)]
    during = (grid.t_days >= 0.5) & (grid.t_days <= 15)
    truth = magnitudes(grid)
    bright = (truth < np.nanmin(truth, axis=1, keepdims=True) + 3) & (truth < -9) & during[:, None]
    bands = np.array([curve.absolute_magnitude(BANDS) for curve in curves]) - truth
    light = np.log10(grid.bolometric * UNIT)
    bolometric = 2.5 * (light - np.array([curve.log_luminosity for curve in curves]))
    luminous = (light > np.nanmax(light, axis=1, keepdims=True) - 3 / 2.5) & during
    each = {
        band: _summary(bands[..., i][bright[..., i]]) for i, band in enumerate(BANDS) if bright[..., i].any()
    }
    return {"bolometric": _summary(bolometric[luminous]), "bands": _summary(bands[bright])} | each


def elements(lanthanides: float) -> jt.Source:
    """Matter like the grid's: solar Z = 58 to 70 with this mass fraction, and the rest Z = 31 to 56."""
    z, moles = np.arange(1, 101), np.asarray(solar_elements(_SOLAR_LIGHT), float)
    heavy, light = moles * (z >= 58) * (z <= 70), moles * (z >= 31) * (z <= 56)
    grams = z * (2 + 0.0063 * z)  # A along the valley of stability
    mixed = lanthanides * heavy / (grams @ heavy) + (1 - lanthanides) * light / (grams @ light)
    return jt.Source.power_law({"beta": 1.0}, background=Background.from_abundances(mixed))


def transfer_errors(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """How much fainter the transfer is in LTE, in mag, as [model, time] and [model, time, band].

    They cover 1-10 d, and in the bands magnitudes brighter than -9. The rest are NaN.
    """
    during = (grid.t_days >= 1) & (grid.t_days <= 10)
    curves = [
        jt.radiate(grid.t_days[during], jt.Ejecta(m, v), elements(x), heating=heating(m, v), ionization="lte")
        for m, v, x in zip(grid.mass, grid.velocity, 10**grid.log_xlan, strict=True)
    ]
    truth = magnitudes(grid)[:, during]
    bands = np.array([curve.absolute_magnitude(BANDS) for curve in curves]) - truth
    light = np.log10(grid.bolometric[:, during] * UNIT) - [curve.log_luminosity for curve in curves]
    return 2.5 * light, np.where(truth < -9, bands, np.nan)


def _summary(error: np.ndarray) -> dict[str, float]:
    values = *np.percentile(abs(error), [50, 90]), np.sqrt(np.mean(error**2))
    return {name: round(float(x), 3) for name, x in zip(("median", "p90", "rms"), values, strict=True)}
