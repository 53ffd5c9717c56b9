"""`jaxtherm efficiency` on the emulator, and mistakes in `sweep` and `train`."""

import errno
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table

import jaxtherm as jt
from jaxtherm.cli import main
from jaxtherm.emulator import Emulator

RELEASED = Path(__file__).parents[1] / "released" / "v0.2"
EJECTA = ["--mass", "5e-3", "--velocity", "0.2"]


def efficiency(folder, *options):
    assert main(["efficiency", "--times", "1,10", "--out", str(folder / "f.ecsv"), *map(str, options)]) == 0
    return Table.read(folder / "f.ecsv")


def test_a_source_file_and_a_shape_use_the_emulator(tmp_path):
    (tmp_path / "power.csv").write_text("t_days,beta,total\n0.001,1e13,4e13\n50,1e8,4e8\n")
    table = efficiency(tmp_path, *EJECTA, "--power-table", tmp_path / "power.csv", "--aspect-ratio", 3)
    model = (
        jt.Ejecta(5e-3, 0.2, aspect_ratio=3),
        jt.Field.random(),
        jt.Source.from_table(tmp_path / "power.csv"),
    )
    assert table.meta["method"] == "emulator" and "composition" not in table.meta
    np.testing.assert_allclose(table["f_tot"], Emulator.load()([1, 10], *model).total, rtol=1e-5)


def test_thermalization_is_another_name_for_method(tmp_path):
    assert efficiency(tmp_path, *EJECTA, "--thermalization", "table").meta["method"] == "table"


@pytest.mark.slow
def test_a_shape_that_the_emulator_lacks_goes_to_the_transport(tmp_path, capsys):
    table = efficiency(tmp_path, *EJECTA, "--aspect-ratio", 6.01)
    assert table.meta["method"] == "transport" and "aspect_ratio from 1 to 6" in capsys.readouterr().err
    np.testing.assert_allclose(
        table["f_tot"], efficiency(tmp_path, *EJECTA, "--aspect-ratio", 6)["f_tot"], 0.02
    )


@pytest.mark.slow
def test_a_profile_of_the_power_law_gives_its_efficiency(tmp_path):
    velocity = np.geomspace(0.002, 1, 300)
    rows = np.column_stack([velocity, jt.Ejecta(5e-3, 0.2).density(velocity, 1.0)])
    np.savetxt(tmp_path / "profile.txt", rows, header="velocity density")
    table = efficiency(tmp_path, "--profile", tmp_path / "profile.txt", "--profile-time", 1)
    assert table.meta["method"] == "transport" and table.meta["mass"] == pytest.approx(5e-3, rel=0.01)
    np.testing.assert_allclose(table["f_tot"], efficiency(tmp_path, *EJECTA)["f_tot"], rtol=0.02)


@pytest.mark.parametrize("command", ["sweep", "train"])
def test_a_full_disk_gives_one_line_and_keeps_the_older_file(command, tmp_path, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    folder = shutil.copytree(RELEASED / "sweep", tmp_path / "sweep")
    shutil.copy(RELEASED / "weights.npz", folder)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    training = ["--out", str(folder / "weights.npz"), "--steps", "1", "--validation-runs", "0"]
    monkeypatch.setattr(os, "fsync", full)
    assert main([command, str(folder), *training * (command == "train")]) == 1
    written = "weights.npz" if command == "train" else "sweep.nc"
    assert capsys.readouterr().err.endswith(f"{written}: No space left on device.\n")
    assert before == {path: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["efficiency", "--mass", "0.01"], "--velocity is required"),
        (["efficiency", *EJECTA, "--profile", "p.txt"], "--velocity cannot be combined with --profile"),
        (["efficiency", "--profile", "p.txt", "--method", "emulator"], "--profile needs --method transport"),
        (["efficiency", *EJECTA, "--velocity-unit", "km/s"], "Give --profile too"),
        (["efficiency", *EJECTA, "--method", "emulator", "--aspect-ratio", "7"], "aspect_ratio from 1 to 6"),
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


def test_an_efficiency_above_one_is_explained(tmp_path, capsys):
    assert efficiency(tmp_path, *EJECTA)["f_fission"].max() > 1
    assert "f_fission reaches" in capsys.readouterr().err
    assert efficiency(tmp_path, *EJECTA, "--method", "table")["f_tot"].max() < 1
    assert not capsys.readouterr().err
