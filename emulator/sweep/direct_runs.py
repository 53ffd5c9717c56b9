"""The runs of a direct sweep: f and the heating for the network's yields, or for your own files.

The transport needs only a source's elements, so it runs in batches on the devices. Each run's own source is
then folded into its response.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jaxtyping import Array

from jaxtherm._checks import trusted
from jaxtherm.composition import Composition
from jaxtherm.constants import SPECIES
from jaxtherm.decay import Source
from jaxtherm.efficiency import efficiency_from_power
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator.sweep.config import NETWORK, SweepConfig
from jaxtherm.emulator.sweep.design import Runs, Shard
from jaxtherm.emulator.sweep.own_files import OwnFiles
from jaxtherm.emulator.sweep.runs import Settings, on_devices, respond_in, run_coordinates, with_units
from jaxtherm.rprocess import RProcess
from jaxtherm.transport import deposited_power

NAMES = ("total", *SPECIES, "heating", "error")
_MEANINGS = {
    "total": "f_tot",
    "heating": "deposited power",
    "error": "Monte Carlo standard error of f_tot",
} | {name: f"f of {name}" for name in SPECIES}


def simulate_direct(
    files: OwnFiles, shard: Shard, config: SweepConfig, advance: Callable[[int], object]
) -> xr.Dataset:
    """Run a shard, and call `advance` with the number of runs in each finished batch."""
    rows = range(len(shard.runs.run))
    sources = [_source(files, shard, row) for row in rows]
    elements = np.stack([source.background.inner.abundances for source in sources])
    profiles = [files.profiles[name] for name in shard.choices.get("profile", ())]
    tables = (
        jax.tree.map(lambda *each: np.stack(each), *(one.table for one in profiles)) if profiles else None
    )
    if profiles:
        shard = shard._replace(
            runs=shard.runs._replace(velocity=np.array([one.velocity for one in profiles]))
        )
    responses = on_devices(_respond, shard, (elements, tables), config, advance, files.steps)

    masses = (
        np.tile(config.mass, (len(rows), 1)) if config.mass else np.array([[one.mass] for one in profiles])
    )
    found = []
    with jax.enable_x64(False):
        for row in rows:
            response, table = jax.tree.map(partial(np.take, indices=row, axis=0), (responses, tables))
            model = shard.runs.take(row), table, masses[row], np.array(config.t_days)
            found.append(np.asarray(_efficiencies(response, sources[row], *model)))
    return _labelled(np.stack(found), masses, shard, config)


def _source(files: OwnFiles, shard: Shard, row: int) -> Source:
    choices = {name: column[row] for name, column in shard.choices.items()}
    if "abundances" in choices:
        return files.sources[choices["abundances"]]
    if "ye" in choices:
        return RProcess(
            **{name: choices[name] for name in NETWORK}, mass_model=str(choices["mass_model"])
        ).source()
    return Composition(light=shard.runs.light[row]).source()


def _respond(settings: Settings, key: Array, run: Runs, elements: Array, table: Any) -> Any:
    return respond_in(elements, settings, key, run, table)


@jax.jit
def _efficiencies(
    response: Any, source: Source, run: Runs, table: Any, masses: Array, t_days: Array
) -> Array:
    """(NAMES, masses, times)."""

    def at(mass: Array) -> Array:
        ejecta: Ejecta = run.ejecta(mass, table)
        deposited, errors = deposited_power(response, source, t_days, ejecta)
        f = efficiency_from_power(dict.fromkeys(SPECIES, 0 * total) | deposited, emitted, total)
        error = jnp.linalg.norm(jnp.stack(list(errors.values())) / total, axis=0)
        return jnp.stack([*(getattr(f, name) for name in NAMES[:-1]), error])

    with trusted():
        total, emitted = source.total(t_days), {name: source.power(t_days, name) for name in SPECIES}
        return jax.vmap(at, out_axes=1)(masses)


def _labelled(values: np.ndarray, masses: np.ndarray, shard: Shard, config: SweepConfig) -> xr.Dataset:
    coordinates = run_coordinates(shard, config) | {"t_days": list(config.t_days)}
    coordinates |= {name: ("run", column) for name, column in shard.choices.items()}
    unused = ["light"] * bool(config.ye or config.abundances)
    unused += ["aspect_ratio", "inner_index", "outer_index"] * bool(config.profiles)
    dims: tuple[str, ...] = ("run", "mass", "t_days")
    if config.mass:
        coordinates["mass"] = list(config.mass)
    else:  # each profile has its own
        dims, values, coordinates["mass"] = ("run", "t_days"), values[:, :, 0], ("run", masses[:, 0])
    variables = {name: (dims, values[:, k], {"long_name": _MEANINGS[name]}) for k, name in enumerate(NAMES)}
    return with_units(xr.Dataset(variables, coordinates).drop_vars(unused), powers=["heating"])
