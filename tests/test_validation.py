"""`make validation`, and the direction of imports among the checkout's own scripts."""

import re
from importlib.util import find_spec

import validation.__main__ as runner


def test_tools_and_benchmarks_share_code_only_through_validation():
    for folder, others in (
        ("tools", "benchmarks"),
        ("benchmarks", "tools"),
        ("validation", "tools|benchmarks"),
    ):
        for path in (runner.ROOT / folder).glob("*.py"):
            assert not re.search(
                rf"^\s*(from|import) ({others})\b", path.read_text(encoding="utf-8"), re.M
            ), path


def test_every_step_names_a_module():
    assert all(find_spec(step.command.split()[0]) for step in runner.STEPS.values())


def test_a_step_is_repeated_only_if_it_failed_or_the_package_changed(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(runner, "ROOT", tmp_path)
    monkeypatch.setattr(runner, "RESULTS", tmp_path / "results")
    monkeypatch.setattr(
        runner, "STEPS", {"good": runner.Step("this", 2), "bad": runner.Step("no_such_module", 3)}
    )
    (tmp_path / "emulator").mkdir()
    for weights, expected in ((b"old", "2 of 2"), (b"old", "1 of 2"), (b"new", "2 of 2")):
        (tmp_path / "emulator" / "response.npz").write_bytes(weights)
        assert runner.main(["good", "bad"]) == 1
        assert capsys.readouterr().out.startswith(expected)
    assert "Zen of Python" in (tmp_path / "results" / "good.md").read_text()
