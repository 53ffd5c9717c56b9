import dataclasses
import json
import re
import shutil
import signal
import socket

import h5py
import pytest
import xarray as xr

from jaxtherm.emulator import SweepConfig, open_sweep, run_sweep, sweep_efficiency, train
from jaxtherm.transport import PHYSICS_VERSION

pytestmark = pytest.mark.slow

# The command, killed by itself when its third shard is written but does not yet have its name.
DYING = """
import os, pathlib, signal, sys
from jaxtherm.cli import main

def replace(scratch, target, replace=pathlib.Path.replace):
    if target.name == "shard-00002.nc":
        os.kill(os.getpid(), signal.SIGKILL)
    return replace(scratch, target)

pathlib.Path.replace = replace
main(sys.argv[1:])
"""


def test_results_open_in_plain_xarray_and_say_where_they_came_from(tiny_sweep, tiny_config):
    data = xr.load_dataset(tiny_sweep / "sweep.nc")
    xr.testing.assert_equal(data, open_sweep(tiny_sweep))
    assert data["deposited"].shape == (24, 16, 72, 10) and data["deposited"].units == "erg / (g s)"
    assert (data.format_version, data.seed, data.physics_version) == (1, 7, PHYSICS_VERSION)
    assert SweepConfig(**json.loads(data.config)) == SweepConfig.read(tiny_config)


def test_a_killed_sweep_resumes_and_keeps_its_shards(tiny_sweep, tiny_config, tmp_path, start, finish):
    process = start("sweep", tmp_path, "--config", tiny_config, entry=("-c", DYING))
    process.communicate()
    assert process.returncode == -signal.SIGKILL and list(tmp_path.glob(".shard-00002.nc.*.part"))
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("shard-*.nc")}
    assert len(kept) == 2
    with pytest.raises(ValueError, match="lacks 6 of its 8 shards"):
        open_sweep(tmp_path)

    _, progress = finish(start("sweep", tmp_path))
    assert " 6/24" in progress and re.search(r"<\d\d:\d\d", progress)  # where it resumed, and the time left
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
        ({"format_version": 99}, "Upgrade jaxtherm"),
        ({"config": 3}, "damaged"),
    ],
)
@pytest.mark.parametrize("use", [run_sweep, train])
def test_a_foreign_manifest_is_refused(copy, change, message, use):
    path = copy / "sweep.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        use(copy)
