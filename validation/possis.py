"""The POSSIS kilonova models (Bulla 2019, 2023), as absolute magnitudes against viewing angle.

The 2019 files hold raw spectra. The 2025 file holds samples of fiestaEM's surrogate (Koehn et al. 2025).
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from validation import sedona

FAINTEST = -10.0  # absolute magnitude; fainter values are noise, or the surrogate's invention
FIRST_DAY, LAST_DAY = 0.4, 15.0  # the raw spectra are noise before, and the surrogate has spikes after
REDDEST = ("f444w", "f560w", "f770w")  # the surrogate's bands beyond 4 µm, which are not trusted
_SPIKE = 1.5  # mag, as a second difference between times 12% apart

# The 2019 grid fixes the velocities and gives no electron fractions. These stand in for them: the
# mass-weighted velocities of its two shells, and Ye for lanthanide-poor, intermediate and rich matter.
_VELOCITY_2019 = (0.17, 0.05)
_YE_POOR, _YE_WIND, _YE_RICH = 0.35, 0.27, 0.15


class Models(NamedTuple):
    """Models with dynamical ejecta and a wind, in that order along the `part` axis."""

    mass: np.ndarray  # [model, part], in solar masses
    velocity: np.ndarray  # [model, part], in c
    ye: np.ndarray  # [model, part]
    magnitude: np.ndarray  # [model, angle, time, band], absolute AB, to be trusted only down to FAINTEST
    cos_theta: np.ndarray  # [angle], from the equator at 0 to the pole at 1
    t_days: np.ndarray  # [time], in the rest frame
    bands: tuple[str, ...]

    def select(self, models: np.ndarray) -> "Models":
        return self._replace(**{name: getattr(self, name)[models] for name in self._fields[:4]})


def read_surrogate(path: Path) -> Models:
    """The 2025 models, without those in which the surrogate has a spike in grizJHK."""
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    during = (arrays["time"] >= FIRST_DAY) & (arrays["time"] <= LAST_DAY)
    bands = tuple(str(band) for band in arrays["bands"] if band not in REDDEST)
    magnitude = arrays["magnitude"][:, :, during][..., np.isin(arrays["bands"], bands)].astype(float)
    mass, velocity, ye = (
        np.stack([arrays[f"{name}_dyn"], arrays[f"{name}_wind"]], -1) for name in ("mass", "v", "ye")
    )

    # Once a band has faded, the surrogate may make it flare again. Hold it where it fell.
    faded = np.maximum.accumulate(magnitude > FAINTEST, axis=2)
    magnitude = np.where(faded, np.maximum.accumulate(magnitude, axis=2), magnitude)
    spikes = (abs(np.diff(magnitude, 2, axis=2)) > _SPIKE) & ~faded[:, :, 2:]
    smooth = ~spikes[..., np.isin(bands, sedona.BANDS)].any((1, 2, 3))
    models = Models(mass, velocity, ye, magnitude, arrays["cos_theta"], arrays["time"][during], bands)
    return models.select(smooth)


def read_raw(path: Path) -> Models:
    """The 2019 models in grizJHK: either many spheres, or one model from many angles."""
    with np.load(path, allow_pickle=False) as file:
        arrays = dict(file)
    cos_theta = arrays.get("cos_theta", np.array([0.5]))
    mass = np.stack([arrays["mass_dyn"], arrays["mass_wind"]], -1).reshape(-1, 2)
    spectra = arrays["spectra"].reshape(len(mass), len(cos_theta), *arrays["spectra"].shape[1:])
    # The first wavelength bin starts at 0 Å, and no band reaches it.
    magnitude = sedona.band_magnitudes(spectra[..., 1:].astype(float), arrays["wavelength_edges"][1:])
    t_days = (arrays["time_edges"][1:] + arrays["time_edges"][:-1]) / 2
    during = (t_days >= FIRST_DAY) & (t_days <= LAST_DAY)
    ye = np.where(np.reshape(arrays["phi"], (-1, 1)) > 0, [_YE_RICH, _YE_WIND], [_YE_POOR, _YE_WIND])
    velocity = np.broadcast_to(_VELOCITY_2019, mass.shape)
    return Models(mass, velocity, ye, magnitude[:, :, during], cos_theta, t_days[during], sedona.BANDS)
