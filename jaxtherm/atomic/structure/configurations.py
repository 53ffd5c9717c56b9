"""Which configurations of an ion are computed.

Each has closed shells, one open *core* subshell, and up to three *outer* electrons. The core holds whatever
electrons are left, so a configuration is named by its outer ones: "ds" of Nd II is 4f³ 5d 6s.
"""

from typing import NamedTuple

Subshell = tuple[int, int]  # n and l

# In the order in which the subshells of an ion close.
_FILLING: tuple[Subshell, ...] = (
    (1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2), (4, 0), (4, 1), (4, 2), (5, 0), (5, 1), (4, 3), (5, 2),
    (6, 0), (6, 1), (6, 2),
)  # fmt: skip
_LANTHANUM, _LUTETIUM, _XENON = 57, 71, 54

# A capital is the next subshell of that l, as 5s is after 4s.
_LANTHANIDE_OUTER = (
    ("ss", "ds", "dd", "sp", "dp", "dss", "dds", "dsp", "ssp", "ddp"),
    ("", "d", "s", "p", "ss", "ds", "dd", "sp", "dp"),
    ("", "d", "s", "p", "ds", "dd"),
    ("", "d", "s", "p"),
)
_D_BLOCK_OUTER = ("", "s", "p", "ss", "sp", "S", "D")
_P_BLOCK_OUTER = ("", "s", "p", "d")


class Ion(NamedTuple):
    """An ion's subshells, and the names of its configurations."""

    z: int
    charge: int
    closed: tuple[Subshell, ...]
    core: Subshell
    outer: dict[str, Subshell]  # by the letter that names it
    configurations: tuple[str, ...]

    @classmethod
    def of(cls, z: int, charge: int) -> "Ion":
        """For Z from 20 to 88, and a charge from 0 to 3."""
        closed, core = _closed_and_core(z, z - charge)
        n, l = core
        names: tuple[str, ...]
        if l == 3:
            outer = {"d": (n + 1, 2), "s": (n + 2, 0), "p": (n + 2, 1)}
            names = _LANTHANIDE_OUTER[charge] + ("ddd",) * (z == _LANTHANUM and charge == 0)
        elif l == 2:
            outer = {"s": (n + 1, 0), "p": (n + 1, 1), "S": (n + 2, 0), "D": (n + 1, 2)}
            names = _D_BLOCK_OUTER + ("sS", "sD") * (charge == 0)
        else:
            outer = {"s": (n + 1, 0), "p": (n + 1, 1), "d": (n, 2)}
            names = _P_BLOCK_OUTER
        ion = cls(z, charge, closed, core, outer, names)
        possible = (name for name in names if 0 <= ion.occupations(name)[0] <= capacity(core))
        return ion._replace(configurations=tuple(possible))

    @property
    def open(self) -> tuple[Subshell, ...]:
        """The core and then the outer subshells."""
        return (self.core, *self.outer.values())

    def occupations(self, configuration: str) -> tuple[int, ...]:
        """The electrons in each of the `open` subshells."""
        left = self.z - self.charge - sum(map(capacity, self.closed)) - len(configuration)
        return (left, *(configuration.count(letter) for letter in self.outer))


def capacity(subshell: Subshell) -> int:
    return 4 * subshell[1] + 2


def _closed_and_core(z: int, electrons: int) -> tuple[tuple[Subshell, ...], Subshell]:
    if electrons > _XENON and z < _LANTHANUM:  # barium's 4f lies far above its 5d
        return _FILLING[: _FILLING.index((4, 3))], (5, 2)
    if electrons > _XENON and z <= _LUTETIUM:
        return _FILLING[: _FILLING.index((4, 3))], (4, 3)
    for index, subshell in enumerate(_FILLING):
        # Up to two more electrons than fill a d subshell go to the next s, which counts as outer.
        room = capacity(subshell) + 2 * (subshell[1] == 2)
        if subshell[1] in (1, 2) and electrons <= sum(map(capacity, _FILLING[:index])) + room:
            return _FILLING[:index], subshell
    raise ValueError(f"No configurations are listed for {electrons} electrons.")
