"""Tabulated profiles, and the heat against velocity, against the power law, quadrature and the oracle."""

from functools import cache

import jax
import numpy as np
import pytest

import jaxtherm as jt
from jaxtherm import transport
from jaxtherm.transport.sampling.steps import steps_for
from tests.oracle import cases, prepare, reference
from tests.oracle.quadrature import toroidal

pytestmark = pytest.mark.slow

TIMES, SPECIES = cases.TIMES, ("total", "beta", "alpha", "gamma", "fission")
POWER_LAWS = {"fiducial": cases.FIDUCIAL, "δ = 2": jt.Ejecta(0.02, 0.1, 2, 8)}


def mean(count, *model, **options):
    runs = [jt.thermalize(*model, key=jax.random.key(i), **options) for i in range(count)]
    return jax.tree.map(lambda *values: np.mean(values, axis=0), *runs)


@cache
def as_law_and_table(name):
    ejecta, v = POWER_LAWS[name], np.geomspace(1e-3, 1, 400)
    table = jt.Ejecta.from_profile(v, ejecta.density(v, 1.0), mass=ejecta.mass)
    return [mean(16, TIMES, each, cases.RANDOM, reference.four_lines()) for each in (ejecta, table)]


@pytest.mark.parametrize("name", POWER_LAWS)
@pytest.mark.parametrize("species", SPECIES)
def test_a_table_of_the_power_law_gives_its_efficiencies(name, species, request):
    if (name, species) == ("δ = 2", "gamma"):
        reason = "the power law's rays do not resolve so steep a cusp: see docs/validation/transport.md"
        request.applymarker(pytest.mark.xfail(strict=True, reason=reason))
    exact, ours = as_law_and_table(name)
    noise = np.hypot(getattr(exact.error, species), getattr(ours.error, species)) / 4
    allowed = np.maximum(0.01 * getattr(exact, species), 4 * noise)
    assert np.all(np.abs(getattr(ours, species) - getattr(exact, species)) < allowed)
    np.testing.assert_allclose(ours.total, exact.total, rtol=0.01)
    np.testing.assert_allclose(sum(jax.tree.leaves(ours.ledger)), 1, atol=2e-5)


def trapped(ejecta, edges):
    """The mean result for α-particles in a toroidal field, and each shell's f by quadrature."""
    source, shares = reference.one_line("alpha"), np.asarray(ejecta.enclosed_mass(edges), float)
    f = mean(8, TIMES, ejecta, cases.TOROIDAL, source, shells=edges)
    np.testing.assert_allclose(f.shells.mass, ejecta.mass * np.diff(shares), rtol=1e-3)
    np.testing.assert_allclose(f.shells.heating @ f.shells.mass / ejecta.mass, f.heating, rtol=1e-4)
    np.testing.assert_allclose(f.total, toroidal(TIMES, ejecta, source.background, "alpha", 6.0), rtol=5e-3)
    pairs = zip(shares[:-1], shares[1:], strict=True)
    exact = [toroidal(TIMES, ejecta, source.background, "alpha", 6.0, within=pair) for pair in pairs]
    return f.shells.heating / np.asarray(source.power(TIMES))[:, None], np.transpose(exact)


def test_each_shell_of_a_two_component_table_matches_quadrature():
    v = np.linspace(0, 0.7, 200)
    ejecta = jt.Ejecta.from_profile(v, 300 * np.exp(-((v / 0.04) ** 2)) + np.exp(-v / 0.08), mass=0.01)
    ours, exact = trapped(ejecta, np.array([*ejecta.velocity_enclosing(np.array([0, 0.3, 0.7, 0.9])), 1]))
    assert exact[-1, 0] > 10 * exact[-1, -1]
    np.testing.assert_allclose(ours, exact, rtol=0.02)


def test_thin_uniform_ejecta_are_heated_as_their_light_is_spread():
    """A transparent sphere's radiation density at x = r/R goes as 1 + (1 - x²) artanh(x)/x."""
    ejecta, edges = jt.Ejecta.from_profile([0, 0.01], [1], mass=1e-6), np.array([0, 0.5, 0.75, 0.9, 1])
    source = jt.Source.power_law({"gamma": 1.0}, energies={"gamma": 0.8}, hydrogen_envelope=False)
    f = mean(32, 2.0, ejecta, cases.TOROIDAL, source, shells=0.01 * edges)  # while electrons stop at once
    x = (np.arange(20_000) + 0.5) / 20_000
    light = np.histogram(x, edges, weights=x**2 * (1 + (1 - x**2) * np.arctanh(x) / x))[0]
    assert f.gamma < 0.01
    np.testing.assert_allclose(
        f.shells.heating / f.heating, light / light.sum() / np.diff(edges**3), rtol=0.03
    )


def test_heat_against_velocity_matches_the_oracle():
    edges, model = [0.0, 0.12, 0.2, 0.28, 1.0], (TIMES[::2], cases.FIDUCIAL, cases.RANDOM, jt.Composition())
    f = mean(16, *model, shells=edges)
    ours = f.shells.heating * f.shells.mass / cases.FIDUCIAL.mass / (f.heating / f.total)[:, None]
    for shell, window in enumerate(zip(edges[:-1], edges[1:], strict=True)):
        exact, error = (each["total"] for each in prepare(*model, window=window).run(1_000_000, seed=shell))
        assert np.all(error < 0.05 * exact)
        assert np.all(np.abs(ours[:, shell] - exact) < 0.02 * exact + 3 * error), (
            ours[:, shell] / exact,
            window,
        )


def test_a_response_with_walking_fragments_serves_only_its_own_mass():
    source, field = reference.one_line("fission"), jt.Field.random(fragment_walk=True)
    response = transport.respond(cases.FIDUCIAL, field, source, jax.random.key(0))
    with pytest.raises(ValueError, match="only for its own mass"):
        transport.deposited_power(response, source, TIMES, jt.Ejecta(0.01, 0.2))


def test_thin_shells_get_more_steps_or_a_warning():
    def steps(*edges):
        return steps_for(jt.Ejecta.from_profile([0, *edges], [0, 1], mass=0.01))

    assert [steps(inner, 0.2) for inner in (0.01, 0.16, 0.19, 0.198)] == [30, 30, 120, 480]
    with pytest.warns(UserWarning, match="too thin for 480 time steps"):
        steps(0.2995, 0.3)


@pytest.mark.slow
def test_a_thin_shell_keeps_its_heat():
    model = jt.Ejecta.from_profile([0, 0.19, 0.2], [0, 1], mass=0.01), jt.Field.random()
    source = jt.Source.power_law({"beta": 1.0})
    ours, finer = (jt.thermalize(0.3, *model, source, packets=8000, steps=n).total for n in (None, 480))
    assert ours == pytest.approx(float(finer), rel=0.02)
