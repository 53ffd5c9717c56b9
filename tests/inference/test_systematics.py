"""The default model, rebuilt by hand from RProcess, the emulator and the public light curve."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxtherm as jt
from jaxtherm.emulator import Emulator
from jaxtherm.filters import get_filter
from jaxtherm.inference import Isotropic, Normal, Photometry, Uniform, prepare
from jaxtherm.inference.model.angle import Angle
from jaxtherm.inference.model.heating import FIELDS, MASS_MODEL_ORDER, mixture
from jaxtherm.lightcurve import Observer

pytestmark = pytest.mark.filterwarnings("ignore:With . detections")

BANDS = ["sdssg", "sdssi", "2massks"] * 3
DATA = Photometry(np.repeat([1.0, 3.0, 8.0], 3), BANDS, 20.5, 0.1, redshift=0.02, distance=88.0, ebv=0.05)
POINT = {
    "mass": 0.03,
    "velocity": 0.17,
    "ye": 0.27,
    "spread": 0.04,
    "mass_model_mix": 0.7,
    "heating_level": 0.3,
    "heating_slope": -0.15,
    "field_mix": 0.2,
    "inclination": 35.0,
    "opacity_level": -0.5,
    "light_offset": 0.2,
    "late_day": 15.0,
    "scatter": 0.15,
}


@pytest.fixture(scope="module")
def problem():
    return prepare(DATA)


def by_hand(p, gain=1.0):
    shares = dict(zip(MASS_MODEL_ORDER, np.asarray(mixture(p["mass_model_mix"], 4)).tolist(), strict=True))
    mix = jt.RProcess(p["ye"], mass_model=shares, spread=p["spread"])
    ejecta, opaque = jt.Ejecta(p["mass"], p["velocity"]), np.exp(p["opacity_level"])

    def deposited(t):
        each = [Emulator.load()(t, ejecta, jt.Field(geometry), mix).heating for geometry in FIELDS]
        power = np.asarray(mixture(p["field_mix"], 3)) @ np.array(each)
        return (
            power
            * gain
            * np.exp(p["heating_level"])
            * 10 ** (-0.4 * p["light_offset"])
            * t ** p["heating_slope"]
            / opaque
        )

    return jt.light_curve(
        DATA.t_days,
        jt.Ejecta(opaque * p["mass"], p["velocity"]),
        deposited,
        mix.lanthanides + mix.actinides,
        observer=Observer(0.02, 88.0, 0.05),
    )


@pytest.mark.slow
def test_every_systematic_enters_as_documented(problem):
    assert set(problem.names) == set(POINT)
    curve = by_hand(POINT, gain=1.22)  # POSSIS's mean energy from 35 degrees, over that from all directions
    magnitudes = np.asarray(curve.apparent_magnitude(BANDS, paired=True))
    np.testing.assert_allclose(problem.predict(POINT)[0], magnitudes, atol=0.04)

    emitted = np.array([get_filter(band).pivot for band in BANDS]) / 1.02
    in_band = np.diag(np.asarray(curve.spectrum(emitted), dtype=float)) * 2.998e18 / emitted
    depth = 2.5 * np.log10(0.736 * 10 ** np.asarray(curve.log_luminosity, dtype=float) / in_band)
    assert np.ptp(depth) > 2
    error = np.asarray(problem.model_error(POINT)[0])
    np.testing.assert_allclose(
        error, np.hypot(0.15, problem.space.fixed["faint_scatter"] * np.maximum(depth, 0)), rtol=0.15
    )
    rows = stats.norm.logpdf(DATA.mag, problem.predict(POINT)[0], np.hypot(0.1, error))
    np.testing.assert_allclose(problem.pointwise(POINT), rows, rtol=1e-3, atol=1e-3)
    assert problem.log_likelihood(POINT) == pytest.approx(rows.sum(), rel=1e-3)
    assert problem.geometry_terms(problem.predict(POINT), error) == pytest.approx([rows.sum()], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("inclination", [20.0, Uniform(19, 21)], ids=["value", "prior"])
def test_a_known_angle_brings_its_own_colours(inclination):
    given = prepare(DATA, inclination=inclination)
    point = {name: (POINT | {"inclination": 20.0})[name] for name in given.names}
    expected = by_hand(POINT).viewed_from(20).apparent_magnitude(BANDS, paired=True)
    np.testing.assert_allclose(given.predict(point)[0], expected, atol=0.04)


def test_colours_cannot_measure_an_unknown_angle(problem):
    pole = problem.predict(POINT | {"inclination": 0.0})
    brighter = POINT["light_offset"] - 2.5 * np.log10(1.27 / 0.76)  # POSSIS's pole over its equator
    equator = problem.predict(POINT | {"inclination": 90.0, "light_offset": brighter})
    np.testing.assert_allclose(pole, equator, atol=0.03)


@pytest.mark.parametrize("prior", [Isotropic(), Isotropic(0, 30), Normal(70, 15, 0, 180)], ids=str)
def test_the_gain_from_an_angle_averages_to_one_over_its_prior(prior):
    degrees = np.linspace(prior.low, prior.high, 91)
    middles, angle = (degrees[1:] + degrees[:-1]) / 2, Angle.under(prior)
    gain = jax.vmap(lambda i: angle.gain({"inclination": i, "anisotropy": 1.0}))(middles)
    assert np.diff(prior.cdf(degrees)) @ gain == pytest.approx(1, abs=0.003)
    assert gain[0] > 1 > gain.min()


def test_a_caller_who_knows_only_the_released_parameters_gets_central_values_for_the_rest(problem):
    released = {"mass": 0.03, "velocity": 0.17, "lanthanides": 1e-3, "scatter": 0.2}
    central = {name: prior.median() for name, prior in problem.space.priors.items()}
    assert (central["inclination"], central["heating_level"]) == pytest.approx((60, 0), abs=1e-6)
    np.testing.assert_array_equal(problem.predict(released), problem.predict(central | released))
    assert problem.predict(released | {"lanthanides": 0.1})[0, 3] > problem.predict(released)[0, 3] + 1
    assert np.isnan(problem.predict(released | {"lanthanides": 2.0})).all()


def test_the_light_offset_is_a_matter_of_energy_alone_so_colours_cannot_measure_it(problem):
    traded = POINT | {"light_offset": 0.7, "heating_level": POINT["heating_level"] + 0.5 * 0.4 * np.log(10)}
    np.testing.assert_allclose(problem.predict(traded), problem.predict(POINT), atol=1e-3)


def test_the_lanthanide_fraction_follows_ye(problem):
    z = np.zeros((5, problem.size))
    z[:, problem.names.index("ye")] = np.linspace(-2, 2, 5)
    found = problem.constrain(z)
    shares = dict(zip(MASS_MODEL_ORDER, np.asarray(mixture(0.5, 4)).tolist(), strict=True))
    mixes = [jt.RProcess(float(ye), mass_model=shares, spread=0.05) for ye in found["ye"]]
    np.testing.assert_allclose(found["lanthanides"], [m.lanthanides + m.actinides for m in mixes], rtol=1e-2)
    assert found["lanthanides"][0] > 0.03 > 1e-3 > found["lanthanides"][-1]


def test_a_given_lanthanide_fraction_keeps_ye_where_it_is_made():
    rich, poor = (prepare(DATA, lanthanides=x).space.priors["ye"] for x in (0.1, 1e-6))
    assert rich.low == 0.1 < rich.high < poor.low < poor.high == 0.4
    assert prepare(DATA, lanthanides=0.1, ye=0.35).space.fixed["ye"] == 0.35


@pytest.mark.parametrize("count", [3, 4])
def test_a_mixture_gives_each_choice_an_equal_share_and_reaches_the_extremes(count):
    weights = jax.vmap(mixture, (0, None))(np.linspace(0, 1, 201), count)
    np.testing.assert_allclose(weights.mean(0), 1 / count, atol=0.01)
    assert (weights.max(0) > 0.9).all()


@pytest.mark.slow
def test_a_fit_takes_the_users_own_source_at_its_word():
    source = jt.Source.power_law({"beta": 0.3, "alpha": 0.2}, index=1.1)
    problem = prepare(DATA, abundances=source, systematics="none")
    assert problem.names == ("mass", "velocity", "lanthanides", "scatter")
    ejecta = jt.Ejecta(0.02, 0.12)
    power = jt.lightcurve.heating("emulator", ejecta, mix=source, emulator=Emulator.load())
    curve = jt.light_curve(DATA.t_days, ejecta, power, 1e-3, observer=Observer(0.02, 88.0, 0.05))
    found = problem.predict({"mass": 0.02, "velocity": 0.12, "lanthanides": 1e-3, "scatter": 0.1})
    np.testing.assert_allclose(found[0], curve.apparent_magnitude(BANDS, paired=True), atol=0.02)
    assert "heating_level" not in prepare(DATA, abundances={132: 4e-3, 195: 2e-3}).names


@pytest.mark.slow
def test_a_prior_that_the_table_has_no_axis_for_is_honoured(problem):
    free = prepare(DATA, entropy=Uniform(8, 30))
    np.testing.assert_allclose(free.predict(POINT | {"entropy": 10.0}), problem.predict(POINT), atol=0.04)
    assert np.abs(free.predict(POINT | {"entropy": 30.0}) - problem.predict(POINT)).max() > 0.1


def test_the_angle_is_the_users_then_the_events_then_any(problem):
    assert str(problem.space.priors["inclination"]) == "isotropic from 0 to 90"
    assert prepare("at2017gfo").space.priors["inclination"] == Normal(22, 1.8, 0, 180)
    assert prepare("at2017gfo", inclination=40).space.fixed["inclination"] == 40
    assert "inclination" not in dict(prepare("at2017gfo", systematics="none").space.entries)
