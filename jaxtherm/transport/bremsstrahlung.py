"""Hand the energy that electrons radiate to the photon transport.

The photons are taken to start where γ-rays do. That holds while electrons stop promptly, and by the time that
they do not, nearly all of the photons escape.
"""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxtherm.decay.grids import ENERGIES
from jaxtherm.transport.cells import PHOTONS
from jaxtherm.transport.fastmath import Place, added, at_least
from jaxtherm.transport.grids import Ages, lag_nodes
from jaxtherm.transport.table import Response, thickness

_AGES = Ages(-8.0, 6.0, 0.25)
_ELECTRON_SHARE = 0.75  # of a photon's energy, in a typical one of its electrons


def settle(response: Response, radiated: Array, energies: Array) -> Response:
    """Deposit or release what is `radiated`, by the response of the last group, a photon spectrum."""
    cells, carrier = response.cells, response.cells.groups[-1]
    span, ages = cells.span(carrier), _AGES.values
    # Deposited over emitted power at each age, for emission that falls as 1/t.
    lags = lag_nodes(response.steps)[:, None]
    delayed = response.linear(response.deposited[None], _AGES, span)[:, :, 0]
    absorbed = added((delayed * thickness(ages - cells.centre[span, None, None] - lags, lags)).swapaxes(0, 1))
    electrons = energies * np.where(np.isin(cells.group, PHOTONS), _ELECTRON_SHARE, 1.0)
    photons = jnp.matmul(_spectrum(electrons), response.projections[carrier], precision="highest")
    shares = jnp.matmul(photons, absorbed, precision="highest")

    age = cells.age + lags
    offset = cells.centre + response.shifts - response.shifts[-1] - _AGES.first
    start = (len(ages) * cells.node).astype(np.int32)
    kept = Place.of((age + offset[cells.node]) / _AGES.step, len(ages), start).read(shares.ravel())
    escaped = radiated * (1 - kept) * thickness(cells.age, lags)
    ledger = response.ledger + escaped * np.array([1.0, 0.0, 1.0])[:, None, None]
    return replace(response, deposited=response.deposited + radiated * kept, ledger=ledger)


def _spectrum(electrons: Array) -> Array:
    """(electrons, photons): where the energy goes that is radiated on the way to rest.

    It is flat up to the electron's energy at each moment, and the share radiated grows with that energy. So
    over the whole path it falls linearly to zero at the starting energy.
    """
    photons = ENERGIES["gamma"]
    edges = np.concatenate([[0.0], np.sqrt(photons[1:] * photons[:-1]), [1e3]])
    return -jnp.diff(at_least(1 - edges / electrons[:, None], 0.0) ** 2, axis=1)
