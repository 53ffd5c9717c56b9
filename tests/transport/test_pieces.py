"""The kernel's parts, each against a closed form or a direct integral."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize

import jaxtherm as jt
from jaxtherm import stopping
from jaxtherm.transport import vectors
from jaxtherm.transport.charged import lines
from jaxtherm.transport.ejecta_tables.profile import Profile
from jaxtherm.transport.ejecta_tables.slowing import COLUMN, PARTICLES, Slowing
from jaxtherm.transport.photons import compton
from jaxtherm.transport.photons.rays import Chord, Ray
from jaxtherm.transport.photons.shell_rays import Onion, ShellRay
from jaxtherm.transport.sampling import grids
from jaxtherm.transport.sampling.births import Birth, born
from jaxtherm.transport.sampling.draws import Blocks, streams
from jaxtherm.transport.sampling.leaning import _SHELLS, Leaning

QUANTILES = (np.arange(20_000) + 0.5) / 20_000
BY = np.array([0.5, 0.99, 0.999])


@pytest.mark.parametrize("k", [0.02, 0.3, 1.6, 20.0])
def test_scattering_follows_klein_nishina(k):
    ratio, cosine = jax.jit(compton.scatter)(jnp.full(QUANTILES.shape, k), QUANTILES)
    mu = np.linspace(-1, 1, 40001)
    exact = 1 / (1 + k * (1 - mu))
    density = exact**2 * (exact + 1 / exact - 1 + mu**2)
    for sample, values in ((1 - ratio, 1 - exact), (cosine**2, mu**2)):
        assert sample.mean() == pytest.approx(np.average(values, weights=density), rel=2e-3)


@jax.jit
def walk(flights, key):
    """Twelve unequal steps that add up to a path of one."""
    ones = jnp.ones((4, 10_000))
    state = lines.Random(0 * ones * vectors.Z, ones * vectors.Z, ones, 1 / flights)
    paths = 1.3 ** np.arange(12)

    def step(state, inputs):
        return state.advance(inputs[0] * ones, 0.0, inputs[1])[0], None

    draws = jax.random.uniform(key, (12, lines.DRAWS, *ones.shape), minval=-1)
    end = jax.lax.scan(step, state, (paths / paths.sum(), draws))[0]
    return end.position[2].mean(), vectors.dot(end.position, end.position).mean()


@pytest.mark.parametrize("n", [0.3, 3.0, 30.0, 1000.0])
def test_random_walk_has_the_moments_of_exponential_flights(n):
    drift, square = walk(n, jax.random.key(0))
    exact = 2 * (n - 1 + np.exp(-n)) / n**2
    assert square == pytest.approx(exact, rel=0.015)
    assert drift == pytest.approx((1 - np.exp(-n)) / n, abs=0.012 * np.sqrt(exact))


def test_radial_lines_keep_the_magnetic_invariant_and_mirror():
    profile = Profile.of(jt.Ejecta(0.01, 0.2))
    birth = Birth(1.0, 0.8 * vectors.Z, 0.6 * vectors.X - 0.8 * vectors.Z, 0.0, None)
    start = lines.Radial.launch(birth, profile, None)
    later = start.advance(np.linspace(0, 2, 201), 0.0, [])[0]
    radius2 = later.radius2(profile)
    np.testing.assert_allclose((1 - later.pitch2(0.0)) * radius2, (0.8 * 0.6) ** 2, rtol=1e-4)
    assert np.sqrt(radius2.min()) == pytest.approx(0.8 * 0.6, rel=1e-4)
    assert later.along[0, 0] < 0 < later.along[0, -1]


@jax.jit
def birth_moments(ejecta, log_depth, lean):
    blocks, profile = Blocks.of(np.array([8000.0])), Profile.of(ejecta)
    leaning = Leaning(_SHELLS + lean, 1 + lean, 1.0)
    birth = born(blocks, profile, log_depth, log_depth > 4, leaning, streams(jax.random.key(1))[0])
    outer = profile.outer_share(0.5 * jnp.log(profile.radius2(birth.position)))
    values = (
        1.0,
        profile.speed**2 * vectors.dot(birth.position, birth.position),
        outer,
        birth.direction[2] ** 2,
    )
    return [(birth.weight * value).sum() / 2 for value in values]


@given(st.floats(-1, 2.5), st.floats(10, 14), st.floats(0.5, 5), st.floats(-6, 12))
def test_births_carry_the_mass_and_kinetic_energy(inner, outer, aspect, log_depth):
    ejecta = jt.Ejecta(0.01, 0.03, inner, outer, aspect)
    mass, energy, envelope, isotropy = birth_moments(ejecta, log_depth, 0.0)
    assert mass == pytest.approx(1, rel=1e-4)
    assert energy == pytest.approx(0.03**2, rel=0.02)
    assert envelope == pytest.approx(0.1, rel=0.02)
    assert isotropy == pytest.approx(1 / 3, rel=0.03)
    # The weights undo any leaning towards the centre, and towards inward headings.
    leant = birth_moments(ejecta, log_depth, 0.5)
    np.testing.assert_allclose(leant, [1, 0.03**2, 0.1, 1 / 3], rtol=0.05)


@jax.jit
def along_ray(aspect, position, heading):
    """The column, and the quantiles BY of the collision distance, in ejecta too slow to thin out."""
    profile = Profile.of(jt.Ejecta(0.01, 0.001, aspect_ratio=aspect))
    ones = jnp.ones((1, len(QUANTILES)))
    chord = Chord.of(profile, position[:, None, None] * ones, heading[:, None, None] * ones)
    return column_and_distances(Ray.of(chord, profile.shape, profile.speed))


def column_and_distances(ray):
    strata = ray.strata(2 * (np.arange(len(QUANTILES))[None] * 0.618034 % 1) - 1)
    depths = strata.length * jnp.exp(strata.log_density)
    return depths.sum(0).mean(), jnp.quantile(ray.collide(1e-4 * depths, QUANTILES)[1], BY)


@jax.jit
def along_shells(ejecta, position, heading):
    profile = Profile.of(ejecta)
    chord = Chord.of(profile, position[:, None, None], heading[:, None, None])
    return column_and_distances(ShellRay.of(chord, Onion.of(profile.shape)))


@pytest.mark.parametrize(("radius", "cosine"), [(0.1, 0.3), (0.9, -0.95), (1.3, -0.7), (1.25, 0.5)])
def test_a_ray_through_a_table_with_a_gap(radius, cosine):
    ejecta = jt.Ejecta.from_profile([0, 0.05, 0.1, 0.15, 0.3], [20, 5, 0, 1], mass=0.01)
    position, heading = np.array([radius, 0, 0]), np.array([cosine, np.sqrt(1 - cosine**2), 0])
    position, s = position * 0.2 / ejecta.break_velocity, np.linspace(0, 3, 30_001)
    v = np.linalg.norm(position + s[:, None] * heading, axis=1) * ejecta.break_velocity
    density = np.asarray(ejecta.density(v, 1.0) / ejecta.break_density(1.0))
    column, distance = along_shells(ejecta, position, heading)
    assert column == pytest.approx(np.trapezoid(density, s), rel=0.01)
    np.testing.assert_allclose(distance, np.interp(BY, np.cumsum(density) / density.sum(), s), rtol=0.02)


@given(st.floats(1, 4), st.floats(0.05, 1.3), st.floats(-0.95, 1))
def test_ray_column_and_collision_distances(aspect, radius, cosine):
    position, heading = (
        np.array([radius, 0, 0.1]),
        np.array([cosine, 0.6, 0.8]) * [1, *[np.sqrt(1 - cosine**2)] * 2],
    )
    s = np.linspace(0, 12, 100_001)
    r = np.linalg.norm(
        (position + s[:, None] * heading) * aspect ** np.array([-1 / 3, -1 / 3, 2 / 3]), axis=1
    )
    density = np.where(r < 1, 1 / r, r**-10)
    column, distance = along_ray(aspect, position, heading)
    assert column == pytest.approx(np.trapezoid(density, s), rel=5e-3)
    exact = np.interp(BY, np.cumsum(density) / density.sum(), s)
    assert distance[0] == pytest.approx(exact[0], rel=0.05)
    np.testing.assert_allclose(distance[1:], exact[1:], rtol=0.08)  # where electrons can linger


@pytest.mark.parametrize(
    ("name", "energy"), [("beta", 0.5), ("beta", 5.0), ("alpha", 6.0), ("fission", 125.0)]
)
def test_one_step_matches_the_integrated_loss(name, energy):
    background = jt.Composition().background
    grid = np.geomspace(1e-6, energy, 4000)
    loss = np.asarray(PARTICLES[name].loss(grid, background.inner), float)
    stop = integrate.cumulative_trapezoid(1 / loss, grid, initial=0)
    used = np.array([1e-7, 0.02, 0.05, 0.15, 1.01, 50.0])
    kind = np.array(list(PARTICLES).index(name))
    cross = jax.jit(lambda b, column: Slowing.of(b).cross(energy + 0 * column, kind, column, 0 * column))
    lost, radiated, lived = cross(background, used * stop[-1] / COLUMN)
    left = [
        optimize.brentq(lambda e, u=u: np.interp(e, grid, stop) - (1 - u) * stop[-1], 0, energy)
        for u in used[:4]
    ]
    np.testing.assert_allclose(lost, [*(1 - np.array(left) / energy), 1, 1], rtol=0.01)
    np.testing.assert_allclose(lived, np.minimum(1 / used, 1), rtol=5e-3)
    share = np.asarray(stopping.beta_bremsstrahlung(grid, background.inner)) / loss * (name == "beta")
    np.testing.assert_allclose(
        radiated[np.array([0, -1])], [share[-1], np.trapezoid(share, grid) / energy], rtol=0.02
    )


@jax.jit
def share_lost(microphysics):
    """For each kind, over every energy and columns up to its range."""
    slowing, kind = Slowing.of(jt.Composition().background, microphysics), np.arange(3)[:, None, None]
    energy, used = np.geomspace(1e-6, 250, 300)[:, None], np.linspace(0.01, 0.999, 20)
    return slowing.cross(energy, kind, used / slowing.inverse_range(energy, kind), 0.0).lost


@given(st.floats(0, 10), st.floats(0, 100), st.floats(0, 100))
def test_a_particle_never_gains_energy_whatever_the_plasma(ionization, electron_log, ion_log):
    lost = share_lost(stopping.Microphysics(ionization, electron_log, ion_log))
    assert lost.min() > 0 and lost.max() <= 1


@given(st.integers(8, 120))
def test_refining_lags_conserves_energy(steps):
    fine, spread, coarse = grids.refine(steps)
    np.testing.assert_allclose(spread.sum(0), 1)
    np.testing.assert_allclose(fine[coarse], grids.lag_nodes(steps))
    assert fine[-1] == pytest.approx(grids.MAX_LAG)
