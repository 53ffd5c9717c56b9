"""Weights of one's own: what they claim, and the fits, tables and plug-ins that take them."""

import dataclasses
import hashlib
import json
import shutil

import numpy as np
import pytest
import xarray as xr

import jaxtherm as jt
from jaxtherm.cli import main
from jaxtherm.emulator import Emulator
from jaxtherm.emulator.domain import Domain
from jaxtherm.emulator.training.coverage import covered
from jaxtherm.filters import get_filter
from jaxtherm.inference import Result, Uniform, prepare
from jaxtherm.plugins import coefficient_table
from jaxtherm.plugins.kilonova import Kilonova

MODEL = [1.0, 5.0], jt.Ejecta(0.01, 0.2), jt.Field.radial(), jt.RProcess(0.2)


def halved(path, errors=None, **ranges):
    """The shipped radial networks with half of the heat, so that their use shows."""
    shipped = Emulator.load()
    networks = {
        name: dataclasses.replace(one, biases=(*one.biases[:-1], one.biases[-1] - np.log(2)))
        for name, one in shipped.responses[0].items()
    }
    ranges = {
        "fields": ("radial",),
        "mass": (1e-3, 0.3),
        "velocity": (0.1, 0.3),
        "t_days": (0.02, 40.0),
    } | ranges
    card = {
        "version": shipped.version,
        "training": {},
        "errors": shipped.errors["response"] if errors is None else errors,
    }
    Emulator((), None, Domain(**ranges), json.dumps(card), (networks,)).save(path)
    return path


@pytest.fixture(scope="module")
def weights(tmp_path_factory):
    return halved(tmp_path_factory.mktemp("weights") / "half.npz")


def runs_at(velocity, field):
    columns = {"velocity": velocity, "field": field, "hydrogen_envelope": [True] * len(field)}
    return xr.Dataset(coords={name: ("run", values) for name, values in columns.items()})


def test_weights_claim_only_what_their_runs_cover():
    one = covered(Domain(), runs_at([0.1], ["radial"]))
    assert one.velocity == (0.1, 0.1) and one.hydrogen_envelope == (True,)
    several = covered(Domain(), runs_at([0.031, 0.39, 0.035, 0.2], ["radial", "radial", "random", "random"]))
    assert several.velocity == (0.03, 0.2)
    with pytest.raises(ValueError, match="too few runs.*velocity"):
        covered(Domain(), runs_at([0.1, 0.2], ["radial", "random"]))


@pytest.mark.parametrize(
    ("errors", "words"), [({}, "never checked"), ({"total": {"error": {"p95": 0.08}}}, "by 8%")]
)
def test_doubtful_weights_warn_when_they_are_used(tmp_path, errors, words):
    emulator = Emulator.load(halved(tmp_path / "doubtful.npz", errors))
    with pytest.warns(UserWarning, match=words):
        emulator(*MODEL)
    with pytest.warns(UserWarning, match=words):
        prepare("grb130603b", weights=tmp_path / "doubtful.npz", composition="frdm")


@pytest.mark.filterwarnings("ignore")
def test_a_fit_takes_their_heat_and_keeps_to_their_domain(weights):
    settings = {"systematics": "none", "mass_model": "frdm95"}
    with pytest.warns(UserWarning, match="cut to what half.npz covers: mass from 0.001 to 0.3"):
        own = prepare("grb130603b", weights=weights, **settings)
    assert own.space.priors["velocity"] == Uniform(0.1, 0.3)
    values = {"mass": 0.03, "velocity": 0.2, "ye": 0.2, "scatter": 0.1}
    expected = prepare("grb130603b", field="radial", heating_level=-np.log(2), **settings).predict(values)
    np.testing.assert_allclose(own.predict(values), expected, atol=0.02)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"velocity": Uniform(0.05, 0.2)}, "cover velocity from 0.1 to 0.3"),
        ({"field": "random"}, "Set field to radial"),
        ({"binary": "bns"}, "that a binary makes"),
        ({"thermalization": "table", "field": "random"}, "weights is set"),
    ],
)
def test_a_fit_beyond_their_domain_is_refused(weights, settings, message):
    with pytest.raises(ValueError, match=message):
        prepare("grb130603b", weights=weights, **settings)


def test_weights_that_start_late_are_refused_with_the_mend(tmp_path, capsys):
    late = halved(tmp_path / "late.npz", t_days=(0.1, 30.0))
    assert (
        main(
            ["lightcurve", "--mass", "0.01", "--velocity", "0.2", "--field", "radial", "--weights", str(late)]
        )
        == 1
    )
    assert "Sweep with t_days from 0.02" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:The formula misses")
def test_the_coefficients_and_the_plug_ins_take_them(weights):
    own, shipped = (coefficient_table(0.01, 0.2, jt.Field.radial(), weights=each) for each in (weights, None))
    late = [jt.analytic.f_total(10.0, row["a"], row["b"], row["d"]) for row in (own[0], shipped[0])]
    assert late[0] / late[1] == pytest.approx(0.5, rel=0.15) and own.meta["weights"] == "half.npz"

    models = [Kilonova(mix="frdm", field=jt.Field.radial(), weights=each) for each in (weights, None)]
    assert models[0].limits["log10_vej"] == pytest.approx(np.log10([0.1, 0.3]))
    values, band = {"log10_mej": -2.0, "log10_vej": -0.7, "log10_Xlan": -2.0}, get_filter("J")
    dimmed, usual = (model.magnitudes((1.0, 3.0), (band,), values, 0.0, 40.0) for model in models)
    assert ((dimmed - usual > 0.3) & (dimmed - usual < 1.5)).all()
    with pytest.raises(ValueError, match="field='random'"):
        Kilonova(weights=weights)


@pytest.mark.slow
def test_a_result_records_its_weights_and_opens_without_them(weights, tmp_path):
    mine, out = shutil.copy(weights, tmp_path / "mine.npz"), tmp_path / "fit"
    short = [
        "--chains",
        "1",
        "--warmup",
        "30",
        "--draws",
        "30",
        "--starts",
        "2",
        "--quiet",
        "--systematics",
        "none",
    ]
    assert main(["fit", "grb130603b", "--weights", str(mine), "--out", str(out), *short]) == 0
    mine.unlink()
    result = Result.load(out)
    assert result.summary["emulator"]["sha256"] == hashlib.sha256(weights.read_bytes()).hexdigest()
    assert result.summary["emulator"]["file"] == "mine.npz" and result.samples["velocity"].min() >= 0.1
    assert np.isfinite(result.predict([5.0], ["J"])).all()
    (out / "emulator.npz").write_bytes(b"")
    with pytest.raises(ValueError, match="Copy mine.npz there"):
        Result.load(out)
