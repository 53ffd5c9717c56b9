"""NIST's levels and ionization energies, as the repository afloers/NIST_ASD_Data holds them."""

import csv
import re
import tarfile
from functools import cache
from pathlib import Path

import numpy as np

from jaxtherm.atomic.structure.configurations import Ion, capacity
from jaxtherm.stopping.medium import SYMBOLS

STAGES = ("I", "II", "III", "IV")
_EV = 8065.543937  # cm⁻¹


def ionization_energies(folder: Path) -> np.ndarray:
    """(Z from 1 to 100, stage) in eV. A stage that has no electron gets infinity."""
    energies = np.full((len(SYMBOLS), len(STAGES)), np.inf)
    for (z, charge), row in _ground_states(folder).items():
        if z <= len(SYMBOLS) and charge < len(STAGES):
            energies[z - 1, charge] = float(row["Ionization Energy (eV)"].strip("[]()"))
    return energies


def measured_levels(folder: Path, ion: Ion) -> dict[str, list[tuple[float, str]]]:
    """For each of the ion's configurations that has any, its levels as rising eV with their J."""
    text = _level_files(folder).get(f"{SYMBOLS[ion.z - 1]}+{STAGES[ion.charge]}", "")
    found: dict[str, list[tuple[float, str]]] = {}
    for row in csv.DictReader(text.splitlines(), delimiter="\t"):
        placed = row["Level (cm-1)"] and "+" not in row["Suffix"]  # +x is an unknown offset
        name = _configuration(ion, row["Configuration"])
        if name is not None and row["Term"] != "Limit" and placed:
            found.setdefault(name, []).append((float(row["Level (cm-1)"]) / _EV, row["J"]))
    ground = _configuration(ion, _ground_states(folder)[ion.z, ion.charge]["Ground Shells"])
    if ground is not None and ground not in found:
        found[ground] = [(0.0, "")]
    return {name: sorted(levels) for name, levels in found.items()}


def _configuration(ion: Ion, written: str) -> str | None:
    """The name of a configuration such as 4f3.(4I*).5d2, or None if it is not one of the ion's."""
    bare = re.sub(r"\(.*?\)|<.*?>|\[.*?\]", ".", written)
    counts: dict[tuple[int, int], int] = {}
    for n, letter, count in re.findall(r"(\d+)([spdfghik])(\d*)", bare):
        subshell = int(n), "spdfghik".index(letter)
        counts[subshell] = counts.get(subshell, 0) + int(count or 1)
    if not counts or any(counts.pop(shell, capacity(shell)) != capacity(shell) for shell in ion.closed):
        return None
    for name in ion.configurations:
        ours = {shell: n for shell, n in zip(ion.open, ion.occupations(name), strict=True) if n}
        full_core = ours.get(ion.core) == capacity(ion.core)  # which may be left unwritten
        if ours == ({ion.core: capacity(ion.core)} if full_core else {}) | counts:
            return name
    return None


@cache
def _level_files(folder: Path) -> dict[str, str]:
    with tarfile.open(folder / "nist_levels.tar.xz") as archive:
        streams = ((member.name, archive.extractfile(member)) for member in archive)
        return {re.split(r"=|\.web", name)[1]: stream.read().decode() for name, stream in streams if stream}


@cache
def _ground_states(folder: Path) -> dict[tuple[int, int], dict[str, str]]:
    with (folder / "nist_ionization_energies.csv").open() as file:
        return {(int(row["At. Num"]), int(row["Ion Charge"])): row for row in csv.DictReader(file)}
