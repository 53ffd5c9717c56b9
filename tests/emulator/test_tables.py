"""The table over Ye, under `jit` and as plain functions, against direct calls of the networks."""

import pickle

import astropy.units as u
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

import jaxtherm as jt
from jaxtherm.constants import M_SUN, SPECIES
from jaxtherm.emulator import Emulator, OutsideDomainError
from jaxtherm.emulator.response.axes import Axis, coefficients_of

pytestmark = pytest.mark.filterwarnings("ignore:This source has all but died")

T_DAYS, FIELD, SPREAD = np.geomspace(0.02, 100, 40), jt.Field.random(0.25), 0.03
POINT = {"mass": 5e-3, "velocity": 0.2, "ye": 0.25}


def emulate(mass, velocity, ye, spread=SPREAD, field=FIELD, t_days=T_DAYS, outside="raise", **network):
    mix = jt.RProcess(ye, spread=spread, **network)
    return Emulator.load()(t_days, jt.Ejecta(mass, velocity), field, mix, outside=outside)


def models(count):
    """The domain's two extreme corners, and then points all over it."""
    low, high = [np.log(1e-4), np.log(0.03), 0.01], [np.log(0.5), np.log(0.4), 0.44]
    log_mass, log_velocity, ye = np.array(
        [low, high, *np.random.default_rng(0).uniform(low, high, (count, 3))]
    ).T
    return np.exp(log_mass), np.exp(log_velocity), ye


def high_error(ours, direct, name):
    return np.quantile(np.abs(ours / np.array([getattr(f, name) for f in direct]) - 1), 0.99)


@pytest.fixture(scope="module")
def fast():
    return Emulator.load().tabulate(T_DAYS, FIELD, SPREAD)


@given(st.lists(st.floats(0.01, 1), min_size=4, max_size=12))
def test_an_axis_gives_scipys_spline(gaps):
    knots = np.cumsum(gaps)
    axis, values, x = Axis.on(knots), np.sin(3 * knots), np.linspace(knots[0], knots[-1], 30)
    ours = axis.basis(x) @ coefficients_of(values, [axis])
    np.testing.assert_allclose(ours, CubicSpline(knots, values)(x), atol=1e-8)


@pytest.mark.parametrize(
    ("spread", "bound"), [(SPREAD, 0.003), pytest.param(0.0, 0.005, marks=pytest.mark.slow)]
)
def test_both_calls_give_the_direct_numbers(spread, bound):
    points = models(80)
    direct = [emulate(*point, spread) for point in zip(*points, strict=True)]
    jitted = jax.jit(jax.vmap(lambda *point: emulate(*point, spread)))(*points)
    plain = Emulator.load().tabulate(T_DAYS, FIELD, spread)
    for name in ("total", "heating"):
        assert high_error(getattr(jitted, name), direct, name) < bound
        assert high_error(getattr(plain, name)(*points), direct, name) < bound
    for name in SPECIES:
        assert high_error(getattr(jitted, name), direct, name) < 0.01


@pytest.mark.slow
def test_every_fixed_setting_reaches_the_table():
    network = {"entropy": 20.0, "expansion_time": 15.0, "hydrogen_envelope": False}
    shares, shape = {"dz": 0.3, "ws3": 0.7}, {"aspect_ratio": 3.0, "inner_index": 0.5, "outer_index": 8.0}
    field, points = jt.Field.toroidal(), models(60)
    table = Emulator.load().tabulate(T_DAYS, field, 0.05, shares, adiabatic=True, **network, **shape)
    direct = [
        Emulator.load()(
            T_DAYS,
            jt.Ejecta(m, v, **shape),
            field,
            jt.RProcess(ye, mass_model=shares, spread=0.05, **network),
            True,
        )
        for m, v, ye in zip(*points, strict=True)
    ]
    assert high_error(table.heating(*points), direct, "heating") < 0.003


@pytest.mark.slow
def test_the_coherence_and_many_times_may_vary_too():
    t_days, points = np.geomspace(0.02, 100, 500), (*models(60), np.geomspace(0.02, 1, 62))

    def call(t_days, mass, velocity, ye, coherence):
        return emulate(mass, velocity, ye, field=jt.Field.random(coherence), t_days=t_days)

    ours = jax.jit(jax.vmap(call, (None, 0, 0, 0, 0)))(t_days, *points)
    assert (
        high_error(ours.heating, [call(t_days, *point) for point in zip(*points, strict=True)], "heating")
        < 0.003
    )


@pytest.mark.slow
def test_the_slopes_are_the_direct_paths():
    """A traced spread has no axis in the table, so it takes the direct path."""

    def log_heating(x, spread):
        return jnp.log(emulate(jnp.exp(x[0]), jnp.exp(x[1]), x[2], spread).heating)

    mass, velocity, ye = (values[2:] for values in models(30))
    points = np.column_stack([np.log(mass), np.log(velocity), ye])
    ours = jax.jit(jax.vmap(jax.jacrev(lambda x: log_heating(x, SPREAD))))(points)
    direct = jax.jit(jax.vmap(jax.jacfwd(log_heating), (0, None)))(points, SPREAD)
    typical = np.sqrt(np.mean(np.square(direct), axis=(0, 1)))
    assert np.all(np.quantile(np.abs(ours - direct), 0.99, axis=(0, 1)) < 0.03 * typical)


def test_the_plain_functions_are_in_float64_broadcast_pickle_and_compile_nothing(fast, compilations):
    compilations.clear()
    heating = fast.heating(**POINT)
    assert type(heating) is np.ndarray and heating.dtype == np.float64 and heating.shape == T_DAYS.shape
    assert np.isfinite(heating * POINT["mass"] * M_SUN).all()
    grid = fast.heating(np.array([[5e-3], [0.01]]), 0.2, [0.1, 0.25, 0.3])
    assert grid.shape == (2, 3, len(T_DAYS))
    np.testing.assert_allclose(grid[0, 1], heating, rtol=1e-12)
    np.testing.assert_allclose(fast.heating(5e-3 * u.Msun.to(u.g) * u.g, 0.2, 0.25), heating, rtol=1e-4)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fast)).heating(**POINT), heating)
    assert Emulator.load().tabulate(1.0, FIELD, SPREAD).total(**POINT).shape == ()
    assert not compilations


@pytest.mark.parametrize("name", POINT)
@pytest.mark.parametrize("value", [-0.1, 0.0, 0.55, np.nan, np.inf])
def test_the_plain_functions_give_nan_outside(fast, name, value):
    assert np.isnan(fast.total(**POINT | {name: value})).all()
    both = fast.total(**POINT | {name: [value, POINT[name]]})
    assert np.isnan(both[0]).all() and np.isfinite(both[1]).all()


def test_tabulate_refuses_what_it_must_hold_fixed():
    with pytest.raises(OutsideDomainError, match="t_days from 0.02"):
        Emulator.load().tabulate([1.0, 200.0], FIELD)
    with pytest.raises(OutsideDomainError, match="coherence from 0.02"):
        Emulator.load().tabulate(T_DAYS, jt.Field.random(0.01))
    with pytest.raises(TypeError, match="plain numbers"):
        jax.jit(lambda spread: Emulator.load().tabulate(T_DAYS, FIELD, spread))(0.03)


@pytest.mark.slow
def test_ejecta_with_too_much_hydrogen_are_nan_in_the_table_too():
    hot = {"spread": SPREAD, "entropy": 60.0, "expansion_time": 2.0}
    with pytest.raises(OutsideDomainError, match="hydrogen"):
        emulate(0.01, 0.2, 0.01, **hot)
    ours = Emulator.load().tabulate(T_DAYS, FIELD, **hot).total(0.01, 0.2, [0.01, 0.3])
    assert np.isnan(ours[0]).all()
    np.testing.assert_allclose(ours[1], emulate(0.01, 0.2, 0.3, **hot).total, rtol=0.01)


def test_a_walker_outside_gets_nan_and_a_finite_gradient_or_else_an_error():
    def total(point, outside="nan"):
        heating = emulate(**point, outside=outside).heating
        return jnp.nansum(jnp.log(heating)), heating

    call = jax.jit(jax.grad(total, has_aux=True))
    assert np.isfinite(call(POINT)[1]).all()
    for change in ({"ye": 0.45}, {"ye": -1.0}, {"ye": np.nan}, {"mass": -0.1}, {"velocity": 1.2}):
        slopes, heating = call(POINT | change)
        assert np.isnan(heating).all() and np.isfinite(list(slopes.values())).all()
    with pytest.raises(Exception, match="ye from 0.01 to 0.44"):
        jax.block_until_ready(jax.jit(lambda point: total(point, "raise"))(POINT | {"ye": 0.45}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "good"),
    [
        (jt.RProcess, {"ye": 0.2, "entropy": 10.0, "expansion_time": 7.0, "spread": 0.02}),
        (jt.Composition, {"light": 0.2, "translead": 1.0, "prompt_fission": 0.1, "cf254": 1e-6}),
    ],
)
def test_every_traced_input_is_listed_and_gives_nan_outside(kind, good):
    ejecta_inputs = {
        "mass": 0.01,
        "velocity": 0.2,
        "inner_index": 1.0,
        "outer_index": 10.0,
        "aspect_ratio": 2.0,
    }
    point = good | ejecta_inputs | {"coherence": 0.25}

    @jax.jit
    def total(x):
        ejecta, mix = (
            jt.Ejecta(**{name: x[name] for name in ejecta_inputs}),
            kind(**{name: x[name] for name in good}),
        )
        return Emulator.load()(1.0, ejecta, jt.Field.random(x["coherence"]), mix, outside="nan").total

    assert np.isfinite(total(point))
    for name in point:
        _, high = getattr(Emulator.load().domain, name)
        for value in (-1.0, 1.05 * high, 1e4, np.nan):
            assert np.isnan(total(point | {name: value})), (name, value)


def test_an_r_process_outside_its_table_is_still_refused_where_it_is_used():
    mix = jt.RProcess(jnp.array(0.45))
    for use in (
        mix.source,
        lambda: Emulator.load().prepare(mix),
        lambda: jt.thermalize(1.0, jt.Ejecta(0.01, 0.2), FIELD, mix),
    ):
        with pytest.raises(ValueError, match="ye must be from 0.01 to 0.44"):
            use()
    with pytest.raises(Exception, match="ye must be from 0.01 to 0.44"):
        jax.block_until_ready(jax.jit(lambda ye: jt.RProcess(ye).lanthanides)(0.45))


def test_the_modules_of_earlier_releases_still_import():
    from jaxtherm import emulator
    from jaxtherm.emulator.config import SweepConfig
    from jaxtherm.emulator.history import PreparedSource
    from jaxtherm.emulator.response import EjectaInputs, kernel
    from jaxtherm.emulator.store import open_sweep
    from jaxtherm.emulator.sweep import run_sweep
    from jaxtherm.emulator.training import train

    for found in (SweepConfig, PreparedSource, open_sweep, run_sweep, train):
        assert found is getattr(emulator, found.__name__)
    assert EjectaInputs is kernel.EjectaInputs
