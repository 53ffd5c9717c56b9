"""The result of a light-curve model, and the photometry that follows from it."""

from collections.abc import Iterable
from functools import partial, reduce
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool

from jaxtherm._arrays import namespace
from jaxtherm._checks import checked, positive, require
from jaxtherm.constants import AB_ZERO, PARSEC
from jaxtherm.filters import Filter
from jaxtherm.lightcurve.arrays import concrete
from jaxtherm.lightcurve.bands import Band, band_rules
from jaxtherm.lightcurve.domain import REASONS
from jaxtherm.lightcurve.observer import MAGNITUDE, Observer
from jaxtherm.lightcurve.spectrum import LOG_C, Emission, Quadrature, quadrature

_APPARENT_ZERO = 2.5 * float(np.log10(AB_ZERO))
_ABSOLUTE_ZERO = _APPARENT_ZERO + 2.5 * float(np.log10(4 * np.pi * (10 * PARSEC) ** 2))
_LOG_MILLIJANSKY = float(np.log(1e-26))


class LightCurve(eqx.Module):
    """The light of one or more components at `t_days`. Curves at the same times add: `blue + red`.

    `log_luminosity` is log10 of the bolometric luminosity in erg/s. With an `observer`, `t_days` are on the
    observer's clock, and rest-frame quantities are those emitted at t_days / (1 + z).
    """

    t_days: Any
    observer: Observer | None
    log_luminosity: Array
    _emission: tuple[Emission, ...] = eqx.field(repr=False)
    _outside: Bool[Array, "time reason"] = eqx.field(repr=False)

    @property
    def extrapolated(self) -> Array:
        """Whether, at each time, any component lies beyond the Sedona models that it was calibrated on."""
        return self._outside.any(-1).reshape(self.log_luminosity.shape)

    def extrapolation_reasons(self) -> list[str]:
        """Why `extrapolated` holds anywhere, in words. Call it outside `jit`."""
        found = np.asarray(self._outside).reshape(-1, len(REASONS))
        return [reason for reason, holds in zip(REASONS, found.T, strict=True) if holds.any()]

    def absolute_magnitude(self, band: Band | Iterable[Band], *, paired: bool = False) -> Array:
        """Rest-frame AB magnitude at 10 pc, without dust, in a named band or a `Filter`.

        A list of bands adds a last axis. With `paired`, the list instead names one band for each time.
        """
        return self._magnitude(band, paired, None, _ABSOLUTE_ZERO)

    def apparent_magnitude(self, band: Band | Iterable[Band], *, paired: bool = False) -> Array:
        """The AB magnitude that the observer measures. The arguments are those of `absolute_magnitude`."""
        return self._magnitude(band, paired, self._telescope(), _APPARENT_ZERO)

    def flux_density(self, frequency: ArrayLike) -> Array:
        """The observed flux density in mJy at `frequency` (Hz), which broadcasts against `t_days`."""
        frequency = checked(frequency, "Hz", "frequency", positive, "positive and finite, in Hz")
        self._require_single()
        shape = self.log_luminosity.shape
        try:
            np.broadcast_shapes(shape, np.shape(frequency))
        except ValueError:
            raise ValueError(
                f"frequency has shape {np.shape(frequency)}, which does not broadcast against {shape} times. "
                "Give one frequency, one for each time, or frequency[:, None] for every pair."
            ) from None
        emitted, dimming = self._telescope()._view(LOG_C - _log(frequency))
        return _spectrum(self._emission, emitted, dimming - _LOG_MILLIJANSKY, shape)

    def spectrum(self, wavelength: ArrayLike) -> Array:
        """Rest-frame L_ν in erg/s/Hz, without dust. The axes of `wavelength` (Å) follow those of `t_days`."""
        wavelength = checked(wavelength, "Angstrom", "wavelength", positive, "positive and finite, in Å")
        self._require_single()
        shape = self.log_luminosity.shape + (1,) * np.ndim(wavelength)
        return _spectrum(self._emission, _log(wavelength), 0.0, shape)

    def __add__(self, other: "LightCurve") -> "LightCurve":
        if not isinstance(other, LightCurve):
            return NotImplemented
        same = _agreement((self.t_days, self.observer), (other.t_days, other.observer))
        total = _add_logs(self.log_luminosity, other.log_luminosity, same)
        emission = tuple(_guard(part, same) for part in self._emission + other._emission)
        return LightCurve(self.t_days, self.observer, total, emission, self._outside | other._outside)

    def __radd__(self, other: int) -> "LightCurve":
        """Let `sum` start from its 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def _telescope(self) -> Observer:
        if self.observer is None:
            raise ValueError(
                "This curve has no observer. Pass observer=jaxtherm.lightcurve.Observer(distance=...), "
                "or use absolute_magnitude."
            )
        return self.observer

    def _require_single(self) -> None:
        if self._outside.ndim != 2:
            raise ValueError("This is a batch of curves. Take magnitudes and spectra inside the jax.vmap.")

    def _magnitude(self, band: Any, paired: bool, observer: Observer | None, zero: float) -> Array:
        self._require_single()
        single, shape = isinstance(band, str | Filter), self.log_luminosity.shape
        log_wavelength, log_weight, member, index = band_rules([band] if single else band)
        if observer is not None:
            log_wavelength, dimming = observer._view(log_wavelength)
            log_weight = log_weight + dimming
        rule = quadrature(log_wavelength, log_weight + log_wavelength - LOG_C, member)
        if single or not paired:
            table = _magnitudes(self._emission, rule, None, zero)
            table = table[:, index] if len(index) > table.shape[1] else table
            return table.reshape(shape if single else (*shape, -1))
        if index.shape != shape:
            raise ValueError(
                f"paired=True needs one band for each time; got {len(index)} for times of shape {shape}."
            )
        return _magnitudes(self._emission, rule, index, zero)


def _log(value: Any) -> Any:
    return namespace(value).log(concrete(value))


def _agreement(first: Any, second: Any) -> Any:
    """One, once `first` and `second` are known to hold the same numbers."""
    message = "Light curves add only at the same times and for the same observer."
    (ours, layout), (theirs, other_layout) = jax.tree.flatten(first), jax.tree.flatten(second)
    if str(layout) != str(other_layout) or any(
        np.shape(a) != np.shape(b) for a, b in zip(ours, theirs, strict=True)
    ):
        raise ValueError(message)
    same = 1.0
    for a, b in zip(ours, theirs, strict=True):
        if a is not b:
            if not isinstance(a, jax.core.Tracer) and not isinstance(b, jax.core.Tracer):
                a, b = np.asarray(a), np.asarray(b)
            close = (abs(a - b) <= 1e-6 * abs(a)).all()
            if close is np.False_:
                raise ValueError(message)
            same = require(same, lambda _, close=close: close, message)  # type: ignore[misc]
    return same


def _guard(emission: Emission, same: Any) -> Emission:
    """Make `emission` depend on a traced check, which would otherwise be dropped as unused."""
    if not isinstance(same, jax.core.Tracer):
        return emission
    return eqx.tree_at(lambda part: part.log_scale, emission, emission.log_scale * same)


@jax.jit
def _add_logs(a: Array, b: Array, same: Array) -> Array:
    return same * jnp.logaddexp(a * np.log(10.0), b * np.log(10.0)) / np.log(10.0)


@jax.jit
def _magnitudes(emission: tuple[Emission, ...], rule: Quadrature, column: Array | None, zero: Array) -> Array:
    return zero - MAGNITUDE * reduce(jnp.logaddexp, [part.log_sums(rule, column) for part in emission])


@partial(jax.jit, static_argnums=3)
def _spectrum(
    emission: tuple[Emission, ...], log_wavelength: Array, log_factor: Array, shape: tuple[int, ...]
) -> Array:
    return reduce(
        jnp.add, [jnp.exp(part.log_spectrum(log_wavelength, shape) + log_factor) for part in emission]
    )
