"""The transport runs of a shard, batched with vmap and spread over this process's devices."""

import dataclasses
from collections.abc import Callable, Sequence
from functools import cache, partial
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Array

from jaxtherm._checks import trusted
from jaxtherm.composition import Composition
from jaxtherm.decay.basis import BASIS, basis_sources
from jaxtherm.decay.solar import solar_elements
from jaxtherm.emulator.composition.curves import CHANNELS, EMITTED
from jaxtherm.emulator.domain import SPHERE
from jaxtherm.emulator.sweep.config import SweepConfig
from jaxtherm.emulator.sweep.design import Runs, Shard
from jaxtherm.field import Field
from jaxtherm.stopping import Background
from jaxtherm.transport import deposited_power, respond
from jaxtherm.transport.sampling.grids import DEFAULT_PACKETS, DEFAULT_STEPS

# Basis sources that share no species are folded together, which halves the work.
_PAIRS = (("main", "main_fission"), ("light", "light_fission"), ("translead", "cf254"))
_UNITS = {"t_days": "d", "mass": "solMass", "velocity": "c"}
_MODEL_BYTES = 11e6  # a run of the default packets, measured on a CPU
_MOST_PACKETS = 100_000  # more than this run in turn, and so take no more memory


class Settings(NamedTuple):
    """What the runs of a shard share. Only `adiabatic` can be traced."""

    geometry: str
    adiabatic: Any
    packets: int
    steps: int = DEFAULT_STEPS


def simulate(shard: Shard, config: SweepConfig, advance: Callable[[int], object]) -> xr.Dataset:
    """Run a shard, and call `advance` with the number of runs in each finished batch."""
    count = len(shard.runs.run)
    masses, t_days = np.tile(config.mass, (count, 1)), np.tile(config.t_days, (count, 1))
    power = transport(shard, masses, t_days, config, advance)
    return _labelled(shard, config, power, emitted_power(t_days[0]))


def transport(
    shard: Shard,
    masses: np.ndarray,
    t_days: np.ndarray,
    config: SweepConfig,
    advance: Callable[[int], object],
) -> np.ndarray:
    """(runs, masses, times, CHANNELS, 2) deposited power and its error, on each run's own axes."""
    return on_devices(_run, shard, (masses, t_days), config, advance)


def on_devices(
    run: Callable[..., Any],
    shard: Shard,
    extras: tuple[Any, ...],
    config: SweepConfig,
    advance: Callable[[int], object],
    steps: int = DEFAULT_STEPS,
) -> Any:
    """Stack `run(settings, key, row of shard.runs, *rows of extras)` over the runs of a shard."""
    devices = tuple(jax.local_devices())
    program = _program(run, shard.geometry, config.packets, steps, devices)
    count, step = len(shard.runs.run), batch_size(config, devices) * len(devices)
    parts = []
    # Always float32, so that the results do not depend on a setting outside the configuration.
    with jax.enable_x64(False):
        for start in range(0, count, step):
            rows = np.minimum(np.arange(start, start + step), count - 1)  # the last batch is padded
            batch = jax.tree.map(itemgetter(rows), (shard.runs, *extras))
            parts.append(jax.device_get(program(np.uint32(config.seed), shard.adiabatic, batch)))
            advance(min(step, count - start))
    return jax.tree.map(lambda *each: np.concatenate(each)[:count], *parts)


def batch_size(config: SweepConfig, devices: Sequence[Any]) -> int:
    """The runs that each device takes at once: as asked, or else what half of its memory holds.

    A CPU reports no memory, and gains nothing from a batch.
    """
    if config.batch is not None:
        return config.batch
    memory = min((device.memory_stats() or {}).get("bytes_limit", 0) for device in devices)
    each = _MODEL_BYTES * max(min(config.packets, _MOST_PACKETS) / DEFAULT_PACKETS, 1)
    return max(min(int(memory / 2 / each), -(-config.shard_size // len(devices))), 1)


def emitted_power(t_days: np.ndarray) -> np.ndarray:
    """(..., EMITTED) power in erg/s/g."""
    with jax.enable_x64(False):
        return np.asarray(_emitted_power(t_days))


@jax.jit
def _emitted_power(t_days: Array) -> Array:
    sources = dict(zip(BASIS, basis_sources(), strict=True))
    with trusted():
        return jnp.stack([sources[name].power(t_days, kind) for name, kind in EMITTED], -1)


@cache
def _program(
    run: Callable[..., Any], geometry: str, packets: int, steps: int, devices: tuple[Any, ...]
) -> Callable[..., Array]:
    def one(seed: Array, adiabatic: Array, row: tuple[Any, ...]) -> Array:
        key = jax.random.fold_in(jax.random.key(seed), row[0].run)
        with trusted():
            return run(Settings(geometry, adiabatic, packets, steps), key, *row)

    def batch(seed: Array, adiabatic: Array, rows: tuple[Any, ...]) -> Array:
        if len(rows[0].run) == 1:  # vmap would only slow the compiler
            return jax.tree.map(itemgetter(None), one(seed, adiabatic, jax.tree.map(itemgetter(0), rows)))
        return jax.vmap(partial(one, seed, adiabatic))(rows)

    mesh, split = Mesh(np.array(devices), ("runs",)), PartitionSpec("runs")
    specs = (PartitionSpec(), PartitionSpec(), split)
    return jax.jit(jax.shard_map(batch, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False))


def respond_in(elements: Any, settings: Settings, key: Array, run: Runs, table: Any = None) -> Any:
    """The transport's response to every species, in matter of these `elements` (mol/g)."""
    # Choosing between the two backgrounds lets one program serve both settings of the envelope.
    backgrounds = (Background.from_abundances(elements, envelope) for envelope in (True, False))
    background = jax.tree.map(partial(jnp.where, run.hydrogen_envelope), *backgrounds)
    source = dataclasses.replace(Composition().source(), background=background)
    field = Field(settings.geometry, run.coherence)
    return respond(
        run.ejecta(1.0, table), field, source, key, settings.adiabatic, settings.packets, settings.steps
    )


def _run(settings: Settings, key: Array, run: Runs, masses: Array, t_days: Array) -> Array:
    response = respond_in(solar_elements(run.light), settings, key, run)
    members = dict(zip(BASIS, basis_sources(), strict=True))

    def at_mass(mass: Array) -> Array:
        folded = {}
        for first, second in _PAIRS:
            channels = members[first].channels | members[second].channels
            both = dataclasses.replace(members[first], channels=channels)
            folded[first] = folded[second] = deposited_power(response, both, t_days, run.ejecta(mass))
        columns = [[folded[name][part][kind] for name, kind in CHANNELS] for part in range(2)]
        return jnp.array(columns).transpose(2, 1, 0)

    return jax.vmap(at_mass)(masses)


def run_coordinates(shard: Shard, config: SweepConfig) -> dict[str, Any]:
    """Each run's inputs, as coordinates along `run`."""
    count = len(shard.runs.run)
    columns = {"field": [shard.geometry] * count, "adiabatic": [shard.adiabatic] * count}
    columns |= shard.runs._asdict()
    left_out = SPHERE if config.format_version == 1 else ()
    return {name: ("run", values) for name, values in columns.items() if name not in left_out}


def _labelled(shard: Shard, config: SweepConfig, power: np.ndarray, emitted: np.ndarray) -> xr.Dataset:
    dims = ("run", "mass", "t_days", "channel")
    data = xr.Dataset(
        {
            "deposited": (dims, power[..., 0], {"long_name": "deposited power"}),
            "error": (dims, power[..., 1], {"long_name": "Monte Carlo standard error"}),
            "emitted": (("t_days", "emission"), emitted, {"long_name": "emitted power"}),
        },
        coords=run_coordinates(shard, config)
        | {
            "mass": list(config.mass),
            "t_days": list(config.t_days),
            "channel": [".".join(channel) for channel in CHANNELS],
            "emission": [".".join(channel) for channel in EMITTED],
        },
    )
    return with_units(data, powers=list(map(str, data.data_vars)))


def with_units(data: xr.Dataset, powers: list[str]) -> xr.Dataset:
    for name, unit in (_UNITS | dict.fromkeys(powers, "erg / (g s)")).items():
        data[name].attrs["units"] = unit
    return data
