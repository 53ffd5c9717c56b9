"""Days since the merger, from whichever time column serves best."""

import datetime as dt
import math
import re
from dataclasses import dataclass, field
from statistics import median
from typing import Any

import numpy as np

from jaxtherm._text import is_numeric, plain_text, quote, to_number
from jaxtherm.constants import DAY
from jaxtherm.inference.photometry import dates
from jaxtherm.inference.photometry.columns import Layout
from jaxtherm.inference.photometry.names import label
from jaxtherm.inference.photometry.options import Log, Options, option
from jaxtherm.inference.photometry.sheet import Column, Sheet, Unusable, is_blank, squash, without_latex

_PER_DAY = {"days": 1.0, "hours": 24.0, "minutes": 1440.0, "seconds": DAY, "ks": DAY / 1e3}
_RANGES = {"mjd": (15e3, 1e5), "jd": (2.415e6, 2.5e6), "gps": (1e8, 4e9), "unix": (1e8, 4e9)}
_SPELLINGS = {
    "mjd": r"mjd|modified ?julian",
    "jd": r"jd|julian",
    "gps": "gps",
    "unix": "unix",
    "days": r"days?\b|\bd\b|^(?:t|dt|time|deltat)d$",
    "hours": r"hours?\b|hrs?\b|\bh\b",
    "minutes": r"minutes?\b|\bmins?\b",
    "ks": r"kiloseconds?\b|\bks\b",
    "seconds": r"seconds?\b|secs?\b|\bs\b",
}
_WITH_UNIT = re.compile(r"(?:(mjd|jd|gps|unix)[ :=]*)?([-+]?[\d.][-+\d.,e]*)(?: ?([a-z]+))?", re.I)
_DATE_PARTS = (
    "y|yr|year|yyyy",
    "m|mo|mon|month|mm",
    "d|day|dd",
    "h|hr|hour|hh",
    "m|min|minute|mm",
    "s|sec|second|ss",
)
_MAX_PLAIN_DAYS = 100  # an unlabelled column with a larger median may be in hours or seconds


@dataclass
class Times:
    """Days for each row: MJD where `absolute`, else since the merger. NaN rows have their `faults`."""

    column: Column
    days: np.ndarray
    absolute: np.ndarray
    faults: dict[int, str] = field(default_factory=dict)
    coarse: bool = False  # whole dates

    @property
    def rest_frame(self) -> bool:
        return bool(re.search(r"(?i)rest|\brf\b", f"{self.column.name} {self.column.description}"))


def merger_mjd(value: Any) -> float:
    """The MJD of an ISO date, an MJD, a JD, GPS seconds, a datetime or an astropy Time."""
    if hasattr(value, "jd1") and hasattr(value, "datetime64") and value.isscalar:
        return float(dates.astropy_to_mjd(value))
    text = (
        value.isoformat() if isinstance(value, dt.date) else plain_text(str(getattr(value, "value", value)))
    )
    text = text.strip()
    if len(dates.date_orders([text])) > 1:
        raise ValueError(f"The merger time {quote(text)} is ambiguous. Write it as year-month-day.")
    mjd = dates.date_to_mjd(text, (dates.date_orders([text]) or ["dmy"])[0])
    if mjd is None and (match := _WITH_UNIT.fullmatch(text)):
        number = to_number(match[2]) or math.nan
        kind = _spelled(match[1] or match[3] or "") or _kind_of(number)
        mjd = _to_mjd(number, kind) if kind in _RANGES and _fits(number, kind) else None
    if mjd is None:
        raise ValueError(
            f"Cannot read the merger time {quote(text)}. Give a UTC date such as 2017-08-17T12:41:04, "
            "an MJD, a JD or GPS seconds."
        )
    return mjd


def read_times(layout: Layout, merger: float | None, options: Options, log: Log) -> Times:
    """Absolute times if the merger time is known, and else the file's own times since the merger."""
    sheet, problems = layout.sheet, []
    found = []
    for column in _candidates(layout, options, log):
        try:
            found.append(_read(column, layout, merger, options))
        except ValueError as problem:
            problems.append(problem)
    usable = [times for times in found if np.isfinite(times.days).any()]
    relative = sorted((t for t in usable if not t.absolute.any()), key=lambda times: times.rest_frame)
    absolute = sorted((t for t in usable if t.absolute.any()), key=lambda times: times.coarse)
    if absolute:
        relative = [times for times in relative if _keeps_pace(times, absolute[0])]
    if absolute and merger is not None and not (absolute[0].coarse and relative):
        if absolute[0].coarse:
            log.doubt("The dates have no time of day, so they are read as 0 h UTC.")
        return absolute[0]
    if relative:
        if absolute and merger is None:
            _doubt_origin(relative[0], absolute[0], log)
        return relative[0]
    if absolute:
        first = absolute[0].column.cells[np.argmax(absolute[0].absolute)]
        raise ValueError(
            f"{sheet.name} has absolute times, such as {quote(first)}. Give the merger time with "
            f"{option('merger_time')}, as a UTC date, MJD, JD or GPS seconds."
        )
    if problems or not found:
        raise problems[0] if problems else layout.lacking("time")
    return found[0]


def _keeps_pace(relative: Times, absolute: Times) -> bool:
    """Whether a column advances with the dates, which a count of epochs or an unlabelled hour does not."""
    both = np.isfinite(relative.days + absolute.days)
    if relative.rest_frame or not both.any():
        return True
    drift = np.ptp(np.percentile((absolute.days - relative.days)[both], [10, 90]))
    return drift <= 0.1 * np.ptp(absolute.days[both]) + (1.0 if absolute.coarse else 0.1)


def _doubt_origin(relative: Times, absolute: Times, log: Log) -> None:
    origins = absolute.days - relative.days
    origins = origins[np.isfinite(origins)]
    start = (
        f", which counts from MJD {np.median(origins):.3f}" if origins.size and not absolute.coarse else ""
    )
    log.doubt(
        f"Times are from the column {quote(relative.column.name)}{start}. If the merger was at another time, "
        f"give it with {option('merger_time')}, and {quote(absolute.column.name)} is used instead."
    )


def _candidates(layout: Layout, options: Options, log: Log) -> list[Column]:
    """The time columns, with dates joined to their times of day."""
    columns = layout.all("time")
    if "time" not in options.columns:
        parts, joined = _date_in_parts(layout.sheet)
        columns = [column for column in columns if column not in parts] + joined
    if not columns and (start := layout.first("start")):
        columns = [_midpoints(layout.sheet, start, layout.first("stop"), log)]
    clock = next(
        (c for c in layout.sheet.columns if _mostly(c, dates.CLOCK.fullmatch) and _is_clock(c, layout)), None
    )
    for index, column in enumerate(columns):
        if clock and _mostly(column, dates.match_date) and not _mostly(column, dates.has_time_of_day):
            cells = [f"{date} {time}" for date, time in zip(column.cells, clock.cells, strict=True)]
            columns[index] = Column(column.name, cells)
    columns = [column for column in columns if column is not clock]
    if options.time_format and options.time_format not in ("dmy", "mdy"):
        alike = (c for c in columns if (_stated(c) in _RANGES) == (options.time_format in _RANGES))
        numeric = [c for c in (*alike, *columns) if not _mostly(c, dates.match_date)]
        return numeric[:1] or columns
    return columns


def _is_calendar(column: Column) -> bool:
    """Whether the name, such as "date" or "UT", rules out a time since the merger."""
    return label(column.name)[:2] == ("time", 1)


def _is_clock(column: Column, layout: Layout) -> bool:
    """Right ascension and exposure are written like a time of day too."""
    return layout.labels[column].role in ("time", "start") or squash(column.name) in ("hour", "clock")


def _date_in_parts(sheet: Sheet) -> tuple[list[Column], list[Column]]:
    """Neighbouring columns of year, month, day and perhaps more, and the one column that they make."""
    for start in range(len(sheet.columns) - 2):
        parts = []
        for column, names in zip(sheet.columns[start:], _DATE_PARTS, strict=False):
            if not re.fullmatch(rf"(?:obs|utc?|date|start|mid)*(?:{names})", squash(column.name)):
                break
            parts.append(column)
        if len(parts) >= 3:
            cells = [_join_date(*row) for row in zip(*(part.cells for part in parts), strict=True)]
            return parts, [Column(f"{parts[0].name} to {parts[-1].name}", cells)]
    return [], []


def _join_date(year: str, month: str, day: str, *clock: str) -> str:
    numbers = [0.0 if is_blank(cell) else to_number(cell) for cell in clock]
    if None in numbers or all(map(is_blank, clock)):
        return f"{year} {month} {day} {' '.join(clock)}".strip()
    seconds = sum((number or 0) * scale for number, scale in zip(numbers, (3600, 60, 1), strict=False))
    return f"{year} {month} {day} {seconds // 3600:.0f}:{seconds % 3600 // 60:.0f}:{seconds % 60:.3f}"


def _midpoints(sheet: Sheet, start: Column, stop: Column | None, log: Log) -> Column:
    pairs = [(to_number(a), to_number(b)) for a, b in zip(start.cells, (stop or start).cells, strict=True)]
    if stop is None or any(first is None or last is None for first, last in pairs):
        log.note(f"Times are the starts of the exposures, from {quote(start.name)}.")
        return start
    log.note(f"Times are midway between {quote(start.name)} and {quote(stop.name)}.")
    cells = [f"{(first + last) / 2:.17e}" for first, last in pairs]  # type: ignore[operator]
    return Column(start.name, cells, start.unit, start.description)


def _mostly(column: Column, test: Any) -> bool:
    sample = [cell for cell in column.cells[:200] if not is_blank(cell)]
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)


def _read(column: Column, layout: Layout, merger: float | None, options: Options) -> Times:
    sheet, size = layout.sheet, len(column.cells)
    cells = [without_latex(cell) for cell in column.cells]
    order = _date_order(column, sheet, options.time_format)
    forced = None if options.time_format in ("dmy", "mdy") else options.time_format
    offset = 0.0 if forced in _PER_DAY else _offset(column)
    units = None if _is_calendar(column) else layout.first("time_unit")
    times = Times(column, np.full(size, np.nan), np.zeros(size, bool))
    default = None
    for row, cell in enumerate(cells):
        try:
            if not is_numeric(cell) and (mjd := dates.date_to_mjd(cell, order)) is not None:
                times.days[row], times.absolute[row] = mjd, True
                continue
            number, kind = _number_and_kind(cell, row, sheet)
            kind = forced or kind or (_spelled(units.cells[row]) if units else None)
            if not kind:
                kind = default = default or _column_kind(column, sheet, offset, merger)
            times.days[row], times.absolute[row] = _to_days(number + offset, kind, cell)
        except Unusable as fault:
            times.faults[row] = str(fault)
    times.coarse = _mostly(column, dates.match_date) and not any(map(dates.has_time_of_day, cells))
    return times


def _number_and_kind(cell: str, row: int, sheet: Sheet) -> tuple[float, str | None]:
    match = _WITH_UNIT.fullmatch(cell)
    kind = _spelled(match[1] or match[3] or "") if match and (match[1] or match[3]) else None
    if match is None and to_number(cell) is None and not is_blank(cell):
        raise Unusable(f"the time {quote(cell)} is neither a number nor a date")
    number = sheet.number(match[2] if match and kind else cell, row, "time")
    if not abs(number) < 1e15:
        raise Unusable("no time")
    return number, kind


def _to_days(number: float, kind: str, cell: str) -> tuple[float, bool]:
    if kind in _PER_DAY:
        return number / _PER_DAY[kind], False
    kind = "jd" if kind == "mjd" and _fits(number, "jd") else kind
    mjd = (
        dates.date_to_mjd(cell) if kind == "date" else _to_mjd(number, kind) if _fits(number, kind) else None
    )
    if mjd is None:
        raise Unusable(f"times that cannot be {kind.upper()}; {option('time_format')} says what they are")
    return mjd, True


def _to_mjd(number: float, kind: str) -> float:
    if kind in ("gps", "unix"):
        return float(dates.gps_to_mjd(number) if kind == "gps" else dates.unix_to_mjd(number))
    return number - dates.JD_OF_MJD_ZERO * (kind == "jd")


def _column_kind(column: Column, sheet: Sheet, offset: float, merger: float | None) -> str:
    """What a column's numbers are, from its name and unit, or else from their size."""
    found = (to_number(cell) for cell in column.cells)
    numbers = [number + offset for number in found if number is not None and math.isfinite(number)]
    middle, stated = median(numbers or [math.nan]), _stated(column)
    guess = _kind_of(middle)
    if guess in ("mjd", "jd") and sum(_kind_of(n) in ("mjd", "jd") for n in numbers) < 0.9 * len(numbers):
        guess = None
    if stated and (stated, guess) not in (("days", "mjd"), ("days", "jd"), ("seconds", "gps")):
        return stated
    if not guess and (commented := _commented_unit(sheet)):
        return commented
    if guess == "gps" and merger is not None:  # Unix times read as GPS come out ten years late
        return min(("gps", "unix"), key=lambda kind: abs(_to_mjd(middle, kind) - merger))
    if guess:
        return "mjd" if guess == "jd" else guess
    if _mostly(column, dates.match_date):
        return "date"
    if abs(middle) <= _MAX_PLAIN_DAYS and not _is_calendar(column):
        return "days"
    row = next(row for row, cell in enumerate(column.cells) if not is_blank(cell))
    raise ValueError(
        f"{sheet.name}, {sheet.where(row)}: times such as {quote(column.cells[row])} have no unit. "
        f"Put it in the column's name, as in time_s, or give {option('time_format')}."
    )


def _commented_unit(sheet: Sheet) -> str | None:
    """The unit that the comments give, as in "times are in hours" or "seconds since the trigger"."""
    unit = "(days|hours|minutes|seconds)"
    said = re.findall(
        rf"(?<!exposure )\btimes? (?:is |are )?(?:in |\(){unit}|(?<!\d )\b{unit} (?:since|after)",
        " ".join(sheet.notes).lower(),
    )
    units = {one or other for one, other in said}
    return units.pop() if len(units) == 1 else None


def _kind_of(number: float) -> str | None:
    return next((kind for kind in _RANGES if _fits(number, kind) and number > 4e4), None)


def _fits(number: float, kind: str) -> bool:
    return _RANGES[kind][0] <= number <= _RANGES[kind][1]


def _spelled(text: str) -> str | None:
    words = re.sub(r"[\W_]+", " ", text.lower()).strip()
    return next((kind for kind, pattern in _SPELLINGS.items() if re.search(pattern, words)), None)


def _stated(column: Column) -> str | None:
    """The kind that the name, unit or description gives. "Days since MJD 57982.5" are days."""
    texts = (
        re.split(r"(?i)since|after|from|relative to|respect to|w\.r\.t", text)[0]
        for text in (column.name, column.description)
    )
    name, description = map(_spelled, texts)
    unit = _spelled(column.unit) or _spelled(" ".join(re.findall(r"[(\[](.*?)[)\]]", column.name)))
    if squash(column.name) in ("tmin", "timemin"):
        name = None
    tail = (
        _spelled(re.split(r"[\W_]+", column.name)[-1]) if re.search("(?i)since|after", column.name) else None
    )
    kinds = [kind for kind in (name, unit, description, tail) if kind]
    return next((kind for kind in kinds if kind in _RANGES), unit or next(iter(kinds), None))


def _offset(column: Column) -> float:
    """The constant of a name such as JD-2450000."""
    pattern = r"(?i)(?:JD\)?|Julian Da\w+)[ _;,(]*(?:- ?|minus |(?=24\d{5}))(\d[\d,]*\.?\d*)"
    match = re.search(pattern, f"{column.name} {column.description}")
    return float(match[1].replace(",", "")) if match else 0.0


def _date_order(column: Column, sheet: Sheet, time_format: str | None) -> str:
    orders = [time_format] if time_format in ("dmy", "mdy") else dates.date_orders(column.cells)
    if len(orders) != 1:
        row = next(row for row, cell in enumerate(column.cells) if dates.match_date(cell))
        raise ValueError(
            f"{sheet.name}, {sheet.where(row)}: dates such as {quote(column.cells[row])} may be day-first or "
            f"month-first. Say dmy or mdy with {option('time_format')}."
        )
    return orders[0]
