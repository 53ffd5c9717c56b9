import dataclasses
import json
import shutil
import socket
import time

import h5py
import pytest
import xarray as xr

from jaxtherm.cli import main
from jaxtherm.emulator import SweepConfig, open_sweep, run_sweep, sweep_efficiency, train
from jaxtherm.transport import PHYSICS_VERSION


def test_results_open_in_plain_xarray_and_say_where_they_came_from(tiny_sweep, tiny_config):
    data = xr.load_dataset(tiny_sweep / "sweep.nc")
    xr.testing.assert_equal(data, open_sweep(tiny_sweep))
    assert data["deposited"].shape == (24, 16, 72, 10) and data["deposited"].units == "erg / (g s)"
    assert (data.format_version, data.seed, data.physics_version) == (1, 7, PHYSICS_VERSION)
    assert SweepConfig(**json.loads(data.config)) == SweepConfig.read(tiny_config)


def test_a_killed_sweep_resumes_and_keeps_its_shards(tiny_sweep, tiny_config, tmp_path, start, finish):
    process = start("sweep", tmp_path, "--config", tiny_config)
    while process.poll() is None and not (tmp_path / "shard-00001.nc").exists():
        time.sleep(0.005)
    process.kill()
    process.communicate()
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("shard-*.nc")}
    assert 2 <= len(kept) < 8
    with pytest.raises(ValueError, match=f"lacks {8 - len(kept)} of its 8 shards"):
        open_sweep(tmp_path)
    (tmp_path / ".shard-00007.nc.0.part").write_bytes(b"half a shard")

    _, progress = finish(start("sweep", tmp_path))
    assert f"{3 * len(kept)}/24" in progress and "<00:0" in progress  # where it resumed, and the time left
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    assert not list(tmp_path.glob(".*"))
    xr.testing.assert_identical(open_sweep(tmp_path), open_sweep(tiny_sweep))


def test_two_processes_with_two_devices_each_match_one_device(
    tiny_sweep, tiny_config, tmp_path, start, finish
):
    config, folder = tmp_path / "batched.toml", tmp_path / "sweep"
    config.write_text(tiny_config.read_text() + "batch = 2\n")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    shared = ("sweep", folder, "--config", config, "--coordinator", address, "--processes", 2)
    first, second = (start(*shared, "--process-id", index, JAX_NUM_CPU_DEVICES="2") for index in range(2))
    _, progress = finish(first)
    finish(second)
    assert "2 cpu devices" in progress and "12/12" in progress  # its half of the runs
    # vmap reorders float32 sums. Other packets would move the results by a hundred times more than this.
    many, one = (sweep_efficiency(open_sweep(path))[["total", "heating"]] for path in (folder, tiny_sweep))
    xr.testing.assert_allclose(many, one, rtol=2e-4)


def test_a_changed_configuration_is_named_and_changes_nothing(copy, tiny_config):
    before = {path: path.read_bytes() for path in copy.iterdir()}
    changed = dataclasses.replace(SweepConfig.read(tiny_config), seed=8, velocity=[0.1, 0.2])
    with pytest.raises(ValueError, match=r"seed was 7, now 8; velocity was \[0.1, 0.3\], now \[0.1, 0.2\]"):
        run_sweep(copy, changed)
    assert before == {path: path.read_bytes() for path in copy.iterdir()}
    (copy / "sweep.json").unlink()
    with pytest.raises(ValueError, match="shard-00000.nc belongs to another sweep"):
        run_sweep(copy, changed)
    assert not (copy / "sweep.json").exists()


def test_the_batch_size_may_change_on_resuming(copy, tiny_config):
    config = dataclasses.replace(SweepConfig.read(tiny_config), batch=4)
    assert run_sweep(copy, config, progress=False).sizes["run"] == 24


def truncate(path):
    path.write_bytes(path.read_bytes()[:5000])


def alter(path):
    with h5py.File(path, "r+") as file:
        file["deposited"][0, 0, 0, 0] *= 1.001


def misplace(path):
    shutil.copy(path.with_name("shard-00000.nc"), path)


@pytest.mark.parametrize(
    ("harm", "message"), [(truncate, "damaged"), (alter, "checksum"), (misplace, "another")]
)
@pytest.mark.parametrize("use", [open_sweep, run_sweep, train])
def test_a_bad_shard_is_named(copy, harm, message, use):
    harm(copy / "shard-00003.nc")
    with pytest.raises(ValueError, match=f"shard-00003.nc.*{message}"):
        use(copy)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "Upgrade jaxtherm"),
        ({"config": 3}, "damaged"),
    ],
)
@pytest.mark.parametrize("use", [run_sweep, train])
def test_a_foreign_manifest_is_refused(copy, change, message, use):
    path = copy / "sweep.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        use(copy)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sweep", "out", "--config", "absent.toml"], "absent.toml: No such file"),
        (["sweep", "out", "--processes", "2"], "together"),
        (["sweep", "out", "--coordinator", "nowhere", "--processes", "2", "--process-id", "0"], "HOST:PORT"),
        (["sweep", "out", "--slurm"], "srun"),
        (["train", "out", "--out", "weights.npz"], "holds no sweep"),
        (["train", "out", "--out", "weights.npz", "--steps", "0"], "steps must be"),
    ],
)
def test_a_mistake_on_the_command_line_gives_one_line(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("SLURM_STEP_NODELIST", raising=False)
    assert main(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not (tmp_path / "out").exists()
