"""Carry a source's spectrum onto the few energies that are transported."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm._cubics import nearest_cubic
from jaxtherm.decay.grids import ENERGIES
from jaxtherm.transport.ejecta_tables.opacity import GammaOpacity, look_up
from jaxtherm.transport.sampling.cells import PHOTONS, Cells
from jaxtherm.transport.sampling.grids import GRIDS


def projection(name: str, cells: Cells, opacity: GammaOpacity) -> Float[Array, "source_energy energy"]:
    """One group's weights.

    Thin ejecta respond in proportion to κ, or nearly to 1/E. A cubic in the cube root of that follows it.
    """
    if name in cells.lines:
        return jnp.ones((1, 1))
    nodes = np.array(GRIDS[name].energies)
    if name not in PHOTONS:
        return jnp.asarray(nearest_cubic(ENERGIES[name] ** (-1 / 3), nodes ** (-1 / 3)))
    log_energy = jnp.asarray(np.log(np.concatenate([nodes, ENERGIES["gamma"]])))
    roots = jnp.exp(jnp.log(look_up(opacity.total, log_energy)[0]) / 3)
    return nearest_cubic(roots[len(nodes) :], roots[: len(nodes)])
