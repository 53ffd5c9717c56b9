"""Follow photons through forced collisions.

A photon always collides and always scatters. Its weight carries the chances that it would have escaped or
been absorbed instead, so every tally is a smooth function of the ejecta.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxtherm import stopping
from jaxtherm.constants import ELECTRON_MEV
from jaxtherm.stopping import Background
from jaxtherm.transport import compton, vectors
from jaxtherm.transport.fastmath import Place, at_least, at_most, pin
from jaxtherm.transport.profile import Profile
from jaxtherm.transport.rays import Ray
from jaxtherm.transport.sampling import Layout, Stream, folded
from jaxtherm.transport.slowing import in_zones
from jaxtherm.transport.vectors import Vector, add, times

LOWEST, HIGHEST = 1e-3, 20.0  # MeV
COLLISIONS = 7  # the last one absorbs
DRAWS = 4  # for each
_POINTS = 512


class Opacity(NamedTuple):
    """Tables on an even grid in ln E, as (zones, points)."""

    total: Array  # cm²/g
    absorbed: Array  # photoionisation's share
    binding: Array  # the share of an absorbed photon's energy that stays on the spot

    @classmethod
    def of(cls, background: Background) -> "Opacity":
        energy = np.geomspace(LOWEST, HIGHEST, _POINTS)
        scatter, absorb, binding = (
            in_zones(process, energy, background)
            for process in (
                stopping.compton_opacity,
                stopping.photoionization_opacity,
                stopping.binding_energy,
            )
        )
        return cls(scatter + absorb, absorb / (scatter + absorb), binding / energy)


def look_up(table: Array, log_energy: Array) -> tuple[Array, Array]:
    """A table of `Opacity` in the inner and the outer zone. It is held constant under LOWEST."""
    at = Place.of((log_energy - np.log(LOWEST)) * ((_POINTS - 1) / np.log(HIGHEST / LOWEST)), _POINTS)
    return at.read_fine(table[0]), at.read_fine(table[1])


class Photon(NamedTuple):
    position: Vector
    heading: Vector
    energy: Array  # MeV
    weight: Array  # energy, per unit emitted
    lag: Array


class Collision(NamedTuple):
    """One collision of each photon. Amounts are energy per unit emitted."""

    arriving: Photon
    recoil: Vector  # the direction of the Compton electron
    recoil_energy: Array
    scattered: Array  # given to the Compton electron
    ionized: Array  # given to the photoelectron
    ionized_energy: Array
    bound: Array  # left on the spot
    escaped: Array
    redshifted: Array


def collisions(
    first: Photon,
    column: Array,
    push: np.ndarray,
    profile: Profile,
    opacity: Opacity,
    layout: Layout,
    stream: Stream,
) -> Collision:
    """Every collision, on a leading axis. `column` is ρ_t v_t t at emission, in g/cm².

    A block's first two collisions are drawn further along their rays the greater its `push`, and weighted to
    match. Only a block with no push conserves its energy exactly.
    """

    def step(photon: Photon, inputs: tuple[Stream, Array, Array]) -> tuple[Photon, Collision]:
        draws, power = layout.draws(inputs[0]), inputs[2] * push
        ahead = 1 - jnp.abs(draws[0])
        fewer = pin(jnp.exp(power * jnp.log(ahead + 1e-7)))
        photon = photon._replace(weight=photon.weight * (1 + power) * fewer)
        arriving, escaped = _fly(photon, column, profile, opacity, 1 - ahead * fewer, draws[1])
        leaving, collision = _interact(arriving, profile, opacity, inputs[1], draws[2:])
        redshifted = (photon.weight - escaped) * (1 - arriving.energy / photon.energy)
        return leaving, collision._replace(escaped=escaped, redshifted=redshifted)

    order = np.arange(COLLISIONS)
    inputs = (stream, order < COLLISIONS - 1, order < 2)
    return jax.lax.scan(jax.checkpoint(step, prevent_cse=False), first, inputs)[1]


def _fly(
    photon: Photon, column: Array, profile: Profile, opacity: Opacity, uniform: Array, jitter: Array
) -> tuple[Photon, Array]:
    """The photon at its next collision, and the energy that escapes instead."""
    ray = pin(Ray.of(profile, photon.position, photon.heading))
    log_r, distance, length = pin(ray.strata(folded(jitter)))
    # The photon reddens as 1/t. Its opacity is a power law through the values now and a typical flight later.
    log_energy, flight = jnp.log(photon.energy), 0.7
    now = map(jnp.log, look_up(opacity.total, log_energy))
    later = map(jnp.log, look_up(opacity.total, log_energy - flight * profile.speed))
    progress = at_most(distance / flight, 3.0)
    inner, outer = (a + progress * (b - a) for a, b in zip(now, later, strict=True))
    log_opacity = inner + profile.outer_share(log_r) * (outer - inner)
    thinning = 2 * (photon.lag + distance * profile.speed)
    depths = (
        column
        * length
        * jax.lax.stop_gradient(profile.retained(log_r))
        * jnp.exp(log_opacity + profile.log_density(log_r) - thinning)
    )

    chance, reach = ray.collide(pin(depths), uniform * (1 - 1e-6), profile)
    reach = at_most(reach, 2 / profile.speed)  # a photon with no chance left still has to be somewhere
    reach, chance = pin((reach, chance))
    delay = reach * profile.speed
    redshift = jnp.exp(-delay)
    position = pin(add(photon.position, times(reach, photon.heading)))
    energy, weight = photon.energy * redshift, photon.weight * chance * redshift
    return Photon(position, photon.heading, energy, weight, photon.lag + delay), photon.weight * (1 - chance)


def _interact(
    photon: Photon, profile: Profile, opacity: Opacity, survival: Array, draws: list[Array]
) -> tuple[Photon, Collision]:
    """Split the photon's weight between absorption and one scattering."""
    log_energy = jnp.log(photon.energy)
    outer = profile.outer_share(0.5 * jnp.log(profile.radius2(photon.position) + 1e-12))
    inside, outside = look_up(opacity.absorbed, log_energy)
    absorbed = jnp.where(survival, inside + outer * (outside - inside), 1.0)
    binding = look_up(opacity.binding, log_energy)[0]

    ratio, cosine = compton.scatter(photon.energy / ELECTRON_MEV, jnp.abs(draws[0]))
    absorbed, cosine = pin((absorbed, cosine))
    heading = pin(vectors.about(photon.heading, pin(vectors.direction(cosine, draws[1]))))
    scattered = photon.weight * (1 - absorbed)
    leaving = photon._replace(
        heading=heading, energy=at_least(photon.energy * ratio, LOWEST), weight=scattered * ratio
    )
    nothing = jnp.zeros_like(scattered)
    return leaving, Collision(
        arriving=photon,
        recoil=vectors.unit(add(photon.heading, times(-ratio, heading))),
        recoil_energy=photon.energy * (1 - ratio),
        scattered=scattered * (1 - ratio),
        ionized=photon.weight * absorbed * (1 - binding),
        ionized_energy=photon.energy * (1 - binding),
        bound=photon.weight * absorbed * binding,
        escaped=nothing,
        redshifted=nothing,
    )
