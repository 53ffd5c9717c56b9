"""The posterior density of one event, for our sampler or the user's own."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxtherm._checks import in_units
from jaxtherm.inference.model import binary
from jaxtherm.inference.model.density import Density
from jaxtherm.inference.model.likelihood import Likelihood, Measurements, Stack, marginal
from jaxtherm.inference.model.magnitudes import Model
from jaxtherm.inference.model.parameter import Values, component_names
from jaxtherm.inference.model.parameters import record_of, unit_of
from jaxtherm.inference.model.ridge import Ridge
from jaxtherm.inference.model.row_arrays import DENSE, RowArrays, padded_length
from jaxtherm.inference.model.space import Space
from jaxtherm.inference.model.times_and_bands import Rows

_SEEN = 3.0  # standard deviations


# Not an equinox Module, whose methods cannot be hashed, and so cannot be handed to `jax.jit`.
@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Data, model and priors, as a pytree. Make one with `prepare`.

    A sampler sees `size` unbounded numbers z, one for each of `names`, whose prior is close to a standard
    normal. Bolometric data are held as bolometric magnitudes.

    Args:
        rows: The time and band of each row.
        observed: Each row's magnitude or limit.
        error: Its measurement error, in mag.
        upper_limit: Whether it is a limit.
        model: What shines.
        space: The priors and the fixed values.
        known: Values that replace some of the fixed ones.
        flux: Each row's flux in µJy, which is fitted in place of its magnitude. NaN if it has none.
        flux_error: Its error.
        cells: A number for each row. Rows with the same one share the model's error. By default none do.
    """

    rows: Rows
    observed: Float[np.ndarray, " row"]
    error: Float[np.ndarray, " row"]
    upper_limit: Bool[np.ndarray, " row"]
    model: Model
    space: Space
    known: dict[str, Any] = field(default_factory=dict)
    flux: Float[np.ndarray, " row"] | float = np.nan
    flux_error: Float[np.ndarray, " row"] | float = np.nan
    cells: Int[np.ndarray, " row"] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The sampled parameters, in the order of z."""
        return tuple(self.space.priors)

    @property
    def size(self) -> int:
        """The number of sampled parameters."""
        return len(self.names)

    @property
    def derived_names(self) -> tuple[str, ...]:
        """What follows from `names`: a binary's ejecta, lanthanide fractions and the redshift."""
        entries = dict(self.space.entries)
        lanthanides = [n for n in component_names("lanthanides", self.space.components) if n not in entries]
        return (*self._of_the_binary, *lanthanides, *["redshift"] * self.model.follows_distance)

    def __repr__(self) -> str:
        return f"Problem({len(self.observed)} rows; {', '.join(self.names)})"

    def log_density(self, z: ArrayLike) -> Array:
        """ln of the likelihood times the prior density of z. It is jitted, and takes `grad` and `vmap`.

        It hangs in a forked process, as all of JAX does. For a pool, use threads or a "spawn" context.

        Args:
            z: `size` real numbers, of any value.

        Returns:
            A scalar. The evidence is the integral of its exponential, divided by (2π)^(size/2).
        """
        return _log_density(self._density, self._vector(z, batched=False))

    def constrain(self, z: ArrayLike) -> dict[str, Array]:
        """The physical values at `z`.

        Args:
            z: Real numbers, with `size` of them on the last axis. Leading axes are kept.

        Returns:
            `total_mass` (if there is a kilonova), each of `names` and each of `derived_names`.
        """
        found = self._density.constrain(self._vector(z, batched=True))
        return {name: found[name] for name in self._reported}

    def predict(self, values: Mapping[str, Any]) -> Float[Array, "geometry row"]:
        """The model's magnitude at each row.

        Args:
            values: A physical value for each of `names`. Ye, the inclination, the nuisances and an
                afterglow's breaks may be left out, and then take their priors' medians. A lanthanide
                fraction, if given, replaces the one that Ye implies.

        Returns:
            Magnitudes, with one line for each field geometry if the field is "any". NaN outside the priors.
        """
        return self._predict(values)[0]

    def model_error(self, values: Mapping[str, Any]) -> Float[Array, "geometry row"]:
        """The model's own error at each row, which the likelihood adds in quadrature to `error`.

        Args:
            values: As for `predict`.

        Returns:
            Standard deviations in mag, in the shape of `predict`'s result.
        """
        return self._predict(values)[1]

    def log_likelihood(self, values: Mapping[str, Any]) -> Array:
        """ln of the likelihood at physical values.

        Args:
            values: As for `predict`.

        Returns:
            A scalar, which is -inf outside the priors.
        """
        return self._log_likelihood(values)[0]

    def pointwise(self, values: Mapping[str, Any]) -> Float[Array, " row"]:
        """ln of the likelihood of each row, given the parameters and all the other rows.

        Args:
            values: As for `predict`.

        Returns:
            One number for each row. They sum to `log_likelihood`, unless the field is "any". Rows that share
            the model's error count as one measurement, and each has an equal share of its term.
        """
        return self._log_likelihood(values)[1]

    def geometry_terms(self, predicted: Float[Array, "geometry row"], scatter: ArrayLike) -> Array:
        """ln of the likelihood of each field geometry's magnitudes, times that geometry's prior probability.

        Args:
            predicted: Magnitudes, as `predict` gives them.
            scatter: The model's error in mag: one number, or what `model_error` gives.

        Returns:
            One number for each geometry.
        """
        padding = (0, 0), (0, len(self._density.rows.t_days) - len(self.rows))
        columns = jnp.broadcast_arrays(predicted, jnp.square(scatter))
        terms = self._density.likelihood.terms(*(jnp.pad(x, padding, mode="edge") for x in columns))
        return terms.sum(-1) - np.log(len(predicted))

    def numpyro_model(self) -> None:
        """The NumPyro model. It samples `z`, and records each physical parameter as a deterministic site."""
        import numpyro  # slow to import

        prior = numpyro.distributions.Normal().expand([self.size]).to_event(1)
        z = jnp.asarray(numpyro.sample("z", prior))
        for name, value in self.constrain(z).items():
            numpyro.deterministic(name, value)
        numpyro.factor("data", self.log_density(z) + (z**2).sum() / 2)

    def tree_flatten(self) -> tuple[tuple[Density], "Problem"]:
        """For JAX."""
        return (self._density,), self

    @classmethod
    def tree_unflatten(cls, problem: "Problem", arrays: tuple[Density]) -> "Problem":
        """For JAX.

        Args:
            problem: The one that was flattened.
            arrays: What its arrays have become.
        """
        found = copy.copy(problem)
        vars(found)["_density"] = arrays[0]
        return found

    @cached_property
    def _measurements(self) -> Measurements:
        count = len(self.rows)
        flux, flux_error = (np.broadcast_to(column, count) for column in (self.flux, self.flux_error))
        cells = np.arange(count) if self.cells is None else self.cells
        return Measurements(self.observed, self.error, self.upper_limit, flux, flux_error, cells)

    @cached_property
    def _stacks(self) -> list[Stack]:
        return self._measurements.stacks()

    @cached_property
    def _density(self) -> Density:
        length = padded_length(len(self.rows))
        fixed = self.space.fixed | self.known
        constants = {name: float(value) for name, value in fixed.items() if record_of(name).compiled_in}
        return Density(
            self.space.transform,
            {name: np.array(value, float) for name, value in fixed.items() if name not in constants},
            tuple(constants.items()),
            self.model,
            self._arrays(self.rows, length),
            Likelihood.of(self._stacks, length),
        )

    @property
    def _of_the_binary(self) -> list[str]:
        if not self.model.from_binary:
            return []
        names = ("chirp_mass", "secondary_mass", *binary.DERIVED_UNITS, *binary.SETS)
        return [name for name in names if name not in dict(self.space.entries)]

    @property
    def _reported(self) -> tuple[str, ...]:
        return (*["total_mass"] * bool(self.space.components), *self.names, *self.derived_names)

    @property
    def _straightened(self) -> Density:
        """The same posterior, in the coordinates that our own sampler moves fastest in."""
        optical = self.rows.optical
        detections = sum(bool(stack.signal > _SEEN and optical[stack.rows[0]]) for stack in self._stacks)
        return replace(self._density, ridge=Ridge.of(self.space, self.model.heating, detections))

    def _arrays(self, rows: Rows, length: int) -> RowArrays:
        """Any `rows`, as the model takes them."""
        fixed = self.space.fixed | self.known | {"redshift": self.model.redshift}
        return RowArrays.of(rows, length, fixed, self.model.hosts, dense=len(self.rows) > DENSE)

    def _predict(self, values: Values) -> Float[Array, "2 geometry row"]:
        sampled = self._sampled(values)
        found = _magnitudes_and_errors(self._density, sampled)[..., : len(self.rows)]
        return jnp.where(self._allowed(sampled), found, jnp.nan)

    def _log_likelihood(self, values: Values) -> tuple[Array, Float[Array, " row"]]:
        sampled = self._sampled(values)
        whole, each_row = _log_likelihoods(self._density, sampled)
        allowed = self._allowed(sampled)
        return jnp.where(allowed, whole, -jnp.inf), jnp.where(allowed, each_row[: len(self.rows)], -jnp.inf)

    def _allowed(self, values: Values) -> Any:
        allowed = np.True_
        for name, value in values.items():
            limits = self.space.priors.get(name) or record_of(name)
            allowed = (value >= limits.low) & (value <= limits.high) & allowed
        return allowed

    def _vector(self, z: ArrayLike, batched: bool) -> Any:
        z = z if isinstance(z, jax.Array) else np.asarray(z, dtype=float)
        if (z.shape[-1:] if batched else z.shape) != (self.size,):
            raise ValueError(
                f"z must hold one number for each of {', '.join(self.names)}; got shape {z.shape}."
            )
        return z

    def _sampled(self, values: Mapping[str, Any]) -> dict[str, Any]:
        needed = [name for name in self.names if not (record_of(name).optional or record_of(name).nuisance)]
        taken = {*self.names, *self.derived_names}
        if not set(needed) <= values.keys() - {"total_mass"} <= taken:
            others = ", ".join(sorted(taken - set(needed)))
            raise ValueError(
                f"Give a value for each of {', '.join(needed)}{others and f', and for any of {others}'}; "
                f"got {', '.join(values)}."
            )
        omitted = {name: prior.median() for name, prior in self.space.priors.items() if name not in values}
        given = {name: values[name] for name in taken & values.keys() - {"redshift", *self._of_the_binary}}
        return {name: in_units(value, unit_of(name), name) for name, value in (omitted | given).items()}


_log_density = jax.jit(Density.log_density)


@jax.jit
def _log_likelihoods(density: Density, sampled: Values) -> tuple[Array, Array]:
    terms = density.terms(sampled)
    return marginal(terms), density.likelihood.each_row(terms)


@jax.jit
def _magnitudes_and_errors(density: Density, sampled: Values) -> Array:
    light = density.light(sampled)
    return jnp.stack([light.total, jnp.sqrt(light.variance)])
