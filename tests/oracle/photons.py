"""Optical light through the ejecta by plain Monte Carlo, in the observer's frame.

It takes the package's opacities, and shares no other code with `jaxtherm.radiation`. Packets are indivisible
(Lucy 2005): each absorption re-emits the same comoving energy, at a wavelength drawn from κ B. Time is in
days and c is 1. τ = √(t² - r²) is the matter's own time, and energies are in 1e40 erg.
"""

from typing import NamedTuple

import jax
import numpy as np
from numba import njit

import jaxtherm as jt
from jaxtherm.atomic import grids
from jaxtherm.atomic.extinction import extinction, with_stand_ins
from jaxtherm.atomic.ionization import Gas
from jaxtherm.atomic.line_counts import atoms
from jaxtherm.constants import AB_ZERO, BOLTZMANN, DAY, M_SUN, PARSEC, PLANCK, C
from jaxtherm.filters import get_filter
from jaxtherm.radiation.evolution import LEAST_OPACITY

START, STEP, SHELLS = 0.2, 0.04, 40
THICKEST = 2000.0  # κ ρ c t. Thicker matter traps the light just as well, and would only cost more events.
EDGES = np.exp(grids.LOG_EDGES)
TEMPERATURES = np.geomspace(300, 2e5, 400)


class Escaped(NamedTuple):
    days: np.ndarray
    wavelength: np.ndarray
    energy: np.ndarray

    def magnitudes(self, bands, edges):
        """Absolute AB magnitudes and their standard errors, as (bins of time, bands)."""
        means, errors = [], []
        for band in map(get_filter, bands):
            passed = np.interp(self.wavelength, band.wavelength, band.transmission, left=0, right=0)
            width = np.trapezoid(band.transmission, np.log(band.wavelength))
            each = 1e40 * self.energy * self.wavelength / (C * 1e8) * passed / width
            total, square = (np.histogram(self.days, edges, weights=each**k)[0] + 1e-300 for k in (1, 2))
            flux = total / (np.diff(edges) * DAY) / (4 * np.pi * (10 * PARSEC) ** 2)
            means.append(-2.5 * np.log10(np.maximum(flux / AB_ZERO, 1e-30)))
            errors.append(1.086 * np.sqrt(square) / total)
        return np.array(means).T, np.array(errors).T


def blackbody(temperature):
    """erg/cm³ in each group."""
    frequency = C * 1e8 / np.sqrt(EDGES[1:] * EDGES[:-1])
    x = np.minimum(PLANCK * frequency / (BOLTZMANN * temperature[:, None]), 600)
    return 8 * np.pi * PLANCK * frequency**4 / C**3 / np.expm1(x) * np.diff(np.log(EDGES))


_extinction = jax.jit(lambda data, gas: jax.lax.map(lambda each: extinction(data, each), gas))


def run(ejecta, layers, heatings, last_day, packets, lte=False, seed=0):
    """The packets that arrive by `last_day`. `heatings` gives each layer's erg/s/g against days."""
    rng = np.random.default_rng(seed)
    _seed(seed)
    fastest = min(float(ejecta.velocity_enclosing(0.9999)), 0.8)
    walls = np.linspace(0, fastest, SHELLS + 1)
    for boundary in layers.boundaries:
        walls[np.abs(walls - boundary).argmin()] = boundary
    speed = (walls[1:] + walls[:-1]) / 2
    layer, gamma = np.searchsorted(layers.boundaries, speed), 1 / np.sqrt(1 - speed**2)
    grams = M_SUN * float(ejecta.mass) * np.diff(np.asarray(ejecta.enclosed_mass(walls + 1e-9), float))
    rapidity = np.arctanh(walls)
    volume = np.pi * np.diff(np.sinh(2 * rapidity) - 2 * rapidity) * (C * DAY) ** 3  # at τ = 1 d
    moles = np.asarray(with_stand_ins(np.array([mix.background.inner.abundances for mix in layers.mixes])))[
        layer
    ]

    times = START * np.exp(STEP * np.arange(np.log(last_day / (1 - fastest) / START) / STEP + 2))
    own_days = np.sqrt(times[1:] * times[:-1])[:, None] / gamma
    earlier = np.geomspace(0.03, START / gamma, 40)
    power, before = (
        np.choose(layer, [np.asarray(heating(days), float) for heating in heatings])
        for days in (own_days, earlier)
    )
    heat = power * grams * np.diff(times)[:, None] / gamma * DAY / 1e40
    stored = np.trapezoid(before * earlier**2, np.log(earlier), axis=0) + before[0] * earlier[0] ** 2 / 0.7
    trapped = stored / earlier[-1] * grams * DAY / 1e40
    temperature = (1e40 * trapped / (volume * own_days[0] ** 3) / 7.5657e-15) ** 0.25

    alive, gone, table = np.empty((0, 5)), [], blackbody(TEMPERATURES)
    for step, (start, end) in enumerate(zip(times[:-1], times[1:], strict=True)):
        density = grams / (volume * own_days[step] ** 3)
        ionizing = power[step] * (not lte)
        gas = Gas(moles, np.log(density), np.log(temperature), np.log(own_days[step]), ionizing)
        lines, scattering, _ = (np.asarray(part, float) for part in _extinction(atoms(), gas))
        lines += LEAST_OPACITY * (density * C * DAY * own_days[step])[:, None]
        lines, scattering = np.minimum(lines, THICKEST), np.minimum(scattering, THICKEST)
        lines, scattering = lines / own_days[step][:, None], scattering / own_days[step]  # per day
        emission = np.cumsum(lines * blackbody(temperature), axis=1)

        count = max(round(packets / len(times)), 1)
        born = [_born(rng, heat[step], count, walls, start, end, emission)]
        if step == 0:
            born.append(
                _born(rng, trapped, 8 * count, walls, start, start, np.cumsum(blackbody(temperature), 1))
            )
        alive, absorbed = np.concatenate([alive, *born]), np.zeros(SHELLS)
        left = _fly(alive, end, walls, lines, scattering, emission, absorbed)
        # Once it is out of the ejecta, a packet's time of arrival t - r μ is fixed.
        gone.append(alive[left])
        alive = alive[~left & (alive[:, 0] - alive[:, 1] * alive[:, 2] < 3 * last_day)]

        room = volume * own_days[step] ** 3 * (end - start) / gamma / 1e40
        emitted = np.log((lines @ table.T) * room[:, None])
        needed = np.log(absorbed + heat[step])
        balanced = [
            np.interp(one, each, np.log(TEMPERATURES)) for one, each in zip(needed, emitted, strict=True)
        ]
        temperature = np.exp(np.array(balanced) - 0.7 * STEP)
    t, r, mu, wavelength, energy = np.concatenate(gone).T
    return Escaped(t - r * mu, wavelength, energy)


def _born(rng, energy, count, walls, start, end, emission):
    """Rows of (t, r, μ, Å, energy). Light shells get more than their share, to measure their temperature."""
    share = np.sqrt(energy) / np.sqrt(energy).sum() * 0.3 + energy / energy.sum() * 0.7
    shell = np.searchsorted(np.cumsum(share), (np.arange(count) + rng.random()) / count * (1 - 1e-12))
    speed = np.cbrt(rng.uniform(walls[shell] ** 3, walls[shell + 1] ** 3))
    t = rng.uniform(start, end, count)
    new = [
        _emitted(v, *_drawn(emission[s]), energy[s] / share[s] / count)
        for v, s in zip(speed, shell, strict=True)
    ]
    return np.column_stack([t, speed * t, new])


@njit(cache=True)
def _seed(seed):
    np.random.seed(seed)  # noqa: NPY002


@njit(cache=True)
def _uniform():
    return np.random.random()  # noqa: NPY002


@njit(cache=True)
def _drawn(cumulative):
    """A comoving direction and wavelength."""
    group = min(np.searchsorted(cumulative, _uniform() * cumulative[-1]), len(cumulative) - 1)
    return 2 * _uniform() - 1, EDGES[group] * (EDGES[group + 1] / EDGES[group]) ** _uniform()


@njit(cache=True)
def _emitted(speed, mu, wavelength, energy):
    """From the comoving frame to the observer's."""
    boost = (1 + speed * mu) / np.sqrt(1 - speed**2)
    return (mu + speed) / (1 + speed * mu), wavelength / boost, energy * boost


@njit(cache=True)
def _to_wall(t, r, mu, speed, outward):
    """The flight to a wall that moves at `speed`."""
    a, b, c = 1 - speed**2, r * mu - speed**2 * t, r * r - (speed * t) ** 2
    root = b * b - a * c
    if outward:
        return max((np.sqrt(max(root, 0.0)) - b) / a, 0.0)
    return max((-np.sqrt(root) - b) / a, 0.0) if root > 0 and b < 0 else np.inf


@njit(cache=True, fastmath={"contract", "arcp"})
def _fly(packets, end, walls, lines, scattering, emission, absorbed):
    """Move every packet to the time `end`, add up the energy absorbed, and say which have left."""
    left, groups = np.zeros(len(packets), np.bool_), lines.shape[1]
    width = np.log(EDGES[1] / EDGES[0])
    for i in range(len(packets)):
        t, r, mu, wavelength, energy = packets[i]
        shell = min(np.searchsorted(walls, r / t) - 1, len(walls) - 2)
        tau = np.sqrt(t * t - r * r)
        group = int(np.log(wavelength * tau / (t - r * mu) / EDGES[0]) / width)
        while t < end and not left[i]:
            # Along a flight t - r μ is constant, the Doppler factor is that over τ, and τ² grows linearly.
            lead, g = t - r * mu, min(max(group, 0), groups - 1)
            rate = lines[shell, g] + scattering[shell]
            at_event = tau - np.log(1 - _uniform()) / rate
            at_edge = EDGES[g + 1] * lead / wavelength if group < groups - 1 else np.inf
            to_event, to_edge = (
                (at_event**2 - tau**2) / (2 * lead),
                max(at_edge**2 - tau**2, 0.0) / (2 * lead),
            )
            outer, inner = _to_wall(t, r, mu, walls[shell + 1], True), _to_wall(t, r, mu, walls[shell], False)
            flight = min(to_event, to_edge, outer, inner, end - t)

            after = np.sqrt(tau**2 + 2 * lead * flight)
            absorbed[shell] += energy * lead * lines[shell, g] * 2 * (after - tau) / (after + tau)
            moved = np.sqrt(r * r + flight * (2 * r * mu + flight))
            t, r, mu, tau = end if flight == end - t else t + flight, moved, (r * mu + flight) / moved, after
            if flight == to_event:
                doppler = lead / tau
                direction, comoving = 2 * _uniform() - 1, wavelength / doppler
                if _uniform() * rate < lines[shell, g]:
                    direction, comoving = _drawn(emission[shell])
                    group = int(np.log(comoving / EDGES[0]) / width)
                mu, wavelength, energy = _emitted(r / t, direction, comoving, energy * doppler)
            elif flight == to_edge:
                group = g + 1
            elif flight == outer:
                left[i] = shell == len(walls) - 2
                shell += not left[i]
            elif flight == inner:
                shell -= 1
        packets[i] = t, r, mu, wavelength, energy
    return left


def solver_magnitudes(curve_at, bands, edges):
    """The solver's light, averaged over the same bins of time. `curve_at` takes days."""
    days = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(4) + 0.5) / 4
    flux = 10 ** (-0.4 * np.asarray(curve_at(days).absolute_magnitude(bands), float))
    return -2.5 * np.log10(flux.mean(1))


BANDS = ["sdssg", "sdssr", "sdssi", "sdssz", "2massj", "2massh", "2massks"]
# The ejecta, their layers, and whether they are in LTE.
MODELS = {
    "light and blue": (jt.Ejecta(0.01, 0.25), jt.Layers([jt.RProcess(0.35)]), True),
    "slow and red": (jt.Ejecta(0.005, 0.12, 0.0, 8.0), jt.Layers([jt.RProcess(0.15)]), False),
    "layered": (jt.Ejecta(0.03, 0.2), jt.Layers([jt.RProcess(0.2), jt.RProcess(0.32)], [0.14]), False),
}


def compare(name, packets, seed=0):
    """The solver's magnitudes, the Monte Carlo's and their errors, in 8 bins from 0.7 to 8 d."""
    from jaxtherm.emulator import Emulator
    from jaxtherm.lightcurve import heating

    ejecta, layers, lte = MODELS[name]
    edges = np.geomspace(0.7, 8, 9)
    heatings = [heating("emulator", ejecta, mix=mix, emulator=Emulator.load()) for mix in layers.mixes]
    ionization = "lte" if lte else "non-thermal"
    ours = solver_magnitudes(
        lambda days: jt.radiate(days, ejecta, layers, ionization=ionization), BANDS, edges
    )
    return ours, *run(ejecta, layers, heatings, edges[-1], packets, lte, seed).magnitudes(BANDS, edges)
