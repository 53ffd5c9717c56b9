"""The examples in the docs and docstrings run, links lead somewhere, and every argument is explained."""

import inspect
import pkgutil
import re
import textwrap
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import jaxtherm

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
QUICK = {"table_fit"}  # the other examples compile programs of their own
HOSTS = ("redback", "fiesta", "nmma")  # optional, and slow to import
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", flags=re.MULTILINE | re.DOTALL)


def label(page):
    return page.relative_to(ROOT).as_posix()


def examples(text):
    return [textwrap.dedent(code) for _, language, code in FENCE.findall(text) if language == "python"]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def case(name, *values):
    return pytest.param(*values, id=name, marks=() if name in QUICK else pytest.mark.slow)


def hosts_in(code):
    return [
        host for host in HOSTS if re.search(rf"^(?:from|import) (?:jaxtherm.plugins.)?{host}\b", code, re.M)
    ]


def run(codes, name):
    """Run examples in order, in one namespace, leaving out those whose host package is absent."""
    runnable = [code for code in codes if all(map(find_spec, hosts_in(code)))]
    if not runnable:
        pytest.skip(f"needs one of {', '.join(HOSTS)}")
    names = {"__name__": "example"}
    with matplotlib.rc_context():
        for code in runnable:
            exec(compile(code, name, "exec"), names)
    return names


def members(target):
    """A module's public values, or else the one value."""
    if not inspect.ismodule(target):
        return [target]
    names = getattr(target, "__all__", [name for name in vars(target) if name.startswith("jaxtherm_")])
    return [getattr(target, name) for name in names]


def in_the_reference():
    """What the API pages list, but for the models that would import their host."""
    listed = re.findall(
        r"^::: (\S+)", "".join(map(prose, (ROOT / "docs/api").glob("*.md"))), flags=re.MULTILINE
    )
    targets = [pkgutil.resolve_name(name) for name in listed if not hosts_in(f"import {name}")]
    return [value for target in targets for value in members(target)]


def public_calls():
    """Each function, class and method of the reference, by name."""
    calls = {}
    for value in in_the_reference():
        if not (callable(value) and getattr(value, "__module__", "").startswith("jaxtherm")):
            continue
        if inspect.isclass(value) and issubclass(value, Exception):
            continue
        calls[value.__name__] = value
        for name in vars(value) if inspect.isclass(value) else ():
            method = getattr(value, name, None)
            if (
                (name == "__call__" or not name.startswith("_"))
                and inspect.isroutine(method)
                and callable(method)
            ):
                calls[f"{value.__name__}.{name}"] = method
    return calls


def explained(call, headings):
    """The names that a docstring lists under any of `headings`."""
    sections = re.findall(rf"^(?:{headings}):\n((?:(?: +.*)?\n)+)", f"{inspect.getdoc(call)}\n", flags=re.M)
    return re.findall(r"^ {4}\**(\w+)(?: \(.*?\))?:\s+\S", "".join(sections), flags=re.M)


def undocumented(call):
    """The arguments that the docstring's Args, or a class's Attributes, leave out."""
    known = ("self", *explained(call, "Args|Attributes"))
    return [name for name in inspect.signature(call).parameters if name not in known and name[0] != "_"]


CALLS = public_calls()
PAGE_EXAMPLES = {label(page): examples(page.read_text(encoding="utf-8")) for page in PAGES}
DOCSTRING_EXAMPLES = {name: examples(inspect.getdoc(call) or "") for name, call in CALLS.items()}


@pytest.mark.parametrize(
    ("name", "codes"), [case(n, n, codes) for n, codes in PAGE_EXAMPLES.items() if codes]
)
def test_examples_run(name, codes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run(codes, name)
    if name == "README.md":
        np.testing.assert_allclose(names["f"].total, names["exact"].total, rtol=0.02)


@pytest.mark.parametrize(
    ("name", "codes"), [case(n, n, codes) for n, codes in DOCSTRING_EXAMPLES.items() if codes]
)
def test_docstring_examples_run(name, codes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(codes, name)


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_every_argument_of_a_public_call_is_explained():
    assert len(CALLS) > 80
    assert {name: missing for name, call in CALLS.items() if (missing := undocumented(call))} == {}


def test_no_docstring_explains_an_argument_that_is_gone():
    stale = []
    for name, call in CALLS.items():
        arguments = inspect.signature(call).parameters
        if not any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values()):
            stale += [f"{name}: {word}" for word in explained(call, "Args") if word not in arguments]
    assert stale == []


def test_an_unexplained_argument_is_noticed():
    def call(mass, velocity, **options):
        """Mentions velocity.

        Args:
            mass: In solar masses, whatever the
                velocity: is.
            **options: Others.

        Returns:
            velocity: The same.
        """

    assert undocumented(call) == ["velocity"]


def test_every_exported_name_is_in_the_reference():
    listed = {id(value) for value in in_the_reference()}
    packages = [found.name for found in pkgutil.iter_modules(jaxtherm.__path__, "jaxtherm.") if found.ispkg]
    missing = [
        f"{package.__name__}.{name}"
        for package in (jaxtherm, *map(import_module, packages))
        for name in getattr(package, "__all__", ())
        if not inspect.ismodule(value := getattr(package, name)) and id(value) not in listed
    ]
    assert missing == []
