from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxtherm.emulator import Emulator, SweepConfig, run_sweep
from jaxtherm.emulator.domain import Domain
from jaxtherm.emulator.sweep.design import plan


def column(shards, name):
    return np.concatenate([getattr(shard.runs, name) for shard in shards])


def test_the_default_spans_the_whole_domain():
    assert SweepConfig(sources="any").domain == Domain()
    sphere = {"aspect_ratio": (1, 1), "inner_index": (1, 1), "outer_index": (10, 10)}
    assert SweepConfig().domain == Domain(**sphere, sources="composition")
    assert len(column(plan(SweepConfig()), "run")) == 192


def test_the_shipped_weights_came_from_the_shipped_configuration():
    config = SweepConfig.read(files("jaxtherm.emulator") / "shipped.toml")
    assert SweepConfig(**Emulator.load().training["sweep"]).identity == config.identity
    config = SweepConfig.read(files("jaxtherm.emulator") / "response.toml")
    assert SweepConfig(**Emulator.load().training["response"]["sweep"]).identity == config.identity


def test_shapes_are_axes_of_both_designs():
    axes = {"velocity": 0.2, "light": 0, "fields": "radial", "adiabatic": False, "hydrogen_envelope": True}
    (shard,) = plan(SweepConfig("grid", aspect_ratio=[1, 4], inner_index={"count": 3}, **axes))
    assert set(zip(shard.runs.aspect_ratio, shard.runs.inner_index, strict=True)) == {
        (a, d) for a in (1, 4) for d in (0, 1, 2)
    }
    (shard,) = plan(SweepConfig(points=16, inner_index=[0, 2], **axes))
    assert sorted((8 * shard.runs.inner_index).astype(int)) == list(range(16))
    assert set(shard.runs.outer_index) == {10}


def test_a_grid_has_every_combination_and_no_coherence_in_an_ordered_field():
    axes = {"velocity": {"min": 0.1, "max": 0.4, "count": 3}, "coherence": [0.5, 0.1], "light": 0.25}
    config = SweepConfig("grid", fields=["random", "radial"], adiabatic=True, hydrogen_envelope=True, **axes)
    radial, random = plan(config)
    assert (radial.geometry, radial.adiabatic) == ("radial", True)
    assert radial.runs.velocity.tolist() == [0.1, 0.2, 0.4] and np.isnan(radial.runs.coherence).all()
    pairs = set(zip(random.runs.velocity, random.runs.coherence, strict=True))
    assert pairs == {(v, c) for v in (0.1, 0.2, 0.4) for c in (0.1, 0.5)}
    assert set(random.runs.light) == {0.25}


def test_a_sobol_design_has_one_point_in_each_stratum():
    (shard,) = plan(SweepConfig(points=16, fields="random", adiabatic=False, velocity=[0.05, 0.2]))
    assert sorted((16 * np.log(shard.runs.velocity / 0.05) / np.log(4)).astype(int)) == list(range(16))
    assert shard.runs.hydrogen_envelope.sum() == 8


def test_edge_share_puts_points_on_the_faces():
    light = column(plan(SweepConfig(points=64, edge_share=0.125, fields="radial", adiabatic=False)), "light")
    assert (light == 0).sum() == (light == 1).sum() == 8


@given(st.integers(1, 70), st.integers(1, 40), st.integers(0, 1000))
def test_the_shard_size_changes_no_run(points, size, seed):
    whole, cut = (plan(SweepConfig(points=points, seed=seed, shard_size=n)) for n in (100, size))
    assert column(cut, "run").tolist() == list(range(6 * points))
    np.testing.assert_array_equal(column(whole, "velocity"), column(cut, "velocity"))
    assert Domain().holds("velocity", column(cut, "velocity")).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("point = 3", "Did you mean 'points'"),
        ("[sweep]\npoints = 3", "Unknown key 'sweep'"),
        ("points = ", "not valid TOML"),
        ("points = 2.5", "points must be a whole number"),
        ("points = true", "points must be a whole number"),
        ("seed = -1", "seed must be a whole number"),
        ("packets = 10", "packets must be a whole number from 1000"),
        ('design = "latin"', '"sobol" or "grid"'),
        ('design = "grid"\npoints = 4', "for a Sobol design"),
        ("velocity = [0.1, 30000]", "in units of c"),
        ("mass = nan", "solar masses"),
        ("mass = []", "solar masses"),
        ("mass = [[1, 2], 3]", "solar masses"),
        ("mass = [1, 1]", "repeats a value"),
        ("mass = { min = 0.2, max = 0.1 }", "min below max"),
        ("mass = { n = 3 }", "not n"),
        ('fields = ["poloidal"]', "one or more of"),
        ('sources = "all"', '"composition", "any" or "direct"'),
        ('sources = "any"\nlight = 0.5', "draws its own matter"),
        ("outer_index = 5", "above 5"),
        ("adiabatic = 1", "one or more of"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, message):
    path = tmp_path / "sweep.toml"
    path.write_text(text)
    with pytest.raises(ValueError, match=f"sweep.toml.*{message}"):
        SweepConfig.read(path)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({"velocity": 0.9}, "speed of light"),
        ({"t_days": 1e6}, "t_days"),
        ({"aspect_ratio": [1, 0.05]}, "speed of light"),
    ],
)
def test_a_sweep_beyond_the_transport_is_refused_before_it_starts(tmp_path, axes, message):
    with pytest.raises(ValueError, match=message):
        run_sweep(tmp_path / "sweep", SweepConfig(**axes))
    assert not (tmp_path / "sweep").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "sweep.toml"
    path.write_bytes("# café\r\npackets = 1e4\r\n".encode(encoding))
    assert SweepConfig.read(path) == SweepConfig(packets=10_000)
