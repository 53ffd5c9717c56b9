"""Ionization and opacity, against closed forms and a sum over single lines."""

import jax
import numpy as np
import pytest
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import jaxtherm as jt
from jaxtherm.atomic import grids, opacity
from jaxtherm.atomic.ionization import RECOMBINATION
from jaxtherm.atomic.structure.configurations import Ion
from jaxtherm.cli import main
from jaxtherm.constants import AVOGADRO, DAY, C
from tools import atomic_lines
from tools.wheels import DATA

KT = 8.617333e-5  # eV/K


def test_the_shipped_data_are_under_eight_megabytes():
    assert (DATA / "lines.npz").stat().st_size < 8e6


@pytest.mark.parametrize("temperature", [4800, 5600, 6400])
def test_xenon_follows_sahas_equation(temperature):
    """Its ground levels alone count: a weight of 1, and then of 4 + 2 exp(-1.31 eV / kT)."""
    atoms = 1e-13 * AVOGADRO / 131.29
    weight = 4 + 2 * np.exp(-1.306 / (KT * temperature))
    ratio = 4.829e15 * temperature**1.5 * weight * np.exp(-12.1298 / (KT * temperature)) / atoms
    expected = (np.sqrt(ratio**2 + 4 * ratio) - ratio) / 2
    assert opacity("Xe", temperature, 1e-13, 1).stages[1] == pytest.approx(expected, rel=0.02)


def test_fast_electrons_balance_recombination():
    energies, atoms, power = np.array([12.1298, 20.975, 31.05, 42.2]), 1e-14 * AVOGADRO / 131.29, 1e9
    rates = power * 131.29 / AVOGADRO / 1.602e-12 / (30 * energies) / (RECOMBINATION * (1e4 / 1000) ** 0.5)

    def stages(electrons):
        weights = np.cumprod(np.append(1, rates / electrons))
        return weights / weights.sum()

    electrons = brentq(lambda n: atoms * stages(n) @ np.arange(5) - n, 1, 4 * atoms)
    found = opacity("Xe", 1000, 1e-14, 1, heating=power)
    np.testing.assert_allclose(found.stages, stages(electrons), rtol=0.01, atol=1e-4)
    assert found.scattering == pytest.approx(6.652e-25 * electrons / 1e-14, rel=0.01)


@pytest.fixture(scope="module")
def zirconium(reference_data):
    """The weights and energies of the levels of Zr I to III, and their lines."""
    ions = []
    for charge, ionization_energy in enumerate([6.634, 13.13, 23.17]):
        found, anchors = atomic_lines.computed(Ion.of(40, charge), reference_data / "atomic")
        lowest = {name: anchors.measured.get(name, 20.0) for name in found.ion.configurations}
        energy = atomic_lines.level_energies(found, lowest)
        ions.append((2 * found.j + 1, energy, *atomic_lines.line_list(found, energy, ionization_energy)))
    return ions


@pytest.mark.slow
@pytest.mark.parametrize(("temperature", "density"), [(4700, 1e-13), (6100, 3e-12), (4000, 1e-16)])
def test_the_table_gives_the_sum_over_single_lines(zirconium, temperature, density):
    ours, expected = opacity("Zr", temperature, density, 2), 0
    for share, (weight, energy, wavelength, lower, gf) in zip(ours.stages.tolist(), zirconium, strict=False):
        ions = share * density * AVOGADRO / 91.224 / (weight @ np.exp(-energy / (KT * temperature)))
        depth = 0.02654e-8 * gf * wavelength * 2 * DAY * ions * np.exp(-lower / (KT * temperature))
        met = -np.expm1(depth * np.expm1(-1.4388e8 / (wavelength * temperature)))
        in_groups = np.histogram(np.log(wavelength), grids.LOG_EDGES, weights=met)[0]
        expected += in_groups / (grids.STEP * density * C * 2 * DAY)
    optical = (ours.wavelength > 3000) & (ours.wavelength < 8000)
    assert np.sqrt(np.mean(np.log(ours.lines[optical] / expected[optical]) ** 2)) < 0.1


def test_lanthanides_are_the_most_opaque_and_stand_in_for_actinides():
    means = {name: float(opacity(name, 5000, 1e-13, 1).planck_mean) for name in ("Te", "Sr", "Fe", "Nd")}
    assert means["Te"] < means["Sr"] < means["Fe"] < means["Nd"] / 30
    assert 40 < means["Nd"] < 200  # a calculation with FAC gives 106
    same_atoms = opacity("U", 5000, 1e-13 * 238.03 / 144.24, 1)
    assert same_atoms.planck_mean == pytest.approx(means["Nd"] * 144.24 / 238.03, rel=1e-3)
    rich, poor = (opacity(jt.RProcess(ye), 4000, 1e-13, 1).planck_mean for ye in (0.15, 0.35))
    assert rich > 10 * poor


@given(st.floats(2.7, 4.69), st.floats(-22, -10.5), st.floats(0.1, 30), st.sampled_from([0.0, 1e6, 1e12]))
def test_any_state_gives_finite_opacities_and_whole_atoms(log_temperature, log_density, t_days, heating):
    found = opacity(
        {"H": 0.1, "Sr": 0.6, "Nd": 0.3}, 10**log_temperature, 10**log_density, t_days, heating=heating
    )
    assert np.isfinite(found.lines).all() and found.lines.min() >= 0
    assert found.stages.sum() == pytest.approx(1, abs=1e-5)


def test_the_gradient_in_temperature_is_right():
    def mean(temperature):
        return opacity("Nd", temperature, 1e-13, 1).planck_mean

    assert jax.grad(mean)(3600.0) == pytest.approx(float(mean(3610.0) - mean(3590.0)) / 20, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("Xx", 5000, 1e-13, 1), "Unknown element"),
        (("Nd", 100, 1e-13, 1), "500 to 50000 K"),
        (("Nd", 5000, 1.0, 1), "density"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        opacity(*arguments)


def test_the_command_prints_and_plots(tmp_path, capsys):
    out, plot = tmp_path / "nd.ecsv", tmp_path / "nd.png"
    assert (
        main(["opacity", "--element", "nd", "--temperature", "4000", "--out", str(out), "--plot", str(plot)])
        == 0
    )
    np.testing.assert_allclose(Table.read(out)["opacity"], opacity("Nd", 4000, 1e-13, 1).lines, rtol=1e-3)
    assert "Planck mean" in capsys.readouterr().err and plot.read_bytes().startswith(b"\x89PNG")
    assert main(["opacity"]) == 1 and "--ye or --element" in capsys.readouterr().err
