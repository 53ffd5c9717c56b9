"""Rows as arrays of a few standard lengths, so that one compiled program serves many events."""

from collections.abc import Sequence

import equinox as eqx
import numpy as np
from jaxtyping import Bool, Float, Int

from jaxtherm.filters import Filter
from jaxtherm.inference.model import passbands
from jaxtherm.inference.model.parameter import Values
from jaxtherm.inference.model.passbands import Passbands, Throughput
from jaxtherm.inference.model.times_and_bands import Rows

DARK = 99.0  # the magnitude of what does not shine

_FEWEST_ROWS, _GROWTH = 32, 4
DENSE = 128  # rows, beyond which an event is given room for more bands
_NODES, _DENSE_NODES = 128, 192


def padded_length(count: int) -> int:
    """32, 128, 512 and so on."""
    length = _FEWEST_ROWS
    while length < count:
        length *= _GROWTH
    return length


def host_name(band: Filter) -> str:
    """The parameter of the host's light in `band`. NetCDF takes no slash in a name."""
    return "host_mag_" + band.name.replace("/", "∕")


class RowArrays(eqx.Module):
    """`Rows`, with the last repeated up to some length. Bolometric rows have no `bands`.

    Attributes:
        t_days: On the data's clock.
        kilonova_days: The same, but that an X-ray or radio row borrows the time of an optical one.
        optical: False for X-ray and radio rows.
        frequency: Of each row's pivot, in Hz.
        band: Each row's place in `bands`. X-ray and radio rows have a spare one.
        host: Each row's place among the host's magnitudes, or the one after them if it has none.
        fixed_throughput: That of `bands`, worked out once if the distance and the dust are fixed.
    """

    t_days: Float[np.ndarray, " row"]
    kilonova_days: Float[np.ndarray, " row"]
    optical: Bool[np.ndarray, " row"]
    frequency: Float[np.ndarray, " row"] | None = None
    band: Int[np.ndarray, " row"] | None = None
    host: Int[np.ndarray, " row"] | None = None
    bands: Passbands | None = None
    fixed_throughput: Throughput | None = None

    @classmethod
    def of(cls, rows: Rows, length: int, fixed: Values, hosts: Sequence[str], dense: bool) -> "RowArrays":
        """`rows` at this `length`, for a fit with these `fixed` values and host's magnitudes."""
        rows = rows.take(np.minimum(np.arange(length), len(rows) - 1))
        optical = rows.optical
        kilonova_days = np.where(optical, rows.t_days, rows.t_days[optical.argmax()])
        if rows.bands is None:
            return cls(rows.t_days, kilonova_days, optical)

        dereddened = np.zeros(length, bool) if rows.dereddened is None else rows.dereddened
        own = list(zip(rows.bands, dereddened.tolist(), strict=True))
        distinct = [(band, clear) for band, clear in dict.fromkeys(own) if band.optical]
        places = {key: place for place, key in enumerate(distinct)}
        host_places = {name: place for place, name in enumerate(hosts)}
        bands = Passbands.of(distinct, _DENSE_NODES if dense else _NODES)
        return cls(
            rows.t_days,
            kilonova_days,
            optical,
            frequency=np.array([band.frequency for band in rows.bands]),
            band=np.array([places.get(key, len(distinct)) for key in own]),
            host=np.array([host_places.get(host_name(band), len(hosts)) for band in rows.bands]),
            bands=bands,
            fixed_throughput=bands.throughput(fixed) if fixed.keys() >= passbands.PARAMETERS.keys() else None,
        )

    def throughput(self, values: Values) -> Throughput | None:
        if self.bands is None:
            return None
        return self.fixed_throughput or self.bands.throughput(values)
