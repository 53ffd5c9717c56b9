"""No command replaces an input, or one output by another, and bad values are refused before long work."""

from pathlib import Path

import pytest

from jaxtherm.cli import main

EJECTA = "--mass 0.01 --velocity 0.2"
FILES = ("t.csv", "run/sweep.json", "run/shard-00000.nc", "run/residuals.ecsv")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run").mkdir()
    for name in FILES:
        Path(name).write_text("mine")
    Path("link.csv").symlink_to("t.csv")
    Path("hard.png").hardlink_to("t.csv")


@pytest.mark.parametrize(
    "command",
    [
        "nucleosynthesis --trajectory t.csv --out t.csv",
        "nucleosynthesis --trajectory link.csv --abundances-out run/../t.csv",
        f"efficiency {EJECTA} --power-table t.csv --out link.csv",
        f"efficiency {EJECTA} --abundances t.csv --plot hard.png",
        "coefficients --abundances t.csv --out t.csv",
        "lightcurve --profile t.csv --mass 0.01 --out t.csv",
        f"lightcurve {EJECTA} --bands J,t.csv --out t.csv",
        "photometry t.csv --out t.csv",
        "photometry at2017gfo --band-map J=t.csv --out t.csv",
        "train run --out run/sweep.json",
        "train run --out run/shard-00001.nc",
        "fit run/residuals.ecsv --out run --overwrite",
    ],
)
def test_an_input_is_not_overwritten(command, capsys):
    assert main(command.split()) == 1
    assert "which is being read" in capsys.readouterr().err
    assert {Path(name).read_text() for name in FILES} == {"mine"}


@pytest.mark.parametrize(
    "command",
    ["nucleosynthesis --ye 0.2 --out a.csv --abundances-out ./a.csv", "train run --out a.png --plot a.png"],
)
def test_two_outputs_cannot_share_a_file(command, capsys):
    assert main(command.split()) == 1
    assert "would both write" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["fit", "grb130603b", "any"])
def test_a_folder_of_results_may_be_named_after_the_command_its_event_or_a_choice(name, capsys):
    Path("run").rename(name)
    assert main(f"fit grb130603b --binary any --out {name} --overwrite --chains 0".split()) == 1
    assert "chains" in capsys.readouterr().err


def test_an_earlier_output_is_replaced():
    assert main(["photometry", "grb130603b", "--out", "t.csv"]) == 0
    assert Path("t.csv").read_text().startswith("t_days")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("nucleosynthesis --ye 0.2,0.9", "ye must be"),
        ("nucleosynthesis --ye 0.2 --entropy 10,-1", "entropy must be"),
        ("nucleosynthesis --ye 0.2 --times 1,-1", "--times must be"),
        ("nucleosynthesis --ye 0.2 --epoch -1 --abundances-out a.csv", "--epoch must be"),
        ("lightcurve --method transport --mass 0.01,-1 --velocity 0.2", "mass must be"),
        ("lightcurve --method transport --mass 0.01 --velocity 0.2,0.9", "Got a velocity of 0.9"),
        (f"lightcurve --method transport {EJECTA} --lanthanides 0.01,5", "lanthanides must be"),
        (f"lightcurve --method transport {EJECTA} --opacity 1,0", "opacity must be"),
        (f"lightcurve --method transport {EJECTA} --inclination 200", "inclination must be"),
        (f"lightcurve --method transport {EJECTA} --distance 40 --depth 20,21", "--depth has 2 values"),
        ("coefficients --method transport --mass 0.01 --velocity 0.2,0.9", "Got a velocity of 0.9"),
    ],
)
def test_every_listed_value_is_checked_first(command, cause, capsys, monkeypatch):
    for work in ("nucleosynthesis.runs.run", "transport.kernel.respond"):
        monkeypatch.setattr(f"jaxtherm.{work}", lambda *_, **__: pytest.fail("The long work began."))
    assert main(command.split()) == 1
    assert cause in capsys.readouterr().err
