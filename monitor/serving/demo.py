"""`demo`: a simulated tower, nine storeys up, with its history on file and its present arriving over MQTT."""

import json
import threading
import tomllib
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ingest import BrokerAddress
from ingest.readings import from_microseconds
from ingest.sitefile import read_site_file
from models import Site, assess, parse_site, summarise
from models.days import to_time
from models.simulation import Tower, Truth, installed_on, knock, read_sensor, simulate, simulated_readings
from models.site import STORED_UNITS
from monitor import clock
from monitor.records import ImportOptions, import_file
from monitor.serving.server import ServeOptions, serve
from monitor.store import Database, database_url, register_site

_SEED = 7
_DAYS_SINCE_FIRST_STOREY = 121
_LIVE_EVERY_SECONDS = 10


def _publish_live(site: Site, truth: Truth, broker: BrokerAddress, stop: threading.Event) -> None:
    client, rng = broker.client("simulated-gateway"), np.random.default_rng(_SEED)
    client.reconnect_delay_set(1, 2)
    client.connect_async(broker.host, broker.port)
    client.loop_start()
    while not stop.wait(_LIVE_EVERY_SECONDS if client.is_connected() else 1):
        now = clock.now() // clock.SECOND * clock.SECOND
        for sensor in site.sensors:
            if sensor.kind != "elevation" and installed_on(site, sensor) < now / clock.DAY:
                value = float(read_sensor(site, truth, sensor, np.array([now / clock.DAY]), rng)[0]) + knock(
                    site, sensor
                )
                payload = {
                    "time": from_microseconds(now).isoformat(),
                    "value": value,
                    "unit": STORED_UNITS[sensor.kind],
                }
                client.publish(f"timberwatch/{site.id}/readings/{sensor.id}", json.dumps(payload), qos=1)
    client.disconnect()
    client.loop_stop()


def _shims_so_far(site: Site, today: float) -> str:
    """The crew has placed what was advised before there were any readings."""
    planned, _ = assess(site, summarise([], [], []), to_time(site.start))
    erected = {level.name: level.dates["erected"] for level in site.levels}
    return "".join(
        f'\n[[events]]\nkind = "shim"\ntime = {erected[floor.level]}\nstack = "{floor.stack}"\n'
        f'level = "{floor.level}"\nthickness = "{floor.advised_mm:g} mm"\n'
        for floor in planned.floors
        if site.day(erected[floor.level]) <= today
    )


def prepare_demo(folder: Path) -> tuple[Site, Truth]:
    """Write the site file and the history into `folder`, and import them. The next storey is due in five days."""
    today = clock.now() / clock.DAY
    tower = Tower(from_microseconds(clock.now()).date() - timedelta(days=_DAYS_SINCE_FIRST_STOREY))
    text = tower.site_file()
    (folder / "site.toml").write_text(text + _shims_so_far(parse_site(tomllib.loads(text)), today), encoding="utf-8")
    file = read_site_file(folder / "site.toml")
    truth = simulate(file.site, today + 60, _SEED)
    history = simulated_readings(file.site, truth, today, _SEED, per_day=4)
    history["time"] = pd.to_datetime(history["time"], unit="us").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    data = history[["time", "sensor", "value", "unit"]].assign(note="simulated").to_csv(index=False).encode()
    (folder / "simulated-history.csv").write_bytes(data)
    database = Database(database_url(folder, None))
    with database.write() as session:
        register_site(session, file)
    import_file(database, file.site, "simulated-history.csv", data, ImportOptions(), "demo")
    database.close()
    return file.site, truth


def run_demo(folder: Path, host: str, port: int | None) -> None:
    site, truth = prepare_demo(folder)
    print(f"A simulated tower: nothing here was measured. Its files are in {folder}. Stop with Ctrl-C.", flush=True)
    serve(ServeOptions((folder / "site.toml",), folder, host=host, port=port), partial(_publish_live, site, truth))
