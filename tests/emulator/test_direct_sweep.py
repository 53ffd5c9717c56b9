"""Sweeps over Ye and over one's own files, which give f and the heating directly."""

from types import SimpleNamespace

import numpy as np
import pytest

import jaxtherm as jt
from jaxtherm.cli import main
from jaxtherm.emulator import Emulator, SweepConfig, open_sweep, run_sweep, sweep_efficiency, train
from jaxtherm.emulator.sweep.design import plan
from jaxtherm.emulator.sweep.runs import batch_size

ONE_CASE = {"fields": "toroidal", "adiabatic": False, "hydrogen_envelope": True, "t_days": [1, 8]}
TOML = """
design = "grid"
fields = "toroidal"
adiabatic = false
hydrogen_envelope = true
t_days = [1, 8]
profiles = ["a/ball.txt", "b/ball.txt"]
abundances = ["iodine.txt", "radium.txt"]
shard_size = 3
"""


@pytest.fixture
def files(tmp_path):
    for folder, speed in (("a", 0.1), ("b", 0.25)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "ball.txt").write_text(
            f"# epoch = 1 d\nv_outer density\n{speed / 2} 4e-14\n{speed} 1e-14\n"
        )
    (tmp_path / "iodine.txt").write_text("A Y\n131 0.004\n132 0.0036\n")
    (tmp_path / "radium.txt").write_text("A Y\n132 0.0074\n224 0.0001\n")
    (tmp_path / "mine.toml").write_text(TOML)
    return tmp_path


def test_a_sobol_design_covers_ye_for_each_mass_model():
    config = SweepConfig(points=16, ye=[0.1, 0.4], entropy=[8, 20], mass_model=["dz", "frdm95"], **ONE_CASE)
    (shard,) = plan(config)
    for model in ("dz", "frdm95"):
        ye = shard.choices["ye"][shard.choices["mass_model"] == model]
        assert sorted(np.floor((ye - 0.1) / 0.3 * 16)) == list(range(16))
    assert set(shard.choices["expansion_time"]) == {7.1}
    assert SweepConfig(**config.identity) == config and config.format_version == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"entropy": 20}, "Give ye too"),
        ({"ye": 0.6}, "from 0.01 to 0.44"),
        ({"ye": 0.2, "light": 0.5}, "takes the place of light"),
        ({"ye": 0.2, "sources": "any"}, "draws its own matter"),
        ({"profiles": "model.txt", "velocity": 0.2}, "takes the place of velocity"),
    ],
)
def test_settings_that_clash_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        SweepConfig(**settings)


def test_a_bad_file_is_named_before_anything_is_written(files):
    (files / "b" / "ball.txt").write_text("velocity density\n0.1 1\n0.2 1\n")
    with pytest.raises(ValueError, match="ball.txt: Give mass"):
        run_sweep(files / "out", files / "mine.toml")
    assert not (files / "out").exists()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"ye": 0.2}, "directly"),
        ({"sources": "any"}, "any source and Ye"),
        ({"sources": "any", "t_days": [0.1, 10]}, "will not drive a light curve"),
        ({"aspect_ratio": [1, 2]}, "trains nothing"),
    ],
)
def test_a_sweep_says_what_it_is_for(settings, words):
    assert words in SweepConfig(**settings).purpose


@pytest.mark.parametrize(
    ("gigabytes", "settings", "expected"),
    [
        (None, {}, 1),
        (2.2, {}, 100),
        (2.2, {"packets": 90_000}, 50),
        (80, {"shard_size": 64}, 32),
        (80, {"batch": 5}, 5),
    ],
)
def test_the_batch_fits_in_half_of_the_memory(gigabytes, settings, expected):
    device = SimpleNamespace(memory_stats=lambda: gigabytes and {"bytes_limit": gigabytes * 1.001e9})
    assert batch_size(SweepConfig(**{"shard_size": 1024} | settings), [device, device]) == expected


@pytest.mark.slow
def test_a_sweep_over_ye_agrees_with_the_emulator(tmp_path):
    config = SweepConfig(
        "grid", ye=[0.1, 0.3], mass_model=["frdm95", "dz"], velocity=0.2, mass=[5e-3, 0.05], **ONE_CASE
    )
    results = run_sweep(tmp_path, config, progress=False)
    assert results["total"].shape == (4, 2, 2) and "light" not in results.coords
    for run in range(4):
        one = results.isel(run=run, mass=1)
        mix = jt.RProcess(float(one.ye), mass_model=one.mass_model.item())
        expected = Emulator.load()([1, 8], jt.Ejecta(0.05, 0.2), jt.Field.toroidal(), mix)
        np.testing.assert_allclose([one.total, one.heating], [expected.total, expected.heating], rtol=0.02)
        assert 0 < one.error.max() < 0.01
    for use in (lambda: train(tmp_path), lambda: sweep_efficiency(results)):
        with pytest.raises(ValueError, match="holds.*efficiencies"):
            use()


@pytest.mark.slow
def test_a_sweep_of_files_gives_each_its_own_result_and_resumes(files, capsys):
    out = files / "out"
    assert main(["sweep", str(out), "--config", str(files / "mine.toml")]) == 0
    assert capsys.readouterr().err.startswith("This sweep gives f")
    results = open_sweep(out)
    assert results["profile"].values.tolist() == ["a/ball.txt", "b/ball.txt"] * 2
    for run in (0, 3):
        one = results.isel(run=run)
        ejecta, source = (
            jt.Ejecta.from_profile(files / one.profile.item()),
            jt.Source.from_abundances(files / one.abundances.item()),
        )
        assert one.mass == pytest.approx(ejecta.mass)
        np.testing.assert_allclose(
            one.heating, jt.thermalize([1, 8], ejecta, jt.Field.toroidal(), source).heating, rtol=0.03
        )

    (out / "shard-00001.nc").unlink()
    original = (files / "radium.txt").read_text()
    (files / "radium.txt").write_text(original + "225 0.00001\n")
    with pytest.raises(ValueError, match="radium.txt has changed"):
        run_sweep(out, progress=False)
    (files / "radium.txt").write_text(original)
    assert run_sweep(out, progress=False).equals(results)
    (files / "radium.txt").unlink()
    assert open_sweep(out).equals(results)
