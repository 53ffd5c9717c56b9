"""Follow photons through forced collisions.

A photon always collides and always scatters. Its weight carries the chances that it would have escaped or
been absorbed instead, so every tally is a smooth function of the ejecta.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxtherm.constants import ELECTRON_MEV
from jaxtherm.transport import vectors
from jaxtherm.transport.ejecta_tables.opacity import LOWEST, GammaOpacity, look_up
from jaxtherm.transport.ejecta_tables.profile import PowerLaw, Profile
from jaxtherm.transport.fastmath import at_least, at_most, computed_once
from jaxtherm.transport.photons import compton
from jaxtherm.transport.photons.rays import Chord, PerStratum, Ray, Strata
from jaxtherm.transport.photons.shell_rays import Onion, ShellRay
from jaxtherm.transport.sampling.draws import Blocks, Stream, folded
from jaxtherm.transport.vectors import PerPacket, Vector

COLLISIONS = 7  # the last one absorbs
DRAWS = 4  # for each
_PUSHED = 2  # of a tail photon's collisions are drawn further out
_TYPICAL_FLIGHT = 0.7  # in break velocities: about the mean distance to the surface


class Photon(NamedTuple):
    position: Vector  # in velocity space, in break velocities
    heading: Vector
    energy: PerPacket  # MeV
    weight: PerPacket  # the packet's energy, per unit emitted
    lag: PerPacket


class Flight(NamedTuple):
    """Where a packet's energy went on the way to a collision."""

    escaped: PerPacket
    redshifted: PerPacket
    spent: PerPacket  # the fall in the packet's own weight, which those two should explain


class Collision(NamedTuple):
    """Where a packet's energy went in a collision."""

    arriving: Photon
    recoil: Vector  # the direction of the Compton electron
    recoil_energy: PerPacket  # MeV
    photoelectron_energy: PerPacket  # MeV
    scattered: PerPacket  # given to the Compton electron
    ionized: PerPacket  # given to the photoelectron
    bound: PerPacket  # left on the spot, as binding energy
    spent: PerPacket  # the fall in the packet's own weight, which those three should explain


class Sky(NamedTuple):
    """What photons fly through."""

    column: Float[Array, " block"]  # ρ_t v_t t at emission, in g/cm²
    profile: Profile
    opacity: GammaOpacity

    def follow(
        self, first: Photon, push: Float[np.ndarray, " block"], blocks: Blocks, stream: Stream
    ) -> tuple[Flight, Collision]:
        """Every flight and collision, on a leading axis. Only a block with no `push` conserves energy."""
        shape = self.profile.shape
        matter = shape if isinstance(shape, PowerLaw) else Onion.of(shape)

        def step(photon: Photon, inputs: tuple[Stream, Array]) -> tuple[Photon, tuple[Flight, Collision]]:
            words, number = inputs
            depth, jitter, angle, azimuth = blocks.draws(words)
            uniform, weight = _pushed(jnp.abs(depth), push * (number < _PUSHED))
            photon = photon._replace(weight=photon.weight * weight)
            arriving, flight = self._fly(photon, matter, uniform, folded(jitter))
            leaving, collision = self._collide(arriving, number == COLLISIONS - 1, jnp.abs(angle), azimuth)
            return leaving, (flight, collision)

        return jax.lax.scan(jax.checkpoint(step, prevent_cse=False), first, (stream, np.arange(COLLISIONS)))[
            1
        ]

    def _fly(
        self, photon: Photon, matter: PowerLaw | Onion, uniform: PerPacket, jitter: PerPacket
    ) -> tuple[Photon, Flight]:
        """Fly to the next collision. A distance d takes a lag of d v_t, and photons redden as 1/t."""
        speed = self.profile.speed
        chord = Chord.of(self.profile, photon.position, photon.heading)
        ray = Ray.of(chord, matter, speed) if isinstance(matter, PowerLaw) else ShellRay.of(chord, matter)
        chance, distance = ray.collide(self._depths(photon, ray.strata(jitter)), uniform * (1 - 1e-6))
        distance = at_most(distance, 2 / speed)  # a photon with no chance left still has to be somewhere

        redshift = jnp.exp(-distance * speed)
        arriving = Photon(
            position=photon.position + vectors.times(distance, photon.heading),
            heading=photon.heading,
            energy=photon.energy * redshift,
            weight=photon.weight * chance * redshift,
            lag=photon.lag + distance * speed,
        )
        escaped = photon.weight * (1 - chance)
        redshifted = photon.weight * chance * (1 - redshift)
        return arriving, Flight(escaped, redshifted, spent=photon.weight - arriving.weight)

    @computed_once
    def _depths(self, photon: Photon, strata: Strata) -> PerStratum:
        """τ = κ ρ v_t t × length in each stratum, where ρ t ∝ e^(-2 lag) when the photon gets there.

        As the photon reddens, κ follows a power law through its values now and a typical flight later.
        """
        speed, log_energy = self.profile.speed, jnp.log(photon.energy)
        now = map(jnp.log, look_up(self.opacity.total, log_energy))
        later = map(jnp.log, look_up(self.opacity.total, log_energy - _TYPICAL_FLIGHT * speed))
        flights = at_most(strata.distance / _TYPICAL_FLIGHT, 3.0)
        inner, outer = (a + flights * (b - a) for a, b in zip(now, later, strict=True))
        log_opacity = inner + self.profile.outer_share(strata.log_r) * (outer - inner)

        lag = photon.lag + strata.distance * speed
        length = strata.length * jax.lax.stop_gradient(self.profile.retained(strata.log_r))
        return self.column * length * jnp.exp(log_opacity + strata.log_density - 2 * lag)

    def _collide(
        self, photon: Photon, last: Bool[Array, ""], uniform: PerPacket, azimuth: PerPacket
    ) -> tuple[Photon, Collision]:
        """Split each photon's weight between photoionisation and one Compton scattering."""
        log_energy = jnp.log(photon.energy)
        outer = self.profile.outer_share(0.5 * jnp.log(self.profile.radius2(photon.position) + 1e-12))
        inside, outside = look_up(self.opacity.absorbed, log_energy)
        absorbed = photon.weight * jnp.where(last, 1.0, inside + outer * (outside - inside))
        binding, _ = look_up(self.opacity.binding, log_energy)

        scattered = photon.weight - absorbed
        kept, cosine = compton.scatter(photon.energy / ELECTRON_MEV, uniform)
        leaving = photon._replace(
            heading=vectors.deflected(photon.heading, cosine, azimuth),
            energy=at_least(photon.energy * kept, LOWEST),
            weight=scattered * kept,
        )
        return leaving, Collision(
            arriving=photon,
            recoil=vectors.unit(photon.heading - vectors.times(kept, leaving.heading)),
            recoil_energy=photon.energy * (1 - kept),
            photoelectron_energy=photon.energy * (1 - binding),
            scattered=scattered * (1 - kept),
            ionized=absorbed * (1 - binding),
            bound=absorbed * binding,
            spent=photon.weight - leaving.weight,
        )


def _pushed(uniform: PerPacket, push: Float[Array, " block"]) -> tuple[PerPacket, PerPacket]:
    """The draw 1 - (1 - u)^(1 + push), which crowds towards one, and the weight that makes up for that."""
    fewer = jnp.exp(push * jnp.log(1 - uniform + 1e-7))
    return 1 - (1 - uniform) * fewer, (1 + push) * fewer
