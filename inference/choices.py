"""A `Config` with every open choice made, in the parts that the rest of a fit reads."""

from collections.abc import Mapping
from typing import NamedTuple

from jaxtherm.emulator.own_weights import OwnWeights
from jaxtherm.inference.config import Config
from jaxtherm.inference.mergers import Kind
from jaxtherm.inference.model.heating import Physics
from jaxtherm.inference.model.priors import Prior
from jaxtherm.inference.sampling.posterior import Effort

STARTS = 16  # of the optimiser, for each component and for an afterglow


class Choices(NamedTuple):
    """The model that is to be fitted.

    Attributes:
        afterglow: "synchrotron", "power-law" or None.
        host: Whether every optical band has host light.
        systematics: Whether to average over what the model does not know.
        shared_errors: Whether the rows of a cell share the model's error.
        late_light: Whether the light moves to the late spectrum.
        composition: The solar pattern, if that is the source of power.
        priors: The user's own, and then those of the `kind`.
        kind: The kind of binary, if one sets the ejecta.
    """

    physics: Physics
    components: int
    afterglow: str | None
    host: bool
    systematics: bool
    shared_errors: bool
    late_light: bool
    composition: str | None
    priors: Mapping[str, Prior | float]
    kind: Kind | None = None

    @classmethod
    def of(cls, config: Config) -> "Choices":
        """From a `resolved` configuration."""
        if isinstance(config.components, str):
            raise ValueError(
                'Only fit can choose the number of components. Give 1, 2 or 3 in place of "auto".'
            )
        return cls(
            Physics(
                config.family,
                config.mass_model,
                config.thermalization,
                str(config.field),
                config.adiabatic,
                None if config.weights is None else OwnWeights.read(config.weights),
            ),
            config.components,
            config.afterglow_model,
            config.host,
            config.systematics == "all",
            config.error_model == "shared",
            bool(config.late_light),
            config.composition,
            config.priors,
        )

    def for_kind(self, kind: Kind) -> "Choices":
        return self._replace(priors={**kind.priors, **self.priors}, kind=kind)

    @property
    def has_host(self) -> bool:
        """Whether any band has host light."""
        return self.host or any(name.startswith("host_mag") for name in self.priors)


def effort(config: Config) -> Effort:
    """How hard to sample."""
    starts = config.starts or STARTS * max(int(config.components) + config.afterglow, 1)
    return Effort(config.chains, config.warmup, config.draws, starts, config.target_accept, config.seed)
