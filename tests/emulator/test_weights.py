import json
from importlib.resources import files
from pathlib import Path

import equinox as eqx
import numpy as np
import pytest

from jaxtherm.emulator import Emulator, SweepConfig
from jaxtherm.emulator.domain import Domain
from jaxtherm.transport import PHYSICS_VERSION

SHIPPED = files("jaxtherm.emulator") / "weights.npz"
RESPONSE = files("jaxtherm.emulator") / "response.npz"


def rewritten(folder, change, shipped=SHIPPED):
    """A copy of the shipped file after `change(arrays, metadata)`."""
    with np.load(shipped, allow_pickle=False) as archive:
        arrays = dict(archive)
    metadata = json.loads(arrays.pop("metadata").item())
    change(arrays, metadata)
    np.savez(folder / "changed.npz", metadata=json.dumps(metadata), **arrays)
    return folder / "changed.npz"


def test_the_shipped_weights_describe_themselves():
    emulator = Emulator.load()
    assert emulator is Emulator.load() and len(SHIPPED.read_bytes()) < 2e6
    assert len(RESPONSE.read_bytes()) < 2e6
    assert emulator.domain == Domain()
    assert emulator.version["physics"] == PHYSICS_VERSION
    assert emulator.architecture["layers"][1:] == [len(bias) for bias in emulator.networks[0].biases]


@pytest.mark.parametrize(("path", "recipe"), [(SHIPPED, "shipped.toml"), (RESPONSE, "response.toml")])
def test_the_shipped_weights_come_from_todays_recipe(path, recipe):
    emulator = Emulator.load(path)
    config = SweepConfig.read(path.with_name(recipe))
    assert SweepConfig.from_mapping(emulator.training["sweep"]).identity == config.identity
    assert emulator.version["physics"] == PHYSICS_VERSION
    makefile = (Path(__file__).parents[2] / "Makefile").read_text(encoding="utf-8")
    assert f"emulator/{path.name} --steps {emulator.training['steps']} " in makefile


@pytest.mark.xfail(strict=True, reason="docs/validation/emulator.md has the shortfall")
def test_the_responses_99th_percentile_over_the_whole_domain_meets_its_aim():
    assert Emulator.load(RESPONSE).errors["total"]["error"]["p99"] <= 0.015


def test_saving_and_loading_loses_nothing(tmp_path):
    Emulator.load().save(tmp_path / "copy")
    assert eqx.tree_equal(Emulator.load(tmp_path / "copy"), Emulator.load())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _, m: m["version"].update(format=3), "format version 3.*Upgrade"),
        (lambda _, m: m["architecture"].update(activation="relu"), "damaged"),
        (lambda _, m: m["domain"].update(t_days=[0.02, 1000]), "damaged"),
        (lambda _, m: m["domain"].update(mass=[1e-4]), "damaged"),
        (lambda a, _: a.pop("random.bias1"), "damaged"),
        (lambda a, _: a["radial.weight0"].fill(np.nan), "damaged"),
        (lambda a, _: a.update(log_emitted=np.array([{}])), "damaged"),  # this would need pickle
    ],
)
def test_a_changed_file_is_refused(tmp_path, change, message):
    with pytest.raises(ValueError, match=f"changed.npz.*{message}"):
        Emulator.load(rewritten(tmp_path, change))


@pytest.mark.parametrize(
    "change",
    [
        lambda a, _: a.pop("toroidal.gamma.weight2"),
        lambda _, m: m["architecture"]["response"]["windows"].reverse(),
        lambda _, m: m["architecture"]["response"]["energies"]["beta"].pop(),
        lambda _, m: m["domain"].pop("aspect_ratio"),
    ],
)
def test_a_changed_response_is_refused(tmp_path, change):
    with pytest.raises(ValueError, match="changed.npz.*damaged"):
        Emulator.load(rewritten(tmp_path, change, RESPONSE))


@pytest.mark.parametrize("length", [0, 100, 500_000])
def test_a_truncated_file_is_refused(tmp_path, length):
    (tmp_path / "short.npz").write_bytes(SHIPPED.read_bytes()[:length])
    with pytest.raises(ValueError, match="short.npz is damaged"):
        Emulator.load(tmp_path / "short.npz")


def test_weights_for_other_physics_load_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="physics version 0"):
        assert Emulator.load(rewritten(tmp_path, lambda _, m: m["version"].update(physics=0))).errors
