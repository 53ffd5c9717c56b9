import json

import pytest

from jaxtherm.inference import Config, LogUniform, Normal, Uniform

TOML = """\
components = 2
field = "any"
distance = { normal = [40, 3] }

[priors]
mass = { log_uniform = [1e-3, 0.1] }
velocity_1 = { uniform = [0.1, 0.4] }
host_ebv = { normal = [0.1, 0.05], bounds = [0, 1] }
ebv = 0.1
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_equals_the_same_settings_in_python(tmp_path, encoding):
    (tmp_path / "fit.toml").write_text(TOML, encoding=encoding, newline="\r\n")
    priors = {
        "distance": Normal(40, 3),
        "mass": LogUniform(1e-3, 0.1),
        "velocity_1": Uniform(0.1, 0.4),
        "host_ebv": Normal(0.1, 0.05, 0, 1),
        "ebv": 0.1,
    }
    config = Config.read(tmp_path / "fit.toml")
    assert config == Config(components=2, field="any", priors=priors)
    assert Config(**json.loads(json.dumps(config.as_dict(), allow_nan=False))) == config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("componets = 2", "Did you mean 'components'"),
        ("components = 4", "whole number from 1 to 3"),
        ("components = true", "whole number"),
        ("draws = 1000.5", "whole number"),
        ("seed = -1", "whole number from 0"),
        ('afterglow = "yes"', "true or false"),
        ("field = [1]", "one of radial"),
        ("redshift = nan", "from 0 to 20"),
        ('redshift = "0.1"', "must be a number"),
        ("components 2", "not valid TOML.*line 1"),
        ("priors = 3", "must be a table"),
        ("[priors]\nseed = 2", r"Move it above \[priors\]"),
        ("[priors]\nMass = 0.1", "Did you mean 'mass'"),
        ("[priors]\ntotal_mass = 0.1", "Unknown parameter"),
        ("mass = 0.1\n[priors]\nmass = 0.2", "given both"),
        ("mass = [0.01, 0.1]", "Cannot read the prior"),
        ("mass = {uniform = [0.01]}", "Cannot read the prior"),
        ("mass = {gamma = [1, 2]}", "Cannot read the prior"),
        ('mass = {uniform = ["a", "b"]}', "must be a number"),
        ("mass = {uniform = [0.1, 0.01]}", "lower bound must be below"),
        ("mass = {log_uniform = [-3, -1]}", "not logarithms"),
        ("lanthanides = -2", "not logarithms"),
        ("mass = {uniform = [0.01, 1]}", "from 0.0001 to 0.5 Msun"),
        ("mass = nan", "must lie from"),
        ("velocity = {normal = [30000, 1000]}", "from 0.03 to 0.4 c"),
        ("distance = {normal = [40, 0]}", "positive standard deviation"),
        ("mass_2 = 0.01", "components is 1"),
        ("afterglow_decay = 1", "Set afterglow = true"),
        ('field = "radial"\ncoherence = 0.1', "no coherence length"),
        ('thermalization = "table"\ncompare = true', "need the emulator"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    (tmp_path / "fit.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        Config.read(tmp_path / "fit.toml").require_consistent()
