"""The columns of a density profile, and the model files of ARTIS, Sedona and TARDIS as such columns."""

import re

import numpy as np

from jaxtherm.tables import Column, Role, Table
from jaxtherm.tables.delimited import Delimited, Note
from jaxtherm.tables.header import Row
from jaxtherm.tables.numerals import is_numeric, to_number
from jaxtherm.tables.opening import text_table
from jaxtherm.tables.table import transpose
from jaxtherm.tables.units import parse_unit

_SPEED = "(?:velocity|velocities|vel|v|speed|beta|β)r?"
_VELOCITY = Role(
    "velocity",
    f"{_SPEED}(?:mid|centre|center)?",
    "c",
    "v",
    "velocit(?:y|ies)|speeds?",
    (("beta", "c"), ("β", "c")),
)
ROLES = (
    _VELOCITY,
    _VELOCITY._replace(name="inner velocity", names=f"{_SPEED}(?:inner|in|min)|inner{_SPEED}"),
    _VELOCITY._replace(name="outer velocity", names=f"{_SPEED}(?:outer|out|max)|outer{_SPEED}"),
    Role(
        "density",
        "(?:mass)?(?:density|densities|dens|rho|ρ)",
        "g/cm3",
        words="densit(?:y|ies)|rho|ρ",
        qualified=True,
    ),
)

_ARTIS_EMPTY = -90  # a log₁₀ density at or below this marks an empty shell
_HOMOLOGOUS = 0.05  # how far r / t may be from v
_TARDIS_TIME = re.compile(
    r"\A(?:\s*#.*\n)*\s*(?:t0:\s*)?(?P<time>[\d.][\d.eE+-]* *(?P<unit>[A-Za-z]+))[ \t]*\n"
)
_TO_ONE_DIMENSION = "model in two or three dimensions. Average it over angles to one."


def has_unused_first_row(table: Table) -> bool:
    """Whether the table is TARDIS's, whose velocities are edges. Its first row gives only the innermost."""
    return bool(table.meta.keys() & {"tardis_model_config_version", "model_density_time_0"})


def _tardis(text: str, name: str) -> Table | None:
    """A time with its unit, then each shell's index, outer velocity in km/s and density in g/cm³."""
    opening = _TARDIS_TIME.match(text)
    if opening is None or parse_unit(opening["unit"], "d") is None:
        return None
    line = opening[0].count("\n")
    table = text_table("\n" * line + text[opening.end() :], name, ROLES)
    table.comments.append(Note(line, f"epoch = {opening['time']}"))
    index = [to_number(cell) for cell in table.columns[0].cells]
    if len(table.columns) > 2 and index[0] in (0, 1) and index == [index[0] + i for i in range(len(index))]:
        table.meta["tardis_model_config_version"] = None
        if not table.has_names:
            for column, heading in zip(table.columns, ("index", "velocity", "density"), strict=False):
                column.name = heading
            table.has_names = True
        if table.columns[1].name.isalpha() and (to_number(table.columns[1].cells[-1]) or 0) > 1:
            table.columns[1].unit = table.columns[1].unit or "km/s"
    return table


def _artis(text: str, name: str) -> Table | None:
    """The number of shells, the days, and for each shell its number, outer km/s, log₁₀ ρ and abundances."""
    lines = _words(text, 4)
    if len(lines) < 3 or len(lines[1].cells) != 1:
        return None
    counts, time, *shells = lines
    if not (all(count.isdecimal() for count in counts.cells) and is_numeric(time.cells[0])):
        return None
    if len(counts.cells) > 1 or len(shells[0].cells) == 1:
        raise ValueError(f"{name} is an ARTIS {_TO_ONE_DIMENSION} For two, jaxtherm.read_model does so.")
    count = int(counts.cells[0])
    if len(shells) == 2 * count and len(shells[0].cells) == 3:  # the abundances are on lines of their own
        shells = shells[::2]
    density = "density" if re.search(r"(?m)^#\s*inputcellid\s+\S+\s+rho\s", text) else "log10 density"
    table = _table(name, ["shell", "v_outer [km/s]", density], shells, Note(time.line, f"{time.cells[0]} d"))
    numbers, _, log_density = (_numbers(table, column) for column in table.columns)
    if (lost := np.diff(numbers) != 1).any():
        raise table.error(
            lost.argmax() + 1, "the shell's number does not follow the last. Restore the lost row."
        )
    _check_count(table, counts.line, count)
    cells = zip(table.columns[2].cells, log_density, strict=True)
    table.columns[2].cells = ["-inf" if value <= _ARTIS_EMPTY else cell for cell, value in cells]
    return table


def _sedona(text: str, name: str) -> Table | None:
    """The geometry; the number of shells, inner edge, seconds and number of nuclides; those; then the shells.

    In cgs, a shell starts with its outer velocity and density, and in the "standard" form with its radius.
    """
    if not re.match(r"(?i)\s*[123]D_[a-z]+[ \t]", text):
        return None
    geometry, *lines = _words(text, 4)
    if geometry.cells[0].lower() != "1d_sphere":
        raise ValueError(f"{name} is a Sedona {_TO_ONE_DIMENSION}")
    if geometry.cells[1:] not in (["SNR"], ["standard"]) or len(lines) < 3 or len(lines[0].cells) < 4:
        raise ValueError(f"{name} does not start as a Sedona model in the form SNR or standard does.")
    sizes, _, *shells = lines
    names = ["radius"] * (geometry.cells[1] == "standard") + ["v_outer [cm/s]", "density"]
    table = _table(name, names, shells, Note(sizes.line, f"{sizes.cells[2]} s"))
    assert table.text is not None
    count, inner, seconds = (table.text.number(cell, sizes.line) for cell in sizes.cells[:3])
    _check_count(table, sizes.line, count)
    velocity = _numbers(table, table.columns[-2])
    is_standard = len(names) == 3
    if is_standard and not np.allclose(_numbers(table, table.columns[0]), velocity * seconds, _HOMOLOGOUS):
        raise ValueError(f"{name} does not expand homologously: its radii are not its velocities × its time.")
    if seconds > 0 and (is_standard or inner >= velocity[0]):  # the inner edge is then a radius
        inner /= seconds
    table.columns.append(Column("v_inner [cm/s]", [repr(inner), *table.columns[-2].cells[:-1]]))
    return table


def _words(text: str, most: int) -> list[Row]:
    """The first few words of each line that is no comment. A line may go on for thousands of nuclides."""
    lines = (
        Row(n, line.partition("#")[0].split(None, most)[:most]) for n, line in enumerate(text.split("\n"), 1)
    )
    return [line for line in lines if line.cells]


def _table(name: str, names: list[str], shells: list[Row], time: Note) -> Table:
    columns, lines = transpose(names, [row.cells for row in shells]), [row.line for row in shells]
    epoch = Note(time.line, f"epoch = {time.text}")
    return Table(name, columns, lines, comments=[epoch], text=Delimited(name, None, shells, []))


def _numbers(table: Table, column: Column) -> np.ndarray:
    rows = range(len(table.lines))
    return np.array([table.value(table.filled(column, row, column.name), row, column.name) for row in rows])


def _check_count(table: Table, line: int, count: float) -> None:
    if len(table.lines) != count:
        raise table.error_on(line, f"this announces {count:g} shells, but the file has {len(table.lines)}.")


LAYOUTS = (_sedona, _artis, _tardis)
