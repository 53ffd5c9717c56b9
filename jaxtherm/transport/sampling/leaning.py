"""How births in thin ejecta lean towards the few paths that leave most of the heat.

Once most particles survive, the heat comes from those that are born in the central cusp, that head for it, or
that stay near it because their pitch angle is close to 90°. Each is drawn as u^k, for a uniform u, and the
packet's weight undoes that. The exponents were chosen by trial to lower the noise, and move no mean.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxtherm.transport.sampling.cells import Cells
from jaxtherm.transport.vectors import PerPacket, Scalar

_SHELLS = 1.5  # even in thick ejecta, the shells of birth are finer in the cusp
# These three are for each unit of δ², since the cusp's share of the heat grows steeply with its index.
_SLOW_CENTRE = 0.45  # ions, and trapped electrons, deposit near where they are born
_FAST_CENTRE = 0.25  # other electrons soon leave
_HEADING = 0.3
_PITCH = 0.35


class Leaning(NamedTuple):
    """The exponent k of each draw. With 1 it is uniform."""

    centre: Float[Array, " block"]  # of the mass inside the place of birth
    heading: Float[Array, " block"]  # of 1 + cos θ, where θ is measured from the outward direction
    pitch: Float[np.ndarray, " block"]

    @classmethod
    def of(
        cls, cells: Cells, cell: Int[np.ndarray, " block"], inner_index: Scalar, pitched: bool
    ) -> "Leaning":
        """For blocks in these `cell`s. `pitched` says whether the field's lines read `Birth.pitch`."""
        birth, energy = cells.birth[cell], cells.energy[cell]
        charged = ~cells.is_photon[energy]
        fast = (cells.group[energy] == "beta") & (not cells.trapped)
        cusp = jnp.maximum(inner_index, 0.0) ** 2
        centre = charged * np.where(fast, _FAST_CENTRE, _SLOW_CENTRE) * _thinness(birth, start=0.5)
        roaming = fast * _thinness(birth, start=0.3 if pitched else -1.0)
        return cls(_SHELLS + centre * cusp, 1 + _HEADING * roaming * cusp, 1 + _PITCH * roaming * pitched)


def leant(draw: PerPacket, exponent: Float[Array | np.ndarray, " block"]) -> tuple[PerPacket, PerPacket]:
    """`draw`, uniform from 0 to 1, crowded towards 0, and the weight that undoes it."""
    draw = jnp.maximum(draw, 1e-7)
    shrink = draw ** (exponent - 1)
    return draw * shrink, exponent * shrink


def _thinness(birth: np.ndarray, start: float) -> np.ndarray:
    """0 for rows up to the log time `start` from the onset, and 1 from two e-folds later."""
    return np.clip((birth - start) / 2, 0, 1)
