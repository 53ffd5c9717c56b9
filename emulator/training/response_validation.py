"""Measuring the emulated response against fresh transport runs of real sources, which it has never seen."""

import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from jaxtherm._checks import trusted
from jaxtherm.composition import Mix, as_source
from jaxtherm.constants import MASS_MODELS, SPECIES
from jaxtherm.decay import Source
from jaxtherm.efficiency import efficiency_from_power
from jaxtherm.emulator.domain import Domain
from jaxtherm.emulator.model import Emulator
from jaxtherm.emulator.response import history
from jaxtherm.emulator.response.background import MOST_HYDROGEN
from jaxtherm.emulator.sweep.config import SweepConfig
from jaxtherm.emulator.sweep.design import CUBE, Runs, from_unit_cube, numbered
from jaxtherm.emulator.sweep.response_runs import draw_elements
from jaxtherm.emulator.sweep.runs import Settings, respond_in
from jaxtherm.emulator.training.validation import FIRST_RUN, VALUES, Comparison, inward, noise_of, with_edges
from jaxtherm.field import Field
from jaxtherm.rprocess import RANGES, RProcess
from jaxtherm.stopping import Background
from jaxtherm.transport import deposited_power

KINDS = ("network yields", "random abundances", "power law")
_MASSES, _TIMES = 8, 48  # each point is compared at all of these
_EDGE_SHARE = 0.1  # of the draws of each input that lie on each end of its range


class Point(NamedTuple):
    """One model, and the transport's (2, masses, times) efficiencies from two halves of its runs."""

    settings: Settings
    run: Runs
    kind: str
    mix: Mix
    masses: np.ndarray  # the second half are a small step from the first, for the slope
    t_days: np.ndarray
    halves: dict[str, np.ndarray]


def fresh_points(config: SweepConfig, domain: Domain, count: int, replicates: int) -> Iterator[Point]:
    """`count` random models for each field and adiabatic setting, each run `replicates` times."""
    for case, (geometry, adiabatic) in enumerate(domain.cases):
        rng = np.random.default_rng([config.seed, case, FIRST_RUN])
        unit = (rng.random((count, len(CUBE))) - _EDGE_SHARE) / (1 - 2 * _EDGE_SHARE)
        runs = numbered(from_unit_cube(domain, np.clip(unit, 0, 1)), geometry, FIRST_RUN + case * count)
        settings = Settings(geometry, adiabatic, config.packets)
        for index in range(count):
            run, kind = runs.take(index), KINDS[index % len(KINDS)]
            mix = draw_mix(kind, bool(run.hydrogen_envelope), rng)
            masses, t_days = (
                with_edges(domain, "mass", _MASSES, rng),
                with_edges(domain, "t_days", _TIMES, rng),
            )
            masses = np.append(masses, masses * np.exp(inward(domain, "mass", masses)))
            key = jax.random.fold_in(jax.random.key(config.seed), run.run)
            halves = _transported(
                settings, jax.random.split(key, replicates), run, as_source(mix), masses, t_days
            )
            yield Point(settings, run, kind, mix, masses, t_days, halves)


def draw_mix(kind: str, envelope: bool, rng: np.random.Generator) -> Mix:
    """A random source of one of KINDS."""
    if kind == "network yields":
        entropy, time = (np.exp(rng.uniform(*np.log(RANGES[name]))) for name in ("entropy", "expansion_time"))
        model = str(rng.choice(MASS_MODELS))
        mix = RProcess(rng.uniform(*RANGES["ye"]), entropy, time, model, hydrogen_envelope=envelope)
        # The fastest, most neutron-rich ejecta leave free neutrons, and so more hydrogen than is covered.
        return mix if mix.background.inner.abundances[0] < MOST_HYDROGEN else draw_mix(kind, envelope, rng)
    if kind == "power law":
        shares = dict(zip(SPECIES, rng.dirichlet([1.0, 0.5, 1.5, 0.3, 1.0]), strict=False))
        background = Background.from_abundances(draw_elements(rng), envelope)
        return Source.power_law(shares, rng.uniform(0.8, 1.6), background=background)
    # Up to three broad peaks in mass number, with a scatter of half a decade from each A to the next.
    a, peaks = np.arange(56, 240), rng.integers(1, 4)
    centres, widths = rng.uniform(60, 230, (peaks, 1)), rng.uniform(8, 40, (peaks, 1))
    y = (
        rng.dirichlet(np.ones(peaks))
        @ np.exp(-0.5 * ((a - centres) / widths) ** 2)
        * 10 ** rng.normal(0, 0.5, len(a))
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the traces that the decay library cannot follow
        return Source.from_abundances(
            dict(zip(a.tolist(), y / (a @ y), strict=True)), hydrogen_envelope=envelope
        )


def _transported(
    settings: Settings, keys: Array, run: Runs, source: Source, masses: np.ndarray, t_days: np.ndarray
) -> dict[str, np.ndarray]:
    elements, power = np.asarray(source.background.inner.abundances), history.emitted(source, t_days)
    responses = [jax.device_get(_respond(*settings[:3], key, run, elements)) for key in keys]
    found = []
    for half in (responses[::2], responses[1::2]):
        mean = jax.tree.map(lambda *each: np.mean(each, axis=0), *half)
        deposited = jax.device_get(_deposited(mean, source, run, masses, t_days))
        absent = dict.fromkeys(SPECIES, np.zeros((len(masses), len(t_days))))
        found.append(efficiency_from_power(absent | deposited, power, power["total"]))
    return {name: np.stack([getattr(f, name) for f in found]) for name in VALUES}


@partial(jax.jit, static_argnums=(0, 2))
def _respond(geometry: str, adiabatic: Array, packets: int, key: Array, run: Runs, elements: Array) -> Any:
    with trusted():
        return respond_in(elements, Settings(geometry, adiabatic, packets), key, run)


@jax.jit
def _deposited(response: Any, source: Source, run: Runs, masses: Array, t_days: Array) -> dict[str, Array]:
    with trusted():
        return jax.vmap(lambda mass: deposited_power(response, source, t_days, run.ejecta(mass))[0])(masses)


def compare(emulator: Emulator, points: Iterable[Point], packets: int) -> Comparison:
    """The emulator beside the transport, as (points, masses, times)."""
    rows = []
    for point in points:
        run, (geometry, adiabatic, *_) = point.run, point.settings
        field, prepared = Field(geometry, run.coherence), emulator.prepare(point.mix)
        curves = [
            emulator(point.t_days, run.ejecta(mass), field, prepared, adiabatic) for mass in point.masses
        ]
        emulated = _with_slope(point, {name: np.stack([getattr(f, name) for f in curves]) for name in VALUES})
        halves = _with_slope(point, point.halves)
        inputs = run._asdict() | {"mass": point.masses[:_MASSES, None], "t_days": point.t_days}
        inputs |= {"field": geometry, "kind": point.kind}
        rows.append(
            (
                emulated,
                {name: values.mean(0) for name, values in halves.items()},
                {name: noise_of(values) for name, values in halves.items()},
                {name: np.broadcast_to(value, (_MASSES, _TIMES)) for name, value in inputs.items()},
            )
        )
    emulated, mean, noise, inputs = jax.tree.map(lambda *parts: np.stack(parts), *rows)
    return Comparison(emulated, mean, noise, inputs, packets)


def _with_slope(point: Point, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The efficiencies at the first half of the masses, and ∂ln f_tot/∂ln M as "mass"."""
    steps = np.log(point.masses[_MASSES:] / point.masses[:_MASSES])[:, None]
    base, stepped = np.split(np.log(values["total"].astype(float)), 2, axis=-2)
    slope = (stepped - base) / np.where(steps, steps, np.nan)
    return {name: f[..., :_MASSES, :] for name, f in values.items()} | {"mass": slope}
