"""A component's spectrum: a Planck curve times a smooth pattern of features that is fixed in wavelength."""

from dataclasses import replace
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from jaxtherm._arrays import namespace
from jaxtherm._cubics import interpolate
from jaxtherm.constants import BOLTZMANN, PLANCK, C
from jaxtherm.lightcurve.arrays import matmul

KNOTS = 48
LOG_C = float(np.log(C * 1e8))  # Å/s
_SECOND_RADIATION = PLANCK * C / BOLTZMANN * 1e8  # Å K
_LOG_PLANCK_NORM = np.log(15 / np.pi**4)
_CENTRE, _STRETCH = np.log(9000.0), 1.2  # knots are densest, 7% apart, around 9000 Å
_KNOT_WIDTH = 0.7  # in knot spacings
_ENDS = np.arcsinh((np.log([1300.0, 60000.0]) - _CENTRE) / _STRETCH)
KNOT_LOG_WAVELENGTHS = _CENTRE + _STRETCH * np.sinh(np.linspace(_ENDS[0], _ENDS[1], KNOTS))

# The trapezoid rule in the knots' own coordinate, from 20 Å to 0.2 mm, normalises the spectrum.
_NODES = np.linspace(-2.33, 2.21, 96)
_LOG_WAVELENGTHS = _CENTRE + _STRETCH * np.sinh(_NODES)
_WIDTHS = _STRETCH * np.cosh(_NODES) * (_NODES[1] - _NODES[0])
_TYPICAL_TEMPERATURE = 1000.0  # K, at which that sum is near one


def basis(log_wavelength: Any) -> Float[Array, "knot wavelength"]:
    """Gaussian bumps that sum to one, so that a pattern stays level beyond its first and last knots."""
    xp = namespace(log_wavelength)
    u = (xp.arcsinh((log_wavelength - _CENTRE) / _STRETCH) - _ENDS[0]) * (KNOTS - 1) / (_ENDS[1] - _ENDS[0])
    offset = (xp.clip(u, -6, KNOTS + 5) - np.arange(KNOTS)[:, None]) / _KNOT_WIDTH
    bumps = xp.exp(-xp.minimum(offset**2 / 2, 50.0))  # far tails stop short of denormal numbers
    return bumps / bumps.sum(0)


def log_planck(log_wavelength: ArrayLike, log_temperature: ArrayLike) -> Array:
    """ln of a blackbody's share of its power per unit ln λ, for λ in Å and T in K."""
    log_x = np.log(_SECOND_RADIATION) - log_wavelength - log_temperature
    x = jnp.exp(log_x)
    return _LOG_PLANCK_NORM + 4 * log_x - x - jnp.log(-jnp.expm1(-x))


class Quadrature(NamedTuple):
    """Weighted sums of Planck × exp(pattern) over sets of wavelengths, laid out for speed.

    Each set's largest weight and its reddest Wien factor are taken out, so that no sum underflows.
    """

    energy: Float[Array, " node"]  # hc/(λk), in K
    reddest: Float[Array, " set"]
    excess: Float[Array, " node"]  # over the reddest of its set
    basis: Float[Array, "knot node"]
    weights: Float[Array, "node set"]
    log_unit: Float[Array, " set"]
    offset: Float[Array, " node"] | None = None  # ln of a further weight

    def log_sums(self, log_temperature: Float[Array, " n"], pattern: Array | None) -> Float[Array, "n set"]:
        coldness = jnp.exp(-log_temperature)[:, None]
        # Outer products are written as matmuls, whose gradients XLA sums faster.
        if pattern is None:
            exponent = matmul(coldness, -self.excess[None])
        else:
            exponent = matmul(jnp.hstack([pattern, coldness]), jnp.vstack([self.basis, -self.excess]))
        exponent = exponent if self.offset is None else exponent + self.offset
        sums = matmul(jnp.exp(exponent) / -jnp.expm1(matmul(coldness, -self.energy[None])), self.weights)
        return jnp.log(sums) + self.log_unit - coldness * self.reddest - 4 * log_temperature[:, None]

    @property
    def log_wavelength(self) -> Float[Array, " node"]:
        return np.log(_SECOND_RADIATION) - jnp.log(self.energy)

    def log_sums_of(self, log_spectrum: Float[Array, "n node"]) -> Float[Array, "n set"]:
        """The same sums of any spectrum, in place of Planck × exp(pattern)."""
        without_planck = log_spectrum - 4 * jnp.log(self.energy / _TYPICAL_TEMPERATURE)
        log_unit = self.log_unit - _LOG_PLANCK_NORM - 4 * np.log(_TYPICAL_TEMPERATURE)
        return jnp.log(matmul(jnp.exp(without_planck), self.weights)) + log_unit


def quadrature(log_wavelength: Any, log_weight: Any, member: np.ndarray) -> Quadrature:
    """For nodes at ln λ that each belong to one set, as the boolean `member` [node, set] says."""
    xp, owner = namespace(log_wavelength), member.argmax(1)
    log_energy = np.log(_SECOND_RADIATION) - log_wavelength
    energy = xp.exp(log_energy)
    reddest = xp.where(member, energy[:, None], np.inf).min(0)
    xp, log_weight = namespace(log_weight, log_energy), log_weight + _LOG_PLANCK_NORM + 4 * log_energy
    log_unit = xp.where(member, log_weight[:, None], -np.inf).max(0)
    log_unit = log_unit if xp is np else jax.lax.stop_gradient(log_unit)
    weights = xp.exp(log_weight - log_unit[owner])[:, None] * member
    return Quadrature(energy, reddest, energy - reddest[owner], basis(log_wavelength), weights, log_unit)


def log_norm(log_temperature: Float[Array, " n"], pattern: Float[Array, "n knot"] | None) -> Array:
    """ln ∫ Planck × exp(pattern) dln λ."""
    whole = quadrature(_LOG_WAVELENGTHS, np.log(_WIDTHS), np.ones((len(_NODES), 1), bool))
    # These weights span 20 decades. As factors they would overflow the gradient of a spectrum in erg.
    log_unit = 4 * np.log(_TYPICAL_TEMPERATURE)
    offset = np.log(whole.weights[:, 0]) + whole.log_unit - log_unit
    whole = whole._replace(weights=jnp.ones_like(whole.weights), log_unit=log_unit, offset=offset)
    return whole.log_sums(log_temperature, pattern)[:, 0]


class Emission(eqx.Module):
    """One component's ν L_ν = exp(`log_scale` + pattern) × Planck, in erg/s.

    They are given at the rest-frame times `log_t`, in ln days. For the calibrated model that is the diffusion
    grid, where `position` is each requested time's fractional index. A blackbody keeps them at the requested
    times, and has no pattern of its own.

    `log_share` is ln of a further factor at each requested time. Light that is `transparent` comes from thin
    matter, and so is the same from every side.
    """

    log_t: Float[Array, " n"]
    log_scale: Float[Array, " n"]
    log_temperature: Float[Array, " n"]
    pattern: Float[Array, "n knot"] | None = None
    position: Float[Array, " time"] | None = None
    log_share: Float[Array, " time"] | None = None
    transparent: bool = eqx.field(static=True, default=False)

    def times(self, log_factor: Float[Array, "n knot"]) -> "Emission":
        """This light multiplied by a factor that is smooth in wavelength."""
        pattern = log_factor if self.pattern is None else self.pattern + log_factor
        return replace(self, pattern=pattern)

    def log_luminosity(self) -> Float[Array, " time"]:
        """ln of the spectrum's integral in erg/s, at the requested times."""
        total = self.log_scale + log_norm(self.log_temperature, self.pattern)
        if self.position is None:  # a blackbody may be so cold that the rule misses part of it
            return self._shared(total - log_norm(self.log_temperature, None))
        return self._shared(interpolate(total, self.position))

    def log_sums(self, rule: Quadrature, column: Int[Array, " time"] | None) -> Array:
        """ln Σ weight × ν L_ν for each of the `rule`'s sets, or just for each time's own `column`."""
        table = self.log_scale[:, None] + rule.log_sums(self.log_temperature, self.pattern)
        if self.position is not None:
            return self._shared(interpolate(table, self.position, column))
        return self._shared(table if column is None else table[np.arange(len(column)), column])

    def log_spectrum(self, log_wavelength: Array, shape: tuple[int, ...]) -> Array:
        """ln L_ν in erg/s/Hz, with the times laid out in `shape` and broadcast against `log_wavelength`."""

        def timed(values: Array) -> Array:
            values = values if self.position is None else interpolate(values, self.position)
            return values.reshape(shape + values.shape[1:])

        result = timed(self.log_scale) + log_planck(log_wavelength, timed(self.log_temperature))
        if self.pattern is not None:
            bumps = basis(log_wavelength.ravel()).reshape(KNOTS, *log_wavelength.shape)
            result += jnp.einsum("...k,k...->...", timed(self.pattern), bumps, precision="highest")
        if self.log_share is not None:
            result += self.log_share.reshape(shape)
        return result + log_wavelength - LOG_C

    def _shared(self, logarithm: Float[Array, "time ..."]) -> Array:
        return logarithm if self.log_share is None else (logarithm.T + self.log_share).T
