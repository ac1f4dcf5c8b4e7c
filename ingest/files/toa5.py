"""Campbell Scientific TOA5: four header lines (origin, names, units, processing), then records."""

import numpy as np

from ingest.files.grid import Grid, matches
from ingest.files.table import Body, Channel
from models.errors import InputError

_HEADER_LINES = 4


def toa5_bodies(grid: Grid) -> list[Body]:
    """One body for each header, since a changed program starts a new one with other columns."""
    starts = np.flatnonzero(matches(grid.columns[0], "TOA5")).tolist()
    bodies: list[Body] = []
    for start, end in zip(starts, [*starts[1:], len(grid.lines)], strict=False):
        header = grid.rows(start, min(start + _HEADER_LINES, end))
        names = [name.upper() for name in header[1]] if len(header) > 2 else []
        if "TIMESTAMP" not in names:
            raise InputError(
                f"line {grid.lines[start]}: this TOA5 header has no TIMESTAMP column. "
                "Collect the table with time stamps."
            )
        # Lines of units or processing that are wholly empty are not in the grid.
        stamp = names.index("TIMESTAMP")
        first = start + next((row for row in range(2, len(header)) if header[row][stamp][:1].isdigit()), len(header))
        units = header[2] if first > start + 2 else [""] * len(names)
        channels = [
            Channel(grid.columns[column][first:end], name, units[column])
            for column, name in enumerate(header[1])
            if name and names[column] not in ("TIMESTAMP", "RECORD")
        ]
        notices = [f"The logger's program changes at line {grid.lines[start]}."] if bodies else []
        bodies.append(
            Body("Campbell TOA5", grid, grid.lines[first:end], grid.columns[stamp][first:end], channels, "", notices)
        )
    return bodies
