"""Put each configuration where it is measured, since a central field misplaces it by about 2 eV.

Where there is no measurement, theory's error is borrowed from the same configuration of nearby elements.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxtherm.atomic.structure.configurations import Ion

_OTHER_CORE = 0.03  # the weight of a comparison between configurations whose cores differ


class Anchors(NamedTuple):
    """The lowest level of each configuration of an ion, in eV."""

    ion: Ion
    theory: dict[str, float]  # from any zero
    measured: dict[str, float]  # from the ground level, for one configuration or more

    def residual(self, name: str) -> float:
        return self.measured[name] - self.theory[name]


def anchored(own: Anchors, every_ion: Iterable[Anchors]) -> dict[str, float]:
    """Each configuration's lowest level above the ground level, measured or else estimated."""
    neighbours = [
        other
        for other in every_ion
        if other.ion.charge == own.ion.charge and other.ion.core == own.ion.core and other.ion.z != own.ion.z
    ]
    return {
        name: own.measured[name]
        if name in own.measured
        else max(energy + _borrowed(name, own, neighbours), 0.0)
        for name, energy in own.theory.items()
    }


def _borrowed(name: str, own: Anchors, neighbours: list[Anchors]) -> float:
    """The residual of a measured configuration, plus how far that of `name` is from it in the neighbours."""
    estimates, weights = [], []
    for known in own.measured:
        likeness = 1.0 if len(known) == len(name) else _OTHER_CORE
        estimates.append(own.residual(known))
        weights.append(1e-6 * likeness)  # counts only if no neighbour has both
        for other in neighbours:
            if known in other.measured and name in other.measured:
                estimates.append(own.residual(known) + other.residual(name) - other.residual(known))
                weights.append(likeness / (other.ion.z - own.ion.z) ** 2)
    return float(np.average(estimates, weights=weights))
