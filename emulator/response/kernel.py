"""The emulated response: how much of the power emitted at each energy and lag heats the ejecta now.

For each species, the deposited power at a time t is

    D(t) = Σ_energy Σ_lag  weight(energy, lag) × history(t, energy, lag)
    weight = τ/(1 + τ) × exp(network(τ, ejecta, field, matter))

`history` is the source's power at that birth energy, averaged over a window of lags Δ = ln(t / time of
emission). The weights do not depend on the source, and depend on the mass and the time only through the depth
τ: the column ρ t times the rate at which the matter takes a particle's energy. They are positive, so the heat
is too. The factor τ/(1 + τ) is the right limit both in thick ejecta and in thin.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float

from jaxtherm._arrays import module_of
from jaxtherm.constants import DAY, M_SUN, C
from jaxtherm.emulator.network import Network
from jaxtherm.emulator.response.background import ENERGIES, Matter

# The centres of the windows. The first is the present instant, and each other is a triangle that reaches its
# two neighbours. They widen with the lag, as the response grows smoother.
WINDOWS = np.array([0, 0.1, 0.3, 0.6, 1.0, 1.5, 2.1, 2.75, 3.45, 4.2, 5.0, 5.85, 6.8, 7.9, 9.3, 11.0])
_LONGEST_LAG = 12.0  # as in the transport
_PARTS = 6  # of each gap between windows, at which a history is sampled

# The rates that describe the matter to each species' network, as (species, index in its ENERGIES). The first
# is that of a typical particle, and sets the depth that the network reads.
RATES = {
    "beta": (("beta", 6), ("beta", 1), ("beta", 10), ("gamma", 4)),
    "alpha": (("alpha", 2), ("alpha", 0), ("alpha", 4)),
    "gamma": (("gamma", 8), *(("gamma", k) for k in range(5)), ("beta", 6)),
    "fission": (("fission", 0), ("fission", 1), ("alpha", 0)),
}
GEOMETRY_FEATURES = 10  # those that come before the rates

_COLUMN_UNIT = float(
    np.log(M_SUN / (C * DAY) ** 3 * DAY)
)  # ln(g s/cm³) of 1 Msun in a cubic light-day, for 1 d


def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    edges = np.append(WINDOWS, _LONGEST_LAG)
    place = np.arange(len(WINDOWS) * _PARTS) / _PARTS
    lags = np.interp(place, np.arange(len(edges)), edges)
    triangles = np.maximum(1 - np.abs(place - np.arange(len(WINDOWS))[:, None]), 0) * np.gradient(lags)
    triangles[0] = lags == 0
    return lags, triangles / triangles.sum(1, keepdims=True)


# The lags at which a history is sampled, and the (windows, lags) weights that average it over each window.
LAGS, AVERAGES = _quadrature()


class EjectaInputs(NamedTuple):
    """The ejecta and their field. `coherence` is 1 in an ordered field, and `adiabatic` is 0 or 1."""

    mass: Any
    velocity: Any
    coherence: Any
    aspect_ratio: Any
    inner_index: Any
    outer_index: Any
    adiabatic: Any

    @property
    def log_break_velocity(self) -> Array:
        """ln of `Ejecta.break_velocity`."""
        d, n, a = self.inner_index, self.outer_index, self.aspect_ratio
        stretch = (2 + a**-2) * a ** (2 / 3) / 3
        xp = module_of(*self)
        return xp.log(self.velocity) + 0.5 * xp.log((5 - d) * (n - 5) / ((3 - d) * (n - 3) * stretch))

    def log_column(self, t_days: Array) -> Array:
        """ln(ρ t) in g s/cm³, averaged over the mass. Unlike ρ at the break, it absorbs most of the shape."""
        d, n = self.inner_index, self.outer_index
        xp = module_of(t_days, *self)
        at_break = xp.log((3 - d) * (n - 3) / (4 * np.pi * (n - d)) * self.mass) - 3 * self.log_break_velocity
        tail = (3 - d) / (n - d)  # the share of the mass outside the break
        above_break = (1 - tail) * d / (3 - d) - tail * n / (n - 3)
        return _COLUMN_UNIT + at_break + above_break - 2 * xp.log(t_days)


def inputs(
    species: str, t_days: Float[Array, " time"], ejecta_inputs: EjectaInputs, matter: Matter
) -> tuple[Float[Array, "time feature"], Float[Array, "time energy"]]:
    """The network's inputs, and τ/(1 + τ) at each birth energy."""
    xp = module_of(t_days, *ejecta_inputs, matter.envelope)
    log_speed, log_aspect = ejecta_inputs.log_break_velocity, xp.log(ejecta_inputs.aspect_ratio)
    # A photon crosses the ejecta in a time v t / c, where a charged particle stays for about t.
    log_column = ejecta_inputs.log_column(t_days) + (log_speed if species == "gamma" else 0.0)
    rates = [matter.log_rates[name][index] for name, index in RATES[species]]
    log_depth = log_column + rates[0]
    columns = (
        log_depth,
        xp.tanh(log_depth / 5),  # resolves the change from thick to thin
        log_speed,
        xp.log(ejecta_inputs.coherence * ejecta_inputs.velocity) - log_speed,
        log_aspect,
        log_aspect**2,  # a slight flattening acts only in second order
        ejecta_inputs.inner_index,
        1 / ejecta_inputs.outer_index,
        ejecta_inputs.adiabatic,
        matter.envelope,
        *rates,
    )
    log_depths = log_column[:, None] + matter.log_rates[species][None]
    trapped = 1 / (1 + np.exp(-log_depths)) if xp is np else jax.nn.sigmoid(log_depths)
    return xp.stack(xp.broadcast_arrays(*columns), axis=-1), trapped


def weights(
    network: Network, species: str, t_days: Float[Array, " time"], ejecta_inputs: EjectaInputs, matter: Matter
) -> Float[Array, "time energy window"]:
    """The share of each part of a history that is deposited at each time. NumPy inputs compile nothing."""
    features, trapped = inputs(species, t_days, ejecta_inputs, matter)
    if isinstance(features, np.ndarray):  # for a table, which is stored in single precision
        features, trapped = features.astype(np.float32), trapped.astype(np.float32)
    logs = network(features).reshape(len(t_days), len(ENERGIES[species]), len(WINDOWS))
    return trapped[..., None] * module_of(logs).exp(logs)
