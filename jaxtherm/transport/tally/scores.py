"""Turn the packets' histories into energy against lag, for each half of each cell.

A deposit at a lag between two nodes is shared between them linearly. Heat is stored over `typical_heat`,
which keeps it of order one in thin ejecta, so that it can be interpolated between rows and lags.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.transport.charged.motion import Motion, State, Step
from jaxtherm.transport.ejecta_tables.profile import Profile
from jaxtherm.transport.fastmath import Place, added, computed_once, stored, take
from jaxtherm.transport.photons.collisions import Collision, Flight
from jaxtherm.transport.photons.secondaries import Electron, mean_lag
from jaxtherm.transport.sampling.draws import Blocks, Stream
from jaxtherm.transport.sampling.grids import EVEN_LAG
from jaxtherm.transport.sampling.tail_photons import Roles
from jaxtherm.transport.vectors import PerPacket, Scalar

# However thick the ejecta, particles survive only where the column is under about ten of their ranges.
_SURVIVORS = 0.1


def typical_heat(birth: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """The rough size of a deposit `lag` after a birth at a log time from the onset.

    It is near 1 for a prompt deposit in thick ejecta, and otherwise falls as the column.
    """
    return 1 / (1 + (np.exp(2 * birth) + _SURVIVORS) * np.exp(2 * lag))


class Tally(NamedTuple):
    """Energy per unit emitted. The first three and `in_shells` are over `typical_heat`.

    `slowed` and `drained` are the fall in the packets' own energies, in the matter and on the way between.
    They are tallied apart from the rest, which they should equal: that is the ledger's check.
    """

    deposited: Float[Array, "lag half"]
    radiated: Float[Array, "lag half"]
    slowed: Float[Array, "lag half"]  # should be deposited + radiated
    ledger: Float[
        Array, "3 lag half"
    ]  # escaped, lost to the expansion, and drained, which should be their sum
    in_shells: Float[Array, "shell lag half"] | None  # where the heat went

    def __add__(self, other: "Tally") -> "Tally":  # type: ignore[override]
        return jax.tree.map(jnp.add, self, other)


class Scorer(NamedTuple):
    """The tally's view of some blocks of packets."""

    blocks: Blocks
    lags: Float[np.ndarray, " lag"]
    birth: Float[Array | np.ndarray, "#lane block"]  # the log time from the onset
    profile: Profile
    shells: Float[Array, " edge"] | None  # r² at the edges, with one more shell inside and one outside them

    def scaled(self, amount: Array, lag: Array) -> Array:
        """`amount` over `typical_heat`."""
        return amount * (1 + (jnp.exp(2 * jnp.asarray(self.birth)) + _SURVIVORS) * jnp.exp(2 * lag))

    def shell_of(self, radius2: Array) -> Array:
        assert self.shells is not None
        return jnp.searchsorted(self.shells, radius2, side="right", method="scan_unrolled")

    def charged(self, motion: Motion, first: State, weight: PerPacket, stream: Stream) -> Tally:
        """Follow charged packets through every step, and tally them."""
        number = weight / first.energy  # of particles in a packet

        def step(before: State, inputs: tuple[Scalar, Scalar, Stream]) -> tuple[State, tuple]:
            low, high, words = inputs
            after, happened = motion.step(before, low, high, self.blocks.draws(words))
            return after, self._score(number, before, happened, after, low, high)

        inputs = (self.lags[:-1], self.lags[1:], stream)
        _, (heat, books, in_shells) = jax.lax.scan(jax.checkpoint(step, prevent_cse=False), first, inputs)
        lost, late, radiated = heat.swapaxes(0, 1)
        books = books.swapaxes(0, 1)

        # The share of each step's loss that goes to its later node. Its slope barely matters to the radiated
        # part, and would overflow float32 in empty cells.
        lateness = jax.lax.stop_gradient(late / (lost + 1e-15))
        return Tally(
            deposited=_on_nodes(lost - radiated, late - radiated * lateness),
            radiated=_on_nodes(radiated, radiated * lateness),
            slowed=_on_nodes(books[0], books[0] * lateness),
            ledger=_on_nodes(books[1:], books[1:] / 2),
            in_shells=None if in_shells is None else _on_nodes(*in_shells.transpose(1, 2, 0, 3)),
        )

    def _score(
        self, number: PerPacket, before: State, step: Step, after: State, low: Scalar, high: Scalar
    ) -> tuple[Float[Array, "3 half"], Float[Array, "4 half"], Float[Array, "2 shell half"] | None]:
        """One step's heat, its entries in the ledger, and its heat in each shell."""
        # A particle that stops has made its deposit within the share of the step that it lived.
        lived = step.crossing.lived
        scale = self.scaled(number * after.retained, step.start + lived * (step.middle - step.start))
        lateness = (step.start + lived * (step.end - step.start) / 2 - low) * (1 / (high - low))
        lost = scale * step.energy * step.crossing.lost
        heat = self._by_half([lost, lost * lateness, lost * step.crossing.radiated])

        slowed = scale * (step.energy - after.energy)
        escaped = number * (before.retained - after.retained) * step.energy
        expansion = number * before.retained * (before.energy - step.energy)
        drained = number * (before.retained * before.energy - after.retained * step.energy)
        books = self._by_half(jax.lax.stop_gradient([slowed, escaped, expansion, drained]))
        if self.shells is None:
            return heat, books, None

        r_before, r_after = (jnp.sqrt(state.lines.radius2(self.profile)) for state in (before, after))
        shell = self.shell_of((r_before + step.moved * (r_after - r_before)) ** 2)
        deposited = lost * (1 - step.crossing.radiated)
        amounts = jax.lax.stop_gradient(jnp.stack([deposited, deposited * lateness]))
        empty = jnp.zeros((2, len(self.shells) + 1, self.blocks.halves))
        return heat, books, empty.at[:, shell, self.blocks.half].add(amounts)

    def photons(self, flights: Flight, collisions: Collision, freed: list[Electron], roles: Roles) -> Tally:
        """Tally the binding energy, and the electrons' energy less what is followed.

        A photon's escape and redshift are booked at the time of its emission.
        """
        counted = roles.counted.astype(float)
        lag = jnp.stack([mean_lag(collisions.arriving.lag, collisions.bound), *(one.lag for one in freed)])
        unfollowed = [(counted - roles.followed) * one.weight for one in freed]
        deposited = self._binned(jnp.stack([counted * added(collisions.bound), *unfollowed]), lag)

        not_passed_on = added(collisions.spent) - sum(one.weight for one in freed)
        slowed = self._binned(jnp.stack([counted * not_passed_on, *unfollowed]), lag)
        books = self._by_half([counted * added(amounts) for amounts in flights])
        ledger = books[:, None] * (self.lags[:, None] == 0)
        in_shells = None if self.shells is None else self._photons_in_shells(collisions, freed, roles)
        return Tally(
            deposited, jnp.zeros_like(deposited), *jax.lax.stop_gradient((slowed, ledger, in_shells))
        )

    def _photons_in_shells(self, collisions: Collision, freed: list[Electron], roles: Roles) -> Array:
        """Each collision's loss at its own place, less the followed electrons at theirs."""
        assert self.shells is not None
        lost = roles.counted * (collisions.bound + collisions.scattered + collisions.ionized)
        amount = jnp.stack([*lost, *(-one.weight * roles.followed for one in freed)])
        lag = jnp.stack([*collisions.arriving.lag, *(one.lag for one in freed)])
        position = jnp.stack([*collisions.arriving.position, *(one.position for one in freed)])
        shell = self.shell_of(jax.vmap(self.profile.radius2)(position))
        return self._binned(amount, lag, shell, len(self.shells) + 1)

    def _by_half(self, amounts: Sequence[PerPacket]) -> Float[Array, "amount half"]:
        return self.blocks.total(jnp.stack([added(amount) for amount in stored(amounts)]))

    def _binned(self, amount: Array, lag: Array, shell: Array | int = 0, shells: int | None = None) -> Array:
        """Deposits made on the spot, as (lag, half), or as (shell, lag, half) if there are `shells`."""
        lags, halves = self.lags, self.blocks.halves
        step = Place.of(jnp.log(1 + lag / EVEN_LAG) / np.log1p(lags[1] / EVEN_LAG), len(lags)).entry
        scaled = self.scaled(amount, lag)
        late = scaled * (lag - take(lags, step)) / take(np.diff(lags), step)
        entry = (shell * len(lags) + step) * halves + self.blocks.half.astype(np.int32)
        tally = jnp.zeros((shells or 1) * len(lags) * halves)
        tally = tally.at[jnp.stack([entry, entry + halves])].add(jnp.stack([scaled - late, late]))
        return tally.reshape((len(lags), halves) if shells is None else (shells, len(lags), halves))


@computed_once
def _on_nodes(amount: Float[Array, "... step half"], late: Array) -> Float[Array, "... lag half"]:
    """Share each step's `amount` between its two ends, of which the later takes `late`."""
    others = [(0, 0)] * (amount.ndim - 2)
    return jnp.pad(amount - late, [*others, (0, 1), (0, 0)]) + jnp.pad(late, [*others, (1, 0), (0, 0)])
