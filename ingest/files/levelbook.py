"""A typed level book: backsights, intermediate sights and foresights, reduced by height of collimation."""

import numpy as np

from ingest.files.grid import Grid, as_objects
from ingest.files.headers import column_for, unit_in_title, value_unit
from ingest.files.numbers import decimal_mark, parse_numbers
from ingest.files.parsed import Parsed, ReadOptions, Run, Shot
from ingest.files.spreadsheet import stamp_cells, units_row
from ingest.files.table import Body, body_times, filled_down
from ingest.readings import Rejected
from models.errors import InputError
from models.units import find_unit

_SIGHTS = ("backsight", "intermediate", "foresight", "value")


def _sights(grid: Grid, row: int, options: ReadOptions) -> dict[str, np.ndarray]:
    """Each column of staff readings, and of stated heights, in mm."""
    headings, (start, units) = grid.head[row], units_row(grid, row)
    columns = {role: column for role in _SIGHTS if (column := column_for(role, headings)) is not None}
    mark = decimal_mark(grid, [grid.columns[c][start:] for c in columns.values()], grid.lines[start:], options.decimal)
    stated = [units[column] or value_unit(headings[column]) for column in columns.values()]
    default = next(filter(None, [*stated, unit_in_title(grid.head[:row]), options.unit]), "")
    sights = {role: np.full(len(grid.lines) - start, np.nan) for role in _SIGHTS}
    for (role, column), heading_unit in zip(columns.items(), stated, strict=True):
        numbers = parse_numbers(grid.columns[column][start:], mark, from_worksheet=not grid.separator)
        for index in np.flatnonzero(~numbers.empty).tolist():
            place = f"line {grid.lines[start + index]}"
            unit = find_unit(numbers.units.get(index) or heading_unit or default)
            if not np.isfinite(numbers.values[index]):
                text = str(grid.columns[column][start + index])[:40]
                raise InputError(
                    f'{place}: "{text}" is not a staff reading, and every later height rests on it. Correct it.'
                )
            if unit is None or unit.kind != "length":
                raise InputError(
                    f'{place}: the level book states no unit of length. Head a column "BS (m)", or give --unit.'
                )
            sights[role][index] = numbers.values[index] * unit.scale
    return sights


def read_level_book(grid: Grid, options: ReadOptions) -> Parsed | None:
    """A row is a point, or with "from" and "to" columns a whole set-up. A lone backsight starts a new run."""
    row = next(
        (
            r
            for r, cells in enumerate(grid.head)
            if None not in (column_for("backsight", cells), column_for("foresight", cells))
        ),
        None,
    )
    if row is None:
        return None
    headings, start, sights = grid.head[row], units_row(grid, row)[0], _sights(grid, row, options)
    lines, date, origin = grid.lines[start:], column_for("time", headings), column_for("from", headings)
    point = column_for("sensor" if origin is None else "to", headings) or 0
    stamps = None if date is None else filled_down(stamp_cells(grid, start, headings, date)[0])
    times, dated, rejected = body_times(Body("", grid, lines, stamps, []), options)
    names = as_objects(grid.columns[point][start:])
    origins = names if origin is None else as_objects(grid.columns[origin][start:])

    runs: list[Run] = []
    collimation = np.nan
    for index, (back, side, fore, stated) in enumerate(zip(*sights.values(), strict=True)):
        line, name, sighted = int(lines[index]), names[index], side if np.isnan(fore) else fore
        if np.isnan([back, side, fore]).all() or name.casefold().strip(":") in ("sum", "total", "totals", "check", "σ"):
            continue
        last = next((shot for shot in reversed(runs[-1].shots) if shot.turning), None) if runs else None
        if not np.isnan(back) and (origin is not None or np.isnan(fore)):
            carries_on = last is not None and origins[index] in (last.point, "") and runs[-1].time == times[index]
            if last is None or not carries_on:
                if not dated[index]:
                    raise InputError(f"line {line}: the run starts without a readable date. Write it like 2026-03-02.")
                last = Shot(origins[index], 0.0 if np.isnan(stated) or origin is not None else stated, line)
                runs.append(Run(str(len(runs) + 1), int(times[index]), [last]))
            collimation = last.height + back
        if np.isnan(sighted):
            continue
        if np.isnan(collimation):
            rejected.append(Rejected(line, "no backsight comes before this sight. Add it.", name))
            continue
        runs[-1].shots.append(Shot(name or f"line {line}", collimation - sighted, line, turning=not np.isnan(fore)))
        if not np.isnan(fore):
            collimation += back - fore if origin is None else np.nan
    return Parsed.of_runs("level book", runs, rejected, [])
