"""PNEZD point lists: point, northing, easting, elevation and description, with no header, unit or date."""

import numpy as np

from ingest.files.grid import Grid
from ingest.files.spreadsheet import is_number, sensor_names
from ingest.files.table import Body, Channel


def point_list_body(grid: Grid) -> Body | None:
    if len(grid.columns) < 4:
        return None
    is_point = [bool(row[0]) and all(map(is_number, row[1:4])) for row in grid.head]
    if np.mean(is_point) < 0.5:
        return None
    start = is_point.index(True)
    channel = Channel(grid.columns[3][start:], sensor_names(grid.columns[0][start:]), "")
    return Body("PNEZD point list", grid, grid.lines[start:], None, [channel])
