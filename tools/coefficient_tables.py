"""Print the tables of docs/coefficients.md.

python -m tools.coefficient_tables
"""

import numpy as np

import jaxtherm as jt
from jaxtherm.emulator import Emulator
from jaxtherm.plugins import coefficient_table
from validation.markdown import print_table

MASSES = (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.5)
VELOCITIES = (0.03, 0.05, 0.1, 0.2, 0.3, 0.4)
T_DAYS = np.geomspace(0.1, 30, 60)


def beside_the_paper() -> None:
    """Both sets of coefficients, each with its formula's worst error against our f_tot."""
    rows = []
    for mass, velocity, *ours, max_error in coefficient_table(t_days=T_DAYS):
        model = jt.Ejecta(mass, velocity), jt.Field.random(), jt.Composition.preset("frdm")
        f_tot = Emulator.load()(T_DAYS, *model).total
        papers_error = float(np.abs(jt.analytic.table_fit(T_DAYS, mass, velocity) / f_tot - 1).max())
        papers = ", ".join(f"{float(value):.2f}" for value in jt.analytic.table_coefficients(mass, velocity))
        rows.append(
            [f"{mass:g}", f"{velocity:g}", _listed(ours), f"{max_error:.0%}", papers, f"{papers_error:.0%}"]
        )
    print_table(
        ["Mass (M☉)", "Velocity (c)", "Our a, b, d", "Worst error", "The paper's", "Worst difference"], rows
    )


def whole_domain() -> None:
    table = coefficient_table(MASSES, VELOCITIES, t_days=T_DAYS)
    cells = [f"{_listed(row['a', 'b', 'd'])} ({row['max_error']:.0%})" for row in table]
    grid = np.reshape(cells, (len(MASSES), len(VELOCITIES)))
    header = ["Mass (M☉)", *(f"{velocity:g} c" for velocity in VELOCITIES)]
    print_table(header, ([f"{mass:g}", *row] for mass, row in zip(MASSES, grid, strict=True)))


def _listed(coefficients: list[float]) -> str:
    return ", ".join(f"{value:.3g}" for value in coefficients)


if __name__ == "__main__":
    beside_the_paper()
    whole_domain()
