"""Cells, stacks and fluxes, against quadrature and SciPy's multivariate normal."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

from jaxtherm.filters import get_filter
from jaxtherm.inference.model.cells import TIME_SPAN, cells
from jaxtherm.inference.model.likelihood import Likelihood, Measurements
from jaxtherm.inference.model.times_and_bands import Rows

LENGTH = 32
terms = jax.jit(Likelihood.terms)


def rows_of(magnitude=20.0, error=0.1, limit=False, flux=np.nan, flux_error=np.nan, cell=0):
    return Measurements(*np.broadcast_arrays(*np.atleast_1d(magnitude, error, limit, flux, flux_error, cell)))


def log_likelihood(data, model, sigma):
    likelihood = Likelihood.of(data.stacks(), LENGTH)
    return float(terms(likelihood, np.resize(model, (1, LENGTH)), np.full((1, LENGTH), sigma**2)).sum())


def by_quadrature(signal, model, sigma):
    """For a flux of `signal` ± 1 µJy."""
    true = model + sigma * np.linspace(-8, 8, 40_001)
    each = stats.norm.logpdf(signal, 10 ** (0.4 * (23.9 - true))) + stats.norm.logpdf(true, model, sigma)
    return logsumexp(each) + np.log(true[1] - true[0])


@given(st.floats(-4, 8), st.floats(-2.5, 2.5), st.floats(0.08, 2.5))
def test_a_flux_is_gaussian_about_a_model_that_errs_in_magnitudes(signal, distance, sigma):
    model = 23.9 - 2.5 * np.log10(max(signal, 1)) + distance * sigma
    found = log_likelihood(rows_of(flux=signal, flux_error=1.0), model, sigma)
    assert found == pytest.approx(by_quadrature(signal, model, sigma), abs=0.03)


@pytest.mark.parametrize("signal", [-30.0, -2.0, 0.0, 2.5])
def test_a_blank_epoch_says_nothing_of_a_source_that_has_faded(signal):
    for model in (35.0, 99.0):
        found = log_likelihood(rows_of(flux=signal, flux_error=1.0), model, 1.0)
        assert found == pytest.approx(stats.norm.logpdf(signal), abs=5e-3)


@pytest.mark.parametrize("signal", [50.0, 5000.0])
def test_a_strong_flux_counts_as_its_magnitude_would(signal):
    magnitude = 23.9 - 2.5 * np.log10(signal)
    both = rows_of(flux=signal, flux_error=1.0), rows_of(magnitude, 1.0857 / signal)
    in_flux, in_magnitude = (
        log_likelihood(data, magnitude + 1, 0.3) - log_likelihood(data, magnitude, 0.3) for data in both
    )
    assert in_flux == pytest.approx(in_magnitude, abs=0.02)


@given(st.integers(2, 20), st.floats(0.05, 1), st.floats(-1, 1))
def test_a_cell_weighs_an_offset_as_a_shared_gaussian_error_does(count, sigma, offset):
    seen = np.random.default_rng(count).normal(20, 0.1, count)
    joint = stats.multivariate_normal(cov=0.1**2 * np.eye(count) + sigma**2)
    expected = joint.logpdf(seen - 20 - offset) - joint.logpdf(seen - 20)
    found = log_likelihood(rows_of(seen), 20 + offset, sigma) - log_likelihood(rows_of(seen), 20.0, sigma)
    assert found == pytest.approx(expected, abs=2e-3, rel=1e-3)


@pytest.mark.parametrize("kind", [{}, {"limit": True}, {"flux": 30.0, "flux_error": 1.0}], ids=str)
def test_repeating_a_row_cannot_outvote_the_models_error(kind):
    def penalty(count):
        data = rows_of(np.full(count, 20.2), 0.03, **kind)
        return log_likelihood(data, 20.2, 0.5) - log_likelihood(data, 19.2, 0.5)

    assert penalty(1) > 1.9
    assert penalty(30) == pytest.approx(penalty(1), rel=0.02)


def test_weak_fluxes_add_up_and_shallow_limits_take_nothing_away():
    nine = rows_of(flux=np.full(9, 2.0), flux_error=3.0)
    assert log_likelihood(nine, 23.0, 0.2) == pytest.approx(by_quadrature(2.0, 23.0, 0.2), abs=0.02)
    deep, mixed = rows_of(22.0, limit=True), rows_of([22.0, 19.0, 19.0], limit=True)
    assert log_likelihood(mixed, 21.5, 0.2) == pytest.approx(log_likelihood(deep, 21.5, 0.2), abs=1e-3)


def test_simulated_rows_share_an_error_only_within_a_cell_and_have_unit_pulls():
    data = rows_of(flux=[np.nan, np.nan, np.nan, 0.0], flux_error=1.0, cell=[0, 0, 1, 2])
    model, variance, rng = np.array([20.0, 20, 20, 26]), np.full(4, 0.2**2), np.random.default_rng(0)
    pulls = np.array([data.simulated(model, variance, rng).pulls(model, variance) for _ in range(3000)])
    expected = np.eye(4)
    expected[0, 1] = expected[1, 0] = 0.2**2 / (0.2**2 + 0.1**2)
    np.testing.assert_allclose(np.cov(pulls.T), expected, atol=0.07)


def test_like_filters_on_one_night_share_a_cell_and_others_do_not():
    bands = ["sdssr", "bessellr", "ztfr", "sdssr", "sdssi", "sdssg", "sdssr", "radio-6GHz", "X-ray-1keV"]
    t_days = np.array([2.0, 2.1, 2.2, 5.0, 2.0, 2.0, -2.0, 2.0, 2.0])
    found = cells(Rows(t_days, tuple(map(get_filter, bands))), 0.0)
    assert found[0] == found[1] == found[2]
    assert len(set(found)) == 7


@given(st.integers(1, 2000))
def test_no_number_of_rows_makes_more_cells_than_their_times_span(count):
    t_days = np.random.default_rng(count).uniform(0.5, 20, count)
    found = cells(Rows(t_days, None), 0.0)
    assert len(set(found)) <= 1 + np.log(40) / np.log(TIME_SPAN)
    assert all(t_days[found == k].max() <= TIME_SPAN * t_days[found == k].min() for k in set(found))
