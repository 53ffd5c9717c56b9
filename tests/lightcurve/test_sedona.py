"""The model against radiative transfer, and the tool that calibrates it."""

import h5py
import numpy as np
import pytest
from scipy.optimize import brentq

import jaxtherm as jt
from jaxtherm.constants import DAY, C
from jaxtherm.lightcurve import calibration, model_error
from tests.lightcurve.common import BANDS, FEW, T
from tools import calibrate_lightcurve
from validation import sedona


@pytest.fixture(scope="module")
def grid(reference_data):
    return sedona.read(reference_data / "sedona" / "kasen2017_binned.npz")


def model(t, mass, velocity, lanthanides, power=1.0):
    heating = sedona.heating(mass, velocity)
    return jt.light_curve(t, jt.Ejecta(mass, velocity), lambda x: power * heating(x), lanthanides)


def assert_on_target(errors):
    assert errors["bolometric"]["median"] <= 0.10 and errors["bands"]["median"] <= 0.15
    assert errors["bolometric"]["p90"] <= 0.45 and errors["bands"]["p90"] <= 0.45


@pytest.mark.slow
def test_the_shipped_fit_has_the_errors_that_it_reports(grid):
    errors = sedona.errors(grid, lambda *row: model(grid.t_days, *row))
    assert_on_target(errors)
    for kind in ("bolometric", "bands"):
        assert errors[kind] == pytest.approx(calibration.load()[1]["whole_grid"][kind], abs=0.002)
        assert errors[kind]["rms"] == pytest.approx(model_error(kind)["rms"], rel=0.25)


@pytest.mark.slow
def test_a_short_fit_predicts_masses_that_it_never_saw(grid, tmp_path):
    unseen = np.isin(grid.mass, [0.0025, 0.025, 0.05])
    calibration.save(tmp_path / "fit.npz", calibrate_lightcurve.calibrate(grid.select(~unseen), 2400), {})
    assert_on_target(
        calibrate_lightcurve.score(grid.select(unseen), calibration.load(tmp_path / "fit.npz")[0])
    )


def test_grb_130603b_needs_the_mass_that_sedona_needs():
    def excess(mass):
        return float(model(FEW, mass, 0.2, 1e-2).absolute_magnitude("2massj")[3]) + 15.35

    assert brentq(excess, 0.01, 0.3, xtol=1e-4) == pytest.approx(0.078, rel=0.15)


@pytest.mark.parametrize("velocity", [0.05, 0.2, 0.4])
@pytest.mark.parametrize("lanthanides", [1e-9, 1e-4, 1e-2])
def test_beyond_the_grid_more_mass_is_brighter_and_later(velocity, lanthanides):
    curves = [model(T, mass, velocity, lanthanides) for mass in (0.05, 0.1, 0.25, 0.5)]
    magnitudes = np.array([curve.absolute_magnitude(BANDS) for curve in curves])[..., 1:]
    assert (np.diff([curve.log_luminosity for curve in curves], axis=0) > 0).all()
    assert (np.diff(magnitudes.min(1), axis=0) < 0).all()
    assert (np.diff(magnitudes[..., 3].argmin(1)) > 0).all()


@pytest.mark.parametrize("lanthanides", [1e-5, 1e-2])
def test_doubled_heating_brightens_the_peak_in_every_band(lanthanides):
    weak, strong = (
        np.asarray(model(FEW, 0.03, 0.2, lanthanides, x).absolute_magnitude(BANDS)) for x in (1, 2)
    )
    assert (strong.min(0) < weak.min(0)).all()


def test_an_original_file_bins_as_the_grid_does(grid, reference_data):
    one = sedona.read(reference_data / "sedona")
    same = grid.select(
        (grid.mass == one.mass) & (grid.velocity == one.velocity) & (grid.log_xlan == one.log_xlan)
    )
    np.testing.assert_allclose(one.bolometric, same.bolometric, rtol=0.01)
    np.testing.assert_allclose(sedona.magnitudes(one), sedona.magnitudes(same), atol=0.03)


def test_a_made_up_file_reads_as_its_closed_form(tmp_path):
    t, nu = np.arange(-1.95, 25, 0.1), np.geomspace(2e13, 4e15, 1500)
    with h5py.File(tmp_path / "knova_d1_n10_m0.020_vk0.30_Xlan1e-4.0.h5", "w") as file:
        file.update(time=t * DAY, nu=nu, Lnu=1e27 * t[:, None] * np.ones_like(nu))
    grid = sedona.read(tmp_path)
    assert (grid.mass, grid.velocity, grid.log_xlan) == (0.02, 0.3, -4)
    live = grid.time_edges[1:] <= 8.7
    expected = 1e-13 * np.outer(grid.t_days, -np.diff(C * 1e8 / grid.wavelength_edges))
    np.testing.assert_allclose(grid.spectra[0, live], expected[live], rtol=2e-3)
    assert np.isnan(grid.bolometric[0, ~live]).all()


def test_the_tool_names_a_wrong_file(tmp_path, capsys):
    np.savez(tmp_path / "other.npz", mass=[1.0])
    for path, words in [
        (tmp_path, "no knova"),
        (tmp_path / "other.npz", "lacks"),
        (tmp_path / "x.h5", "named"),
    ]:
        with pytest.raises(SystemExit):
            calibrate_lightcurve.main([str(path)])
        assert words in capsys.readouterr().err
