"""A photon's opacity in both zones, tabulated once for a run."""

from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Array, Float

from jaxtherm import stopping
from jaxtherm.stopping import Background
from jaxtherm.transport.ejecta_tables.slowing import in_zones
from jaxtherm.transport.fastmath import Place

LOWEST, HIGHEST = 1e-3, 20.0  # MeV
_POINTS = 512


class GammaOpacity(NamedTuple):
    """Tables on an even grid in ln E."""

    total: Float[Array, "zone energy"]  # cm²/g
    absorbed: Float[Array, "zone energy"]  # photoionisation's share of it
    binding: Float[Array, "zone energy"]  # the share of an absorbed photon's energy that stays on the spot

    @classmethod
    def of(cls, background: Background) -> "GammaOpacity":
        energy = np.geomspace(LOWEST, HIGHEST, _POINTS)
        compton = in_zones(partial(stopping.compton_opacity, energy), background)
        photoionization = in_zones(partial(stopping.photoionization_opacity, energy), background)
        binding = in_zones(partial(stopping.binding_energy, energy), background)
        total = compton + photoionization
        return cls(total, photoionization / total, binding / energy)


def look_up(table: Float[Array, "zone energy"], log_energy: Array) -> tuple[Array, Array]:
    """A table of `GammaOpacity` in the inner and the outer zone. It is held constant under LOWEST."""
    at = Place.of((log_energy - np.log(LOWEST)) * ((_POINTS - 1) / np.log(HIGHEST / LOWEST)), _POINTS)
    return at.read_fine(table[0]), at.read_fine(table[1])
