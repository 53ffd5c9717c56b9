"""The atomic structure, against closed forms, sum rules and measurements."""

from collections import Counter
from itertools import permutations
from math import comb

import numpy as np
import pytest

from jaxtherm.atomic import grids
from jaxtherm.atomic.structure import angular, lines
from jaxtherm.atomic.structure.anchoring import Anchors, anchored
from jaxtherm.atomic.structure.configurations import Ion, capacity
from jaxtherm.atomic.structure.field import RADII, bound_state, central_field
from jaxtherm.atomic.structure.levels import levels
from jaxtherm.atomic.structure.spectrum import spectrum
from jaxtherm.constants import FINE_STRUCTURE
from tools import atomic_lines
from tools.nist_levels import measured_levels
from tools.wheels import DATA


@pytest.mark.parametrize(("n", "ell"), [(1, 0), (2, 0), (2, 1), (3, 2), (4, 3)])
def test_hydrogen_has_bohrs_levels_and_radii(n, ell):
    orbital = bound_state(-1 / RADII, (n, ell))
    assert orbital.energy == pytest.approx(-0.5 / n**2, rel=1e-3 + FINE_STRUCTURE**2)
    assert orbital.wave**2 @ RADII == pytest.approx((3 * n * n - ell * (ell + 1)) / 2, rel=2e-3)


def test_two_p_electrons_have_condon_and_shortleys_terms():
    """³P, ¹D and ¹S lie at -5, 1 and 10 in units of F²/25, and their mean is at -2."""
    energies = np.linalg.eigvalsh(angular.determinants(1, 2).repulsion[2].toarray())
    assert Counter(np.rint(25 * energies - 2)) == {-5: 9, 1: 5, 10: 1}


def test_every_ion_keeps_its_electrons():
    for ion in atomic_lines.every_ion():
        assert ion.configurations
        for name in ion.configurations:
            assert sum(ion.occupations(name)) + sum(map(capacity, ion.closed)) == ion.z - ion.charge


@pytest.mark.parametrize(("z", "charge"), [(26, 1), (52, 0), (58, 1), (69, 2)])
def test_the_levels_and_lines_obey_the_sum_rules(z, charge):
    """They cover whole and half-integer J, and open p, d and f cores."""
    ion = Ion.of(z, charge)
    field = central_field(ion, ion.configurations[0])
    found = {name: levels(ion, name, field, states=10**6) for name in ion.configurations}
    for name, each in found.items():
        weights = 2 * each.j + 1
        assert weights.sum() == np.prod(
            [comb(capacity(s), n) for s, n in zip(ion.open, ion.occupations(name), strict=True)]
        )
        assert weights @ each.energy == pytest.approx(0, abs=1e-8)  # their centre is the average
    jumps = {(a, b): lines.jump(ion, a, b) for a, b in permutations(found, 2)}
    jumps = {pair: jump for pair, jump in jumps.items() if jump and jump[0] < jump[1]}
    assert jumps
    for (a, b), (leaves, enters) in jumps.items():
        counts, first, second = ion.occupations(a), ion.open[leaves], ion.open[enters]
        share = counts[leaves] / capacity(first) * (1 - counts[enters] / capacity(second))
        # Each level of the first configuration has the whole sum in proportion to its weight, on average.
        expected = (2 * found[a].j + 1).sum() * share * 2 * max(first[1], second[1])
        assert lines.strengths(found[a], found[b], leaves, enters).sum() == pytest.approx(expected, rel=1e-6)


def test_strontiums_lines_have_their_measured_strengths():
    """Sr II's resonance doublet and the triplet of AT2017gfo, with log gf as NIST lists them (recalled)."""
    found = spectrum(Ion.of(38, 1), ground="s")
    lowest = {"s": 0.0, "": 1.8047, "p": 2.9403, "S": 5.9186, "D": 6.6066}
    wavelength, _, gf = atomic_lines.line_list(found, atomic_lines.level_energies(found, lowest), 11.03)
    for at, log_gf in {4078: 0.15, 4216: -0.17, 10327: -0.35, 10915: -0.64, 10037: -1.31}.items():
        nearest = np.abs(wavelength - at).argmin()
        assert wavelength[nearest] == pytest.approx(at, rel=0.012)
        assert np.log10(gf[nearest]) == pytest.approx(log_gf, abs=0.2)


def test_an_unknown_level_borrows_its_neighbours_error():
    own, near, far = (Ion.of(z, 1) for z in (60, 61, 70))
    theory = {"s": 0.0, "p": 3.0}
    anchors = [Anchors(near, theory, {"s": 0.0, "p": 3.5}), Anchors(far, theory, {"s": 0.0, "p": 2.0})]
    found = anchored(Anchors(own, theory, {"s": 0.0}), anchors)
    assert found == pytest.approx({"s": 0.0, "p": 3 + (0.5 - 1 / 100) / 1.01}, abs=1e-4)


@pytest.mark.parametrize(("z", "charge", "name"), [(26, 1, "s"), (60, 1, "s"), (40, 0, "ss"), (52, 0, "")])
def test_the_fine_structure_follows_nists(reference_data, z, charge, name):
    ion = Ion.of(z, charge)
    measured = measured_levels(reference_data / "atomic", ion)[name][:3]
    ours = levels(ion, name, central_field(ion, name))
    for energy, j in measured[1:]:
        numerator, _, denominator = j.partition("/")
        same_j = ours.energy[ours.j == int(numerator) / int(denominator or 1)]
        assert 27.211 * (same_j[0] - ours.energy[0]) == pytest.approx(energy - measured[0][0], rel=0.25)


@pytest.mark.slow
def test_hidden_levels_are_recovered_and_the_shipped_counts_are_current(reference_data):
    """The doubly ionized lanthanides, with each measured configuration hidden in turn."""
    nist = reference_data / "atomic"
    spectra, anchors = zip(
        *(atomic_lines.computed(Ion.of(z, 2), nist) for z in (*range(57, 62), *range(67, 72))), strict=True
    )
    errors = np.abs(atomic_lines.hidden_level_errors(list(anchors)))
    assert len(errors) > 20 and np.median(errors) < 0.1 and np.percentile(errors, 90) < 0.5

    found, own = spectra[1], anchors[1]  # Ce III, all of whose configurations are measured
    with np.load(DATA / "lines.npz") as shipped:
        index = (58 - grids.FIRST_Z) * grids.LINE_STAGES + 2
        listed = atomic_lines.line_list(
            found, atomic_lines.level_energies(found, own.measured), shipped["ionization_energies"][57, 2]
        )
        start = shipped["filled"][:index].sum()
        counts = shipped["counts"][start : start + shipped["filled"][index]]
    table = atomic_lines.counted(*listed)
    np.testing.assert_array_equal(table[table > 0], counts)
