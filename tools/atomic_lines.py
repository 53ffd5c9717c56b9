"""Rebuild jaxtherm/data/lines.npz: python -m tools.atomic_lines NIST_FOLDER

The folder holds nist_levels.tar.xz and nist_ionization_energies.csv. Every ion is computed, which takes about
five minutes, and kept in --work, so that a stopped run resumes. The checks on hidden levels are printed.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse
from tqdm import tqdm

from jaxtherm.atomic import grids
from jaxtherm.atomic.line_counts import BOLTZMANN_EV, FORMAT_VERSION
from jaxtherm.atomic.structure.anchoring import Anchors, anchored
from jaxtherm.atomic.structure.configurations import Ion
from jaxtherm.atomic.structure.spectrum import HARTREE, Spectrum, spectrum
from tools.nist_levels import ionization_energies, measured_levels
from tools.wheels import DATA

_HC = 12398.41984  # eV Å
_FAINTEST, _HOTTEST = 1e-3, 20_000.0  # a line is dropped if gf λ × its Boltzmann factor at this K is less


def every_ion() -> Iterator[Ion]:
    for z in range(grids.FIRST_Z, grids.LAST_Z + 1):
        for charge in range(grids.LINE_STAGES):
            yield Ion.of(z, charge)


def computed(ion: Ion, nist: Path, work: Path | None = None) -> tuple[Spectrum, Anchors]:
    """An ion's spectrum, from `work` if it is there, with its measured configurations."""
    measured = {name: levels[0][0] for name, levels in measured_levels(nist, ion).items()}
    ground = min(measured, key=measured.__getitem__)
    found = spectrum(ion, ground) if work is None else _kept(ion, ground, work)
    return found, Anchors(ion, dict(zip(ion.configurations, found.lowest, strict=True)), measured)


def _kept(ion: Ion, ground: str, work: Path) -> Spectrum:
    levels, lines = (work / f"{ion.z}_{ion.charge}_{part}.npz" for part in ("levels", "lines"))
    if not levels.exists():
        arrays = spectrum(ion, ground)._asdict()
        sparse.save_npz(lines, arrays.pop("strengths"), compressed=False)
        np.savez(work / "scratch.npz", **{name: array for name, array in arrays.items() if name != "ion"})
        (work / "scratch.npz").rename(levels)
    return Spectrum(ion, strengths=sparse.load_npz(lines), **np.load(levels))


def level_energies(found: Spectrum, lowest: dict[str, float]) -> np.ndarray:
    """Every level in eV, given each configuration's lowest."""
    return (
        np.array([lowest[name] for name in found.ion.configurations])[found.configuration] + found.excitation
    )


def line_list(found: Spectrum, energy: np.ndarray, limit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The Å, lower level in eV and gf of each line between levels below the ionization `limit`."""
    ends = energy[np.array(found.strengths.coords)]
    lower, upper = ends.min(0), ends.max(0)
    kept = (upper < limit) & (upper > lower)
    gap = (upper - lower)[kept]
    return _HC / gap, lower[kept], 2 / 3 * gap / HARTREE * found.strengths.data[kept]


def counted(wavelength: np.ndarray, lower: np.ndarray, gf: np.ndarray) -> np.ndarray:
    """The number of lines in each cell of (group, strength, excitation)."""
    strength = gf * wavelength
    kept = strength * np.exp(-lower / (BOLTZMANN_EV * _HOTTEST)) > _FAINTEST
    samples = np.log(wavelength[kept]), np.log(strength[kept]), lower[kept]
    edges = grids.LOG_EDGES, _between(np.log(grids.STRENGTHS)), _between(grids.EXCITATIONS)
    return np.histogramdd(samples, edges)[0].astype(np.uint16)


def _between(centres: np.ndarray) -> np.ndarray:
    return np.concatenate([[-np.inf], (centres[1:] + centres[:-1]) / 2, [np.inf]])


def hidden_level_errors(anchors: list[Anchors]) -> np.ndarray:
    """In eV, the error of each measured excited configuration, when it is estimated as if it were unknown."""
    errors = []
    for own in anchors:
        for name, truth in own.measured.items():
            others = {known: energy for known, energy in own.measured.items() if known != name}
            if truth > 0 and others:
                errors.append(anchored(own._replace(measured=others), anchors)[name] - truth)
    return np.array(errors)


def main(nist: Path, work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    spectra, anchors = zip(*(computed(ion, nist, work) for ion in tqdm(list(every_ion()))), strict=True)
    limits = ionization_energies(nist)
    cells, counts, partitions, lines = [], [], [], 0
    for found, own in zip(spectra, anchors, strict=True):
        energy, limit = (
            level_energies(found, anchored(own, anchors)),
            limits[found.ion.z - 1, found.ion.charge],
        )
        weights = (2 * found.j + 1) * (energy < limit)
        partitions.append(np.exp(-energy / (BOLTZMANN_EV * grids.TEMPERATURES[:, None])) @ weights)
        listed = line_list(found, energy, limit)
        table = counted(*listed).ravel()
        cells.append(np.diff(np.flatnonzero(table), prepend=0))
        counts.append(table[table > 0])
        lines += len(listed[0])
    np.savez_compressed(
        DATA / "lines.npz",
        format_version=FORMAT_VERSION,
        ionization_energies=limits,
        partitions=np.reshape(partitions, (-1, grids.LINE_STAGES, len(grids.TEMPERATURES))).astype(
            np.float32
        ),
        filled=[len(each) for each in cells],
        gaps=np.concatenate(cells).astype(np.uint32),
        counts=np.concatenate(counts),
    )
    unconverged = sum(np.count_nonzero(~found.converged) for found in spectra)
    total, measured = (sum(len(getattr(own, part)) for own in anchors) for part in ("theory", "measured"))
    print(f"{lines} lines from {total} configurations, of which {measured} are measured.")
    print(f"{unconverged} central fields did not converge, and keep their last iterate.")
    errors = np.abs(hidden_level_errors(list(anchors)))
    median, rms = np.median(errors), np.sqrt(np.mean(errors**2))
    print(f"{len(errors)} hidden levels: median error {median:.2f} eV, rms {rms:.2f} eV.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nist", type=Path, metavar="NIST_FOLDER")
    parser.add_argument("--work", type=Path, default=Path("build/atoms"), metavar="FOLDER")
    main(**vars(parser.parse_args()))
