"""The result of radiative transfer, as a light curve."""

from collections.abc import Iterable
from dataclasses import replace

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxtherm._checks import require_for
from jaxtherm.atomic import grids
from jaxtherm.lightcurve import LightCurve
from jaxtherm.lightcurve.arrays import matmul
from jaxtherm.lightcurve.bands import Band
from jaxtherm.lightcurve.spectrum import LOG_C, Quadrature, basis

# Å. Light arrives at up to a third of its own wavelength, so the groups reach three times further.
WAVELENGTHS = (500.0, 1e5)
_BEYOND = "The transfer gives spectra from 500 Å to 10 microns in the rest frame. Keep within that."
LATE = (
    "After about 10 d the transfer is unreliable: the ejecta are nebular, and it has no forbidden lines. Its "
    "luminosity still follows the heating. For colours, use the calibrated model with --late-light."
)
OVERIONIZED = (
    "Up to {:.0%} of the mass is in stage V, which has no lines here, so the colours are probably too blue. "
    'With the ionization "lte" they are too red. Compare the two, and the calibrated model.'
)
_NEBULAR = 10.5  # days
_HOT = 1.0  # days. Until then heat alone makes stage V.
_MOST_IN_STAGE_V = 2 / 3


class TabulatedEmission(eqx.Module):
    """Tabulated light, with the methods of `Emission`: ν L_ν = exp(`log_scale` + `log_shape`) erg/s."""

    log_t: Float[Array, " time"]
    log_scale: Float[Array, " time"]  # ln of the luminosity
    log_shape: Float[Array, "time group"]
    log_share = None
    transparent = False

    def times(self, log_factor: Float[Array, "time knot"]) -> "TabulatedEmission":
        """This light multiplied by a factor that is smooth in wavelength."""
        log_shape = self.log_shape + matmul(log_factor, basis(grids.LOG_WAVELENGTHS))
        gain = jnp.log(jnp.exp(log_shape).sum(1) / jnp.exp(self.log_shape).sum(1))
        return replace(self, log_scale=self.log_scale + gain, log_shape=log_shape - gain[:, None])

    def log_luminosity(self) -> Float[Array, " time"]:
        return self.log_scale

    def log_sums(self, rule: Quadrature, column: Int[Array, " time"] | None) -> Array:
        """ln Σ weight × ν L_ν for each of the `rule`'s sets, or just for each time's own `column`."""
        shape = matmul(self.log_shape, _weights(rule.log_wavelength).T)
        table = self.log_scale[:, None] + rule.log_sums_of(shape)
        return table if column is None else table[np.arange(len(column)), column]

    def log_spectrum(self, log_wavelength: Array, shape: tuple[int, ...]) -> Array:
        """ln L_ν in erg/s/Hz, with the times laid out in `shape` and broadcast against `log_wavelength`."""
        by_group = self.log_shape.reshape(*shape, -1)
        between = jnp.einsum("...g,...g->...", by_group, _weights(log_wavelength), precision="highest")
        return self.log_scale.reshape(shape) + between + log_wavelength - LOG_C


def _weights(log_wavelength: Float[Array, "*wavelength"]) -> Float[Array, "*wavelength group"]:
    """Of each group, in a straight line between their middles."""
    low, high = np.log(WAVELENGTHS)
    inside = (log_wavelength > low - 1e-5) & (log_wavelength < high + 1e-5)
    log_wavelength = jnp.maximum(require_for(log_wavelength, inside, _BEYOND), grids.LOG_WAVELENGTHS[0])
    return jnp.maximum(1 - jnp.abs(log_wavelength[..., None] - grids.LOG_WAVELENGTHS) / grids.STEP, 0.0)


class TransferCurve(LightCurve):
    """What `radiate` returns: a `LightCurve`, with the state of the gas in each shell.

    Its spectra run from 500 Å to 10 µm, at a resolution of 5%. The gas is given at the times of the curve, on
    its own clock, with the shells on a further axis.

    Attributes:
        t_days: Days since the merger, as in `LightCurve`.
        observer: The `Observer`, or None.
        log_luminosity: log10 of the bolometric luminosity in erg/s.
        velocity: The edges of the shells, in c.
        mass: The solar masses in each.
        temperature: In K.
        heating: The deposited power in erg/s/g.
        stages: The share of the atoms in stages I to V, on a last axis.
    """

    velocity: Array = eqx.field(kw_only=True)
    mass: Array = eqx.field(kw_only=True)
    temperature: Array = eqx.field(kw_only=True)
    heating: Array = eqx.field(kw_only=True)
    stages: Array = eqx.field(kw_only=True)

    @property
    def ionization(self) -> Array:
        """Free electrons for each atom, in the shape of `temperature`."""
        return (self.stages * np.arange(self.stages.shape[-1])).sum(-1)

    def known_failures(self, bands: Band | Iterable[Band] = ()) -> list[str]:
        """Where this curve is known to be wrong. Call it outside `jit`.

        Args:
            bands: Not used, since the failures hold in every band.

        Returns:
            A sentence if most of the gas is too ionized to have lines, and one for the nebular phase.
        """
        days = np.asarray(self.t_days) / self._stretch()
        in_stage_v = np.average(self.stages[..., -1], axis=-1, weights=self.mass)
        most = np.max(in_stage_v, where=days > _HOT, initial=0.0)
        found = {OVERIONIZED.format(most): most > _MOST_IN_STAGE_V, LATE: days.max() > _NEBULAR}
        return [sentence for sentence, holds in found.items() if holds]
