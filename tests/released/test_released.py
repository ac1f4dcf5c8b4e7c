"""What was released keeps working. The files beside this one are never edited; later formats add their own."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import text

from ingest import load_site
from monitor import open_desk, report_html
from monitor.assessing import assess_site
from monitor.store import Database
from monitor.store.backup import restore
from monitor.store.tokens import identify
from tests.released.names import public_names

HERE = Path(__file__).parent


def contains(now, then):
    if isinstance(then, dict):
        return all(key in now and contains(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(contains, now, then))
    return now == (pytest.approx(then) if isinstance(then, float) else then)


def test_no_public_name_has_gone():
    assert set((HERE / "names-0.1.txt").read_text(encoding="utf-8").splitlines()) - public_names() == set()


def test_a_site_file_of_format_1_means_what_it_meant():
    site = load_site(HERE / "site-1.toml")
    assert contains(site.model_dump(mode="json"), json.loads((HERE / "site-1.json").read_text(encoding="utf-8")))
    # Worked by hand: 8-3/4 in, 10'-4" and 40 psf in mm and MPa.
    quantities = site.stacks[0].storeys[0].width, site.levels[0].height, site.loads[1].pressure
    assert quantities == pytest.approx((222.25, 3149.6, 0.0019152), rel=1e-4)


@pytest.mark.parametrize("target", ["sqlite", "postgresql"])
def test_a_database_of_format_0001_opens_whole(target, tmp_path, request):
    file = tmp_path / "timberwatch.db"
    with closing(sqlite3.connect(file)) as old:
        old.executescript((HERE / "database-0001.sql").read_text(encoding="utf-8"))
        tables = [name for (name,) in old.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        counts = {name: old.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in tables}
    assert all(counts.values())
    url = f"sqlite:///{file}"
    if target == "postgresql":
        url = request.getfixturevalue("postgres").new_database()
        restore(file, restored := Database(url), tmp_path)
        restored.close()

    desk = open_desk(database=url)
    with desk.database.read() as session:
        found = {name: session.connection().scalar(text(f"SELECT count(*) FROM {name}")) for name in tables}
        assert identify(session, "tw_released").name == "erection crew"
    assert found == counts
    assert [reading.value for reading in desk.readings("pin")] == [14.1, 13.9, 18.5]
    assert [(old.value, old.reason) for old in desk.reading_history()] == [(31.9, "digits swapped")]
    assert desk.imported_file(1)[1].startswith(b"time,sensor,value,unit")
    assert {entry.kind for entry in desk.quarantine()} == {"unknown_sensor", "conflict"}
    assert [event.kind for event in desk.site().events].count("shim") == 2
    wet = next(alert for alert in desk.alerts() if alert.kind == "wet")
    assert [entry.what for entry in desk.alert_history(wet.id)] == ["opened", "acknowledged"]
    assert desk.notifications()
    stored = desk.view().assessed
    assert (stored.software, [joint.id for joint in stored.result.joints]) == ("0.1.0", ["head"])
    assert "Released format" in report_html(desk.view())

    assess_site(desk.database, "released")
    assert desk.view().assessed.created > stored.created
    assert desk.import_file("more.csv", b"time,pin\n2026-04-01T00:00Z,13\n").id == 2
    desk.database.close()
