"""The shipped weights against today's kernel and sources. If these fail, rebuild them: docs/emulator.md."""

import jax
import numpy as np
import pytest

import jaxtherm as jt
from jaxtherm.constants import SPECIES
from jaxtherm.emulator import (
    Emulator,
    SweepConfig,
    open_sweep,
    response_validation,
    sweep_efficiency,
    validation,
)

T_DAYS = np.geomspace(0.02, 100, 25)
MODELS = [
    (jt.Ejecta(5e-3, 0.2), 0.25, (0.0, 0.05, 0.1, 0.0)),
    (jt.Ejecta(1e-4, 0.4), 1.0, (1.0, 1.0, 0.5, 2e-6)),
    (jt.Ejecta(0.3, 0.05), 0.02, (0.4, 5.0, 0.0, 1e-5)),
]
KEYS = 8


@pytest.mark.slow
def test_the_emulator_matches_thermalize():
    for ejecta, coherence, amounts in MODELS:
        model = T_DAYS, ejecta, jt.Field.random(coherence), jt.Composition(*amounts)
        runs = [jt.thermalize(*model, key=jax.random.key(k)) for k in range(KEYS)]
        emulated = Emulator.load()(*model)
        assert type(emulated) is type(runs[0])
        for name in ("total", "heating", *SPECIES):
            truth = np.mean([getattr(run, name) for run in runs], axis=0)
            noise = np.max([getattr(run.error, name) for run in runs], axis=0) / np.sqrt(KEYS)
            miss = np.abs(getattr(emulated, name) - truth)
            allowed = (0.03 * np.maximum(truth, 1e-3) if name in SPECIES else 0.01 * truth) + 3 * noise
            assert np.all(miss <= allowed), (name, ejecta, miss / truth)
            if name == "total":
                assert np.median(miss / truth) < 0.004


@pytest.mark.slow
def test_the_emulator_matches_a_fresh_sweep(tiny_sweep):
    """This adds an ordered field, adiabatic losses and both envelopes, without compiling another kernel."""
    data = sweep_efficiency(open_sweep(tiny_sweep), translead=1.0, cf254=2e-6).isel(mass=slice(None, None, 5))
    misses = []
    for run, mass in np.ndindex(data.total.shape[:2]):
        row = data.isel(run=run, mass=mass)
        mix = jt.Composition(float(row.light), 1.0, 0.1, 2e-6, bool(row.hydrogen_envelope))
        ejecta = jt.Ejecta(float(row.mass), float(row.velocity))
        f = Emulator.load()(row.t_days.values, ejecta, jt.Field.radial(), mix, adiabatic=True)
        misses.append(
            [np.asarray(getattr(f, name)) / row[name].values - 1 for name in ("total", "heating", *SPECIES)]
        )
    # The scatter is mostly the noise of these small runs, which the mean over all 24 of them removes.
    scatter, bias = np.median(np.abs(misses), axis=(0, 2)), np.abs(np.mean(misses, axis=(0, 2)))
    assert scatter[:2].max() < 0.005 and scatter.max() < 0.02
    assert bias[:2].max() < 0.002 and bias.max() < 0.007


@pytest.mark.slow
def test_errors_measured_afresh_meet_the_targets(tiny_config):
    """The noise of so few runs is measured too, and allowed for."""
    errors = validation.summarise(
        validation.compare(Emulator.load(), SweepConfig.read(tiny_config), 4, 24, False)
    )
    targets = [
        ("total", "median", 0.001),
        ("total", "p99", 0.005),
        *((name, "p99", 0.03) for name in SPECIES),
    ]
    for name, level, target in [*targets, ("slope_mass", "p95", 0.03), ("slope_velocity", "p95", 0.03)]:
        assert errors[name]["error"][level] <= target + errors[name]["noise"][level], (name, errors[name])


@pytest.mark.slow
def test_any_source_and_shape_match_fresh_runs():
    config = SweepConfig(sources="any", fields="random", adiabatic=False, seed=5)
    points = response_validation.fresh_points(config, config.domain, count=9, replicates=8)
    errors = validation.summarise(response_validation.compare(Emulator.load(), points, 0))
    for name, level, target in [
        ("total", "median", 0.002),
        ("total", "p99", 0.015),
        ("slope_mass", "p95", 0.03),
    ]:
        assert errors[name]["error"][level] <= target + errors[name]["noise"][level], (name, errors[name])


@pytest.mark.parametrize("light", [0.0, 0.4, 1.0])
def test_the_emitted_power_is_the_live_sources(light):
    mix, t_days = jt.Composition(light, 2.0, 0.3, 2e-6), np.geomspace(0.02, 100, 300)
    f, source = Emulator.load()(t_days, jt.Ejecta(0.01, 0.2), jt.Field.radial(), mix), mix.source()
    np.testing.assert_allclose(f.heating / f.total, source.power(t_days), rtol=1e-3)
    deposited = sum(getattr(f, name) * source.power(t_days, name) for name in SPECIES)
    np.testing.assert_allclose(deposited, f.heating, rtol=2e-3)
