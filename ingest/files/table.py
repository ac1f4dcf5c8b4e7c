"""Readings from a table's body, once its layout is known."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ingest.files.dates import Flags, Integers, parse_stamps
from ingest.files.grid import Cells, Grid, as_objects, matches
from ingest.files.numbers import decimal_mark, parse_numbers
from ingest.files.parsed import Parsed, ReadOptions
from ingest.files.zones import named_zone, to_utc, zone_in_header
from ingest.readings import Readings, Rejected
from ingest.resolve import FAULT_CODES, HIGH_FAULT_CODES
from models.display import some
from models.errors import InputError
from models.units import find_unit

Texts = NDArray[np.object_]


@dataclass(frozen=True)
class Channel:
    """One column of values. Its sensor names and units are one text, or one for each row."""

    cells: Cells
    names: str | Texts
    units: str | Texts
    errors: Cells | None = None


@dataclass(frozen=True)
class Body:
    """The rows below a header. `stamps` is None if the file holds no date."""

    format: str
    grid: Grid
    lines: Integers
    stamps: Cells | None
    channels: list[Channel]
    time_heading: str = ""
    notices: list[str] = field(default_factory=list)


def body_times(body: Body, options: ReadOptions) -> tuple[Integers, Flags, list[Rejected]]:
    """Each row's time in UTC, whether it has one, and the rows that do not."""
    count = len(body.lines)
    if body.stamps is None:
        return np.full(count, options.survey_time()), np.ones(count, bool), []
    stamps = parse_stamps(body.stamps, body.lines, options.date_order)
    utc, readable = stamps.clock.copy(), stamps.readable.copy()
    names = body.channels[0].names if body.channels else ""
    series, distinct = pd.factorize(names) if isinstance(names, np.ndarray) else (np.zeros(count, np.int64), None)
    if distinct is None:
        standard = np.full(count, any(options.on_standard_time(str(channel.names)) for channel in body.channels))
    else:
        standard = np.array([options.on_standard_time(name) for name in distinct], bool)[series]
    zone_codes, zone_texts = pd.factorize(as_objects(stamps.zones))
    for code, text in enumerate(zone_texts):
        rows = readable & (zone_codes == code)
        if not rows.any():
            continue
        zone = (
            named_zone(text, options.zone) if text else zone_in_header(body.time_heading, options.zone) or options.zone
        )
        if zone is None and not text:
            raise InputError(
                f"line {body.lines[rows][0]}: the times state no time zone. Give --timezone, "
                "as America/Vancouver or UTC."
            )
        if zone is None:
            readable &= ~rows
            continue
        utc[rows], notices = to_utc(stamps.clock[rows], zone, series[rows], standard[rows])
        body.notices.extend(notices)

    # Rows with no digit in any value are repeated headers, notes and events, not lost readings.
    lost = np.flatnonzero(~readable)
    has_values = np.zeros(len(lost), bool)
    for channel in body.channels:
        has_values |= matches(channel.cells.take(lost), r"[+−-]?[.,]?\d.*")
    has_values |= matches(body.stamps.take(lost), r"\d.*")
    rejected = [
        Rejected(
            int(body.lines[row]),
            f'the date "{text[:40]}" is out of sequence and spelt unlike the rest, '
            "so a spreadsheet has mangled it. Use the logger's own export."
            if stamps.mangled[row]
            else f'"{text[:40]}" is not a date and time. Write it like 2026-03-02 14:00.',
        )
        for row, text in zip(lost[has_values], body.stamps.take(lost[has_values]).to_pylist(), strict=True)
    ]
    return utc, readable, rejected


def _each_row(value: str | Texts, count: int) -> Texts:
    return np.repeat(np.array([value], object), count) if isinstance(value, str) else value


def _faults(values: NDArray[np.float64], units: Texts, is_logger: bool) -> Flags:
    faults = np.isinf(values) | np.isin(values, FAULT_CODES)
    for row in np.flatnonzero(np.isin(values, HIGH_FAULT_CODES)):
        unit = find_unit(units[row])
        faults[row] = is_logger or unit is None or unit.kind in ("temperature", "percent")
    return faults


def read_body(body: Body, options: ReadOptions) -> Parsed:
    grid, count = body.grid, len(body.lines)
    utc, dated, rejected = body_times(body, options)
    mark = decimal_mark(grid, [channel.cells for channel in body.channels], body.lines, options.decimal)
    parts, wordy = [], []
    for channel in body.channels:
        numbers = parse_numbers(channel.cells, mark, from_worksheet=not grid.separator)
        unreadable = np.isnan(numbers.values) & ~numbers.empty
        if isinstance(channel.names, str) and np.isnan(numbers.values).all():
            wordy += [channel.names] if unreadable.any() else []
            continue
        names, units = _each_row(channel.names, count), _each_row(channel.units, count).copy()
        units[list(numbers.units)] = list(numbers.units.values())
        units[units == ""] = options.unit or ""
        faults, nameless = _faults(numbers.values, units, body.format == "Campbell TOA5"), names == ""
        bad = dated & ~numbers.empty & (unreadable | faults | nameless)
        for row, text in zip(np.flatnonzero(bad), channel.cells.filter(bad).to_pylist(), strict=True):
            cause = (
                "is a fault code. Check the sensor."
                if faults[row]
                else f'is not a number with "{mark}" as its decimal mark. Correct it.'
            )
            reason = (
                "the sensor's name is missing. Add it." if nameless[row] else f'{names[row]}: "{text[:40]}" {cause}'
            )
            rejected.append(
                Rejected(int(body.lines[row]), reason, names[row], "fault_code" if faults[row] else "unreadable")
            )
        errors = np.full(count, np.nan) if channel.errors is None else parse_numbers(channel.errors, mark).values
        errors[~((errors > 0) & (errors < 1000))] = np.nan
        parts.append(Readings(names, utc, numbers.values, units, body.lines, errors)[dated & ~numbers.empty & ~bad])
    if wordy:
        body.notices.append(f"Columns without numbers are skipped: {some(wordy)}.")
    return Parsed(body.format, Readings.join(parts), sorted(rejected), body.notices)


def joined(first: Cells, second: Cells, between: str) -> Cells:
    return pc.utf8_trim_whitespace(pc.binary_join_element_wise(first, second, between))


def filled_down(cells: Cells) -> Cells:
    """Blanks take the value above, as in a typed sheet that writes each date once."""
    return pc.fill_null(pc.fill_null_forward(pc.if_else(pc.equal(cells, ""), pa.scalar(None, pa.string()), cells)), "")
