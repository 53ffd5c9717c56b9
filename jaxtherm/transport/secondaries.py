"""What photons leave behind: heat on the spot, and electrons to follow."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxtherm.transport import vectors
from jaxtherm.transport.births import Birth
from jaxtherm.transport.fastmath import Place, added, at_most, pin, take
from jaxtherm.transport.grids import EVEN_LAG
from jaxtherm.transport.photons import Collision
from jaxtherm.transport.sampling import Layout
from jaxtherm.transport.scouts import Roles


class Start(NamedTuple):
    """Charged packets at their birth."""

    birth: Birth
    energy: Array
    lag: Array


def electrons(events: Collision, pitch: Array, turn: Array) -> Start:
    """Three electrons for each photon, on a leading axis.

    The first collision's Compton electron and photoelectron are exact. The third stands for those of all
    later collisions, with their total energy and their mean lag and particle energy. Later collisions are
    common only while the ejecta are thick, when electrons stop at once.

    In a random field, an electron's line lies at its `pitch` from its direction, and `turn` of the way round.
    """
    first, second = (jax.tree.map(lambda values, i=i: values[i], events) for i in (0, 1))
    given = (events.scattered + events.ionized)[1:]
    moments = (events.scattered * events.recoil_energy + events.ionized * events.ionized_energy)[1:]
    rest, here = added(given), first.arriving
    three = (
        (first.scattered, here.position, first.recoil, pitch, first.recoil_energy, here.lag),
        (first.ionized, here.position, here.heading, pitch, first.ionized_energy, here.lag),
        (
            rest,
            second.arriving.position,
            second.recoil,
            1 - pitch,
            added(moments) / (rest + 1e-15),
            _mean_lag(events.arriving.lag[1:], given),
        ),
    )
    weight, position, direction, pitch, energy, lag = jax.tree.map(lambda *values: jnp.stack(values), *three)
    line = pin(vectors.about(*pin((direction, vectors.direction(pitch, turn)))))
    return Start(Birth(weight, position, direction, pitch, line), energy, lag)


def on_the_spot(
    events: Collision, freed: Start, roles: Roles, thinness: Array, lags: np.ndarray, layout: Layout
) -> Array:
    """(lags, halves of cells) of binding energy, and the electrons' energy less what is followed."""
    bound_lag = _mean_lag(events.arriving.lag, events.bound)
    unfollowed = roles.counted.astype(float) - roles.followed
    amount = jnp.concatenate([roles.counted * added(events.bound)[None], unfollowed * freed.birth.weight])
    lag = jnp.concatenate([bound_lag[None], freed.lag])
    scaled = amount * (1 + thinness * jnp.exp(2 * lag))
    step = Place.of(jnp.log(1 + lag / EVEN_LAG) / np.log1p(lags[1] / EVEN_LAG), len(lags)).entry
    late = scaled * (lag - take(lags, step)) / take(np.diff(lags), step)
    entry = step * layout.halves + layout.half.astype(np.int32)
    tally = jnp.zeros(len(lags) * layout.halves)
    tally = tally.at[jnp.stack([entry, entry + layout.halves])].add(jnp.stack([scaled - late, late]))
    return tally.reshape(len(lags), -1)


def _mean_lag(lags: Array, weights: Array) -> Array:
    """The one lag that stands for several, given that a deposit counts as e^(2 lag) in thin ejecta."""
    weights = weights + 1e-15
    return 0.5 * jnp.log(added(weights * jnp.exp(2 * at_most(lags, 4.0))) / added(weights))
