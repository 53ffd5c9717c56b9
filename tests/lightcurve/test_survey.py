"""Simulated photometry, and the test events that are made with it."""

import json

import numpy as np
import pytest
from astropy.table import Table
from scipy.stats import norm

import jaxtherm as jt
from jaxtherm.cli import main
from jaxtherm.inference.photometry import read_photometry
from jaxtherm.lightcurve import Observer, heating
from jaxtherm.lightcurve.survey import observe
from validation import held_out, reference_events, sedona

BASE = "lightcurve --mass 0.04 --velocity 0.15 --method table --distance 40".split()  # noqa: SIM905
COUNT = 40_000


def observed(magnitude, floor):
    return observe(np.full(COUNT, magnitude), np.full(COUNT, 23.0), floor, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("magnitude", "floor", "error"), [(15, 0.03, 0.03), (20.5, 0, 0.0217), (21, 0.05, 0.0607)]
)
def test_the_stated_errors_are_the_true_ones(magnitude, floor, error):
    seen = observed(magnitude, floor)
    pulls = (seen.mag - magnitude) / seen.mag_err
    assert np.median(seen.mag_err) == pytest.approx(error, rel=0.01)
    assert abs(pulls.mean()) < 0.03 and pulls.std() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("sigma", [4, 5, 6.5])
def test_a_point_is_detected_as_often_as_its_flux_passes_five_sigma(sigma):
    seen = observed(23 - 2.5 * np.log10(sigma / 5), 0)
    assert np.mean(~seen.upper_limit) == pytest.approx(norm.cdf(sigma - 5), abs=0.01)
    assert (seen.mag[seen.upper_limit] == 23).all() and (seen.mag <= 23).all()


@pytest.mark.parametrize("name", ["event.ecsv", "event.csv", None])
def test_the_photometry_reads_back_with_its_facts(tmp_path, capsys, name):
    path = tmp_path / (name or "printed.txt")
    options = ["--survey", "rubin", "--ebv", "0.1", "--plot", str(tmp_path / "event.png")]
    assert (
        main([*BASE, *options[: 6 if name == "event.csv" else 4], *(["--out", str(path)] if name else [])])
        == 0
    )
    if not name:
        path.write_text(capsys.readouterr().out)
    data, observer = read_photometry(path), Observer(distance=40, ebv=0.1)
    assert (data.distance, data.ebv, len(data)) == (40, 0.1, 30) and not data.skipped
    assert data.redshift == pytest.approx(observer.redshift)
    t, ejecta = np.array([0.5, 3.5, 6.5, 9.5, 12.5]), jt.Ejecta(0.04, 0.15)
    np.testing.assert_array_equal(data.t_days, np.repeat(t, 6))
    curve = jt.light_curve(t, ejecta, heating("table", ejecta), observer=observer)
    true = np.ravel(curve.apparent_magnitude(data.band[:6]))
    found, missed = ~data.upper_limit, data.upper_limit
    assert 0.5 < np.std(((data.mag - true) / data.mag_err)[found]) < 1.5
    assert (
        missed.any()
        and (true[missed] > data.mag[missed] - 0.6).all()
        and (data.limit_sigma[missed] == 5).all()
    )
    if name == "event.ecsv":
        assert Table.read(path).meta["simulated"]["mass"] == [0.04]


def test_the_seed_sets_the_noise(capsys):
    def printed(seed):
        assert main([*BASE, "--bands", "r,J", "--depth", "24,22", "--cadence", "3", "--seed", seed]) == 0
        return capsys.readouterr().out

    assert printed("1") == printed("1") != printed("2")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--cadence 2", "--survey or --depth"),
        ("--depth 23 --cadence 0", "--cadence must"),
        ("--depth 23 --cadence 2 --times 1,2", "not both"),
        ("--depth 23,22 --cadence 3", "Give 1, or 7"),
        ("--depth nan --cadence 3", "apparent AB"),
        ("--depth 23 --error-floor -1", "--error-floor"),
        ("--survey rubin --bands J", "has no band J"),
    ],
)
def test_a_mistake_gives_one_line(capsys, options, words):
    assert main([*BASE, *options.split()]) == 1
    out, err = capsys.readouterr()
    assert out == "" and words in err and err.count("\n") == 1


@pytest.mark.slow
def test_a_simulated_event_is_recovered_in_two_commands(tmp_path):
    event, out = str(tmp_path / "event.ecsv"), tmp_path / "fit"
    simulate = "lightcurve --mass 0.04 --velocity 0.15 --distance 40 --survey follow-up --out"
    assert main([*simulate.split(), event]) == 0
    same_model = "--systematics none --quiet --warmup 200 --draws 200"
    assert main(["fit", event, "--out", str(out), *same_model.split()]) == 0
    mass = json.loads((out / "summary.json").read_text())["parameters"]["mass"]
    assert mass["q05"] < 0.04 < mass["q95"] < 1.3 * mass["q05"]


def test_the_test_events_share_a_shape_and_no_model_with_any_calibration(reference_data):
    tests = reference_events.held_out_events(reference_data)
    training = reference_events.training_events(reference_data, dict.fromkeys(reference_events.FAMILIES, 200))
    assert [event.family for event in tests] == np.repeat(reference_events.FAMILIES, 30).tolist()
    assert len({tuple(event.data.band) for event in tests + training}) == 1
    assert len({str(event.truth) for event in tests + training}) == len(tests + training)
    assert all(event.noiseless[~event.data.upper_limit].max() < 33 - 9.2 for event in tests)

    fitted, held = held_out.sedona_models(reference_data)
    more = sedona.read(reference_data / "sedona" / "kasen2017_more.npz")
    fitted = fitted.join(sedona.additions(fitted.join(held), more))
    assert not set(zip(*fitted[:3], strict=True)) & set(zip(*held[:3], strict=True))
    assert fitted.velocity.max() == 0.4
