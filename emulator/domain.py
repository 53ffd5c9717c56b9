"""The inputs that an emulator was trained on, and so will answer for."""

from dataclasses import dataclass
from typing import Any

from jaxtherm.constants import GEOMETRIES

Range = tuple[float, float]

UNITS = {"t_days": " d", "mass": " Msun", "velocity": " c", "coherence": "", "light": ""}
ADVICE = "Use jaxtherm.thermalize (--method transport), which has no such limit."

# An edge stays inside after rounding to float32, or after a trip through exp(log(x)).
_SLACK = 2e-6


@dataclass(frozen=True)
class Domain:
    """Closed ranges of the continuous inputs, and the allowed values of the others.

    The ejecta are always spherical with the default profile. `translead`, `prompt_fission` and `cf254`
    enter exactly, so they may take any value that a `Composition` accepts.
    """

    t_days: Range = (0.02, 100.0)
    mass: Range = (1e-4, 0.5)
    velocity: Range = (0.03, 0.4)
    coherence: Range = (0.02, 1.0)
    light: Range = (0.0, 1.0)
    fields: tuple[str, ...] = GEOMETRIES
    adiabatic: tuple[bool, ...] = (False, True)
    hydrogen_envelope: tuple[bool, ...] = (True, False)

    def holds(self, name: str, value: Any) -> Any:
        """Whether each `value` of the continuous input `name` is in range; NaN is not."""
        low, high = getattr(self, name)
        return (value >= low * (1 - _SLACK)) & (value <= high * (1 + _SLACK))

    def rule(self, name: str) -> str:
        """The range of `name` in words."""
        low, high = getattr(self, name)
        return f"{name} {f'from {low:g} to' if low < high else 'of'} {high:g}{UNITS[name]}"

    @property
    def cases(self) -> list[tuple[str, bool]]:
        """Each pair of field geometry and adiabatic setting. Every one has its own network."""
        return [(geometry, adiabatic) for geometry in self.fields for adiabatic in self.adiabatic]
