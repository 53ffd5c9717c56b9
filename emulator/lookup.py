"""Which calls read a table in place of the networks, and the tables that have been filled for them.

While a sampler's function is being traced, everything that does not vary is folded into a table, which the
compiled program then holds. Tables are found by value, so each trace of one model finds the same one.
"""

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import equinox as eqx
import jax
import numpy as np

from jaxtherm.emulator import guard
from jaxtherm.emulator.domain import SPHERE, Domain
from jaxtherm.emulator.response import fold, history
from jaxtherm.emulator.response.grid import ye_axis
from jaxtherm.emulator.response.history import PreparedSource, is_traced
from jaxtherm.emulator.response.kernel import EjectaInputs
from jaxtherm.emulator.response.table import Setting, SourceTable, YeTable
from jaxtherm.rprocess import RProcess

Table = TypeVar("Table", SourceTable, YeTable)

# The parts into which a table cuts each gap of RProcess's own. A spread smooths the heating's peaks in Ye.
_SHARP_PARTS, _SMOOTH_PARTS, _SMOOTHING_SPREAD = 6, 3, 0.01
_MOST_KEPT = 6
_filled: OrderedDict[tuple[Any, ...], Any] = OrderedDict()


def setting_of(networks: fold.Networks, ejecta_inputs: EjectaInputs, domain: Domain) -> Setting | None:
    """What a table for this call would hold fixed, or None if something varies that it has no axis for."""
    varies = is_traced(ejecta_inputs.coherence)
    ranges = domain.t_days, domain.velocity, *([domain.coherence] if varies else [])
    if is_traced((networks, [getattr(ejecta_inputs, name) for name in SPHERE])) or any(
        a == b for a, b in ranges
    ):
        return None
    fixed = ejecta_inputs._replace(
        mass=1.0, velocity=1.0, coherence=1.0 if varies else ejecta_inputs.coherence
    )
    return Setting(jax.tree.map(np.asarray, networks), EjectaInputs(*map(float, fixed)), domain, varies)


def only_ye_varies(mix: Any) -> bool:
    """Whether `mix` is an r-process whose Ye, and nothing else, is traced."""
    return isinstance(mix, RProcess) and is_traced(mix.ye) and not is_traced(_at_ye(mix, 0.1))


def source_table(setting: Setting, prepared: PreparedSource) -> SourceTable:
    """The table of a smooth source that is not traced."""
    plain = jax.tree.map(np.asarray, prepared)
    return _kept(
        setting, (plain.matter, plain.at_knots), plain.spline, partial(SourceTable.fill, setting, plain)
    )


def ye_table(setting: Setting, mix: RProcess) -> YeTable:
    """The table of `mix` at every Ye. It takes a few seconds the first time."""
    plain = jax.tree.map(np.float64, _at_ye(mix, 0.1))

    def prepare_at(ye: float) -> PreparedSource:
        return history.prepare(_at_ye(plain, ye).source(), setting.domain.t_days, smooth=True)

    def covers(prepared: PreparedSource) -> bool:
        return all(rule.good for rule in guard.source_rules(setting.domain, prepared).values())

    ye = ye_axis(_SHARP_PARTS if plain.spread < _SMOOTHING_SPREAD else _SMOOTH_PARTS)
    fill = partial(YeTable.fill, setting, ye, prepare_at, covers)
    return _kept(setting, plain, jax.tree.structure(plain), fill)


def _at_ye(mix: RProcess, ye: float) -> RProcess:
    return eqx.tree_at(lambda mix: mix.ye, mix, np.float64(ye))


def _kept(setting: Setting, numbers: Any, kind: Any, fill: Callable[[], Table]) -> Table:
    """The table of this `setting` and a source of these `numbers` and this `kind`."""
    values = np.concatenate(
        jax.tree.leaves((setting.networks, setting.ejecta_inputs, numbers)), axis=None, dtype=float
    )
    key = hashlib.sha256(values.tobytes()).digest(), kind, setting.domain, setting.coherence_varies
    table = _filled[key] = _filled.pop(key, None) or fill()
    while len(_filled) > _MOST_KEPT:
        _filled.popitem(last=False)
    return table
