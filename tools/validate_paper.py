"""Set the numbers of Barnes et al. (2016), sections 2-5, beside ours: `python -m tools.validate_paper`."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import jax
import numpy as np

import jaxtherm as jt
from jaxtherm import analytic as an
from jaxtherm import stopping as st
from validation.markdown import print_table

Rows = Iterator[tuple[str, str, str]]

TIMES = np.geomspace(0.1, 100, 73)
ENERGY = np.geomspace(0.01, 150, 800)
M, V = 5e-3, 0.2
FIELDS = ("radial", "random", "toroidal")
RUNS = 4


@cache
def source(name: str) -> jt.Source:
    """A preset, or one of the special sources that a statement needs."""
    if name == "fission":
        return jt.Source.power_law({"fission": 1.0}, 1.3)
    if name == "one zone":
        return jt.Composition.preset("frdm", hydrogen_envelope=False).source()
    return jt.Composition.preset(name).source()


@cache
def run(field: str, mix: str, mass: float, velocity: float, aspect: float) -> jt.Efficiency:
    return mean(jt.Field(field), source(mix), jt.Ejecta(mass, velocity, aspect_ratio=aspect))


def mean(field: jt.Field, mix: jt.Source, ejecta: jt.Ejecta | None = None, **options: Any) -> jt.Efficiency:
    """The mean of several runs of the kernel."""
    model = ejecta or jt.Ejecta(M, V), field, mix
    runs = [jt.thermalize(TIMES, *model, key=jax.random.key(seed), **options) for seed in range(RUNS)]
    return jax.tree.map(lambda *x: np.mean(x, axis=0), *runs)


def f(kind: str, field: str = "random", mix: str = "frdm", m: float = M, v: float = V, a: float = 1) -> Any:
    """One efficiency at TIMES. Fragments come from a lasting source, as the presets' fission dies early."""
    return getattr(run(field, "fission" if kind == "fission" else mix, m, v, a), kind)


def at(curve: Any, *days: float) -> Any:
    return np.exp(np.interp(np.log(days), np.log(TIMES), np.log(curve)))


def falls_to(level: float, curve: Any) -> Any:
    return an.t_50(TIMES, curve * 0.5 / level)


def shown(*values: Any, digits: int = 2) -> str:
    """Numbers to a few significant digits, with plain exponents."""
    flat = np.concatenate([np.ravel(value) for value in values])
    return ", ".join(f"{x:#.{digits}g}".rstrip(".").replace("e+", "e").replace("e-0", "e-") for x in flat)


def rules_below(first: Callable[..., Any], second: Callable[..., Any], medium: st.Medium) -> float:
    """The highest energy at which the first process exceeds the second."""
    return ENERGY[np.asarray(first(ENERGY, medium) > second(ENERGY, medium))].max()


def opacity(energy: Any, medium: st.Medium) -> Any:
    return st.compton_opacity(energy, medium) + st.photoionization_opacity(energy, medium)


def processes() -> Rows:
    """Sections 2.2 and 3."""
    inner, outer = source("frdm").background.inner, source("frdm").background.outer

    def boost(process: Callable[..., Any], *energies: float) -> str:
        return shown(process(np.array(energies), outer) / process(np.array(energies), inner))

    yield "Field at 1 d (G)", "3.7e-6", shown(an.field_strength(1.0, V))
    radii = (an.larmor_radius(s, 1.0, V, e) for s, e in (("beta", 0.5), ("alpha", 10.0), ("fission", 150.0)))
    yield "Larmor radius over R at 1 d: β, α, fragments", "1.5e-6, 0.00024, 0.010", shown(*radii)
    yield (
        "Mean binding energy for a 0.5 MeV photon (keV)",
        "about 100",
        shown(1e3 * st.binding_energy(0.5, inner)),
    )
    crossing = rules_below(st.photoionization_opacity, st.compton_opacity, inner)
    yield "Photoionisation rules below (MeV)", "about 1", shown(crossing)
    yield "γ-ray opacity, outer over inner, at 0.3 and 1 MeV", "about 1", boost(opacity, 0.3, 1.0)
    logarithms = shown(inner.mean_log_excitation, outer.mean_log_excitation, digits=3)
    yield "⟨ln I/eV⟩, inner and outer", "6.4, 4.9", logarithms
    yield "⟨Z/A⟩, inner and outer", "0.4, 0.55", shown(inner.z_over_a, outer.z_over_a, digits=3)
    yield "Typical Z and A", "60, 144", shown(inner.mean_atomic_number, 1 / inner.abundances.sum(), digits=3)
    yield "Synchrotron over ionisation loss at 1 d", "1.6e-15", shown(an.synchrotron_ratio(1.0, M, V))
    yield (
        "Ionisation's share of the β loss at 0.5 MeV",
        "most",
        shown(st.beta_ionization(0.5, inner) / st.beta_loss(0.5, inner)),
    )
    typical = np.array([0.5, 1.0, 2.0])
    radiated = st.beta_bremsstrahlung(typical, inner) / st.beta_loss(typical, inner)
    yield "Bremsstrahlung's share at 0.5, 1 and 2 MeV", "0.1 or less", shown(radiated)
    yield "β loss, outer over inner, at 0.01 and 0.5 MeV", "a few", boost(st.beta_loss, 0.01, 0.5)
    yield (
        "Plasma rules the α loss below (MeV)",
        "about 1",
        shown(rules_below(st.alpha_plasma, st.alpha_electronic, inner)),
    )
    yield "α loss, outer over inner, at 1 and 6 MeV", "a few to 10", boost(st.alpha_loss, 1.0, 6.0)
    crossing = rules_below(st.fragment_plasma, st.fragment_electronic, inner)
    yield "Plasma rules the fragment loss below (MeV)", "about 10", shown(crossing)
    yield "Fragment loss, outer over inner, at 125 MeV", "a few", boost(st.fragment_loss, 125.0)


def estimates() -> Rows:
    """Section 4."""
    inner, peak = source("frdm").background.inner, an.t_peak(M, V)
    yield "Uniform density at 1 d (g/cm³)", "7.9e-15", shown(an.uniform_density(1.0, M, V))
    yield "t_peak with C = 0.25 and 0.32 (d)", "4.3 with C = 0.32", shown(peak, an.t_peak(M, V, scale=0.32))
    yield "Compton opacity at 1 MeV (cm²/g)", "0.05", shown(st.compton_opacity(1.0, inner))
    yield (
        "Photoionisation exceeds 1 cm²/g below (MeV)",
        "about 1",
        shown(rules_below(st.photoionization_opacity, lambda *_: 1, inner)),
    )
    gamma = an.t_ineff_gamma(M, V, np.array([0.05, 1.0]))
    yield "t_ineff of γ-rays at 0.05 and 1 cm²/g (d)", "0.5, 2.3", shown(gamma)
    yield "The same over t_peak", "0.12, 0.5", shown(gamma / peak)
    spectrum, energies = source("frdm").spectrum(1.0, "gamma"), source("frdm").energies("gamma")
    hard = np.asarray(spectrum) * (energies > 0.2)
    mean = hard @ opacity(energies, inner) / hard.sum()
    yield "Opacity averaged over γ-rays above 0.2 MeV at 1 d (cm²/g)", "0.1", shown(mean)
    yield "t_ineff of γ-rays at 0.1 cm²/g (d)", "1.4", shown(an.t_ineff_gamma(M, V))
    rates = st.beta_loss(0.5, inner), st.alpha_loss(6.0, inner), st.fragment_loss(125.0, inner)
    yield "Ė/ρ at birth: β, α, fragments (MeV cm³/g/s)", "4e10, 5e11, 5e13", shown(*rates)
    times = np.array([an.t_ineff(name, M, V) for name in ("beta", "alpha", "fission")])
    yield "β stopping time at 1 d (d)", "0.02", shown(times[0] ** -2)
    yield "t_ineff of β-particles (d)", "7.4", shown(times[0])
    yield "t_ineff over t_peak: β, α, fragments", "1.7, 1.8, 3.9", shown(times / peak)
    yield "β-particles escape a radial field after (d)", "3.5", shown(an.t_escape_onset(M, V))
    yield "Largest λ that traps them at t_peak", "0.8", shown((an.t_escape_onset(M, V) / peak) ** 2)
    for name, kind in (("α", "alpha"), ("fragments", "fission")):
        loss = 1 - at(f(kind, "radial") / f(kind, "toroidal"), 4.3, 10, 20)
        yield f"Loss of f in a radial field at 4.3, 10 and 20 d: {name}", "0.15 or less", shown(loss)


def species() -> Rows:
    """Section 5.1."""
    stated = {"fission": "about 15", "alpha": "about 7", "beta": "about 7", "gamma": "by about 1"}
    names = {"fission": "fragments", "alpha": "α", "beta": "β", "gamma": "γ"}
    for kind, paper in stated.items():
        halved = (an.t_50(TIMES, f(kind, field)) for field in FIELDS)
        yield f"t_50 of {names[kind]}: radial, random, toroidal (d)", paper, shown(*halved)
    heavy = (an.t_50(TIMES, f("beta", field, m=0.05, v=0.3)) for field in FIELDS)
    yield "t_50 of β for 0.05 M☉ at 0.3 c, the same fields (d)", "late", shown(*heavy)
    gain = (f("total", "radial") / f("total", "radial", "one zone") - 1)[TIMES <= 30]
    yield "Largest gain in f_tot from the outer zone, radial, to 30 d", "under 0.05", shown(gain.max())
    for kind, name in names.items():
        gain = at(
            f(kind, "radial", a=4) / f(kind, "radial"), *((0.5, 1, 2) if kind == "gamma" else (5, 10, 20))
        )
        when, paper = ("0.5, 1 and 2", "slight") if kind == "gamma" else ("5, 10 and 20", "about 1.5")
        yield f"Gain for aspect ratio 4 at {when} d, radial: {name}", paper, shown(gain, digits=3)


def totals() -> Rows:
    """Section 5.2."""
    yield (
        "f_tot falls to 0.5 and 0.1 at (d)",
        "by 1, about 10",
        shown(*(falls_to(x, f("total")) for x in (0.5, 0.1))),
    )
    power = {
        name: np.asarray(source("frdm").power(TIMES, name))
        for name in ("beta", "alpha", "gamma", "neutrino", "total")
    }
    yield (
        "α share of the power at 1, 10 and 30 d",
        "under about 0.1",
        shown(at(power["alpha"] / power["total"], 1, 10, 30)),
    )
    lost = 1 - power["beta"] / (power["beta"] + power["gamma"] + power["neutrino"])
    yield "γ and ν share of β-decay energy at 1 and 10 d", "0.7 or more", shown(at(lost, 1, 10))
    for m, v, paper in (
        (1e-3, V, "within a few, by 5-7"),
        (M, 0.3, "within a few, by 5-7"),
        (5e-2, V, "up to 7, 15-20"),
        (M, 0.1, "up to 7, 15-20"),
    ):
        fitted, ours = (
            shown(falls_to(0.5, curve), falls_to(0.2, curve))
            for curve in (an.table_fit(TIMES, m, v), f("total", m=m, v=v))
        )
        yield f"f_tot falls to 0.5 and 0.2 for {m:g} M☉ at {v} c (d)", f"{paper} (Table 1: {fitted})", ours
    spread = at(f("total", "toroidal") / f("total", "radial"), 5, 10, 30)
    yield "f_tot, toroidal over radial, at 5, 10 and 30 d", "up to about 2", shown(spread)


def fragments_walk() -> Rows:
    """Appendix A.3.2."""
    lasting = source("fission")
    walking, on_lines = (mean(jt.Field.random(fragment_walk=walk), lasting) for walk in (True, False))
    ratio = at(walking.fission / on_lines.fission, 1, 5, 10, 20, 30)
    yield (
        "f of fragments, walking over on their lines, at 1, 5, 10, 20 and 30 d",
        "near 1 until late",
        shown(ratio, digits=3),
    )
    drained = mean(jt.Field.random(), lasting, adiabatic=True)
    ratio = at(walking.fission / drained.fission, 1, 5, 10, 20, 30)
    yield "The same, if those on their lines lose momentum as 1/t too", "", shown(ratio, digits=3)
    # With the same keys and packets, only the fragments differ.
    change = mean(jt.Field.random(fragment_walk=True), source("frdm")).total / f("total") - 1
    yield "Largest change in f_tot to 30 d", "negligible", shown(np.abs(change[TIMES <= 30]).max())


def microphysics() -> Iterator[list[str]]:
    """How far each input moves f_tot. The same keys serve both sides, which cancels most of the noise."""

    def total(**change: float) -> Any:
        inputs = st.Microphysics(**{"outer_hydrogen": 0.25, **change})  # type: ignore[arg-type]
        return at(mean(jt.Field.random(), source("frdm"), microphysics=inputs).total, 1, 10, 30)

    paper = total()
    for name, values in {
        "ionization": (0, 3),
        "electron_coulomb_log": (5, 20),
        "ion_coulomb_log": (5, 20),
        "outer_mass": (0.01, 0.3),
        "outer_hydrogen": (0, 1),
    }.items():
        for value in values:
            yield [f"`{name}={value}`", *(f"{x:+.1%}" for x in total(**{name: value}) / paper - 1)]


if __name__ == "__main__":
    for section in (processes, estimates, species, totals, fragments_walk):
        print_table(["Quantity", "Paper", "jaxtherm"], section())
    print_table(["Input", "1 d", "10 d", "30 d"], microphysics())
