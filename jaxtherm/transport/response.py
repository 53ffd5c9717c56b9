"""Run the Monte Carlo: every species' response to an instant of emission, at every depth at once."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from jaxtherm._checks import trusted
from jaxtherm.ejecta import Ejecta
from jaxtherm.field import Field
from jaxtherm.transport import bremsstrahlung, lines, photons, secondaries
from jaxtherm.transport.births import born
from jaxtherm.transport.cells import PHOTONS
from jaxtherm.transport.charged import Mover, Packets, Tally
from jaxtherm.transport.fastmath import added, pin
from jaxtherm.transport.grids import DEFAULT_PACKETS, SURVIVORS, lag_nodes
from jaxtherm.transport.model import Model
from jaxtherm.transport.sampling import Layout, Stream, folded, streams
from jaxtherm.transport.scouts import Roles, lay_out
from jaxtherm.transport.secondaries import Start
from jaxtherm.transport.slowing import kinds
from jaxtherm.transport.table import Response, thickness

if TYPE_CHECKING:
    from jaxtherm.decay import Source

DEFAULT_STEPS = 30
_BATCH = 100_000  # more packets than this run in turn, which bounds the memory


@partial(jax.jit, static_argnames=("adiabatic", "packets", "steps"))
def respond(
    ejecta: Ejecta,
    field: Field,
    source: "Source",
    key: PRNGKeyArray,
    adiabatic: bool = False,
    packets: int = DEFAULT_PACKETS,
    steps: int = DEFAULT_STEPS,
) -> Response:
    """The response of the source's species. It depends on neither the mass nor the source's history."""
    with trusted():
        model = Model.of(ejecta, field, source)
    # Nothing blurs the moment at which a particle on a ring stops, and its steps are cheap.
    lags = lag_nodes(2 * steps if model.cells.still else steps)
    run, batches = _Run(model, model.shifts(), lags, adiabatic), -(-packets // _BATCH)
    batch = partial(run.tally, *lay_out(model.cells, packets, batches))
    if batches == 1:
        return run.response(batch(key))
    tallies = jax.lax.map(jax.checkpoint(batch), jax.random.split(key, batches))
    return run.response(Tally(*(tally.mean(0) for tally in tallies)))


class _Run(NamedTuple):
    model: Model
    shifts: Array
    lags: np.ndarray
    adiabatic: bool

    def tally(self, layout: Layout, roles: Roles, key: PRNGKeyArray) -> Tally:
        """Follow one batch of packets: photons first, then charged particles with the photons' electrons."""
        cells, steps = self.model.cells, len(self.lags) - 1
        at_birth, in_flight, on_lines = streams(
            key, (photons.COLLISIONS, photons.DRAWS), (steps, lines.DRAWS)
        )
        birth = born(
            layout, self.model.profile, -2 * cells.age[layout.cell], cells.crowded[layout.cell], at_birth
        )
        zero, node = jnp.zeros_like(birth.weight), cells.node[layout.cell]
        start = Start(birth, self.model.energies[node] + zero, zero)
        charged = int(np.sum(~np.isin(cells.group[node], PHOTONS)))
        if charged == len(node):
            return self._follow(start, layout, on_lines, at_birth)
        light = jax.tree.map(lambda values: values[:, charged:], start)
        local, freed, blocks = self._shine(
            light, layout.pick(slice(charged, None)), roles, in_flight, at_birth
        )
        start = jax.tree.map(lambda a, b: jnp.concatenate([a[:, :charged], *b], axis=1), start, freed)
        layout = layout.pick(np.concatenate([np.arange(charged), *[charged + blocks] * len(freed.lag)]))
        return Tally(*map(jnp.add, local, self._follow(start, layout, on_lines, at_birth)))

    def response(self, tally: Tally) -> Response:
        mean = Tally(*((halves[:, 0::2] + halves[:, 1::2]) / 2 for halves in tally))
        age, lags = self.model.cells.age, self.lags[:, None]
        # Unlike `thickness`, the noise's scale depends only on the age of the deposit, so `fold` can undo it
        # once, after its sum over lags.
        rescale = thickness(age, lags) * (1 + np.exp(2 * (age + lags)))
        response = Response(
            cells=self.model.cells,
            projections=self.model.projections(),
            shifts=self.shifts,
            deposited=mean.deposited,
            noise=(mean.deposited - tally.deposited[:, 1::2]) * rescale,
            ledger=jax.lax.stop_gradient(jnp.stack([mean.escaped, mean.expansion, mean.removed])),
        )
        if self.model.cells.groups[-1] not in PHOTONS:
            return response
        return bremsstrahlung.settle(response, mean.radiated, self.model.energies)

    def _depth(self, layout: Layout, later: Array | float = 1.0) -> tuple[Array, Array]:
        """The `column` and `thinness` of `Packets` born where the column is their row's over `later`."""
        cells = self.model.cells
        thinness, node = np.exp(2 * cells.age[layout.cell]), cells.node[layout.cell]
        column = pin(jnp.exp(-2 * (cells.centre + self.shifts))[node] / thinness)
        return column / later, jnp.asarray(thinness) * later + SURVIVORS

    def _shine(
        self, start: Start, layout: Layout, roles: Roles, stream: Stream, at_birth: Stream
    ) -> tuple[Tally, Start, np.ndarray]:
        """Follow photons. Return their tally, the electrons to follow and the blocks that they came from.

        A photon's escape and redshift are booked in the ledger at the time of its emission.
        """
        model, (column, thinness), birth = self.model, self._depth(layout), start.birth
        first = photons.Photon(birth.position, birth.direction, start.energy, birth.weight, start.lag)
        events = photons.collisions(
            first, column * model.grams, roles.push, model.profile, model.opacity, layout, stream
        )
        freed = secondaries.electrons(events, birth.pitch, layout.draws(at_birth)[-1])
        heat = secondaries.on_the_spot(events, freed, roles, thinness, self.lags, layout)
        removed = birth.weight - added(events.bound + events.scattered + events.ionized)
        booked = layout.total(
            roles.counted
            * jnp.stack([added(added(events.escaped)), added(added(events.redshifted)), added(removed)])
        )
        tally = Tally(heat, jnp.zeros_like(heat), *((self.lags[:, None] == 0) * amount for amount in booked))

        blocks, freed = np.flatnonzero(roles.followed), freed._replace(energy=freed.energy + 1e-6)
        return tally, jax.tree.map(lambda values: values[..., blocks], freed), blocks

    def _follow(self, start: Start, layout: Layout, stream: Stream, at_birth: Stream) -> Tally:
        model = self.model
        along = lines.LAUNCH[model.geometry](start.birth, model.profile, model.flight)
        kind, number = (
            kinds(model.cells.group[model.cells.node[layout.cell]]),
            start.birth.weight / start.energy,
        )
        blur = model.cells.blur[layout.cell]
        later = jnp.exp(2 * blur * folded(layout.draws(at_birth)[-1])) if blur.any() else 1.0
        packets = Packets(along, start.energy, number, start.lag, kind, *self._depth(layout, later))
        return Mover(packets, model.profile, model.slowing, self.adiabatic).run(self.lags, layout, stream)
