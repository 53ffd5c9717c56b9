"""Everything about a transport run that is not random."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxtherm.constants import DAY, C
from jaxtherm.ejecta import Ejecta, break_density_in
from jaxtherm.field import Field
from jaxtherm.stopping import Background, Microphysics
from jaxtherm.transport.charged.lines import LINES, FragmentWalk, Lines, Random
from jaxtherm.transport.ejecta_tables.opacity import GammaOpacity, look_up
from jaxtherm.transport.ejecta_tables.profile import Profile, Tabulated
from jaxtherm.transport.ejecta_tables.slowing import COLUMN, PARTICLES, Kind, Slowing, kinds
from jaxtherm.transport.sampling.births import Birth
from jaxtherm.transport.sampling.cells import PHOTONS, Cells
from jaxtherm.transport.sampling.draws import Blocks
from jaxtherm.transport.sampling.grids import GRIDS, NOMINAL_SPEED
from jaxtherm.transport.sampling.leaning import Leaning
from jaxtherm.transport.vectors import Scalar

# A fragment's Larmor radius over v t, at 1 d and 0.2 c (Barnes et al. 2016, sections 2.2 and A.3.2).
_LARMOR = 0.01


class Setting(NamedTuple):
    ejecta: Ejecta
    field: Field
    adiabatic: Bool[Array, ""]
    lines: dict[str, Float[Array, " 1"]]  # the energy of each species that has just one
    cells: Cells
    profile: Profile
    slowing: Slowing
    opacity: GammaOpacity

    @classmethod
    def of(
        cls,
        ejecta: Ejecta,
        field: Field,
        adiabatic: Bool[Array, ""],
        species: tuple[str, ...],
        lines: dict[str, Array],
        background: Background,
        microphysics: Microphysics,
    ) -> "Setting":
        zones = microphysics.zones(background)
        return cls(
            ejecta,
            field,
            adiabatic,
            lines,
            cells=Cells.of(species, frozenset(lines), LINES[field.geometry].trapped),
            profile=Profile.of(ejecta, microphysics.outer_mass),
            slowing=Slowing.of(zones, microphysics),
            opacity=GammaOpacity.of(zones),
        )

    @property
    def grams(self) -> Scalar:
        """A photon's column ρ_t v_t t in g/cm², when ρ_t t is one COLUMN."""
        return COLUMN * C * self.profile.speed

    @property
    def energies(self) -> Float[Array, " energy"]:
        """A line is transported at its own energy, and a spectrum at the grid's."""
        each = [self.lines.get(name, np.array(GRIDS[name].energies)) for name in self.cells.groups]
        return jnp.concatenate(each)

    def shifts(self) -> Float[Array, " energy"]:
        """How much later than its nominal value each energy's onset is. Any shift gives the same mean."""
        groups = self.cells.groups
        shifts = 0.5 * jnp.log(jnp.concatenate([self._stopping_power(name) for name in groups]))
        shifts = shifts[np.array([groups.index(name) for name in self.cells.group])]
        if isinstance(self.profile.shape, Tabulated):
            # A particle's column goes as ρ, and a photon's as ρ r ∝ ρ^(2/3).
            shifts += 0.5 * np.where(self.cells.is_photon, 2 / 3, 1.0) * self.profile.shape.mean_log_density
        return shifts

    def _stopping_power(self, name: str) -> Float[Array, " 1"]:
        """1 / the column that stops a line. For a spectrum, that over its nominal value."""
        if name not in self.lines:
            return (self.profile.speed / NOMINAL_SPEED if name in PHOTONS else jnp.ones(()))[None]
        if name in PHOTONS:
            return self.grams * look_up(self.opacity.total, jnp.log(self.lines[name]))[0]
        return self.slowing.inverse_range(self.lines[name], kinds(np.array([name])))

    def leaning(self, blocks: Blocks) -> Leaning:
        """How the births of these blocks favour the paths that matter in thin ejecta."""
        pitched = LINES[self.field.geometry].pitched
        return Leaning.of(self.cells, blocks.cell, self.ejecta.inner_index, pitched)

    def launch(self, birth: Birth, kind: Kind, column: Array) -> Lines:
        """Put packets on their field lines. `column` is ρ_t t at their birth."""
        radius = self.ejecta.velocity / self.profile.speed  # the paper's R_ej
        flight = None if self.field.coherence is None else self.field.coherence * radius
        lines = LINES[self.field.geometry].launch(birth, self.profile, flight)
        if not self.field.fragment_walk:
            return lines
        assert isinstance(lines, Random)
        t_days = jnp.exp(-0.5 * jnp.log(column) - log_time(1.0, self.ejecta))
        larmor = _LARMOR * (self.ejecta.velocity / 0.2) * t_days / self.field.flux * radius
        return FragmentWalk.of(lines, kind == list(PARTICLES).index("fission"), larmor)


def log_time(t_days: Array | float, ejecta: Ejecta) -> Array:
    """The transport's clock, -½ ln(ρ_t t / 1.6e-11 g s/cm³), which is ln t plus a constant.

    Args:
        t_days: Days since the merger, above 0. They are not checked.
        ejecta: Only their density at the break matters.

    Returns:
        The log time, which is near 0 when a 0.5 MeV electron starts to outlive the expansion.
    """
    return jnp.log(t_days) - 0.5 * jnp.log(break_density_in(ejecta, COLUMN / DAY))
