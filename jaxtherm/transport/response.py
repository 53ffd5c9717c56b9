"""Run the stages in turn, for every species' response to an instant of emission at any time."""

from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxtherm._checks import trusted
from jaxtherm.decay import Source
from jaxtherm.ejecta import Ejecta
from jaxtherm.field import Field
from jaxtherm.stopping import Background, Microphysics
from jaxtherm.stopping.microphysics import PAPER
from jaxtherm.transport.charged import lines
from jaxtherm.transport.charged.motion import Motion, State
from jaxtherm.transport.ejecta_tables.slowing import kinds
from jaxtherm.transport.photons import collisions
from jaxtherm.transport.photons.collisions import Photon, Sky
from jaxtherm.transport.photons.secondaries import Start, electrons
from jaxtherm.transport.sampling.births import Birth, born
from jaxtherm.transport.sampling.cells import PHOTONS
from jaxtherm.transport.sampling.draws import Blocks, Stream, folded, streams
from jaxtherm.transport.sampling.grids import DEFAULT_PACKETS, DEFAULT_STEPS, lag_nodes
from jaxtherm.transport.sampling.tail_photons import Roles, lay_out
from jaxtherm.transport.setting import Setting
from jaxtherm.transport.tally import bremsstrahlung
from jaxtherm.transport.tally.projection import projection
from jaxtherm.transport.tally.scores import Scorer, Tally, typical_heat
from jaxtherm.transport.tally.table import Response, ShellHeat

_BATCH = 100_000  # more packets than this run in turn, which bounds the memory

T = TypeVar("T")


def respond(
    ejecta: Ejecta,
    field: Field,
    source: Source,
    key: PRNGKeyArray,
    adiabatic: bool = False,
    packets: int = DEFAULT_PACKETS,
    steps: int = DEFAULT_STEPS,
    *,
    microphysics: Microphysics | None = None,
    shells: ArrayLike | None = None,
) -> Response:
    """Run the Monte Carlo alone, for `deposited_power` to read. The inputs are not checked.

    Args:
        ejecta: Their mass matters only if the field has `fragment_walk`.
        field: The magnetic field.
        source: Only its background, its species and the energies of its lines matter.
        key: The random key.
        adiabatic: As for `thermalize`.
        packets: As for `thermalize`.
        steps: As for `thermalize`, but 30 by default for any profile.
        microphysics: As for `thermalize`.
        shells: As for `thermalize`.

    Returns:
        The energy deposited against birth energy, time of birth and lag.
    """
    # The compiled program sees no more of the source than it needs, so that one program serves many.
    energies = {name: source.energies(name) for name in source.species}
    single = {name: values for name, values in energies.items() if len(values) == 1}
    arrays = ejecta, field, adiabatic, single, source.background, microphysics, shells, key
    return _respond(*arrays, species=source.species, packets=packets, steps=steps)


@partial(jax.jit, static_argnames=("species", "packets", "steps"))
def _respond(
    ejecta: Ejecta,
    field: Field,
    adiabatic: Array,
    single: dict[str, Array],
    background: Background,
    microphysics: Microphysics | None,
    shells: Array | None,
    key: PRNGKeyArray,
    species: tuple[str, ...],
    packets: int,
    steps: int,
) -> Response:
    with trusted():
        setting = Setting.of(ejecta, field, adiabatic, species, single, background, microphysics or PAPER)
        # Nothing blurs the moment at which a trapped particle stops, and its steps are cheap.
        lags = lag_nodes(2 * steps if setting.cells.trapped else steps)
        edges = None if shells is None else jax.lax.stop_gradient(shells / setting.profile.speed)
        run, batches = _Run(setting, setting.shifts(), lags, edges), -(-packets // _BATCH)
        batch = partial(run.tally, *lay_out(setting.cells, packets, batches))
        if batches == 1:
            return run.response(batch(key))
        tallies = jax.lax.map(jax.checkpoint(batch), jax.random.split(key, batches))
        return run.response(jax.tree.map(lambda values: values.mean(0), tallies))


class _Run(NamedTuple):
    setting: Setting
    shifts: Float[Array, " energy"]
    lags: Float[np.ndarray, " lag"]
    edges: Float[Array, " edge"] | None  # of the shells in which the heat is wanted, in break velocities

    def tally(self, blocks: Blocks, roles: Roles, key: PRNGKeyArray) -> Tally:
        """Follow one batch of packets: photons first, then charged particles with the photons' electrons."""
        cells, steps = self.setting.cells, len(self.lags) - 1
        draws = (collisions.COLLISIONS, collisions.DRAWS), (steps, lines.DRAWS)
        at_birth, in_flight, on_lines = streams(key, *draws)
        log_depth, tail_births = -2 * cells.birth[blocks.cell], cells.tail_births[blocks.cell]
        birth = born(
            blocks, self.setting.profile, log_depth, tail_births, self.setting.leaning(blocks), at_birth
        )
        zero = jnp.zeros_like(birth.weight)
        start = Start(birth, self.setting.energies[cells.energy[blocks.cell]] + zero, lag=zero)

        charged = len(blocks.cell) - len(roles.counted)
        if charged == len(blocks.cell):
            return self._evened(self._charged(start, blocks, on_lines, at_birth), birth, blocks, roles)
        primaries, photons = _part(start, slice(charged)), _part(start, slice(charged, None))
        on_the_spot, freed = self._photons(
            photons, blocks.pick(slice(charged, None)), roles, in_flight, at_birth
        )
        parents = charged + np.tile(np.flatnonzero(roles.followed), 3)
        every_block = blocks.pick(np.concatenate([np.arange(charged), parents]))
        along_lines = self._charged(_joined([primaries, freed]), every_block, on_lines, at_birth)
        return self._evened(on_the_spot + along_lines, birth, blocks, roles)

    def _photons(
        self, start: Start, blocks: Blocks, roles: Roles, in_flight: Stream, at_birth: Stream
    ) -> tuple[Tally, Start]:
        """Follow photons. Return their tally, and the three electrons of each block that is `followed`."""
        setting, birth = self.setting, start.birth
        scorer = self._scorer(blocks, setting.cells.birth[blocks.cell])
        sky = Sky(self._column(scorer) * setting.grams, setting.profile, setting.opacity)
        first = Photon(birth.position, birth.direction, start.energy, birth.weight, start.lag)
        flights, events = sky.follow(first, roles.push, blocks, in_flight)
        freed = electrons(events, birth.pitch)

        every = _joined(freed)
        every = every._replace(energy=every.energy + 1e-6)  # a packet with no weight still needs an energy
        followed = np.flatnonzero(np.tile(roles.followed, 3))
        turn = blocks.pick(followed % len(blocks.cell)).draws(at_birth)[-1]
        return scorer.photons(flights, events, freed, roles), _part(every, followed).start(turn)

    def _charged(self, start: Start, blocks: Blocks, on_lines: Stream, at_birth: Stream) -> Tally:
        setting, cells = self.setting, self.setting.cells
        birth_time, spread = cells.birth[blocks.cell], cells.birth_spread[blocks.cell]
        if spread.any():
            birth_time = birth_time + spread * folded(blocks.draws(at_birth)[-1])
        scorer = self._scorer(blocks, birth_time)
        kind, column = kinds(cells.group[cells.energy[blocks.cell]]), self._column(scorer)
        motion = Motion(kind, start.lag, column, setting.profile, setting.slowing, setting.adiabatic)
        on_line = setting.launch(start.birth, kind, column)
        first = State(on_line, start.energy, retained=jnp.ones_like(start.energy), lag=start.lag)
        return scorer.charged(motion, first, start.birth.weight, on_lines)

    def _scorer(self, blocks: Blocks, birth_time: Array | np.ndarray) -> Scorer:
        shells = None if self.edges is None else self.edges**2
        return Scorer(blocks, self.lags, birth_time, self.setting.profile, shells)

    def _column(self, scorer: Scorer) -> Array:
        """ρ_t t at the birth of each packet, in COLUMN."""
        cells = self.setting.cells
        onset = (cells.onset + self.shifts)[cells.energy[scorer.blocks.cell]]
        return jnp.exp(-2 * (onset + scorer.birth))

    def _shell_masses(self) -> Float[Array, " shell"]:
        """Each shell's share of the mass that emits, with one more shell inside the edges and one outside."""
        assert self.edges is not None
        profile = self.setting.profile
        outside = jnp.where(self.edges > 0, profile.shape.mass_outside(jnp.log(self.edges + 1e-30)), 1.0)
        emitting = jnp.clip((outside - profile.cut_mass) / (1 - profile.cut_mass), 0, 1)
        return -jnp.diff(emitting, prepend=1.0, append=0.0)

    def _evened(self, tally: Tally, birth: Birth, blocks: Blocks, roles: Roles) -> Tally:
        """Take the noise of the births out of the shells' prompt heat.

        A cell in thick ejecta has few packets, whose heat stays where they are born. So each shell gets back
        the cell's prompt heat × (its true mass - the weight born in it), which is zero on average.
        """
        if tally.in_shells is None:
            return tally
        counted = np.concatenate([np.ones(len(blocks.cell) - len(roles.counted)), roles.counted])
        shell = self._scorer(blocks, np.zeros(())).shell_of(self.setting.profile.radius2(birth.position))
        born_in = jnp.zeros_like(tally.in_shells[:, 0]).at[shell, blocks.half].add(counted * birth.weight)
        correction = tally.in_shells[:, 0].sum(0) * (self._shell_masses()[:, None] - born_in)
        return tally._replace(in_shells=tally.in_shells.at[:, 0].add(correction))

    def response(self, tally: Tally) -> Response:
        """Average the two halves of each cell, and settle the Bremsstrahlung."""
        setting, cells = self.setting, self.setting.cells
        mean = jax.tree.map(lambda halves: (halves[..., 0::2] + halves[..., 1::2]) / 2, tally)
        # Unlike `typical_heat`, the noise's scale depends only on the time of the deposit, so `fold` can undo
        # it once, after its sum over lags.
        lags = self.lags[:, None]
        rescale = typical_heat(cells.birth, lags) * (1 + np.exp(2 * (cells.birth + lags)))
        response = Response(
            cells=cells,
            projections={name: projection(name, cells, setting.opacity) for name in cells.groups},
            birth_energies=setting.energies,
            shifts=self.shifts,
            deposited=mean.deposited,
            noise=(mean.deposited - tally.deposited[:, 1::2]) * rescale,
            slowed=mean.slowed,
            ledger=jnp.moveaxis(mean.ledger, 0, -1),
            shells=None if self.edges is None else ShellHeat(self._shell_masses(), mean.in_shells),
            only_mass=setting.ejecta.mass if setting.field.fragment_walk else None,
        )
        return bremsstrahlung.settle(response, mean.radiated) if cells.groups[-1] in PHOTONS else response


def _part(packets: T, blocks: slice | np.ndarray) -> T:
    return jax.tree.map(lambda values: values[..., blocks], packets)


def _joined(parts: list[T]) -> T:
    return jax.tree.map(lambda *values: jnp.concatenate(values, axis=-1), *parts)
