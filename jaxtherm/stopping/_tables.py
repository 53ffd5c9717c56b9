"""Per-element look-ups, done in NumPy when the energy is concrete so that a compiled caller sees one product.

data/atomic.npz holds, for Z = 1 to 100, NAME (per mole of atoms) against NAME_energy (MeV) for the stopping
powers `alpha`, `proton` and `radiative` (MeV cm²/mol) and for `photoionization` (cm²/mol); `edges` (MeV,
padded with zeros); and `atomic_weight` (g/mol).
"""

from functools import cache
from importlib.resources import files
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxtherm._arrays import fresh, namespace
from jaxtherm._checks import checked
from jaxtherm.constants import C

FORMAT_VERSION = 1
MAX_ENERGY = 1000.0  # MeV, where the tables end
Z = np.arange(1.0, 101.0)

# Each table starts at 1 keV, and is continued below it as this power of the energy.
_LOW_ENERGY_SLOPE = {"alpha": 0.5, "proton": 0.5, "radiative": 0.0, "photoionization": 0.0}


@cache
def atomic_data() -> dict[str, np.ndarray]:
    """The arrays of the shipped file."""
    with (files("jaxtherm.data") / "atomic.npz").open("rb") as stream, np.load(stream) as stored:
        data = dict(stored)
    if data["format_version"] != FORMAT_VERSION:
        raise ValueError(f"atomic.npz has format {data['format_version']}, not {FORMAT_VERSION}. Reinstall.")
    return data


@cache
def _logarithms(name: str) -> tuple[np.ndarray, np.ndarray]:
    value = np.log(atomic_data()[name].astype(float))
    return np.broadcast_to(np.log(atomic_data()[f"{name}_energy"]), value.shape), value


def energy_column(energy_mev: Any) -> Any:
    """Checked energies, with a last axis of length one that broadcasts against the elements."""
    rule = f"above 0 and at most {MAX_ENERGY:g}, in MeV"
    energy = checked(energy_mev, "MeV", "energy_mev", lambda e: (e > 0) & (e <= MAX_ENERGY), rule)
    return (energy if namespace(energy) is jnp else np.asarray(energy, dtype=float))[..., None]


def look_up(name: str, energy: Any) -> Any:
    """Table `name` for every element at a column of energies, as a power law between its points."""
    xp = namespace(energy)
    grids, values = map(fresh, _logarithms(name))
    x = xp.log(energy[..., 0])
    inside: Any
    if xp is np:
        inside = np.stack([np.interp(x, *row) for row in zip(grids, values, strict=True)], axis=-1)
    else:
        inside = jax.vmap(lambda grid, value: jnp.interp(x, grid, value), out_axes=-1)(grids, values)
    first = float(grids[0, 0])
    return xp.exp(inside + _LOW_ENERGY_SLOPE[name] * xp.where(x < first, x - first, 0.0)[..., None])


def speed(energy: Any, rest_energy: float) -> Any:
    """The speed in cm/s at a kinetic energy, free of cancellation when it is small."""
    tau = energy / rest_energy
    return C * namespace(energy).sqrt(tau * (tau + 2)) / (tau + 1)
