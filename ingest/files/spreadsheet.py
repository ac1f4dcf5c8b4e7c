"""Finding the layout of a table: long, wide, or marks down the side and dates across the top.

HOBO exports are wide tables whose headings carry the zone and the units.
"""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ingest.files.dates import CLOCK, looks_like_date
from ingest.files.grid import Cells, Grid, as_objects, matches
from ingest.files.headers import column_for, columns_for, name_and_unit, unit_in_title, value_unit
from ingest.files.numbers import is_reading_unit
from ingest.files.table import Body, Channel, filled_down, joined
from models.errors import InputError

_NUMBER = re.compile(r"[+−-]?[.,]?\d[^a-z]*(e[+-]?\d+)?([a-z%°]{0,4})", re.I)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None and not looks_like_date(text)


def _date_column(rows: list[list[str]], candidates: list[int], *, named: bool) -> int | None:
    """The first candidate that mostly holds dates. Bare numbers count only under a heading that says so."""
    for column in candidates:
        cells = [row[column] for row in rows if row[column]]
        dates = sum(
            looks_like_date(cell) or bool(named and re.fullmatch(r"\d{5}[\dTZtz.,_ :]*", cell)) for cell in cells
        )
        if dates and 2 * dates >= len(cells) - 2:
            return column
    return None


def stamp_cells(grid: Grid, start: int, headings: list[str], date: int) -> tuple[Cells, set[int]]:
    """The dates, joined to the time of day if that has a column of its own, and the columns used."""
    dates = grid.columns[date][start:]
    if not matches(dates[:200], r".*\d:\d\d.*").any() or matches(dates[:200], r".* 00:00(:00)?|[^:]*").all():
        for column in dict.fromkeys([*columns_for("time", headings), *range(date + 1, len(headings))[:1]]):
            clocks = grid.columns[column][start:]
            if column != date and matches(clocks[:200], CLOCK + r" ?([a-z]{1,5}|[+-][\d:]+)?").sum() > 0.4 * len(
                clocks[:200]
            ):
                bare = pc.replace_substring_regex(filled_down(dates), r" 00:00(:00)?$", "")
                return joined(bare, clocks, " "), {date, column}
    return dates, {date}


def sensor_names(cells: Cells) -> np.ndarray:
    """An export guards names that look like formulas with an apostrophe, which comes off here."""
    return as_objects(pc.replace_substring_regex(cells, r"^'([=+@'-])", r"\1"))


def _channels(
    grid: Grid, start: int, headings: list[str], units: list[str], used: set[int], title_unit: str
) -> list[Channel]:
    def cells(role: str) -> Cells | None:
        column = column_for(role, headings)
        return None if column is None else grid.columns[column][start:]

    def row_units(default: str) -> str | np.ndarray:
        stated = cells("unit")
        return default if stated is None else as_objects(pc.if_else(pc.equal(stated, ""), default, stated))

    sensors, value = cells("sensor"), column_for("value", headings)
    if sensors is not None and value is not None:
        stated = row_units(units[value] or value_unit(headings[value]) or title_unit)
        return [Channel(grid.columns[value][start:], sensor_names(sensors), stated, cells("error"))]

    skipped = used | set(columns_for("counter", headings)) | set(columns_for("unit", headings))
    columns = [column for column, heading in enumerate(headings) if heading and column not in skipped]
    named = {column: name_and_unit(headings[column]) for column in columns}
    repeats = Counter(name for name, _ in named.values())
    if twice := [heading for heading, count in Counter(headings[column] for column in columns).items() if count > 1]:
        raise InputError(
            f'line {grid.lines[max(start - 1, 0)]}: two columns are headed "{twice[0]}". Give each its own name.'
        )
    # A column of device names beside several quantities: each reading is named device/quantity.
    has_devices = sensors is not None and len(sensors.unique()) > 1 and not matches(sensors, r"[\d.,]*").all()
    channels = []
    for column, (name, unit) in named.items():
        name = headings[column] if repeats[name] > 1 else name
        names = as_objects(joined(sensors, pa.scalar(name), "/")) if has_devices else name
        if not (has_devices and column == column_for("sensor", headings)):
            channels.append(
                Channel(grid.columns[column][start:], names, units[column] or unit or row_units(title_unit))
            )
    return channels


def units_row(grid: Grid, header: int) -> tuple[int, list[str]]:
    """The first row of data, and each column's unit if a row of them stands under the header."""
    below = [cell.strip("()[]") for cell in grid.head[header + 1]] if header + 1 < len(grid.head) else []
    if any(map(is_reading_unit, below)) and not any(is_number(cell) or looks_like_date(cell) for cell in below):
        return header + 2, [cell if re.search(r"[^\W_]|%", cell) else "" for cell in below]
    return header + 1, [""] * len(grid.columns)


def _under_header(grid: Grid, row: int, date: int | None) -> Body:
    headings, (start, units) = grid.head[row], units_row(grid, row)
    stamps, used = (None, set()) if date is None else stamp_cells(grid, start, headings, date)
    channels = _channels(grid, start, headings, units, used, unit_in_title(grid.head[:row]))
    is_hobo = re.search(r"LGR S/N|Host Connect|Plot Title", " ".join(map(" ".join, grid.head[: row + 1])))
    is_long = len(channels) == 1 and not isinstance(channels[0].names, str)
    name = "HOBO export" if is_hobo else "table, a row a reading" if is_long else "table, a column a sensor"
    notices = []
    if not is_long:
        unheaded = [
            i + 1
            for i, heading in enumerate(headings)
            if not heading and i not in used and matches(grid.columns[i][start:], r"[+-]?\d[\d.,]*").any()
        ]
        notices = [f"Column {number} has numbers but no heading, and is skipped." for number in unheaded[:5]]
    _check_widths(grid, start, headings)
    return Body(name, grid, grid.lines[start:], stamps, channels, " ".join(headings[i] for i in used), notices)


def _check_widths(grid: Grid, start: int, headings: list[str]) -> None:
    """Unquoted decimal commas between commas shift every later column, and would be read as whole numbers."""
    width = max(index for index, heading in enumerate(headings) if heading) + 1
    if grid.separator == "," and width < len(grid.columns):
        extra = grid.columns[width][start:]
        spilled = np.flatnonzero(matches(extra, r"\d+|[+-]?\d*\.\d+|%|mm|m|in|ft|degc|degf"))
        if len(spilled):
            raise InputError(
                f"line {grid.lines[start + spilled[0]]} has more values than the header has columns. "
                "If its numbers have "
                "decimal commas, save the file with semicolons; otherwise head the extra column."
            )


def _dates_across(grid: Grid, row: int) -> Body | None:
    headings, below = grid.head[row], grid.head[row + 1 :]
    parts = [name_and_unit(heading) for heading in headings]
    dated = [column for column, (text, _) in enumerate(parts) if looks_like_date(text)]
    if not dated or dated[0] == 0 or not below or any(is_number(cell) for cell in headings):
        return None
    marks = column_for("sensor", headings)
    if (len(dated) == 1 and marks is None) or 2 * sum(any(is_number(r[c]) for c in dated) for r in below) < len(below):
        return None
    marks = next(c for c in range(len(headings)) if any(r[c] for r in below)) if marks is None else marks
    start, count, unit_column = row + 1, len(grid.lines) - row - 1, column_for("unit", headings)
    default = value_unit(headings[marks]) or unit_in_title(grid.head[:row])
    stated = np.full(count, "", object) if unit_column is None else as_objects(grid.columns[unit_column][start:])
    units = np.concatenate([np.where(stated == "", parts[column][1] or default, stated) for column in dated])
    channel = Channel(
        pa.concat_arrays([grid.columns[column][start:] for column in dated]),
        np.tile(sensor_names(grid.columns[marks][start:]), len(dated)),
        units,
    )
    stamps = pa.concat_arrays([pa.repeat(parts[column][0], count) for column in dated])
    return Body("table, dates across the top", grid, np.tile(grid.lines[start:], len(dated)), stamps, [channel])


def _without_header(grid: Grid) -> Body | None:
    """The plain form, time,sensor,value,unit, with its header left off."""
    first = grid.head[0]
    if len(first) < 3 or not looks_like_date(first[0]) or is_number(first[1]) or not is_number(first[2]):
        return None
    units = as_objects(grid.columns[3]) if len(first) > 3 else ""
    return Body(
        "table, a row a reading",
        grid,
        grid.lines,
        grid.columns[0],
        [Channel(grid.columns[2], sensor_names(grid.columns[1]), units)],
    )


def find_body(grid: Grid) -> Body | None:
    """The table's layout, or None if it has none of those known."""
    head = grid.head
    headers = [
        row
        for row, cells in enumerate(head[:-1] or head)
        if sum(map(bool, cells)) > 1 and not any(map(looks_like_date, cells))
    ]
    # A header may follow title rows that resemble one, so those nearest the data are tried first.
    first_data = next(
        (row for row, cells in enumerate(head) if any(map(looks_like_date, cells)) and any(map(is_number, cells))),
        len(head),
    )
    nearest = [row for row in reversed(headers) if row < first_data] + [row for row in headers if row > first_data]
    for row in nearest:
        date = _date_column(head[row + 1 :], columns_for("time", head[row]), named=True)
        if date is not None and (row < first_data or not _without_header(grid)):
            return _under_header(grid, row, date)
    for row in range(len(head)):
        if body := _dates_across(grid, row):
            return body
    if body := _without_header(grid):
        return body
    for row in nearest[:2] if first_data < len(head) else []:
        date = _date_column(head[row + 1 :], list(range(min(4, len(grid.columns)))), named=False)
        if (
            date is not None
            and row < first_data
            and not all(is_reading_unit(cell.strip("()[]")) for cell in head[row][date + 1 :] if cell)
        ):
            return _under_header(grid, row, date)
    for row in headers:
        if column_for("sensor", head[row]) is not None and column_for("value", head[row]) is not None:
            return _under_header(grid, row, column_for("time", head[row]))
    return None
