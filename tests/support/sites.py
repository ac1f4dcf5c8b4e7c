"""Invented sites and readings for tests."""

import json
import tomllib
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd

from ingest.readings import to_microseconds
from models import parse_site, summarise
from models.simulation import Tower

START = date(2025, 3, 3)
TODAY = datetime.now(UTC).date()


def tables(count=3, **changes):
    """A 250 mm glulam column, 3 m a storey, E = 12,000 MPa, 100 kN a floor, a floor a week.

    One floor's load shortens one storey by 100,000 × 3,000 / (62,500 × 12,000) = 0.4 mm.
    """
    names = [f"L{number}" for number in range(1, count + 1)]
    dates = [{"erected": START + timedelta(7 * i), "enclosed": START + timedelta(7 * i + 60)} for i in range(count)]
    storey = {"levels": f"L1..{names[-1]}", "material": "glulam", "width": "250 mm", "depth": "250 mm"}
    return {
        "format": 1,
        "site": {"id": "test", "name": "Test", "timezone": "UTC", "units": "metric"},
        "moisture": {"installed": 14, "service": 10},
        "materials": {
            "glulam": {"kind": "timber", "modulus": "12000 MPa", "bearing_strength": "4 MPa"},
            "concrete": {"kind": "concrete", "strength": "35 MPa"},
            "steel": {"kind": "steel"},
        },
        "levels": [{"name": name, "height": "3 m", "dates": own} for name, own in zip(names, dates, strict=True)],
        "stacks": [{"name": "A", "tributary_area": "20 m2", "storeys": [storey]}],
        "loads": [
            {"name": "floor", "kind": "dead", "levels": storey["levels"], "force": "100 kN", "applied": "erected"}
        ],
    } | changes


def site(count=3, storey=None, **changes):
    described = tables(count, **changes)
    described["stacks"][0]["storeys"][0] |= storey or {}
    return parse_site(described)


def stack(name, material, levels="L1..L3", storey=None, **keys):
    size = {"concrete": ("10 m", "400 mm"), "steel": ("100 mm", "100 mm")}.get(material, ("250 mm", "250 mm"))
    storeys = [{"levels": levels, "material": material, "width": size[0], "depth": size[1]} | (storey or {})]
    return {"name": name, "tributary_area": "20 m2", "storeys": storeys} | keys


def daily(readings):
    return summarise(readings["sensor"], readings["time"], readings["value"])


NO_READINGS = summarise([], [], [])


def series(sensor, days, values):
    times = np.round(np.asarray(days, float) * 86_400).astype(np.int64) * 1_000_000
    return pd.DataFrame({"sensor": sensor, "time": times, "value": values})


def small_tower(extra="", name="demo"):
    """The text of a five-storey tower with three storeys up today. The next is due in five days."""
    tower = Tower(TODAY - timedelta(85), id=name, storeys=5, columns=2, days_per_storey=30, surveyed=1)
    return f"{tower.site_file()}\n{extra}\n"


def parse(text):
    return parse_site(tomllib.loads(text))


def ago(**length):
    return datetime.now(UTC).replace(microsecond=0) - timedelta(**length)


def stamp(moment):
    return to_microseconds(moment)


def reading(sensor, when, value, unit="%"):
    return {"sensor": sensor, "time": when.isoformat(), "value": value, "unit": unit}


def stream(count, start=0, sensor="pin-A1-L2-20"):
    """MQTT messages a minute apart, each with its own value."""
    first = datetime.combine(TODAY - timedelta(60), datetime.min.time(), UTC)
    return [
        (
            f"timberwatch/demo/readings/{sensor}",
            json.dumps({"time": (first + timedelta(minutes=i)).isoformat(), "value": 10 + i / 10_000}),
        )
        for i in range(start, start + count)
    ]
