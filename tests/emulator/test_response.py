"""The emulator for any source and shape, against closed forms, symmetries and its own slower routes."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxtherm as jt
from jaxtherm.constants import DAY, GEOMETRIES, SPECIES
from jaxtherm.emulator import Emulator, OutsideDomainError
from jaxtherm.emulator.response.kernel import EjectaInputs
from jaxtherm.stopping import Background, Medium, beta_bremsstrahlung, beta_loss

T_DAYS = np.geomspace(0.02, 100, 30)
SHARES = {"beta": 0.2, "alpha": 0.1, "gamma": 0.4, "fission": 0.05}
POWER_LAW = jt.Source.power_law(SHARES)
OBLATE, FIELD = jt.Ejecta(5e-3, 0.2, 0.5, 8.0, 3.0), jt.Field.random(0.25)
ROWS = np.geomspace(0.5, 20, 9)
SHORT = jt.Source.from_table({"t_days": ROWS, "beta": 1e10 / ROWS})


def emulate(ejecta=OBLATE, mix=POWER_LAW, field=FIELD, t_days=T_DAYS, **options):
    return Emulator.load()(t_days, ejecta, field, mix, **options)


def made_of(outer=None, **fractions):
    inner = Medium.from_mass_fractions(fractions)
    return jt.Source.power_law(SHARES, background=Background(inner, outer or inner))


@given(
    st.floats(0.03, 0.4),
    st.floats(0, 2),
    st.floats(6, 14),
    st.floats(1, 6),
    st.sampled_from(GEOMETRIES),
    st.booleans(),
)
def test_heat_is_positive_bounded_and_grows_with_the_mass(
    velocity, inner, outer, aspect, geometry, adiabatic
):
    light, heavy = (
        emulate(
            jt.Ejecta(mass, velocity, inner, outer, aspect), field=jt.Field(geometry), adiabatic=adiabatic
        )
        for mass in (1e-3, 0.1)
    )
    assert np.all(light.total > 0) and np.all(heavy.total < 1.05 * sum(SHARES.values()))
    assert np.all(np.asarray(heavy.total) > 0.99 * np.asarray(light.total))


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_thick_ejecta_keep_everything_but_the_neutrinos(geometry):
    f = emulate(jt.Ejecta(0.1, 0.05, aspect_ratio=2), field=jt.Field(geometry))
    np.testing.assert_allclose(np.array([getattr(f, name) for name in SPECIES])[:, :5], 1, rtol=3e-3)
    np.testing.assert_allclose(np.asarray(f.heating)[:5], 0.75 * 2e10 * T_DAYS[:5] ** -1.3, rtol=2e-3)


def test_a_toroidal_field_gives_the_heat_of_slowing_down_in_place():
    """There an electron keeps its place and feels no expansion, so its heat is a quadrature over the mass."""
    ejecta, medium, index = jt.Ejecta(5e-3, 0.2, 0.0, 12.0), Medium.from_mass_fractions({"Fe": 1.0}), 1.3
    edges = 0.5 - np.append(0, np.geomspace(1e-5, 0.4999, 600))
    energy, step = (edges[1:] + edges[:-1]) / 2, -np.diff(edges)
    loss = np.asarray(beta_loss(energy, medium))
    kept = 1 - np.asarray(beta_bremsstrahlung(energy, medium)) / loss
    column = np.cumsum(step / loss) - step / loss / 2  # ∫ρ dt by which it has slowed to each energy
    density = np.asarray(ejecta.density(ejecta.velocity_enclosing((np.arange(200) + 0.5) / 200), 1.0))
    # With ρ = ρ₁/t³, those that reach an energy at t were born at u t, where u⁻² = 1 + 2 column t²/ρ₁.
    u = (1 + 2 * column[:, None, None] * T_DAYS**2 / (density[:, None] * DAY)) ** -0.5
    exact = (step * kept / 0.5) @ np.mean(u ** (3 - index), axis=1)
    source = jt.Source.power_law({"beta": 1.0}, index, {"beta": 0.5}, background=Background(medium, medium))
    np.testing.assert_allclose(emulate(ejecta, source, jt.Field.toroidal()).beta, exact, rtol=0.025)


def test_the_column_is_the_mean_logarithm_of_the_ejectas_density():
    density = OBLATE.density(OBLATE.velocity_enclosing((np.arange(4000) + 0.5) / 4000), 2.0)
    ejecta_inputs = EjectaInputs(5e-3, 0.2, 1.0, 3.0, 0.5, 8.0, 0.0)
    assert ejecta_inputs.log_column(2.0) == pytest.approx(
        np.log(2 * DAY * np.asarray(density)).mean(), abs=2e-3
    )


def test_a_power_law_of_lines_depends_on_time_and_mass_only_through_the_column():
    lines = jt.Source.power_law(SHARES, energies={"beta": 0.5, "alpha": 6, "gamma": 1, "fission": 125})
    heavy = dataclasses.replace(OBLATE, mass=OBLATE.mass * (T_DAYS[3] / T_DAYS[0]) ** 2)
    later, sooner = (np.asarray(emulate(ejecta, lines).total) for ejecta in (heavy, OBLATE))
    np.testing.assert_allclose(later[3:], sooner[:-3], rtol=2e-4)


def test_heating_is_linear_in_the_source():
    parts = [jt.Source.power_law({name: share}) for name, share in SHARES.items()]
    np.testing.assert_allclose(
        sum(np.asarray(emulate(mix=part).heating) for part in parts), emulate().heating, 2e-4
    )
    assert not np.any(emulate(mix=parts[0]).alpha)


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("adiabatic", [False, True])
def test_a_composition_and_its_source_agree_through_separate_networks(geometry, adiabatic):
    mix, sphere = jt.Composition(0.3, 1.0), jt.Ejecta(5e-3, 0.2)
    own, general = (
        emulate(sphere, each, jt.Field(geometry), adiabatic=adiabatic) for each in (mix, mix.source())
    )
    np.testing.assert_allclose(general.total, own.total, rtol=0.015)


def test_knots_give_what_reading_the_source_at_each_time_does():
    prepared = Emulator.load().prepare(jt.Composition(0.3, 1.0, 0.0).source())
    assert prepared.at_knots is not None
    direct = emulate(mix=dataclasses.replace(prepared, at_knots=None))
    np.testing.assert_allclose(emulate(mix=prepared).total, direct.total, rtol=5e-4)


def test_a_source_with_a_step_is_read_at_each_time():
    rows = np.array([1e-3, 1.0, 1.01, 200.0])
    source = jt.Source.from_table({"t_days": rows, "beta": 1e10 / rows, "alpha": [0, 0, 1e11, 1e9]})
    assert Emulator.load().prepare(source).at_knots is None
    f = emulate(jt.Ejecta(0.5, 0.03), source)
    np.testing.assert_allclose(np.asarray(f.total)[T_DAYS < 10], 1, rtol=3e-3)


def test_a_new_source_compiles_nothing(compilations):
    emulate()
    rows = np.geomspace(1e-4, 300, 23)
    sources = [
        jt.Source.from_table({"t_days": rows, "gamma": 1e10 / rows}),
        jt.Source.power_law({"alpha": 1.0}, energies={"alpha": 6.0}),
        jt.Source.from_abundances({132: 1e-3, 223: 1e-4, 144: 1e-3, 103: 1e-3}),
    ]
    compilations.clear()
    results = [emulate(mix=source) for source in sources]
    assert not compilations and all(np.all(np.asarray(f.total) > 0) for f in results)


@pytest.mark.parametrize("geometry", ["radial", pytest.param("random", marks=pytest.mark.slow)])
def test_a_fixed_source_under_jit_gives_the_plain_numbers(geometry):
    def total(x):
        return emulate(jt.Ejecta(x[0], x[1], aspect_ratio=2), field=jt.Field(geometry, x[2])).total

    low, high = np.log([[1e-4, 0.03, 0.02], [0.5, 0.4, 1.0]])
    points = np.exp([low, high, *np.random.default_rng(0).uniform(low, high, (20, 3))])
    np.testing.assert_allclose(jax.jit(jax.vmap(total))(points), [total(x) for x in points], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["composition", "source", "network"])
def test_gradients_are_the_finite_differences(kind, float64):
    """At the default shape too, where a Composition's value needs no response but its slope does."""

    def total(x):
        mixes = {
            "composition": lambda: jt.Composition(x[4]),
            "source": lambda: jt.Source.power_law(SHARES, 1 + x[4], {"gamma": 4.1 * x[4]}),
            "network": lambda: jt.RProcess(x[4]),
        }
        return jnp.log(emulate(jt.Ejecta(*x[:4]), mixes[kind](), t_days=np.array([3.0, 12.0])).total).sum()

    x = np.array([5e-3, 0.2, 1.0, 10.0, 0.183])
    value = jax.jit(total)
    differences = [(value(x * (1 + step)) - value(x * (1 - step))) / 2e-5 for step in 1e-5 * np.eye(5)]
    np.testing.assert_allclose(jax.jit(jax.grad(total))(x) * x, differences, rtol=2e-3)
    assert value(x) == pytest.approx(float(total(x)), abs=1e-5)  # a plain call reads float32 tables


@pytest.mark.slow
def test_the_slope_in_mass_of_a_composition_in_a_traced_shape():
    def total(mass, aspect):
        return emulate(jt.Ejecta(mass, 0.2, aspect_ratio=aspect), jt.Composition(), t_days=5.0).total

    slope = jax.jit(jax.value_and_grad(total))
    for aspect in (1.0, 3.0):
        difference = (slope(0.0101, aspect)[0] - slope(0.0099, aspect)[0]) / 2e-4
        assert slope(0.01, aspect)[1] == pytest.approx(float(difference), rel=5e-3)


@pytest.mark.slow
def test_flat_ejecta_hold_a_compositions_particles_as_they_do_its_sources():
    mix = jt.Composition(0.3, 1.0)
    np.testing.assert_allclose(emulate(mix=mix).total, emulate(mix=mix.source()).total, rtol=0.015)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda: made_of(He=1.0), "helium to potassium"),
        (lambda: made_of(H=0.5, Fe=0.5), "hydrogen mass fraction"),
        (lambda: made_of(Medium.from_mass_fractions({"Pt": 1.0}), Fe=1.0), "outer zone"),
        (
            lambda: jt.Source.power_law(SHARES, background=Background.from_abundances(np.eye(100)[49] / 200)),
            "Z/A",
        ),
        (lambda: jt.Source.power_law(SHARES, energies={"gamma": 0.05}), "gamma line from"),
        (lambda: jt.Source.power_law(SHARES, energies={"fission": 80.0}), "fission line from"),
    ],
)
def test_a_source_outside_the_domain_is_named_or_nan(source, message):
    with pytest.raises(OutsideDomainError, match=f"{message}.*thermalize"):
        emulate(mix=source())
    assert np.isnan(emulate(mix=source(), outside="nan").total).all()


def test_a_density_table_is_refused():
    velocity = np.linspace(0, 0.5, 20)
    with pytest.raises(OutsideDomainError, match="from_profile.*thermalize"):
        emulate(jt.Ejecta.from_profile(velocity, np.exp(-velocity / 0.05), mass=0.01))


def test_times_beyond_a_table_are_an_error_or_the_only_nans():
    with pytest.raises(ValueError, match="0.5 to 20 d"):
        emulate(mix=SHORT)
    f = emulate(mix=SHORT, outside="nan")
    np.testing.assert_array_equal(np.isfinite(f.total), (T_DAYS >= 0.5) & (T_DAYS <= 20))


def test_a_source_that_has_all_but_died_gives_a_warning():
    rows = np.geomspace(1e-3, 100, 200)
    source = jt.Source.from_table({"t_days": rows, "beta": 1e10 * np.exp(-rows / 5)})
    with pytest.warns(UserWarning, match="died by 55.6 d.*thermalize"):
        emulate(mix=source)
