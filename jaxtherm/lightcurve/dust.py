"""The extinction curve of Fitzpatrick (1999), which Galactic E(B-V) maps are calibrated for."""

from functools import lru_cache
from typing import Any

import numpy as np

from jaxtherm._arrays import namespace
from jaxtherm.lightcurve.arrays import concrete

_LOG_WAVELENGTH = np.linspace(np.log(910.0), np.log(1e6), 1024)


def extinction(log_wavelength: Any, r_v: float) -> Any:
    """A(λ) / E(B-V) at ln λ in Å. It is held level below 910 Å, and falls as 1/λ in the far infrared."""
    xp = namespace(log_wavelength)
    position = (log_wavelength - _LOG_WAVELENGTH[0]) / (_LOG_WAVELENGTH[1] - _LOG_WAVELENGTH[0])
    position = xp.clip(position, 0, len(_LOG_WAVELENGTH) - 1)
    below = xp.minimum(position.astype(int), len(_LOG_WAVELENGTH) - 2)
    table = xp.asarray(concrete(_table(r_v)))
    return table[below] + (position - below) * (table[below + 1] - table[below])


@lru_cache(maxsize=32)
def _table(r_v: float) -> np.ndarray:
    """A natural cubic spline in 1/λ through optical and infrared anchors, then the ultraviolet formula."""
    from scipy.interpolate import CubicSpline

    anchors = 1e4 / np.array([np.inf, 26500, 12200, 6000, 5470, 4670, 4110, 2700, 2600])
    values = [
        0.0,
        0.26469 * r_v / 3.1,
        0.82925 * r_v / 3.1,
        np.polyval([2.13572e-4, 1.00270, -0.422809], r_v),
        np.polyval([-7.35778e-5, 1.00216, -5.13540e-2], r_v),
        np.polyval([-3.32598e-5, 1.00184, 0.700127], r_v),
        np.polyval([-4.45636e-5, 7.97809e-4, -5.46959e-3, 1.01707, 1.19456], r_v),
        *_ultraviolet(anchors[-2:], r_v),
    ]
    x = 1e4 / np.exp(_LOG_WAVELENGTH)
    return np.where(x < anchors[-2], CubicSpline(anchors, values, bc_type="natural")(x), _ultraviolet(x, r_v))


def _ultraviolet(x: np.ndarray, r_v: float) -> np.ndarray:
    """A line, the 2175 Å bump and the far-ultraviolet rise, at `x` in 1/µm."""
    slope = -0.824 + 4.717 / r_v
    bump = x**2 / ((x**2 - 4.596**2) ** 2 + (0.99 * x) ** 2)
    far = np.maximum(x - 5.9, 0)
    return r_v + 2.030 - 3.007 * slope + slope * x + 3.23 * bump + 0.41 * far**2 * (0.5392 + 0.05644 * far)
