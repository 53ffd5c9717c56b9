"""A density profile from a table, or from a one-dimensional model of ARTIS, Sedona or TARDIS."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxtherm.constants import C
from jaxtherm.density_layouts import LAYOUTS, ROLES, has_unused_first_row
from jaxtherm.tables import Assigned, Table, assign, read_table, stated_epoch
from jaxtherm.tables.units import as_astropy

VELOCITY_UNITS = {"c": 1.0, "km/s": 1e5 / C, "m/s": 1e2 / C, "cm/s": 1 / C}
_ADVICE = "Head the columns velocity (or v_outer, for shells) and density (or log_density)."
_SLOWEST = 1e-5  # c; a profile that ends below this is in another unit than its file says


class DensityProfile(NamedTuple):
    """A file's profile, not yet checked. Shells have one more velocity than densities."""

    velocity: np.ndarray  # c
    density: np.ndarray  # g/cm³, or on any scale
    table: Table

    def place(self, column: str, index: int) -> str:
        """The file and line of an entry. An edge is on the line of the shell that it closes."""
        count = len(self.velocity if column == "velocity" else self.density)
        return f"{self.table.name}, {self.table.where(max(index + len(self.table.lines) - count, 0))}"

    def epoch(self, must_tell: bool) -> float | None:
        """The days at which the densities hold, if the file says."""
        epoch = stated_epoch(self.table, "give the mass, or t_days (--profile-time)", must_tell)
        if epoch and not 0 < epoch.days < np.inf:
            raise self.table.error_on(epoch.line, "the model's time must be above zero.")
        return epoch.days if epoch else None


def model_path(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """A file as it is, or the model.txt in a folder."""
    folder = Path(path).expanduser()
    return min(folder.glob("model.txt*"), default=folder / "model.txt") if folder.is_dir() else path


def read_rows(
    path: str | os.PathLike[str], velocity_unit: str | None, any_scale: bool = False
) -> DensityProfile:
    """Read a file, or the model.txt in a folder.

    Args:
        path: the file or folder.
        velocity_unit: serves where the file names none.
        any_scale: whether the densities will be scaled to a mass, so that their unit does not matter.
    """
    roles = [role._replace(any_scale=any_scale and role.name == "density") for role in ROLES]
    table = read_table(model_path(path), roles, LAYOUTS)
    if not table.has_names:
        if len(table.columns) != 2:
            raise table.error(0, f"there are {len(table.columns)} columns, not 2. {_ADVICE}")
        table.columns[0].name, table.columns[1].name = "velocity", "density"
    columns = assign(table, roles)
    if "density" not in columns or not {"velocity", "outer velocity"} & columns.keys():
        raise table.error_on(table.header_line, f"there must be a velocity and one density. {_ADVICE}")

    if "outer velocity" not in columns:
        density = columns["density"].numbers(first=int(has_unused_first_row(table)))
        return DensityProfile(_speeds(columns["velocity"], velocity_unit), density, table)
    edges = np.append(0.0, _speeds(columns["outer velocity"], velocity_unit))
    if "inner velocity" in columns:
        inner = _speeds(columns["inner velocity"], velocity_unit)
        edges[0] = inner[0]
        if (apart := ~np.isclose(inner, edges[:-1], rtol=1e-3, atol=0)).any():
            message = "the shell does not start where the last one ends. Fill a gap with a density of zero."
            raise table.error(int(apart.argmax()), message)
    return DensityProfile(edges, columns["density"].numbers(), table)


def _speeds(column: Assigned, given: str | None) -> np.ndarray:
    """Velocities in c, from the file's unit, or else the `given` one, or else c."""
    scale, table = column.scale, column.table
    if given and not scale.agrees_with(as_astropy(given)):
        raise table.error_on(scale.line, f"the velocity is in {scale.text}. Leave out velocity_unit.")
    written = column.as_written()
    speeds = scale.apply(written) * (VELOCITY_UNITS[given] if given and scale.unit is None else 1.0)
    is_in_c = speeds.max() > written.max() / 2
    if not is_in_c and written.max() < 1000:
        _refuse_grouped(column, scale.text or str(given))
    if column.role.name != "inner velocity" and scale.unit is not None and 0 < speeds.max() < _SLOWEST:
        problem = f"in {scale.text}, the velocities end at {speeds.max():.2g} c, which is no kilonova's"
        raise table.error_on(scale.line, f"{problem}. Check the unit.")
    return speeds


def _refuse_grouped(column: Assigned, unit: str) -> None:
    """Where every speed is far too low for ejecta, 15.000 is more likely to count thousands than decimals."""
    for row, cell in enumerate(column.column.cells if column.scale.base is None else ()):
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell) and not re.match(r"[\dx×]", unit):
            problem = f"{cell[-4]!r} in the velocity {cell} {unit} may mark decimals or thousands"
            raise column.table.error(row, f"{problem}. Write it with no separator, or with an exponent.")
