"""Files that released versions wrote, which must keep opening. Never remake them.

format1/ is from jaxtherm 0.1.0 (physics version 1), and the expected numbers are what that version read back.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import jaxtherm as jt
from jaxtherm.emulator import Emulator, open_sweep, run_sweep, sweep_efficiency, train
from jaxtherm.inference import Config, read_result

FORMAT1 = Path(__file__).parent / "format1"


@pytest.fixture
def sweep(tmp_path):
    return shutil.copytree(FORMAT1 / "sweep", tmp_path / "sweep")


def test_a_sweep_opens_whole(sweep):
    results = open_sweep(sweep)
    xr.testing.assert_equal(results, xr.load_dataset(sweep / "sweep.nc"))
    assert results.physics_version == 1
    np.testing.assert_allclose(sweep_efficiency(results).total[0, 0], [0.3931426, 0.2363259, 0.1769724], 1e-5)


def test_running_a_finished_sweep_returns_it_and_changes_nothing(sweep):
    before = {path: path.read_bytes() for path in sweep.iterdir()}
    with pytest.warns(UserWarning, match="physics version 1"):
        xr.testing.assert_identical(run_sweep(sweep, progress=False), open_sweep(sweep))
    assert before == {path: path.read_bytes() for path in sweep.iterdir()}


def test_a_sweep_trains_weights_that_carry_its_physics_version(sweep):
    with pytest.warns(UserWarning, match="physics version 1"):
        assert train(sweep, steps=1, validation_runs=0, progress=False).version["physics"] == 1


@pytest.mark.parametrize("use", [run_sweep, train])
def test_an_unfinished_sweep_is_not_mixed_with_newer_physics(sweep, use):
    (sweep / "shard-00000.nc").unlink()
    with pytest.raises(ValueError, match="physics version 1.*new folder"):
        use(sweep)
    assert not list(sweep.glob("shard*"))


def test_weights_give_the_same_numbers():
    with pytest.warns(UserWarning, match="physics version 1"):
        emulator = Emulator.load(FORMAT1 / "weights.npz")
    f = emulator([1, 2, 3], jt.Ejecta(0.015, 0.15), jt.Field.radial(), jt.Composition())
    np.testing.assert_allclose(f.total, [0.5742685, 0.3883533, 0.3565820], rtol=1e-4)


def test_a_fit_opens_whole():
    summary, tree = read_result(FORMAT1 / "fit")
    assert set(tree.children) == {"posterior", "sample_stats", "observed_data"}
    for name, row in summary["parameters"].items():
        assert tree["posterior"][name].shape == (2, 20)
        assert np.median(tree["posterior"][name]) == pytest.approx(row["median"])
    assert Config(**summary["config"]).draws == 20
