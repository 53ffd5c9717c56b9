"""The emulator as users call it."""

import dataclasses
import json
import os
import warnings
from collections.abc import Mapping
from functools import cache, partial
from importlib.resources import as_file, files
from pathlib import Path
from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxtherm._checks import in_units, trusted
from jaxtherm.composition import Composition, Mix, as_source
from jaxtherm.decay import Source
from jaxtherm.efficiency import Efficiency
from jaxtherm.ejecta import Ejecta
from jaxtherm.emulator import guard, lookup, weights
from jaxtherm.emulator.composition.curves import Inputs, predict
from jaxtherm.emulator.domain import ADVICE, SPHERE, Domain, OutsideDomainError
from jaxtherm.emulator.network import Network
from jaxtherm.emulator.response import fold, history
from jaxtherm.emulator.response.history import PreparedSource
from jaxtherm.emulator.response.kernel import EjectaInputs
from jaxtherm.emulator.response.table import Setting, YeTable
from jaxtherm.emulator.spline import Spline
from jaxtherm.emulator.tabulated import TabulatedEmulator
from jaxtherm.field import Field
from jaxtherm.rprocess import RProcess


class _AtYe(NamedTuple):
    """A table over Ye, and the place at which a call reads it."""

    table: YeTable
    ye: Any


class Emulator(eqx.Module):
    """A fast, smooth stand-in for `thermalize`, for any source. Get one with `Emulator.load()`.

    Args:
        networks: For each of `domain.cases`, the network for a spherical `Composition`. It may be empty.
        log_emitted: Spline coefficients of the power of a `Composition`'s basis sources, for those networks.
        domain: The inputs that it answers for.
        _card: Its versions, training and errors, as JSON.
        responses: For each of `domain.fields`, each species' network for the response. It may be empty.

    Example:
        ```python
        import jaxtherm as jt
        from jaxtherm.emulator import Emulator

        ejecta = jt.Ejecta(mass=5e-3, velocity=0.2, aspect_ratio=2)
        source = jt.Source.power_law({"beta": 0.2, "gamma": 0.45})
        print(Emulator.load()([1.0, 10.0], ejecta, jt.Field.random(0.25), source).total)
        ```
    """

    networks: tuple[Network, ...]
    log_emitted: Any
    domain: Domain = eqx.field(static=True)
    _card: str = eqx.field(static=True, repr=False)  # JSON, because a static field must be hashable
    responses: tuple[fold.Networks, ...] = ()

    @classmethod
    def load(cls, path: str | os.PathLike[str] | None = None) -> "Emulator":
        """Read an emulator.

        Args:
            path: A file that `jaxtherm train` or `save` wrote. By default, the shipped weights, which are
                read only once.

        Returns:
            The emulator.
        """
        return _shipped() if path is None else cls(*weights.read(Path(path).expanduser()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write plain arrays in NumPy's .npz format. If that fails, an older file survives.

        Args:
            path: The file's exact name.
        """
        contents = weights.Contents(self.networks, self.log_emitted, self.domain, self._card, self.responses)
        weights.write(Path(path).expanduser(), contents)

    def prepare(self, mix: Mix | PreparedSource) -> Composition | PreparedSource:
        """Do the work that depends on the source alone, so that many calls can share it.

        It is traceable. With plain numbers it takes milliseconds, and compiles nothing for a new source.

        Args:
            mix: An `RProcess`, a `Source` or a `Composition`. The last needs no work, and is returned.

        Returns:
            A pytree to pass as `mix`, with any times, ejecta and field.
        """
        self._check_kind(mix)
        return self._prepared(mix)

    def _check_kind(self, mix: Mix | PreparedSource) -> None:
        if not isinstance(mix, Mix | PreparedSource):
            example = f"Composition.preset({mix!r})" if isinstance(mix, str) else "RProcess(ye=0.1)"
            raise TypeError(f"mix must be an RProcess, a Composition or a Source, such as {example}.")
        if not isinstance(mix, Source | PreparedSource):
            guard.check_single(mix)
            guard.check_choice("hydrogen_envelope", mix.hydrogen_envelope, self.domain.hydrogen_envelope)
        if not (self.responses or (isinstance(mix, Composition) and self.networks)):
            raise OutsideDomainError(
                f'These weights cover only a Composition. Sweep with sources = "any". {ADVICE}'
            )

    def _warn_if_doubtful(self) -> None:
        if doubt := guard.doubt_about(self._card):
            warnings.warn(doubt, stacklevel=3)

    def _prepared(self, mix: Mix | PreparedSource) -> Composition | PreparedSource:
        if isinstance(mix, Composition) and self.networks:
            return mix
        if isinstance(mix, PreparedSource):
            return mix if mix.t_range == self.domain.t_days else self._prepared(mix.source)
        smooth = isinstance(mix, RProcess)  # a Composition's prompt fission ends too sharply for knots
        return history.prepare(as_source(mix), self.domain.t_days, smooth)

    def __call__(
        self,
        t_days: ArrayLike,
        ejecta: Ejecta,
        field: Field,
        mix: Mix | PreparedSource,
        adiabatic: bool = False,
        *,
        outside: Literal["raise", "nan"] = "raise",
    ) -> Efficiency:
        """The efficiencies and the heating rate. It works under `jit` and `grad`; batch with `jax.vmap`.

        Args:
            t_days: Days since the merger, from 0.02 to 100, in any shape.
            ejecta: 1e-4 to 0.5 solar masses at 0.03 to 0.4 c, with an aspect ratio from 1 to 6, an inner
                index from 0 to 2 and an outer index from 6 to 14. Your own weights have their own `domain`.
            field: Any geometry. A random field's coherence is from 0.02 to 1.
            mix: An `RProcess`, a `Composition`, a `Source`, or the result of `prepare`.
            adiabatic: Whether momentum falls as 1/t in any field, as in `thermalize`.
            outside: A number outside `domain` raises an error, under `jit` too. For samplers, "nan" gives NaN
                instead: at each time that is outside, or at all times if another input is. Under `jit`
                that includes a number that `Ejecta`, `Field` or the mix would itself refuse.

        Returns:
            An `Efficiency` in the shape of `t_days`, with no `error` or `ledger`.
        """
        if outside not in ("raise", "nan"):
            raise ValueError(f'outside must be "raise" or "nan"; got {outside!r}.')
        case = guard.case_of(self.domain, ejecta, field, adiabatic)
        self._check_kind(mix)
        self._warn_if_doubtful()
        if outside == "nan":
            ejecta, field, mix = guard.softened(ejecta, field, mix)
        times, ejecta_inputs = in_units(t_days, "day", "t_days"), guard.inputs_of(ejecta, field, adiabatic)
        rules = guard.rules(self.domain, times, ejecta_inputs, field, mix)
        if outside == "nan":
            ejecta_inputs, mix = guard.held_inside(self.domain, rules, ejecta_inputs, mix)
        else:
            guard.refuse_plain(rules)

        ready: Any = self._over_ye(case, ejecta_inputs, mix)
        if ready is None:
            with trusted():  # the rules hold the mix's numbers
                ready = self._prepared(mix)
        source = None
        if isinstance(ready, PreparedSource):
            rules |= guard.source_rules(self.domain, ready)
            source = ready.source if ready.at_knots is None else None  # one with knots shines throughout

        if outside == "nan":
            inside, times = guard.answered(self.domain, rules, times, source)
            return _blanked(self._efficiency(case, times, ejecta_inputs, ready), inside)
        ejecta_inputs = guard.required(rules, ejecta_inputs)
        if source is not None:
            times = source.check_times(times)
        if isinstance(ready, PreparedSource):
            guard.warn_if_faded(ready.source, times)
        return self._efficiency(case, times, ejecta_inputs, ready)

    def tabulate(
        self,
        t_days: ArrayLike,
        field: Field,
        spread: float = 0.0,
        mass_model: str | Mapping[str, float] = "frdm95",
        *,
        entropy: float = 10.0,
        expansion_time: float = 7.1,
        hydrogen_envelope: bool = True,
        adiabatic: bool = False,
        aspect_ratio: float = 1.0,
        inner_index: float = 1.0,
        outer_index: float = 10.0,
    ) -> TabulatedEmulator:
        """Plain NumPy functions of the mass, velocity and Ye, for emcee, dynesty and the like.

        Filling the table takes a few seconds. After that nothing is compiled, and a call takes microseconds.

        Args:
            t_days: Days since the merger, from 0.02 to 100, in any shape.
            field: Any geometry. A random field's coherence is from 0.02 to 1.
            spread: The standard deviation of Ye, 0 to 0.15, as in `RProcess`.
            mass_model: A name, or a mapping of names to weights, as in `RProcess`.
            entropy: 5 to 60 k_B per baryon.
            expansion_time: 2 to 60 ms.
            hydrogen_envelope: Whether the outer 10% of the mass is rich in hydrogen.
            adiabatic: Whether momentum falls as 1/t in any field.
            aspect_ratio: 1 to 6, as in `Ejecta`.
            inner_index: 0 to 2.
            outer_index: 6 to 14.

        Example:
            ```python
            import jaxtherm as jt
            from jaxtherm.emulator import Emulator

            fast = Emulator.load().tabulate([1.0, 10.0], jt.Field.random(0.25), spread=0.03)
            print(fast.total(5e-3, 0.2, 0.25), fast.heating([5e-3, 0.05], 0.2, 0.25))
            ```
        """
        if not isinstance(field, Field):
            raise TypeError(f"field must be a jaxtherm.Field, such as Field.random(0.25); got {field!r}.")
        ejecta = Ejecta(self.domain.mass[0], self.domain.velocity[0], inner_index, outer_index, aspect_ratio)
        mix = RProcess(0.1, entropy, expansion_time, mass_model, spread, hydrogen_envelope)
        case = guard.case_of(self.domain, ejecta, field, adiabatic)
        self._check_kind(mix)
        self._warn_if_doubtful()
        times, ejecta_inputs = in_units(t_days, "day", "t_days"), guard.inputs_of(ejecta, field, adiabatic)
        if history.is_traced((self, times, ejecta_inputs, mix)):
            raise TypeError(
                "tabulate takes plain numbers. Under jit, vmap or grad, call the emulator itself."
            )
        guard.refuse_plain(guard.rules(self.domain, times, ejecta_inputs, field, mix))
        if (setting := self._setting(case, ejecta_inputs)) is None:
            raise OutsideDomainError("These weights cover one time or one velocity, so they fill no table.")
        return TabulatedEmulator(lookup.ye_table(setting, mix), np.array(times, float), self.domain)

    def _response(self, case: int) -> fold.Networks:
        geometry, _ = self.domain.cases[case]
        return self.responses[self.domain.fields.index(geometry)]

    def _setting(self, case: int, ejecta_inputs: EjectaInputs) -> Setting | None:
        return lookup.setting_of(self._response(case), ejecta_inputs, self.domain)

    def _over_ye(self, case: int, ejecta_inputs: EjectaInputs, mix: Any) -> _AtYe | None:
        """The table for a call in which Ye varies, unless something else does too or some Ye is outside."""
        if not lookup.only_ye_varies(mix) or (setting := self._setting(case, ejecta_inputs)) is None:
            return None
        table = lookup.ye_table(setting, mix)
        return _AtYe(table, mix.ye) if table.covered.all() else None

    def _efficiency(
        self, case: int, t_days: Any, ejecta_inputs: EjectaInputs, mix: Composition | PreparedSource | _AtYe
    ) -> Efficiency:
        if isinstance(mix, _AtYe):
            return mix.table.efficiency(t_days, ejecta_inputs, mix.ye)
        if isinstance(mix, PreparedSource):
            fixed = mix.at_knots is not None and not history.is_traced(mix)
            if fixed and history.is_traced(ejecta_inputs) and (setting := self._setting(case, ejecta_inputs)):
                return lookup.source_table(setting, mix).efficiency(t_days, ejecta_inputs, mix)
            return fold.efficiency(self._response(case), t_days, ejecta_inputs, mix)
        geometry, _ = self.domain.cases[case]
        response = self._response(case) if self.responses else None
        coherence = ejecta_inputs.coherence if geometry == "random" else self.domain.coherence[1]
        shape = {name: getattr(ejecta_inputs, name) for name in SPHERE}
        is_sphere = not history.is_traced(shape) and all(np.asarray(shape[k]) == SPHERE[k] for k in SPHERE)
        arrays = self.networks[case], self.log_emitted, None if is_sphere else response
        return _composition(*arrays, t_days, ejecta_inputs, coherence, mix, self.domain)

    def __hash__(self) -> int:
        """Arrays have no hash, and `jax.jit(emulator)` needs one."""
        return hash((self.domain, self._card))

    @property
    def version(self) -> dict[str, Any]:
        """The versions of the file `format`, the kernel's `physics` and the `jaxtherm` that trained it."""
        return json.loads(self._card)["version"]

    @property
    def architecture(self) -> dict[str, Any]:
        """The layer sizes, activation, splines and channels, with the response's under "response"."""
        return weights.architecture(self.networks, self.responses, self.domain)

    @property
    def training(self) -> dict[str, Any]:
        """The sweep's configuration and the optimiser's settings. See `errors` for the shipped weights."""
        return json.loads(self._card)["training"]

    @property
    def errors(self) -> dict[str, Any]:
        """Errors against fresh transport runs, and the noise of those runs. Empty if none were made.

        For the shipped weights these are of a spherical `Composition`, and all else is under "response".
        """
        return json.loads(self._card)["errors"]


@cache
def _shipped() -> Emulator:
    """The networks for a spherical `Composition` joined to the response's, which have the same ranges."""
    loaded = []
    for name in ("weights.npz", "response.npz"):
        with as_file(files("jaxtherm.emulator") / name) as path:
            loaded.append(Emulator.load(path))
    solar, general = loaded
    card = {
        "version": general.version,
        "training": solar.training | {"response": general.training},
        "errors": solar.errors | {"response": general.errors},
    }
    return dataclasses.replace(
        general, networks=solar.networks, log_emitted=solar.log_emitted, _card=json.dumps(card)
    )


@partial(jax.jit, static_argnames="domain")
def _composition(
    network: Network,
    log_emitted: Any,
    response: fold.Networks | None,
    t_days: Array,
    ejecta_inputs: EjectaInputs,
    coherence: Array,
    mix: Composition,
    domain: Domain,
) -> Efficiency:
    """A `Composition`'s own networks give a sphere's heat, and the `response` the effect of another shape."""
    envelope = float(mix.hydrogen_envelope)
    amounts = mix.translead, mix.prompt_fission, mix.cf254
    inputs = Inputs(ejecta_inputs.mass, ejecta_inputs.velocity, coherence, mix.light, envelope, *amounts)
    factors = (
        None
        if response is None
        else fold.shape_factors(domain.t_days, response, t_days.ravel(), ejecta_inputs, mix)
    )
    return predict(network, log_emitted, Spline.spanning(*domain.t_days), t_days, inputs, factors)


@jax.jit
def _blanked(result: Efficiency, inside: Array) -> Efficiency:
    return jax.tree.map(lambda values: jnp.where(inside, values, jnp.nan), result)
