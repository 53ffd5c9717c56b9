"""One implicit step of the radiation's energy and flux, with the temperature that balances the heating.

Each group has e = t³ × its energy density, F = t³ × its flux / c, and b = t³ × a blackbody's energy density,
with t in days. With a = κ ρ c t and a step h in ln t,

    (e - e*)/h + δ(area × F)/volume = a (b - e)                    in each shell
    (F - F*)/h + d(f e)/dχ + (3f - 1) coth χ e = -(a + a_s) F      on each wall
    Σ a (b - e) = q ρ t⁴                                           over the groups

A star marks the last step's value after its redshift, f is Eddington's factor, and q the deposited power.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxtherm.atomic import planck
from jaxtherm.atomic.grids import STEP
from jaxtherm.radiation.shells import ShellGrid

Groups = Float[Array, "shell group"]

_NEWTON_STEPS = 4
_LARGEST_CHANGE = 0.5  # of ln T, in one of them


class Moments(NamedTuple):
    energy: Groups
    flux: Groups  # through each shell's outer wall


class Closure(NamedTuple):
    """What the moments cannot tell of the light's directions."""

    eddington: Groups  # pressure over energy density
    surface: Float[Array, " group"]  # flux over c × energy density, at the last wall


class FluxLaw(NamedTuple):
    """The second equation, solved: F = outward × e inside it - inward × e outside it + coasting."""

    outward: Groups
    inward: Groups
    coasting: Groups

    @classmethod
    def of(cls, shells: ShellGrid, extinction: Groups, closure: Closure, last_flux: Groups) -> "FluxLaw":
        f, half = closure.eddington, shells.half_widths[:, None]
        # Auer's sphericity factor takes the coth term into the derivative.
        log_middles, log_walls = jnp.log(jnp.sinh(shells.middles)), jnp.log(jnp.sinh(shells.walls[1:]))
        inside = f * jnp.exp((3 - 1 / f) * (log_middles - log_walls)[:, None])
        outside = f[1:] * jnp.exp((3 - 1 / f[1:]) * (log_middles[1:] - log_walls[:-1])[:, None])
        depth = (extinction + 1 / STEP) * half
        resistance = depth + jnp.concatenate([depth[1:], (f[-1] / closure.surface)[None]])
        coasting = last_flux * (half + _from_outside(half)) / STEP
        return cls(inside / resistance, _padded(outside) / resistance, coasting / resistance)

    def driven(self, energy: Groups) -> Groups:
        """The flux that the gradient of `energy` drives."""
        return self.outward * energy - self.inward * _from_outside(energy)


def advance(
    shells: ShellGrid,
    last: Moments,
    law: FluxLaw,
    absorption: Groups,
    heating: Float[Array, " shell"],
    log_days: Array,
    log_temperature: Float[Array, " shell"],
) -> tuple[Moments, Float[Array, " shell"], Groups]:
    """The new moments, ln T and b, from the redshifted `last` moments, q ρ t⁴ and a guess at ln T."""
    areas, volumes = shells.areas[:, None], shells.volumes[:, None]

    def outflow(flux: Groups) -> Groups:
        return areas * flux - _from_inside(areas * flux)

    def losses(energy: Groups) -> Groups:
        return volumes * energy / STEP + outflow(law.driven(energy))

    def blackbody(log_t: Array) -> Groups:
        return jnp.exp(3 * log_days) * planck.energy_densities(log_t)

    # The first equation is now (losses + a V) e = a V b + supply, whose matrix is tridiagonal in each group.
    supply = volumes * last.energy / STEP - outflow(law.coasting)
    coupling = absorption * volumes
    diagonal = volumes / STEP + areas * law.outward + _from_inside(areas * law.inward)
    lower, upper = -_from_inside(areas * law.outward), -areas * law.inward
    solve = partial(_solve, _factorised(lower, diagonal + coupling, upper))

    def imbalance(b: Groups) -> Array:
        # b - e is solved for directly: in thick shells the difference would be lost to rounding.
        return (coupling * solve(losses(b) - supply)).sum(1) - heating * shells.volumes

    # Newton's method needs no gradient, since one more step from its result has the solution's own.
    frozen = jax.lax.stop_gradient
    unit = jnp.ones_like(supply[0]) * np.eye(len(volumes), dtype=np.float32)[:, :, None]
    response = frozen(coupling[:, None] * solve(jax.vmap(losses, 1, 1)(unit)))  # (shell, shell, group)
    at_zero = frozen(imbalance(jnp.zeros_like(supply)))

    def newton(log_t: Array, misses: Array | None = None) -> Array:
        b, slope = frozen(jax.jvp(blackbody, (log_t,), (jnp.ones_like(log_t),)))
        jacobian = (response * slope).sum(2)
        scale = jnp.diagonal(jacobian)
        misses = at_zero + (response * b).sum((1, 2)) if misses is None else misses
        change = -jnp.linalg.solve(jacobian / scale[:, None], misses / scale)
        # The step is taken in T⁴, in which the emission is more nearly linear.
        limits = np.expm1([-4 * _LARGEST_CHANGE, 4 * _LARGEST_CHANGE])
        return log_t + jnp.log1p(jnp.clip(4 * change, *limits)) / 4

    near = jax.lax.fori_loop(0, _NEWTON_STEPS, lambda _, log_t: newton(log_t), frozen(log_temperature))
    log_temperature = newton(near, imbalance(blackbody(near)))
    b = blackbody(log_temperature)
    energy = solve(coupling * b + supply)
    return Moments(energy, law.driven(energy) + law.coasting), log_temperature, b


class _Factors(NamedTuple):
    lower: Groups
    inverse_pivot: Groups
    upper: Groups  # over the pivot


def _factorised(lower: Groups, diagonal: Groups, upper: Groups) -> _Factors:
    """Thomas's elimination, for every group at once."""

    def eliminate(above: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        inverse_pivot = 1 / (row[1] - row[0] * above)
        return row[2] * inverse_pivot, inverse_pivot

    _, inverse_pivot = jax.lax.scan(eliminate, jnp.zeros_like(lower[0]), (lower, diagonal, upper))
    return _Factors(lower, inverse_pivot, upper * inverse_pivot)


def _solve(factors: _Factors, right: Float[Array, "shell ... group"]) -> Float[Array, "shell ... group"]:
    def outward(inner: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        value = (row[0] - row[1] * inner) * row[2]
        return value, value

    def inward(outer: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        value = row[0] - row[1] * outer
        return value, value

    zero = jnp.zeros_like(right[0])
    _, halfway = jax.lax.scan(outward, zero, (right, factors.lower, factors.inverse_pivot))
    return jax.lax.scan(inward, zero, (halfway, factors.upper), reverse=True)[1]


def _padded(values: Array) -> Array:
    return jnp.pad(values, ((0, 1), (0, 0)))


def _from_outside(values: Array) -> Array:
    """Each shell's outer neighbour's value, which is zero beyond the last."""
    return _padded(values[1:])


def _from_inside(values: Array) -> Array:
    return jnp.pad(values[:-1], ((1, 0), (0, 0)))
