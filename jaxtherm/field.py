"""The geometry of the ejecta's magnetic field (Barnes et al. 2016, section 2.2)."""

from typing import Any

import equinox as eqx
from jaxtyping import ArrayLike

from jaxtherm._checks import checked
from jaxtherm._modules import QuickModule
from jaxtherm.constants import GEOMETRIES


class Field(QuickModule):
    """Field lines that charged particles follow. Build one with `radial`, `toroidal` or `random`.

    Larmor radii are far smaller than the ejecta, so the field's strength plays no part.
    """

    geometry: str = eqx.field(static=True)
    coherence: Any

    def __init__(self, geometry: str, coherence: ArrayLike = 0.25) -> None:
        if geometry not in GEOMETRIES:
            raise ValueError(f"Unknown field geometry {geometry!r}. Choose one of {', '.join(GEOMETRIES)}.")
        fields = vars(self)
        fields["geometry"] = geometry
        rule = "above 0 and at most 1, as a fraction of the ejecta's radius"
        fields["coherence"] = (
            checked(coherence, "", "coherence", lambda x: (x > 0) & (x <= 1), rule)
            if geometry == "random"
            else None
        )

    @classmethod
    def radial(cls) -> "Field":
        """Lines combed outward, which mirror inbound particles and beam outbound ones."""
        return cls("radial")

    @classmethod
    def toroidal(cls) -> "Field":
        """Closed rings, which hold each particle at the velocity where it was born."""
        return cls("toroidal")

    @classmethod
    def random(cls, coherence: ArrayLike = 0.25) -> "Field":
        """Lines that turn at random after a mean length of `coherence` × velocity × t (the paper's λ)."""
        return cls("random", coherence)
