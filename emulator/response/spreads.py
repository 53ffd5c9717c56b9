"""The heating of r-process ejecta over a whole grid of Ye and its spread.

Ejecta with a spread are a sum of parcels, each at one Ye. Their heat would be that sum too, but a parcel's
particles cross the mixed matter of them all. So each parcel's efficiency is worked out in a few reference
backgrounds, and each mixture interpolates between those by its loss rates:

    heating = Σ_background Σ_parcel  blend(background) × mass(parcel) × power(parcel) × f(parcel, background)
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxtherm.constants import SPECIES
from jaxtherm.decay.grids import ENERGIES
from jaxtherm.emulator.response import history
from jaxtherm.emulator.response.axes import Axis
from jaxtherm.emulator.response.background import Z, describe, rates_per_mole, shares
from jaxtherm.emulator.response.fold import Networks
from jaxtherm.emulator.response.grid import Grid, subdivided
from jaxtherm.emulator.response.kernel import WINDOWS, EjectaInputs
from jaxtherm.rprocess import RProcess
from jaxtherm.rprocess.mixture import spread_out
from jaxtherm.stopping import Background

_BACKGROUNDS = 6
_FINER = 6  # how much closer than the parcels the points are at which a logarithm is summed


class Mixtures:
    """The r-process at each knot of `ye` and each of `spreads`, under each of `mass_models`.

    `conditions` are the other arguments of `RProcess`. Its parcels lie at the same knots.
    """

    def __init__(
        self, ye: Axis, spreads: np.ndarray, mass_models: Sequence[str], conditions: Mapping[str, Any]
    ) -> None:
        self._parcels = [
            RProcess(knot, mass_model=model, **conditions) for model in mass_models for knot in ye.knots
        ]
        self._sources = [parcel.source() for parcel in self._parcels]
        self._shape = len(ye.knots), len(spreads), len(mass_models)
        self._fine = subdivided(ye.knots, _FINER)
        self._to_fine = ye.basis(self._fine) @ ye.interpolator  # (fine, parcel)
        self._fine_masses = _masses(self._fine, ye.knots, spreads)  # (mixture, fine)

    def power(self, t_days: np.ndarray) -> Float[np.ndarray, "time ye spread model"]:
        """The emitted erg/s/g."""
        power = np.array([history.emitted(source, t_days)["total"] for source in self._sources])
        return self._mixed_power(power).T.reshape(len(t_days), *self._shape)

    def opaque_fraction(self, ye: np.ndarray, spreads: np.ndarray) -> Float[np.ndarray, "ye spread model"]:
        """The mass fraction of lanthanides and actinides, on a grid of its own."""
        fractions = np.array([(parcel.lanthanides, parcel.actinides) for parcel in self._parcels])
        fine = np.exp(self._to_fine @ self._by_model(np.log(fractions))).sum(-1)
        values, weights = spread_out(*np.meshgrid(ye, spreads, indexing="ij"))
        at_values = [np.exp(np.interp(values, self._fine, np.log(model))) for model in fine]
        return np.stack([(weights * model).sum(-1) for model in at_values], axis=-1)

    def heating(
        self, grid: Grid, fields: Sequence[tuple[Networks, EjectaInputs]]
    ) -> Iterator[Float[np.ndarray, "ye spread model mass velocity field"]]:
        """The deposited erg/s/g in each of the `fields`, at one knot of the grid's times after another."""
        masses = self._fine_masses @ self._to_fine  # (mixture, parcel)
        elements = self._by_model(np.array([source.background.inner.abundances for source in self._sources]))
        references, blend = _reference_backgrounds(np.maximum(masses @ elements, 0.0).reshape(-1, len(Z)))
        blend = blend.reshape(len(elements), len(masses), len(references)).astype(np.float32)

        spectra = {species: self._spectra(species, history.knots(grid.time).grid) for species in SPECIES}
        power = np.sum([spectrum.sum(1) for spectrum in spectra.values()], 0)[-len(grid.time.knots) :].T
        fine_masses, to_fine = self._fine_masses.astype(np.float32), self._to_fine.astype(np.float32)
        for k, parcel_heat in enumerate(self._parcel_heat(grid, fields, references, spectra)):
            # The power is too steep in Ye for a cubic, so there is one for its logarithm and one for f.
            parcel_power = self._by_model(power[:, k])
            fine_power = np.exp(to_fine @ np.log(parcel_power))
            amounts = fine_masses @ (fine_power * to_fine / parcel_power.swapaxes(1, 2))
            weights = (blend[..., None] * amounts[:, :, None]).reshape(*blend.shape[:2], -1)
            heat = weights @ parcel_heat.reshape(len(weights), weights.shape[-1], -1)
            yield heat.swapaxes(0, 1).reshape(*self._shape, *parcel_heat.shape[-3:])

    def _by_model(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(self._shape[2], self._shape[0], -1)

    def _spectra(self, species: str, t_days: np.ndarray) -> Float[np.ndarray, "time energy source"]:
        each_energy = np.eye(len(ENERGIES[species]))
        spectra = [source.tabulate(t_days, species, each_energy) for source in self._sources]
        return np.stack(spectra, axis=-1, dtype=np.float32)

    def _mixed_power(self, parcel_power: np.ndarray) -> Float[np.ndarray, "model mixture time"]:
        return self._fine_masses @ np.exp(self._to_fine @ self._by_model(np.log(parcel_power)))

    def _parcel_heat(
        self,
        grid: Grid,
        fields: Sequence[tuple[Networks, EjectaInputs]],
        references: np.ndarray,
        spectra: dict[str, np.ndarray],
    ) -> Float[np.ndarray, "time model background parcel mass velocity field"]:
        """The erg/s/g that each parcel deposits in each reference background."""
        _, past_days, averages = history.knots(grid.time)
        envelope = self._parcels[0].hydrogen_envelope
        matters = [describe(Background.from_abundances(elements, envelope)) for elements in references]
        times, masses, velocities = (len(axis.knots) for axis in (grid.time, grid.mass, grid.velocity))
        heat = np.zeros(
            (len(matters), times, masses, velocities, len(fields), len(self._sources)), np.float32
        )
        for species, past_power in spectra.items():
            for total, matter in zip(heat, matters, strict=True):
                if matter is matters[0] or species == "gamma":  # only photons' shares depend on the matter
                    at_births = shares(species, matter, ENERGIES[species]).T.astype(np.float32) @ past_power
                    past = averages.astype(np.float32) @ at_births.reshape(len(past_days), -1)
                    histories = past.reshape(times, len(WINDOWS), *at_births.shape[1:]).swapaxes(1, 2).copy()
                total += grid.heat(species, fields, matter, histories)
        return heat.reshape(*heat.shape[:-1], self._shape[2], -1).transpose(1, 5, 0, 6, 2, 3, 4)


def _masses(fine: np.ndarray, ye: np.ndarray, spreads: np.ndarray) -> Float[np.ndarray, "mixture fine"]:
    """The mass of `RProcess`'s own parcels, each shared between the two nearest points of `fine`."""
    values, weights = spread_out(*(axis.ravel() for axis in np.meshgrid(ye, spreads, indexing="ij")))
    place = np.interp(values, fine, np.arange(len(fine)))
    below = np.minimum(place.astype(int), len(fine) - 2)
    masses, rows = np.zeros((len(place), len(fine))), np.arange(len(place))[:, None]
    np.add.at(masses, (rows, below), weights * (below + 1 - place))
    np.add.at(masses, (rows, below + 1), weights * (place - below))
    return masses


def _reference_backgrounds(
    elements: Float[np.ndarray, "mixture element"],
) -> tuple[Float[np.ndarray, "background element"], Float[np.ndarray, "mixture background"]]:
    """A few of these backgrounds, and the weights that blend those into each one's ln of its loss rates.

    Each is the one that the earlier ones give worst.
    """
    per_mole = np.concatenate([rates_per_mole()[name] for name in ("beta", "alpha", "gamma")])
    log_rates = np.log(elements @ per_mole.T)
    departures = log_rates - log_rates.mean(0)
    features = np.column_stack([np.full(len(elements), 100.0), departures, departures**2 / 2])
    chosen, unexplained = [], features
    for _ in range(_BACKGROUNDS):
        sizes = np.linalg.norm(unexplained, axis=1)
        chosen.append(sizes.argmax())
        direction = unexplained[chosen[-1]] / sizes.max()
        unexplained = unexplained - np.outer(unexplained @ direction, direction)
    return elements[chosen], features @ np.linalg.pinv(features[chosen])
