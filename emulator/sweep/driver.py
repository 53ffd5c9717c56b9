"""Running a sweep, and reading efficiencies from its results."""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import jax
import numpy as np
import xarray as xr
from tqdm import tqdm

from jaxtherm.composition import Composition
from jaxtherm.constants import SPECIES
from jaxtherm.decay.basis import basis_weights
from jaxtherm.emulator.composition.curves import combine
from jaxtherm.emulator.files import remove_scratch
from jaxtherm.emulator.sweep.config import SweepConfig
from jaxtherm.emulator.sweep.design import Shard, plan
from jaxtherm.emulator.sweep.direct_runs import simulate_direct
from jaxtherm.emulator.sweep.own_files import OwnFiles
from jaxtherm.emulator.sweep.response_runs import simulate_response
from jaxtherm.emulator.sweep.runs import simulate
from jaxtherm.emulator.sweep.store import MANIFEST, RESULTS, Store
from jaxtherm.transport import PHYSICS_VERSION


def run_sweep(
    folder: str | os.PathLike[str],
    config: SweepConfig | str | os.PathLike[str] | None = None,
    *,
    progress: bool = True,
) -> xr.Dataset:
    """Run the transport over a design, or finish doing so.

    Under `jax.distributed`, every process makes this call with the same `folder`.

    Args:
        folder: Where the sweep is kept. It is made if need be.
        config: A `SweepConfig` or a TOML file. By default it is that of the sweep already in `folder`, or
            else `SweepConfig()`.
        progress: Whether to say what the result can be used for, and to show a progress bar.

    Returns:
        The results, which are also in `folder`/sweep.nc.
    """
    folder = Path(folder).expanduser()
    if config is None:
        config = Store.open(folder).config if (folder / MANIFEST).exists() else SweepConfig()
    elif not isinstance(config, SweepConfig):
        config = SweepConfig.read(config)
    config.check_reach()
    run = None if (folder / MANIFEST).exists() else _runner(config)  # a bad file then leaves no folder
    store, shards = Store(folder, config, PHYSICS_VERSION).claim(), plan(config)
    store.check_physics(PHYSICS_VERSION)
    todo = store.unfinished(shards)
    mine = [shard for shard in todo if shard.number % jax.process_count() == jax.process_index()]
    first = jax.process_index() == 0
    if progress and first:
        print(config.purpose, file=sys.stderr)
    devices = jax.local_device_count()
    share = _count(shards[jax.process_index() :: jax.process_count()])
    with tqdm(
        desc=f"sweep on {devices} {jax.default_backend()} device{'s' * (devices > 1)}",
        total=share,
        initial=share - _count(mine),
        unit="run",
        smoothing=0,
        disable=not (progress and first),
    ) as bar:
        for shard in mine:
            run = run or _runner(config)
            remove_scratch(store.path(shard))
            store.write(shard, run(shard, config, bar.update))
    # jax.distributed ends every process if one dies, so this wait cannot outlast the others.
    while jax.process_count() > 1 and not all(store.path(shard).exists() for shard in todo):
        time.sleep(1)
    results = store.gather()
    if first and (store.physics_version == PHYSICS_VERSION or not (folder / RESULTS).exists()):
        store.export(results)
    return results


def _runner(config: SweepConfig) -> Callable[..., xr.Dataset]:
    if config.sources == "direct":
        return partial(simulate_direct, OwnFiles.of(config))
    return simulate_response if config.sources == "any" else simulate


def _count(shards: list[Shard]) -> int:
    return sum(len(shard.runs.run) for shard in shards)


def sweep_efficiency(
    results: xr.Dataset, translead: float = 0.05, prompt_fission: float = 0.1, cf254: float = 0.0
) -> xr.Dataset:
    """Efficiencies from a sweep of compositions, at each run's `light`.

    Args:
        results: What `run_sweep` or `open_sweep` returned.
        translead: As in `Composition`, from 0 to 10.
        prompt_fission: As in `Composition`, from 0 to 0.9.
        cf254: As in `Composition`, from 0 to 1e-4.

    Returns:
        `total`, each species' efficiency, and `heating` in erg/s/g, by run, mass and time.
    """
    if "total" in results:
        raise ValueError("A direct sweep holds its efficiencies already. Read results.total and the like.")
    if "deposited" not in results:
        raise ValueError(
            'A sweep with sources = "any" holds responses. Train an emulator on it for the efficiencies.'
        )
    mix = Composition(0.0, translead, prompt_fission, cf254)
    names = ("total", *SPECIES, "heating")

    def efficiencies(deposited: np.ndarray, emitted: np.ndarray, light: np.ndarray) -> tuple[np.ndarray, ...]:
        result = combine(
            deposited, emitted, basis_weights(light, mix.translead, mix.prompt_fission, mix.cf254)
        )
        return tuple(getattr(result, name) for name in names)

    arrays = xr.apply_ufunc(
        efficiencies,
        results["deposited"],
        results["emitted"],
        results["light"],
        input_core_dims=[["channel"], ["emission"], []],
        output_core_dims=[[] for _ in names],
    )
    data = xr.Dataset({name: array.drop_attrs(deep=False) for name, array in zip(names, arrays, strict=True)})
    data["heating"].attrs["units"] = results["deposited"].attrs["units"]
    return data.assign_attrs(results.attrs, translead=translead, prompt_fission=prompt_fission, cf254=cf254)
