"""`opacity`: the opacity of a mixture or an element, as users ask for it."""

from collections.abc import Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxtherm._checks import checked_scalar, positive
from jaxtherm.atomic import grids, planck
from jaxtherm.atomic.extinction import extinction, log_column, with_stand_ins
from jaxtherm.atomic.ionization import Gas
from jaxtherm.atomic.line_counts import COLUMNS, Atoms, atoms
from jaxtherm.composition import Mix
from jaxtherm.constants import AVOGADRO, DAY
from jaxtherm.stopping import Medium

_MOST_COLUMN = COLUMNS[-1] * 200 / (AVOGADRO * DAY)  # ρ t in g d/cm³, for atoms of mass number 200


class Opacity(eqx.Module):
    """The result of `opacity`, in cm²/g.

    Attributes:
        lines: The expansion opacity in each group of `wavelength`.
        scattering: That of free electrons.
        planck_mean: The mean of `lines` over a blackbody at the gas's temperature.
        stages: The share of the atoms in stages I to V. The last takes in all higher ones.
    """

    lines: Array
    scattering: Array
    planck_mean: Array
    stages: Array

    @property
    def wavelength(self) -> np.ndarray:
        """The middles of the groups in Å. They are 5% wide, and run from 500 Å to 30 µm."""
        return np.exp(grids.LOG_WAVELENGTHS)


def opacity(
    matter: Mix | str | Mapping[str, ArrayLike],
    temperature: ArrayLike,
    density: ArrayLike,
    t_days: ArrayLike,
    *,
    heating: ArrayLike = 0.0,
) -> Opacity:
    """The opacity of expanding matter. It works under `jit`, `vmap` and `grad`.

    Elements from calcium to radium have lines. Each actinide counts as the lanthanide above it in the
    periodic table, and lighter elements give only their electrons.

    Args:
        matter: An `RProcess`, a `Composition` or a `Source`, whose elements at 1 d are taken. Or an element's
            symbol, or a mapping of symbols to mass fractions that sum to one.
        temperature: From 500 to 50,000 K.
        density: In g/cm³.
        t_days: Days since the merger, which set the velocity gradient.
        heating: The deposited power in erg/s/g, whose fast electrons ionize. With none, the gas is in LTE.

    Returns:
        An `Opacity`.

    Example:
        ```python
        from jaxtherm.atomic import opacity

        print(opacity("Nd", temperature=5000, density=1e-13, t_days=1).planck_mean)
        ```
    """
    coldest, hottest = grids.TEMPERATURES[[0, -1]].round()
    rule = f"from {coldest:g} to {hottest:g} K"
    temperature = checked_scalar(
        temperature, "K", "temperature", lambda t: (t >= coldest) & (t <= hottest), rule
    )
    t_days = checked_scalar(
        t_days, "day", "t_days", positive, "positive and finite, in days since the merger"
    )
    rule = f"in g/cm³, above 1e-25 and below {_MOST_COLUMN:.0e} / t_days"
    density = checked_scalar(
        density, "g/cm3", "density", lambda rho: (rho > 1e-25) & (rho * t_days < _MOST_COLUMN), rule
    )
    rule = "zero or more and below 1e25, in erg/s/g"
    heating = checked_scalar(heating, "erg/(s g)", "heating", lambda q: (q >= 0) & (q < 1e25), rule)
    return _opacity(atoms(), _medium(matter).abundances, temperature, density, t_days, heating)


def _medium(matter: Any) -> Medium:
    if isinstance(matter, str):
        return Medium.from_mass_fractions({matter.capitalize(): 1.0})
    if isinstance(matter, Mapping):
        return Medium.from_mass_fractions(matter)
    if not isinstance(matter, Mix):
        raise TypeError('matter must be something like RProcess(0.2), "Nd" or {"Sr": 0.9, "Nd": 0.1}.')
    return matter.background.inner


@jax.jit
def _opacity(
    data: Atoms, abundances: Array, temperature: Array, density: Array, t_days: Array, heating: Array
) -> Opacity:
    gas = Gas(with_stand_ins(abundances), jnp.log(density), jnp.log(temperature), jnp.log(t_days), heating)
    found = extinction(data, gas)
    per_gram = jnp.exp(-log_column(gas.log_density, gas.log_days))
    lines, blackbody = found.absorption * per_gram, planck.energy_densities(gas.log_temperature)
    return Opacity(
        lines, found.scattering * per_gram, (lines * blackbody).sum() / blackbody.sum(), found.stages
    )
