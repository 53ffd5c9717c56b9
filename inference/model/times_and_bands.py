"""The times and bands at which the model is seen."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from jaxtherm.filters import Filter


@dataclass(frozen=True, eq=False)
class Rows:
    """Times on the observer's clock, each with its band, or with `bands` None for bolometric light.

    `dereddened` marks rows that are free of Milky Way dust, and is None if there are none.
    """

    t_days: Float[np.ndarray, " row"]
    bands: tuple[Filter, ...] | None
    dereddened: Bool[np.ndarray, " row"] | None = None

    def __len__(self) -> int:
        return len(self.t_days)

    def __add__(self, other: "Rows") -> "Rows":
        """These rows, and then the `other` ones."""
        flags = [
            np.zeros(len(rows), bool) if rows.dereddened is None else rows.dereddened
            for rows in (self, other)
        ]
        bands = self.bands and other.bands and self.bands + other.bands
        return Rows(np.concatenate([self.t_days, other.t_days]), bands, np.concatenate(flags))

    @property
    def names(self) -> list[str]:
        return [band.name for band in self.bands] if self.bands else ["bolometric"] * len(self.t_days)

    @property
    def optical(self) -> Bool[np.ndarray, " row"]:
        """False for X-ray and radio rows, which hold only an afterglow's light and have no dust."""
        return np.array([band.optical for band in self.bands] if self.bands else [True] * len(self.t_days))

    @property
    def distinct_bands(self) -> list[Filter]:
        """From blue to red."""
        return sorted(set(self.bands or ()), key=lambda band: (band.pivot, band.name))

    def only_optical(self) -> "Rows":
        return self.take(np.flatnonzero(self.optical))

    def take(self, index: np.ndarray) -> "Rows":
        """The rows with these numbers."""
        bands = self.bands and tuple(self.bands[k] for k in index)
        return Rows(self.t_days[index], bands, None if self.dereddened is None else self.dereddened[index])
