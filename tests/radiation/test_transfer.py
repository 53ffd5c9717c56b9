"""The transfer, against conservation, diffusion, a Monte Carlo, finite differences and Sedona."""

import jax
import numpy as np
import pytest
from astropy.table import Table

import jaxtherm as jt
from jaxtherm.cli import main
from jaxtherm.constants import M_SUN, C
from jaxtherm.emulator import Emulator
from jaxtherm.filters import get_filter
from jaxtherm.inference import load_event
from jaxtherm.lightcurve import Observer, blackbody_curve, heating
from tests.oracle import photons
from tools.validate_radiation import AT2017GFO
from validation import held_out, sedona

DAYS = np.geomspace(0.1, 30, 200)
EJECTA = jt.Ejecta(0.04, 0.2)
RED_INSIDE = jt.Layers([jt.RProcess(0.2), jt.RProcess(0.32)], [0.14])


def pulse(t):
    """Heat that is all put in, and nearly all let out, between 0.1 and 30 d."""
    return 1e10 * t**-1.3 * np.exp(-t / 2) * -np.expm1(-((t / 0.4) ** 3)) + 1e3


def moment(power):
    return np.trapezoid(power * DAYS**2, np.log(DAYS))


@pytest.fixture(scope="module")
def curve():
    return jt.radiate(DAYS, EJECTA, RED_INSIDE, observer=Observer(0.0, 40))


@pytest.mark.parametrize("ionization", ["lte", "non-thermal"])
@pytest.mark.parametrize(
    ("ejecta", "mix"),
    [
        (jt.Ejecta(0.01, 0.25), jt.RProcess(0.35)),
        (jt.Ejecta.from_profile([0, 0.2], [1.0], mass=0.01), jt.Composition()),
        (EJECTA, RED_INSIDE),
        (jt.Ejecta(0.03, 0.2), jt.Layers([jt.RProcess(0.4), jt.RProcess(0.1)], [0.15])),
    ],
    ids=["blue", "uniform", "red inside", "red outside"],
)
def test_time_times_energy_is_conserved(ejecta, mix, ionization):
    light = jt.radiate(DAYS, ejecta, mix, heating=pulse, ionization=ionization).luminosity
    assert moment(light) == pytest.approx(ejecta.mass * M_SUN * moment(pulse(DAYS)), rel=0.03)


def test_each_layer_has_its_own_heating_and_thin_ejecta_radiate_it(curve):
    inner = np.asarray(curve.velocity[1:]) <= 0.1401
    assert curve.mass[inner].sum() == pytest.approx(0.04 * float(EJECTA.enclosed_mass(0.14)), rel=1e-4)
    for own, mix in zip((inner, ~inner), RED_INSIDE.mixes, strict=True):
        expected = heating("emulator", EJECTA, mix=mix, emulator=Emulator.load())(DAYS)
        np.testing.assert_allclose(curve.heating[:, own] / expected[:, None], 1, rtol=0.01)
    deposited = np.asarray(curve.heating, float) @ np.asarray(curve.mass, float) * M_SUN
    np.testing.assert_allclose(curve.luminosity[DAYS > 25], deposited[DAYS > 25], rtol=0.08)


def test_gas_that_has_lost_its_lines_is_a_known_failure(curve):
    share = np.average(curve.stages[-1, :, -1], weights=curve.mass)
    assert share > 0.7 and f"Up to {share:.0%} of the mass is in stage V" in curve.known_failures()[0]
    lte = jt.radiate(DAYS, EJECTA, RED_INSIDE, ionization="lte")
    assert not any("stage V" in sentence for sentence in lte.known_failures())


@pytest.mark.slow
def test_the_thick_core_is_as_hot_as_its_trapped_radiation():
    """From 200,000 K, where most of the light is beyond the groups, to 2,000 K."""
    uniform = jt.Ejecta.from_profile([0, 0.05], [1.0], mass=0.04)
    found = jt.radiate(DAYS, uniform, jt.Composition(), heating=lambda t: 1e10 * t**-1.3, opacity=1000)
    volume = 4 * np.pi / 3 * (0.05 * C * 86400 * DAYS) ** 3
    trapped = 1e10 * 86400 / 0.7 * DAYS**-0.3 * 0.04 * M_SUN / volume
    np.testing.assert_allclose(found.temperature[:, 0], (trapped / 7.566e-15) ** 0.25, rtol=0.02)


def test_magnitudes_and_the_luminosity_follow_from_the_spectrum(curve):
    wavelength = np.geomspace(500, 1e5, 3000)
    spectrum = np.asarray(curve.spectrum(wavelength), float)
    total = np.trapezoid(spectrum * C * 1e8 / wavelength, np.log(wavelength))
    np.testing.assert_allclose(total[DAYS < 10], curve.luminosity[DAYS < 10], rtol=0.03)
    band = get_filter("2massj")
    passed = np.interp(wavelength, band.wavelength, band.transmission, 0, 0)
    flux = spectrum @ passed / passed.sum() / (4 * np.pi * 3.0857e19**2)
    np.testing.assert_allclose(curve.absolute_magnitude(band), -2.5 * np.log10(flux / 3631e-23), atol=0.03)
    np.testing.assert_allclose(
        curve.apparent_magnitude("r") - curve.absolute_magnitude("r"), 33.0103, atol=1e-3
    )
    with pytest.raises(Exception, match="500 Å to 10 microns"):
        curve.spectrum(2e5)


def test_it_adds_and_turns_as_any_light_curve_does(curve):
    np.testing.assert_allclose(
        (curve + curve).absolute_magnitude("J"), curve.absolute_magnitude("J") - 0.7526, atol=1e-3
    )
    pole, equator = (curve.viewed_from(angle).absolute_magnitude("r")[DAYS < 5] for angle in (0, 90))
    assert np.mean(equator - pole) > 0.2
    assert "nebular" in curve.known_failures()[-1] and not curve.extrapolated.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"t_days": 50.0}, "0.1 to 30 d"),
        ({"t_days": []}, "empty"),
        ({"ejecta": jt.Ejecta(0.01, 0.2, aspect_ratio=2)}, "spherical"),
        ({"ejecta": jt.Ejecta(0.01, 0.6)}, "faster than 0.8 c"),
        ({"ejecta": jt.Ejecta.from_profile([0, 0.1], [1.0], mass=0.01)}, "beyond the ejecta"),
        ({"mix": "frdm"}, "mix must be"),
        ({"ionization": "saha"}, "non-thermal, lte"),
        ({"heating": 1e10}, "must be a function"),
        ({"heating": lambda t: -t}, "not negative"),
        ({"heating": pulse, "thermalization": "table"}, "Drop it"),
        ({"refine": 9}, "from 1 to 4"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jt.radiate(**{"t_days": 1.0, "ejecta": EJECTA, "mix": RED_INSIDE} | change)


@pytest.mark.parametrize(
    ("boundaries", "message"), [([0.1], "need 2"), ([0.2, 0.1], "above the one"), ([0.1, 3e4], "units of c")]
)
def test_bad_layers_are_refused(boundaries, message):
    with pytest.raises(ValueError, match=message):
        jt.Layers([jt.RProcess(0.2)] * 3, boundaries)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--boundary 0.1", "Give --model transfer"),
        ("--model transfer --ye 0.1,0.3", "--boundary needs one"),
        ("--model transfer --lanthanides 0.1", "calibrated model"),
        ("--model transfer --mass 0.01,0.02", "takes one value"),
    ],
)
def test_the_command_refuses_what_it_would_ignore(options, message, capsys):
    assert main(["lightcurve", "--mass", "0.04", "--velocity", "0.2", *options.split()]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("spectra", ["spectra.png", "spectra.ecsv"])
def test_the_command_gives_the_same_light(curve, tmp_path, spectra):
    rows = [80, 140, 199]
    model = "--model transfer --mass 0.04 --velocity 0.2 --ye 0.2,0.32 --boundary 0.14 --bands J".split()  # noqa: SIM905
    files = ["--out", str(tmp_path / "out.ecsv"), "--spectra", str(tmp_path / spectra)]
    assert main(["lightcurve", *model, "--times", ",".join(map(str, DAYS[rows])), *files]) == 0
    np.testing.assert_allclose(
        Table.read(tmp_path / "out.ecsv")["J"], curve.absolute_magnitude("J")[np.array(rows)], atol=2e-3
    )
    if spectra.endswith("ecsv"):
        first = Table.read(tmp_path / spectra).group_by("t_days").groups[0]
        assert np.trapezoid(first["luminosity"], first["wavelength"]) == pytest.approx(
            curve.luminosity[80], rel=0.02
        )
    else:
        assert (tmp_path / spectra).read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize(
    "velocity",
    [0.01, pytest.param(0.02, marks=pytest.mark.xfail(strict=True, reason="the transfer is 7% brighter"))],
)
def test_a_grey_opacity_gives_the_diffusion_of_thick_ejecta(velocity):
    """They are slow, since the diffusion leaves out the Doppler shift, which adds a tenth at 0.04 c."""
    model = np.geomspace(1, 10, 8), jt.Ejecta(2.5 * velocity, velocity)
    found = jt.radiate(*model, jt.Composition(), heating=lambda t: 1e10 * t**-1.3, opacity=10, refine=2)
    np.testing.assert_allclose(
        found.luminosity, blackbody_curve(*model, lambda t: 1e10 * t**-1.3, 10).luminosity, rtol=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", photons.MODELS)
def test_a_monte_carlo_agrees(name):
    ours, theirs, noise = photons.compare(name, packets=60_000)
    measured = noise < 0.1
    assert measured.sum() >= 35 and measured.any(0).all()
    assert np.sqrt(np.mean((ours - theirs)[measured] ** 2)) < 0.15


@pytest.mark.slow
def test_gradients_agree_with_finite_differences():
    def brightness(x):
        mass, velocity, inner, outer, boundary = x
        layers = jt.Layers([jt.RProcess(inner, spread=0.03), jt.RProcess(outer, spread=0.03)], [boundary])
        found = jt.radiate([1.0, 3.0, 6.0], jt.Ejecta(mass, velocity), layers, thermalization="complete")
        return found.absolute_magnitude(["r", "z"]).mean()

    point = np.array([0.04, 0.2, 0.24, 0.3, 0.14])
    differences = [
        (brightness(point + step) - brightness(point - step)) / (2 * step.sum())
        for step in np.diag(0.005 * point)
    ]
    np.testing.assert_allclose(jax.jit(jax.grad(brightness))(point), differences, rtol=0.02)


@pytest.mark.slow
def test_it_works_under_vmap():
    def light(mass):
        return jt.radiate([1.0, 6.0], jt.Ejecta(mass, 0.2), jt.Composition(), heating=pulse).log_luminosity

    masses = np.array([0.01, 0.04])
    np.testing.assert_allclose(jax.vmap(light)(masses), [light(mass) for mass in masses], atol=2e-3)


@pytest.mark.slow
def test_the_bolometric_light_follows_sedonas(reference_data):
    bolometric, _ = sedona.transfer_errors(
        held_out.sedona_models(reference_data)[1].select(slice(None, None, 2))
    )
    assert np.sqrt(np.nanmean(bolometric**2)) < 0.25


@pytest.mark.slow
def test_two_layers_follow_at2017gfo():
    data = load_event("at2017gfo")
    pivot = np.array([get_filter(band).pivot for band in data.band])
    used = (pivot > 4400) & (pivot < 23000) & (data.t_days > 0.5) & (data.t_days < 10) & ~data.upper_limit
    found = jt.radiate(
        data.t_days[used], *AT2017GFO, observer=Observer(data.redshift, data.distance, data.ebv)
    )
    assert (
        np.sqrt(np.mean((found.apparent_magnitude(data.band[used], paired=True) - data.mag[used]) ** 2))
        < 0.35
    )
