"""What lies between the ejecta and a telescope: redshift, distance and dust."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from jaxtherm._arrays import namespace
from jaxtherm._checks import checked_scalar, positive
from jaxtherm.constants import PARSEC
from jaxtherm.lightcurve.arrays import concrete
from jaxtherm.lightcurve.dust import extinction

MAGNITUDE = 2.5 / float(np.log(10.0))  # magnitudes in one e-fold
_LOG_SPHERE = float(np.log(4 * np.pi * (1e6 * PARSEC) ** 2))  # cm² at 1 Mpc
_FARTHEST = 20.0


class Observer(eqx.Module):
    """A telescope at `redshift` and luminosity `distance` (Mpc) from the ejecta.

    Without a `distance`, it comes from the redshift and an astropy `cosmology` (default Planck18). `ebv` and
    `host_ebv` are E(B-V) in the Milky Way and in the host, with Fitzpatrick's (1999) curve. Those four may be
    traced; `r_v` and `host_r_v` may not.
    """

    redshift: Any
    distance: Any
    ebv: Any
    host_ebv: Any
    r_v: float = eqx.field(static=True)
    host_r_v: float = eqx.field(static=True)

    def __init__(
        self,
        redshift: ArrayLike = 0.0,
        distance: ArrayLike | None = None,
        ebv: ArrayLike = 0.0,
        host_ebv: ArrayLike = 0.0,
        *,
        r_v: float = 3.1,
        host_r_v: float = 3.1,
        cosmology: Any = None,
    ) -> None:
        if getattr(redshift, "unit", None) == "redshift":
            redshift = redshift.value  # type: ignore[union-attr]
        rule = f"from 0 to {_FARTHEST:g}"
        self.redshift = checked_scalar(redshift, "", "redshift", lambda z: (z >= 0) & (z <= _FARTHEST), rule)
        if distance is None:
            rule = "above 0, unless a distance in Mpc is given"
            distance = _luminosity_distance(
                checked_scalar(self.redshift, "", "redshift", positive, rule), cosmology
            )
        elif cosmology is not None:
            raise ValueError("Give either a distance or a cosmology, not both.")
        self.distance = checked_scalar(distance, "Mpc", "distance", positive, "positive and finite, in Mpc")
        self.ebv, self.host_ebv = _reddening(ebv, "ebv"), _reddening(host_ebv, "host_ebv")
        self.r_v, self.host_r_v = _ratio(r_v, "r_v"), _ratio(host_r_v, "host_r_v")

    def _view(self, log_wavelength: Any) -> tuple[Any, Any]:
        """For observed ln λ: the emitted ln λ, and ln of observed f_ν over emitted L_ν (per cm²)."""
        redshift, distance, ebv, host_ebv = map(
            concrete, (self.redshift, self.distance, self.ebv, self.host_ebv)
        )
        stretch = namespace(redshift).log1p(redshift)
        emitted = log_wavelength - stretch
        dust = ebv * extinction(log_wavelength, self.r_v) + host_ebv * extinction(emitted, self.host_r_v)
        return emitted, stretch - 2 * namespace(distance).log(distance) - _LOG_SPHERE - dust / MAGNITUDE


def _reddening(value: Any, name: str) -> Any:
    unit = "mag" if getattr(value, "unit", None) == "mag" else ""
    return checked_scalar(
        value, unit, name, lambda e: (e >= 0) & (e < np.inf), "an E(B-V) of 0 or more, in magnitudes"
    )


def _ratio(value: float, name: str) -> float:
    if isinstance(value, jax.core.Tracer):
        raise TypeError(f"{name} cannot be traced. Give a plain number.")
    return float(
        checked_scalar(
            value, "", name, lambda r: (r >= 2) & (r <= 6), "from 2 to 6, where the dust curve holds"
        )
    )


def _luminosity_distance(redshift: Any, cosmology: Any) -> Any:
    """In Mpc. A traced redshift interpolates D / z, to better than 1e-5."""
    if cosmology is None:
        from astropy.cosmology import Planck18 as cosmology  # type: ignore[no-redef]
    if not isinstance(redshift, jax.core.Tracer):
        return cosmology.luminosity_distance(float(redshift))
    z = np.expm1(np.linspace(1e-7, np.log1p(_FARTHEST), 600))
    return redshift * jnp.interp(redshift, z, cosmology.luminosity_distance(z).to_value("Mpc") / z)
