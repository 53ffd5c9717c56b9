"""The viewing angle: what it conserves, how components share it, and how near it comes to POSSIS."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from astropy import units as u
from hypothesis import given
from hypothesis import strategies as st

import jaxtherm as jt
from jaxtherm._checks import trusted
from jaxtherm.constants import C
from jaxtherm.lightcurve import Components, Observer, blackbody_curve, viewing
from tests.lightcurve.common import BANDS, FEW, r_process
from tools import calibrate_viewing
from validation import possis, sedona

TORUS, WIND = (0.02, 0.2, 0.08), (0.04, 0.08, 1e-6)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)  # exact for F, a quartic in cos θ
ANGLES, WEIGHTS = np.degrees(np.arccos(_NODES)), _WEIGHTS / 2


def curve(*parts, t=FEW, **options):
    return sum(jt.light_curve(t, jt.Ejecta(m, v), r_process, x, **options) for m, v, x in parts)


def fluxes(light):
    """[time, bolometric and bands]."""
    return np.c_[light.luminosity, 10 ** (-0.4 * np.asarray(light.absolute_magnitude(BANDS), float))]


@given(st.floats(-8, 8), st.floats(-8, 8))
def test_the_factor_averages_to_one_for_any_contrasts(a, b):
    factor = np.exp(viewing.log_factor(np.array([a, b]), _NODES))
    assert factor @ WEIGHTS == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("grey", [False, True])
def test_the_mean_over_directions_is_the_light_without_an_angle(grey):
    light = blackbody_curve(FEW, jt.Ejecta(0.03, 0.2), r_process) if grey else curve(TORUS, WIND)
    seen = np.array([fluxes(light.viewed_from(angle)) for angle in ANGLES]) / fluxes(light)
    np.testing.assert_allclose(np.tensordot(WEIGHTS, seen, 1), 1, atol=0.005)
    assert np.ptp(seen[..., 0], axis=0).max() > 0.1


def test_the_luminosity_from_an_angle_is_the_integral_of_its_spectrum():
    light, wavelength = curve(TORUS, WIND, inclination=10), np.geomspace(100, 2e6, 2000)
    spectrum = np.asarray(light.spectrum(wavelength), float)
    np.testing.assert_allclose(-np.trapezoid(spectrum, C * 1e8 / wavelength), light.luminosity, rtol=0.005)


def test_a_red_torus_hides_a_blue_wind_from_the_equator():
    pole, equator = (fluxes(curve(TORUS, WIND, inclination=angle))[1] for angle in (0, 90))
    bolometric, _, g, _, _, k, _ = pole / equator
    assert g > bolometric > 1.5 and g > k > 1


def test_every_way_of_giving_the_angle_agrees():
    expected = fluxes(curve(TORUS, WIND).viewed_from(30))
    whole = Components(*np.transpose([TORUS, WIND]))
    for light in (
        curve(WIND, TORUS, inclination=30),
        curve(TORUS, WIND, inclination=150),
        curve(TORUS, WIND, inclination=80).viewed_from(np.pi / 6 * u.rad),
        sum(curve(part).viewed_from(30, components=whole) for part in (TORUS, WIND)),
    ):
        np.testing.assert_allclose(fluxes(light), expected, rtol=1e-3)
    sphere = curve(TORUS, WIND).viewed_from(30, anisotropy=0)
    np.testing.assert_allclose(fluxes(sphere), fluxes(curve(TORUS, WIND)), rtol=1e-3)
    assert sphere.inclination == 30 and curve(WIND).inclination is None


def test_splitting_a_component_leaves_the_factor_alone():
    halves = Components(*np.transpose([(0.015, *TORUS[1:]), WIND, (0.005, *TORUS[1:])]))
    split, whole = (
        jax.jit(viewing.seen_from)(viewing.View(20.0, 1.0), parts, np.log(FEW), np.log([5e3, 2e4]))
        for parts in (halves, Components(*np.transpose([TORUS, WIND])))
    )
    np.testing.assert_allclose(split, whole, atol=1e-5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: curve(WIND, inclination=-1), "degrees from the pole"),
        (lambda: curve(WIND, inclination=[0, 90]), "one number"),
        (lambda: curve(WIND).viewed_from(0, anisotropy=3), "anisotropy"),
        (lambda: curve(WIND).viewed_from(0, components=Components([1], [0.1, 0.2], [0])), "each component"),
        (lambda: curve(WIND, inclination=0) + curve(TORUS), "same angle"),
        (lambda: curve(WIND, inclination=0) + curve(TORUS, inclination=90), "same angle"),
    ],
)
def test_mistakes_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.slow
def test_gradients_through_a_vmap_over_components_match_differences(float64):
    def magnitude(p):
        whole = Components(*p[:6].reshape(3, 2))

        def one(*part):
            light = curve(part, observer=Observer(distance=p[8])).viewed_from(p[6], p[7], whole)
            return light.apparent_magnitude("sdssi")

        return jnp.sum(jax.vmap(one)(*whole))

    point = np.r_[np.transpose([TORUS, WIND]).ravel(), 40.0, 0.8, 500.0]
    with trusted():
        function = jax.jit(jax.value_and_grad(magnitude))
        gradient = function(point)[1]
        differences = [function(point + h)[0] - function(point - h)[0] for h in np.diag(1e-5 * point)]
    assert np.all(gradient != 0)
    np.testing.assert_allclose(gradient * point, np.array(differences) / 2e-5, rtol=1e-3)


def pattern_errors(models):
    """The rms of POSSIS's angular pattern, and of ours less theirs, by way of whole light curves."""
    t = models.t_days[(models.t_days >= 0.5) & (models.t_days <= 10)]
    cells = np.ix_(np.isin(models.t_days, t), np.isin(models.bands, sedona.BANDS))
    pattern, trusted_ = (x[:, :, *cells] for x in calibrate_viewing.angular_pattern(models))
    ours = np.zeros_like(pattern)
    for k, parts in enumerate(
        np.stack([models.mass, models.velocity, calibrate_viewing.lanthanides(models.ye)], -1)
    ):
        light = curve(*parts, t=t)
        for j, angle in enumerate(np.degrees(np.arccos(models.cos_theta))):
            ours[k, j] = light.viewed_from(angle).absolute_magnitude(sedona.BANDS)
        ours[k] -= light.absolute_magnitude(sedona.BANDS)
    return np.sqrt(np.mean(pattern[trusted_] ** 2)), np.sqrt(np.mean((ours - pattern)[trusted_] ** 2))


@pytest.mark.slow
def test_the_pattern_of_models_left_out_is_within_a_third_of_a_magnitude(reference_data):
    sets = calibrate_viewing.left_out_models(reference_data)[1]
    size, error = pattern_errors(sets["left_out"])
    assert size > 0.55 and error <= 0.3
    assert error == pytest.approx(viewing.load()[1]["left_out"]["own parameters"], abs=0.01)
    size, error = pattern_errors(sets["raw_2019"])
    assert error < 0.75 * size


def test_made_up_possis_files_read_as_they_were_written(tmp_path):
    t, bands = np.geomspace(0.2, 20, 40), ["sdssg", "2massj", "f444w"]
    magnitude = np.full((3, 2, 40, 3), -15.0)
    magnitude[1, 0, 20, 1] = -19  # a spike
    magnitude[2, :, 25:30, 0] = -9  # fades, then flares
    parts = {f"{name}_{part}": [0.1, 0.2, 0.3] for name in ("mass", "v", "ye") for part in ("dyn", "wind")}
    np.savez(tmp_path / "new.npz", magnitude=magnitude, time=t, bands=bands, cos_theta=[0, 1], **parts)
    models = possis.read_surrogate(tmp_path / "new.npz")
    assert models.bands == ("sdssg", "2massj") and models.mass[:, 0].tolist() == [0.1, 0.3]
    assert models.magnitude[1, 0, -1].tolist() == [-9, -15] and models.t_days.max() <= 15

    edges = np.linspace(0, 1e5, 501)
    flat = np.r_[0, -np.diff(C * 1e8 / edges[1:])] * 4.3447e20 / 1e40  # L_ν of absolute magnitude 0
    raw = {"time_edges": np.arange(4.0), "wavelength_edges": edges, "spectra": np.tile(flat, (2, 3, 1))}
    np.savez(tmp_path / "old.npz", mass_dyn=[0.01, 0.02], mass_wind=[0.03, 0.04], phi=[0, 90], **raw)
    models = possis.read_raw(tmp_path / "old.npz")
    assert models.magnitude.shape == (2, 1, 3, 7) and models.ye[0, 0] > models.ye[1, 0]
    np.testing.assert_allclose(models.magnitude, 0, atol=1e-3)
