"""Install as a user would, and run outside the checkout: python -m tools.check_install wheel|git|lowest

`wheel` and `git` install into a new environment that borrows this one's dependencies, and fit an event. The
fit runs beside a file named inference.py, which must not shadow ours, and any use of the network is an error.

`lowest [EXTRA ...]` gives the package, and then each extra alone, an environment with the oldest versions
that pyproject.toml allows. It imports every requirement and what the extra serves. For "none", which is the
package alone, it also loads each filter, reads each kind of file and fits an event.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHORT_FIT = ["--chains", "2", "--warmup", "100", "--draws", "100"]
PROGRAM = """
import pathlib, sys

def offline(event, _):
    if event in ("socket.connect", "socket.getaddrinfo"):
        raise SystemExit("jaxtherm tried to use the network")

sys.addaudithook(offline)
import jaxtherm.cli

assert pathlib.Path(sys.prefix) in pathlib.Path(jaxtherm.__file__).parents, jaxtherm.__file__
raise SystemExit(jaxtherm.cli.main(sys.argv[1:]))
"""
# Import each requirement, each module of ours that needs no other extra, and any others that are named.
IMPORTS = """
import importlib.util, pkgutil, re, sys
from importlib import metadata

import jaxtherm

extra, *modules = sys.argv[1:]
plain = lambda name: re.sub(r"[-_.]", "", name.lower())
providers = {}
for module, names in metadata.packages_distributions().items():
    for name in names if module.isidentifier() and module[0] != "_" else ():
        providers.setdefault(plain(name), []).append(module)
for line in metadata.requires("jaxtherm"):
    name = re.match(r"[\\w.-]+", line)[0]
    if ("extra ==" not in line or f'extra == "{extra}"' in line) and plain(name) in providers:
        print(f"{extra}: {name} {metadata.version(name)}")
        modules.append(min(providers[plain(name)], key=lambda module: plain(module) not in plain(name)))
for _, name, _ in pkgutil.walk_packages(jaxtherm.__path__, "jaxtherm.", onerror=lambda _: None):
    plugin = re.search(r"(redback|fiesta|nmma)", name)
    served = plugin is None or (plugin[1] == extra and importlib.util.find_spec(extra))
    if served and not name.endswith("__main__"):
        modules.append(name)
for module in modules:
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:  # a module may ask for another extra by name
        if "pip install 'jaxtherm[" not in str(error) or f"jaxtherm[{extra}]" in str(error):
            raise
"""
CONTAINERS = """
from jaxtherm.filters import available, get_filter
from jaxtherm.inference.photometry import read_photometry

assert all(get_filter(name).pivot > 0 for name in available())
data = read_photometry("grb130603b")
for kind in ("fits", "votable", "parquet", "ascii.ecsv", "ascii.mrt"):
    data.to_table()["t_days", "band", "mag", "mag_err"][:1].write(kind, format=kind)
    assert read_photometry(kind).mag.tolist() == [25.8], kind
"""


def install(source: str, folder: Path) -> None:
    """Make an environment in `folder` that holds jaxtherm."""
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--quiet", "--outdir", folder, ROOT], check=True)
    package = f"git+{ROOT.as_uri()}" if source == "git" else next(folder.glob("*.whl"))
    venv.create(folder / "env", symlinks=True)
    python = folder / "env" / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-deps"]
    subprocess.run([*pip, package], check=True)
    site = next((folder / "env").glob("lib/python*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))


def check_files(folder: Path) -> None:
    """Stop if the install in `folder` left out any of the package's files."""
    site = next((folder / "env").glob("lib/python*/site-packages"))
    homes = {"jaxtherm": "jaxtherm", "emulator": "jaxtherm/emulator", "inference": "jaxtherm/inference"}
    missing = [
        str(path)
        for source, home in homes.items()
        for path in (ROOT / source).rglob("*.*")
        if "__pycache__" not in path.parts and not (site / home / path.relative_to(ROOT / source)).exists()
    ]
    if missing:
        sys.exit(f"Not installed: {', '.join(missing)}. List them in pyproject.toml.")


def check_fit(python: Path, folder: Path) -> None:
    (folder / "inference.py").write_text('raise SystemExit("a user\'s inference.py was imported")\n')
    run([python.with_name("jaxtherm"), "--version"], folder)
    run([python, "-c", PROGRAM, "fit", "grb130603b", "--binary", "any", "--out", "fit", *SHORT_FIT], folder)
    mass = json.loads((folder / "fit" / "summary.json").read_text())["parameters"]["total_mass"]
    if not (0.01 < mass["q05"] < mass["median"] < 0.5 and mass["median"] < mass["q95"]):
        sys.exit(f"The installed copy gave an implausible mass: {mass}")


def check_lowest(extra: str, folder: Path) -> None:
    """Install the package with one extra, or "none", at the oldest versions allowed, and use it."""
    python, uv = folder / "env/bin/python", [sys.executable, "-m", "uv", "--quiet"]
    run([*uv, "venv", "--python", sys.executable, "env"], folder)
    package = f"{ROOT}" if extra == "none" else f"{ROOT}[{extra}]"
    run([*uv, "pip", "install", "--python", python, "--resolution", "lowest-direct", package], folder)
    check_files(folder)
    run([python, "-c", IMPORTS, extra, *(notebook_imports() if extra == "notebooks" else [])], folder)
    if extra == "none":
        run([python, "-c", CONTAINERS], folder)
        check_fit(python, folder)


def notebook_imports() -> list[str]:
    """The modules that the notebooks import, but for those that are only in a clone."""
    notebooks = (json.loads(path.read_text("utf-8")) for path in (ROOT / "notebooks").glob("*.ipynb"))
    cells = (cell for notebook in notebooks for cell in notebook["cells"] if cell["cell_type"] == "code")
    code = "\n".join("".join(cell["source"]) for cell in cells)
    return sorted(set(re.findall(r"(?m)^(?:import|from) (?!tools\b)([\w.]+)", code)))


def run(command: list[str | Path], folder: Path) -> None:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(command, check=True, cwd=folder, env=environment)


def main() -> None:
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", choices=("wheel", "git", "lowest"))
    parser.add_argument("extras", nargs="*", default=["none", *(name for name in extras if name != "all")])
    args = parser.parse_args()
    failed = []
    for extra in args.extras if args.source == "lowest" else ["none"]:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name).resolve()
            try:
                if args.source == "lowest":
                    check_lowest(extra, folder)
                else:
                    install(args.source, folder)
                    check_files(folder)
                    check_fit(folder / "env/bin/python", folder)
            except subprocess.CalledProcessError:
                failed.append(extra)
    if failed:
        sys.exit(f"The {args.source} install failed with the extras: {', '.join(failed)}.")


if __name__ == "__main__":
    main()
