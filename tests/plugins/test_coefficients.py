import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import jaxtherm as jt
from jaxtherm.cli import main
from jaxtherm.emulator import Emulator
from jaxtherm.plugins import coefficient_table

TIMES = np.geomspace(0.1, 30, 60)
GRID = ["--mass", "0.005,0.1", "--velocity", "0.1,0.2"]


def formula(a, b, d):
    x = 2 * b * TIMES**d
    return 0.36 * (np.exp(-a * TIMES) + np.log1p(x) / x)


def misfit(logarithms, f):
    """With the documented pull of d towards 1.1."""
    penalty = len(f) * (0.06 * (logarithms[2] - np.log(1.1))) ** 2
    return np.sum(np.log(formula(*np.exp(logarithms)) / f) ** 2) + penalty


def least_misfit(f):
    """By another optimiser, in other variables, under the documented condition a ≥ (2b)^(1/d)."""
    exponential_first = {"type": "ineq", "fun": lambda p: p[0] - (np.log(2) + p[1]) / np.exp(p[2])}
    start, bounds = np.log([0.5, 0.2, 1.0]), [(-8, 4), (-8, 4), (-2, 1)]
    best = minimize(misfit, start, (f,), "SLSQP", bounds=bounds, constraints=exponential_first, tol=1e-9)
    assert best.success
    return best.fun


def printed(capsys, *options):
    assert main(["coefficients", *options]) == 0
    return Table.read(capsys.readouterr().out, format="ascii.csv")


@pytest.mark.parametrize(
    ("options", "field", "preset"),
    [([], "random", "frdm"), (["--field", "toroidal", "--composition", "dz31"], "toroidal", "dz31")],
)
def test_each_row_is_the_best_fit_and_states_its_error(capsys, options, field, preset):
    table = printed(capsys, *GRID, *options)
    assert table.colnames == ["mass", "velocity", "a", "b", "d", "max_error"]
    assert [tuple(row)[:2] for row in table] == [(0.005, 0.1), (0.005, 0.2), (0.1, 0.1), (0.1, 0.2)]
    for mass, velocity, *fit, max_error in table:
        model = jt.Ejecta(mass, velocity), jt.Field(field), jt.Composition.preset(preset)
        f = np.asarray(Emulator.load()(TIMES, *model).total, dtype=float)
        assert max_error == pytest.approx(np.abs(formula(*fit) / f - 1).max(), rel=0.01)
        assert misfit(np.log(fit), f) < 1.005 * least_misfit(f)


@pytest.mark.filterwarnings("ignore:The formula misses")
def test_the_default_rows_are_the_papers_and_resemble_them():
    table = coefficient_table()
    assert len(table) == 12
    early = (TIMES > 0.5) & (TIMES < 10)
    for mass, velocity, *fit, _ in table:
        paper = np.asarray(jt.analytic.table_fit(TIMES, mass, velocity))
        assert_allclose(formula(*fit)[early], paper[early], rtol=0.25)


def test_coefficients_can_be_interpolated_between_the_papers_rows():
    """MOSFiT and redback interpolate a, b and d linearly, here across the heaviest and slowest cell."""
    corners = coefficient_table([0.01, 0.05], [0.1, 0.2])
    midway = formula(*(corners[name].mean() for name in "abd"))
    f = Emulator.load()(TIMES, jt.Ejecta(0.03, 0.15), jt.Field.random(), jt.Composition.preset("frdm")).total
    assert_allclose(midway, f, rtol=0.2)
    a = np.reshape(coefficient_table(np.geomspace(0.003, 0.5, 6), [0.03, 0.1])["a"], (6, 2))
    assert (np.diff(a, axis=0) < 0).all() and (np.diff(a, axis=1) > 0).all()


def test_quantities_are_converted():
    ours = coefficient_table(([0.005, 0.1] * u.Msun).to(u.g), [29979.2458, 59958.4916] * u.km / u.s)
    assert_allclose(ours["b"], coefficient_table([0.005, 0.1], [0.1, 0.2])["b"], rtol=2e-3)


def test_files_record_the_physics(tmp_path):
    out, plot = tmp_path / "table.ecsv", tmp_path / "table.png"
    assert main(["coefficients", *GRID, "--composition", "dz31", "--out", str(out), "--plot", str(plot)]) == 0
    meta = Table.read(out).meta
    assert (meta["field"], meta["composition"], meta["t_days"]) == ("random", "dz31", [0.1, 30.0])
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_command_takes_an_electron_fraction(capsys):
    table = printed(capsys, *GRID, "--ye", "0.3")
    mass, velocity, *fit, max_error = table[-1]
    f = Emulator.load()(TIMES, jt.Ejecta(mass, velocity), jt.Field.random(), jt.RProcess(0.3)).total
    assert max_error == pytest.approx(float(np.abs(formula(*fit) / f - 1).max()), rel=0.01)


@pytest.mark.slow
def test_the_transport_agrees_and_reaches_beyond_the_emulator(capsys):
    inside, beyond = printed(capsys, "--mass", "0.1,2", "--velocity", "0.2", "--method", "transport")
    emulated = coefficient_table([0.005, 0.1], [0.1, 0.2])[-1]
    assert_allclose(formula(*inside["a", "b", "d"]), formula(*emulated["a", "b", "d"]), rtol=0.02)
    assert beyond["a"] < inside["a"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--mass", "2"], "--method transport"),
        (["--velocity", "60000"], "km/s"),
        (["--times", "1,2,3,3"], "at least 4 different times"),
    ],
)
def test_mistakes_are_named(capsys, options, message):
    assert main(["coefficients", *options]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:The formula misses")
@pytest.mark.parametrize("ye", [0.1, 0.25, 0.35])
def test_neighbouring_rows_stay_on_one_branch(ye):
    mix, t_days = jt.RProcess(ye), np.geomspace(0.1, 30, 60)
    table = coefficient_table([0.01, 0.05], [0.1, 0.2], mix=mix)
    assert table["d"].max() < 1.5 * table["d"].min()
    between = jt.analytic.f_total(t_days, *(table[name].mean() for name in "abd"))
    truth = Emulator.load()(t_days, jt.Ejecta(np.sqrt(0.01 * 0.05), 0.15), jt.Field.random(), mix).total
    assert np.abs(between / truth - 1).max() < 0.15


def test_a_formula_that_misses_is_warned_of():
    with pytest.warns(UserWarning, match="over 15% in 1 of 1 rows"):
        assert coefficient_table(1e-3, 0.3, mix=jt.RProcess(0.35))["max_error"][0] > 0.15
