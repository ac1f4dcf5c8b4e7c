"""The usual size, simulated: 18 storeys, 80 stacks, 500 sensors and a year of hourly readings."""

import tomllib
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from models import parse_site
from models.simulation import Tower, read_sensor, simulate
from models.site import STORED_UNITS

SENSORS = 500
HOURS = 8760


def site_text(first_erected):
    tower = Tower(first_erected, storeys=18, columns=79, days_per_storey=7, instrumented=28, surveyed=0)
    structure, *sensors = tower.site_file().split("[[sensors]]")
    return "[[sensors]]".join([structure, *sensors[-SENSORS:]])


class UsualSite:
    """The tower was topped out just over a year ago, so that every sensor has a whole year."""

    def __init__(self, folder):
        now = datetime.now(UTC)
        self.text = site_text(now.date() - timedelta(365 + 18 * 7))
        self.site, self.file, self.folder = parse_site(tomllib.loads(self.text)), folder / "site.toml", folder
        self.file.write_text(self.text)
        self._end = np.floor(self.site.day(now) * 24 - 1) / 24
        self._truth = simulate(self.site, self._end + 2, seed=1)

    def table(self, minutes_later=0):
        """A column a sensor and a row an hour."""
        days, rng = self._end + (np.arange(-HOURS, 0) + minutes_later / 60) / 24, np.random.default_rng(minutes_later)
        columns = {
            f"{sensor.id} ({STORED_UNITS[sensor.kind]})": read_sensor(self.site, self._truth, sensor, days, rng)
            for sensor in self.site.sensors
        }
        times = pd.to_datetime(np.round(days * 86_400), unit="s").strftime("%Y-%m-%dT%H:%M:%SZ")
        return pd.DataFrame(columns, index=pd.Index(times, name="time"))

    def write(self, name, table, **options):
        table.to_csv(self.folder / name, **options)
        return self.folder / name
