"""The kernel against the analog Monte Carlo, within 2% or three standard errors."""

import jax
import numpy as np
import pytest

import jaxtherm as jt
from tests.oracle import cases, prepare

PACKETS = {"beta": 100_000, "alpha": 60_000, "gamma": 200_000, "fission": 50_000}


def disagreements(name, effort):
    """The (species, time) pairs that differ, with their ratios, from `effort` times the usual packets."""
    arguments, options = cases.model(name)
    problem = prepare(cases.TIMES, *arguments, **options)
    oracle = problem.run({species: effort * n for species, n in PACKETS.items()}, seed=effort)
    keys = jax.random.split(jax.random.key(effort), effort)
    runs = [jt.thermalize(cases.TIMES, *arguments, key=key, **options) for key in keys]
    found = {}
    for species, (offset, error) in cases.offsets(problem, oracle, runs).items():
        assert np.isfinite(offset[:2]).all(), f"too few packets to judge {species}"
        for i in np.flatnonzero(np.abs(offset) > np.maximum(0.02, 3 * error)):
            found[species, f"{cases.TIMES[i]:.2g} d"] = f"{offset[i]:+.1%} ± {error[i]:.1%}"
    return found


@pytest.mark.parametrize("name", cases.CASES)
def test_kernel_matches_the_oracle(name):
    """Among hundreds of comparisons some pass 3σ by chance, so those are judged on a larger, fresh sample."""
    if suspects := disagreements(name, effort=1):
        confirmed = {where: gap for where, gap in disagreements(name, effort=8).items() if where in suspects}
        assert not confirmed


def test_lingering_compton_electrons_match_the_oracle():
    """Once a γ-ray source has died, most heat is from electrons freed in the tail, heading outward."""
    rows, times = np.geomspace(1e-3, 200, 200), np.array([10.0, 20.0, 30.0])
    table = {"t_days": rows, "gamma": rows**-1.3 * (np.exp(-rows / 3) + 1e-7)}
    model = (
        times,
        jt.Ejecta(0.02, 0.15),
        jt.Field.random(),
        jt.Source.from_table(table, energies={"gamma": 1.5}),
    )
    f, error = prepare(*model).run({"gamma": 2_000_000})
    ours = np.mean([jt.thermalize(*model, key=jax.random.key(i)).gamma for i in range(16)], axis=0)
    assert ours[-1] > 5 * ours[0] and error["gamma"][-1] < 0.07 * f["gamma"][-1]
    assert np.all(np.abs(ours - f["gamma"]) < 0.02 * ours + 2.5 * error["gamma"])


@pytest.mark.parametrize("geometry", ["radial", "random"])
def test_lingering_fragments_match_the_oracle(geometry):
    """The source falls by e^10 in one e-fold of time, so the oracle needs narrow bins."""
    rows, times = np.geomspace(1e-4, 80, 600), np.array([0.1, 6.0, 10.0, 14.0, 20.0, 30.0])
    source = jt.Source.from_table({"t_days": rows, "fission": rows**-1.3 * (np.exp(-rows) + 1e-7)})
    model = times, cases.FIDUCIAL, jt.Field(geometry), source
    f, error = prepare(*model, bin_width=0.1).run({"fission": 3_000_000})
    ours = np.mean([jt.thermalize(*model, key=jax.random.key(i)).fission for i in range(8)], axis=0)
    assert ours.max() > 100 and np.all(error["fission"] < 0.006 * ours)
    np.testing.assert_allclose(ours, f["fission"], rtol=0.02)
