"""`init --samples`: a logger file and a level book for the starter site, both simulated."""

from datetime import datetime
from pathlib import Path

import numpy as np

from ingest import load_site
from models.simulation import Truth, installed_on, read_sensor, simulate
from models.site import STORED_UNITS, Site

_SEED = 2


def _logger_file(site: Site, truth: Truth, now: float) -> str:
    sensors, rng = [sensor for sensor in site.sensors if sensor.kind != "elevation"], np.random.default_rng(_SEED)
    days = np.arange(np.ceil(installed_on(site, sensors[0])), now, 0.25)
    columns = zip(days, *(read_sensor(site, truth, sensor, days, rng) for sensor in sensors), strict=True)
    header = [
        "TOA5,Simulated,CR1000X,0,,,0,SixHourly",
        "TIMESTAMP,RECORD," + ",".join(sensor.id for sensor in sensors),
        "TS,RN," + ",".join(STORED_UNITS[sensor.kind] for sensor in sensors),
        "," + ",Smp" * len(sensors),
    ]
    rows = [
        f"{site.display.local(day):%Y-%m-%d %H:%M:%S},{record},{','.join(map(str, values))}"
        for record, (day, *values) in enumerate(columns)
    ]
    return "\n".join([*header, *rows, ""])


def _level_book(site: Site, truth: Truth, now: float) -> str:
    """Two loops from the benchmark up to the mark and back, each closing within a few tenths of a millimetre."""
    mark = next(sensor for sensor in site.sensors if sensor.kind == "elevation")
    rows = ["Simulated level book", "Date,Point,BS (m),FS (m)"]
    for day, misclosure in ((now - 27, 0.0003), (now - 2, -0.0002)):
        sunk = np.interp(day, truth.days, truth.storeys[mark.stack or ""][site.row(mark.level)]) / 1000
        rows += [
            f"{site.display.local(day):%Y-%m-%d},BM1,2.9000,",
            ",TP1,2.4000,0.9000",
            f",{mark.id},{0.75 + sunk:.4f},{0.8 + sunk:.4f}",
            ",TP2,0.8500,2.4500",
            f",BM1,,{2.75 - misclosure:.4f}",
        ]
    return "\n".join([*rows, ""])


def write_samples(site_file: Path, now: datetime) -> list[Path]:
    site = load_site(site_file)
    truth, written = simulate(site, site.day(now), _SEED), []
    for name, make in (("simulated-logger.dat", _logger_file), ("simulated-levels.csv", _level_book)):
        written.append(site_file.with_name(name))
        written[-1].write_text(make(site, truth, site.day(now)), encoding="utf-8")
    return written
