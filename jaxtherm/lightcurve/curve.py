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
from jaxtherm._checks import checked, checked_scalar, positive, require_for
from jaxtherm._switches import check_switches
from jaxtherm.constants import AB_ZERO, PARSEC
from jaxtherm.filters import Filter, get_filter
from jaxtherm.lightcurve import viewing
from jaxtherm.lightcurve.arrays import concrete
from jaxtherm.lightcurve.bands import Band, band_rules
from jaxtherm.lightcurve.domain import LATE_INFRARED, REASONS, known_failures
from jaxtherm.lightcurve.observer import MAGNITUDE, Observer
from jaxtherm.lightcurve.spectrum import KNOT_LOG_WAVELENGTHS, LOG_C, Emission, Quadrature, quadrature
from jaxtherm.lightcurve.viewing import Components, View

_APPARENT_ZERO = 2.5 * float(np.log10(AB_ZERO))
_ABSOLUTE_ZERO = _APPARENT_ZERO + 2.5 * float(np.log10(4 * np.pi * (10 * PARSEC) ** 2))
_LOG_MILLIJANSKY = float(np.log(1e-26))


class LightCurve(eqx.Module):
    """The light of one or more components, as `light_curve` and `blackbody_curve` return it.

    Curves with the same times, observer and viewing angle add: `blue + red`.

    Attributes:
        t_days: Days since the merger. With an `observer` they are on the observer's clock, and rest-frame
            quantities are those emitted at t_days / (1 + z).
        observer: The `Observer`, or None.
        log_luminosity: log10 of the bolometric luminosity in erg/s. From a viewing angle, it is the
            luminosity that would be inferred by taking the source to be isotropic.
    """

    t_days: Any
    observer: Observer | None
    log_luminosity: Array
    _emission: tuple[Emission, ...] = eqx.field(repr=False)  # each component's mean over directions
    _outside: Bool[Array, "time reason"] = eqx.field(repr=False)
    _components: tuple[Components, ...] = eqx.field(repr=False)
    _view: View | None = eqx.field(repr=False, default=None)

    @property
    def luminosity(self) -> np.ndarray:
        """The bolometric luminosity in erg/s, as a float64 NumPy array, since float32 ends at 3e38."""
        if isinstance(self.log_luminosity, jax.core.Tracer):
            raise TypeError(
                "luminosity is a NumPy array, so it cannot be traced. Inside jit, grad or vmap use "
                "log_luminosity, or 10 ** (curve.log_luminosity - 40) for units of 1e40 erg/s."
            )
        return 10 ** np.asarray(self.log_luminosity, dtype=np.float64)

    @property
    def inclination(self) -> Any:
        """The viewing angle in degrees from the pole, or None for the mean over directions."""
        return None if self._view is None else self._view.inclination

    @property
    def extrapolated(self) -> Array:
        """Whether, at each time, any component lies beyond the Sedona models that it was calibrated on."""
        return self._outside.any(-1).reshape(self.log_luminosity.shape)

    def extrapolation_reasons(self) -> list[str]:
        """Why `extrapolated` holds anywhere. Call it outside `jit`.

        Returns:
            A phrase for each reason.
        """
        found = np.asarray(self._outside).reshape(-1, len(REASONS))
        return [reason for reason, holds in zip(REASONS, found.T, strict=True) if holds.any()]

    def known_failures(self, bands: Band | Iterable[Band] = ()) -> list[str]:
        """Where this curve is known to be wrong, even within its calibration. Call it outside `jit`.

        Args:
            bands: The names or `Filter`s that will be used, each at every time.

        Returns:
            A sentence for each failure that applies.
        """
        self._require_single()
        stretch = self._stretch()
        filters = map(get_filter, [bands] if isinstance(bands, str | Filter) else bands)
        wavelength = np.array([band.pivot for band in filters]) / stretch
        t_days = np.reshape(self.t_days, (-1, 1)) / stretch
        found = known_failures(Components(*np.transpose(self._components)), t_days, wavelength)
        if sum(part.log_share is not None for part in self._emission) == len(self._components):
            del found[LATE_INFRARED]  # every component has the late light
        return [sentence for sentence, holds in found.items() if holds.any()]

    def viewed_from(
        self, inclination: ArrayLike, anisotropy: ArrayLike = 1.0, components: Components | None = None
    ) -> "LightCurve":
        """This light as seen from one direction, by a factor that is calibrated on POSSIS.

        The factor depends on time and wavelength, and averages to one over directions. It belongs to the
        whole ejecta, since one component shades another, so a sum works it out anew from all its parts.

        Args:
            inclination: Degrees from the pole, from 0 to 180. It replaces any earlier angle.
            anisotropy: The strength of the pattern, from 0 for a sphere to 2. POSSIS has 1.
            components: The whole ejecta, if this curve is only part of it, as inside a `vmap` over them.

        Returns:
            A curve whose luminosity, magnitudes and spectra are those of that direction.

        Example:
            ```python
            import jaxtherm as jt
            from jaxtherm.lightcurve import heating

            ejecta = jt.Ejecta(mass=0.04, velocity=0.15)
            curve = jt.light_curve([1, 3, 7], ejecta, heating("table", ejecta))
            pole, equator = curve.viewed_from(0), curve.viewed_from(90)
            print(equator.absolute_magnitude("r") - pole.absolute_magnitude("r"))
            ```
        """
        inclination = viewing.checked_inclination(inclination)
        anisotropy = checked_scalar(
            anisotropy, "", "anisotropy", lambda a: (a >= 0) & (a <= 2), "from 0 to 2"
        )
        among = None if components is None else viewing.checked_components(components)
        return self._from(View(inclination, anisotropy, among))

    def absolute_magnitude(self, band: Band | Iterable[Band], *, paired: bool = False) -> Array:
        """The rest-frame AB magnitude at 10 pc, without dust.

        Args:
            band: A filter's name, a `Filter`, or a list of them.
            paired: Whether the list names one band for each time.

        Returns:
            Magnitudes in the shape of `t_days`. A list that is not `paired` adds a last axis.
        """
        return self._magnitude(band, paired, None, _ABSOLUTE_ZERO)

    def apparent_magnitude(self, band: Band | Iterable[Band], *, paired: bool = False) -> Array:
        """The AB magnitude that the observer measures, with redshift and dust.

        Args:
            band: A filter's name, a `Filter`, or a list of them.
            paired: Whether the list names one band for each time.

        Returns:
            Magnitudes in the shape of `t_days`. A list that is not `paired` adds a last axis.
        """
        return self._magnitude(band, paired, self._telescope(), _APPARENT_ZERO)

    def flux_density(self, frequency: ArrayLike) -> Array:
        """The flux density that the observer measures, with redshift and dust.

        Args:
            frequency: Observed frequencies in Hz, which broadcast against `t_days`.

        Returns:
            Flux densities in mJy.
        """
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
        return _spectrum(self._seen(), emitted, dimming - _LOG_MILLIJANSKY, shape)

    def spectrum(self, wavelength: ArrayLike) -> Array:
        """The rest-frame spectrum, without dust.

        Args:
            wavelength: Rest-frame wavelengths in Å, of any shape. 1300 Å to 6 µm is calibrated.

        Returns:
            L_ν in erg/s/Hz, with the axes of `t_days` and then those of `wavelength`.
        """
        wavelength = checked(wavelength, "Angstrom", "wavelength", positive, "positive and finite, in Å")
        self._require_single()
        shape = self.log_luminosity.shape + (1,) * np.ndim(wavelength)
        return _spectrum(self._seen(), _log(wavelength), 0.0, shape)

    def __add__(self, other: "LightCurve") -> "LightCurve":
        if not isinstance(other, LightCurve):
            return NotImplemented
        same = _agreement(*((curve.t_days, curve.observer, curve._view) for curve in (self, other)))
        total = _add_logs(self.log_luminosity, other.log_luminosity, same)
        emission = tuple(_guard(part, same) for part in self._emission + other._emission)
        outside, components = self._outside | other._outside, self._components + other._components
        both = LightCurve(self.t_days, self.observer, total, emission, outside, components)
        return both if self._view is None else both._from(self._view)

    def __radd__(self, other: int) -> "LightCurve":
        """Let `sum` start from its 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def _from(self, view: View) -> "LightCurve":
        self._require_single()
        light = _log_luminosity(self._emission, self._components, view).reshape(self.log_luminosity.shape)
        return LightCurve(
            self.t_days, self.observer, light, self._emission, self._outside, self._components, view
        )

    def _seen(self) -> tuple[Emission, ...]:
        """Each component's light along the line of sight."""
        return (
            self._emission if self._view is None else _towards(self._emission, self._components, self._view)
        )

    def _telescope(self) -> Observer:
        if self.observer is None:
            raise ValueError(
                "This curve has no observer. Pass observer=jaxtherm.lightcurve.Observer(distance=...), "
                "or use absolute_magnitude."
            )
        return self.observer

    def _stretch(self) -> float:
        """1 + z, by which the observer's times and wavelengths exceed the rest frame's."""
        return 1.0 if self.observer is None else 1 + float(self.observer.redshift)

    def _require_single(self) -> None:
        if self._outside.ndim != 2:
            raise ValueError(
                "This is a batch of curves. Take angles, magnitudes and spectra inside the jax.vmap."
            )

    def _magnitude(self, band: Any, paired: bool, observer: Observer | None, zero: float) -> Array:
        check_switches(paired=paired)
        self._require_single()
        single, shape = isinstance(band, str | Filter), self.log_luminosity.shape
        log_wavelength, log_weight, member, index = band_rules([band] if single else band)
        if observer is not None:
            log_wavelength, dimming = observer._view(log_wavelength)
            log_weight = log_weight + dimming
        rule = quadrature(log_wavelength, log_weight + log_wavelength - LOG_C, member)
        if single or not paired:
            table = _magnitudes(self._seen(), rule, None, zero)
            table = table[:, index] if len(index) > table.shape[1] else table
            return table.reshape(shape if single else (*shape, -1))
        if index.shape != shape:
            raise ValueError(
                f"paired=True needs one band for each time; got {len(index)} for times of shape {shape}."
            )
        return _magnitudes(self._seen(), rule, index, zero)


def _log(value: Any) -> Any:
    return namespace(value).log(concrete(value))


def _agreement(first: Any, second: Any) -> Any:
    """One, once `first` and `second` are known to hold the same numbers."""
    message = "Light curves add only at the same times, for the same observer and from the same angle."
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
            same = require_for(same, close, message)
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
def _towards(emission: tuple[Emission, ...], own: tuple[Components, ...], view: View) -> tuple[Emission, ...]:
    whole = jax.tree.map(lambda *values: jnp.stack(values), *own) if view.among is None else view.among
    knots = concrete(KNOT_LOG_WAVELENGTHS)
    return tuple(
        part if part.transparent else part.times(viewing.seen_from(view, whole, part.log_t, knots))
        for part in emission
    )


@jax.jit
def _log_luminosity(emission: tuple[Emission, ...], own: tuple[Components, ...], view: View) -> Array:
    parts = [part.log_luminosity() for part in _towards(emission, own, view)]
    return reduce(jnp.logaddexp, parts) / np.log(10.0)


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
