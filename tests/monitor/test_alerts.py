"""The ways in which monitoring fails its users, one test each."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from monitor import clock, open_desk
from monitor.alerts.delivery import deliver
from monitor.alerts.review import review_readings
from monitor.assessing import assess_site
from monitor.store.sites import set_state
from monitor.store.summaries import refresh_summaries
from tests.support.sites import TODAY, ago, reading, small_tower

PIN = "pin-A1-L2-20"
TIGHT = (
    '[[joints]]\nid = "tight"\ntrade = "Facade"\nstack = "A1"\nto = "L2"\ninstalled = "erected"\nclosing = "0.3 '
    'mm"\nopening = "20 mm"\n'
)


def recipient(name, url="json://127.0.0.1:9", **keys):
    return f'[[recipients]]\nname = "{name}"\nurl = "{url}"\n' + "".join(
        f"{key} = {value}\n" for key, value in keys.items()
    )


def pins(count, logger=None):
    keys = f'kind = "moisture"\nlevel = "L3"\ninterval = "10 min"\ninstalled = {TODAY - timedelta(9)}\n' + (
        f'logger = "{logger}"\n' if logger else ""
    )
    return "".join(f'[[sensors]]\nid = "p{number}"\n{keys}' for number in range(count))


@pytest.fixture
def crew(desk_for):
    return lambda extra="": desk_for(small_tower(extra + recipient("crew")))


def review(desk, later=0, listened=None):
    now = clock.now() + later
    if listened is not None:
        with desk.database.write() as session:
            set_state(session, "demo", listened_until=clock.now() + listened)
    refresh_summaries(desk.database, "demo")
    review_readings(desk.database, "demo", now, now)


def send(desk, value, **age):
    desk.send_readings([reading(PIN, ago(**age), value)])
    review(desk)


def alerts(desk, kind, state="open"):
    return [alert for alert in desk.alerts(state) if alert.kind == kind]


def told(desk, name="crew"):
    return [message.title for message in reversed(desk.notifications()) if message.recipient == name]


def test_a_hovering_value_gives_one_alert_and_one_message_also_across_a_restart(crew, database_url):
    desk = crew()
    for minute, value in enumerate([16.2, 15.9, 16.1, 14.8, 16.3, 15.8, 16.1]):
        send(desk, value, minutes=30 - minute)
        desk.database.close()
        desk = open_desk(database=database_url)
    assert (len(desk.alerts("all")), len(told(desk))) == (1, 1)
    send(desk, 14, minutes=1)
    assert desk.alerts() == []
    desk.database.close()


def test_silence_marks_an_alert_stale_and_never_clears_it(crew):
    desk = crew()
    send(desk, 18, minutes=5)
    review(desk, 10 * clock.DAY, listened=10 * clock.DAY)
    assert [alert.stale for alert in alerts(desk, "wet")] == [True]
    send(desk, 18, minutes=1)
    assert [entry.what for entry in desk.alert_history(alerts(desk, "wet")[0].id)] == ["opened", "stale", "fresh"]


def test_one_silent_sensor_is_named_and_so_is_one_that_never_started(crew):
    desk = crew(pins(5))
    desk.send_readings([reading(f"p{number}", ago(minutes=-9 if number < 3 else 30), 12) for number in range(4)])
    review(desk, listened=5 * clock.MINUTE)
    assert [alert.subject for alert in alerts(desk, "silent")] == ["p3"]
    desk.send_readings([reading(f"p{number}", ago(minutes=-9.5), 12) for number in range(4)])
    review(desk, listened=31 * clock.MINUTE)
    assert "never reported" in next(alert.title for alert in alerts(desk, "silent") if alert.subject == "p4")


@pytest.mark.parametrize(("logger", "count"), [("gateway 1", 1), (None, 40)])
def test_a_dead_gateway_with_forty_sensors_sends_one_message(crew, logger, count):
    desk = crew(pins(40, logger))
    desk.send_readings([reading(f"p{number}", ago(seconds=15 * number), 12) for number in range(40)])
    for minutes in range(15, 40, 3):
        review(desk, listened=minutes * clock.MINUTE)
    assert (len(alerts(desk, "silent")), len(told(desk))) == (count, 1)


def test_a_restart_with_a_backlog_raises_no_false_silence(crew):
    desk = crew(pins(2))
    desk.send_readings([reading(f"p{number}", ago(hours=6), 12) for number in range(2)])
    review(desk, listened=-6 * clock.HOUR)
    desk.send_readings([reading(f"p{number}", ago(minutes=2), 12) for number in range(2)])
    review(desk, listened=0)
    assert desk.alerts("all") == []


def test_a_broker_that_stays_away_is_an_alert(crew):
    desk = crew()
    review(desk, listened=-clock.HOUR)
    review_readings(desk.database, "demo", clock.now(), clock.now() - clock.HOUR)
    assert [alert.subject for alert in desk.alerts()] == ["the broker"]


def test_a_late_older_reading_does_not_replace_the_latest(crew):
    desk = crew()
    send(desk, 12, minutes=1)
    send(desk, 19, minutes=2)
    assert desk.alerts("all") == []
    assert next(sensor.last_value for sensor in desk.health() if sensor.id == PIN) == 12


def test_an_imported_past_breach_keeps_its_times_and_sends_one_summary(desk_for):
    desk, first = desk_for(small_tower(recipient("crew", trades='["moisture"]'))), ago(days=40)
    levels = [18 if 5 <= day < 9 or 20 <= day < 23 else 13 + day % 2 / 10 for day in range(40)]
    desk.import_file(
        "old.csv",
        "\n".join(
            [f"time,{PIN}", *(f"{(first + timedelta(day)).isoformat()},{v}" for day, v in enumerate(levels))]
        ).encode(),
    )
    for _ in range(2):
        review(desk)
        desk.record({"kind": "note", "note": "assess again"})
        assess_site(desk.database, "demo")
    spells = sorted(((alert.opened - first).days, (alert.closed - first).days) for alert in alerts(desk, "wet", "all"))
    assert (spells, len(told(desk))) == ([(5, 8), (20, 22)], 1)


def test_a_worsening_alert_notifies_again_and_needs_a_new_acknowledgement(crew):
    desk = crew()
    send(desk, 17, days=3)
    number = desk.acknowledge(desk.alerts()[0].id, "tarpaulin on its way").id
    send(desk, 17.5, days=2.8)
    assert (desk.alerts()[0].acknowledged_by, len(told(desk))) == (desk.person.name, 1)
    send(desk, 23, minutes=1)
    assert (desk.alerts()[0].severity, desk.alerts()[0].acknowledged, len(told(desk))) == ("urgent", None, 2)
    assert [(entry.what, entry.text[:9]) for entry in desk.alert_history(number)][1] == ("acknowledged", "tarpaulin")
    with pytest.raises(DBAPIError, match="cannot be edited"), desk.database.write() as session:
        session.connection().execute(text("UPDATE alert_history SET who = 'someone else'"))


def test_sudden_wetting_is_urgent_and_is_repeated_until_snoozed_or_acknowledged(crew):
    desk = crew()
    send(desk, 9, days=1)
    send(desk, 14, minutes=1)
    (alert,) = desk.alerts()
    for hours in (3, 5, 6):
        review(desk, hours * clock.HOUR)
    assert (alert.kind, ["Reminder" in title for title in told(desk)]) == ("wetting", [False, True])
    desk.snooze(alert.id, 12)
    review(desk, 11 * clock.HOUR)
    desk.acknowledge(alert.id)
    review(desk, 20 * clock.HOUR)
    assert len(told(desk)) == 2


def test_recording_a_reset_and_shims_closes_their_alerts(crew):
    desk = crew(TIGHT)
    assess_site(desk.database, "demo")
    (joint,), (shim,) = [a for a in alerts(desk, "joint") if a.subject == "tight"], alerts(desk, "shim")
    assert (joint.severity, shim.subject) == ("urgent", "L5")
    assert "has run out" in joint.title
    result = desk.view().assessed.result
    desk.record({"kind": "joint_reset", "joint": "tight", "amount": f"{result.joints[-1].reset_mm + 2} mm"})
    for advised in result.shims:
        if advised.level == "L5":
            desk.record(
                {"kind": "shim", "stack": advised.stack, "level": "L5", "thickness": f"{advised.thickness_mm} mm"}
            )
    assess_site(desk.database, "demo")
    closed = {alert.subject: alert.action for alert in desk.alerts("closed")}
    assert "reset by" in closed["tight"]
    assert "placed under" in closed["L5"]
    assert "L5" not in {advised.level for advised in desk.view().assessed.result.shims}


def test_an_advised_shim_keeps_its_alert_open_past_erection_until_it_is_recorded(crew):
    def shim_alert_after(**event):
        desk.record(event)
        assess_site(desk.database, "demo")
        return next((alert for alert in alerts(desk, "shim") if alert.subject == "L5"), None)

    desk = crew()
    assess_site(desk.database, "demo")
    shim_alert_after(kind="shim", stack="A1", level="L5", thickness="6 mm")
    missing = shim_alert_after(kind="milestone", level="L5", milestone="erected")
    assert ("under A2" in missing.message, "under A1" in missing.message) == (True, False)
    assert any("not recorded" in title for title in told(desk))
    before = len(told(desk))
    assert shim_alert_after(kind="note", note="nothing new").id == missing.id
    assert len(told(desk)) == before
    assert shim_alert_after(kind="shim", stack="A2", level="L5", thickness="0 mm") is None


def test_limits_cover_faults_and_departures_each_raise_their_kind(desk_for):
    desk = desk_for(
        small_tower(
            '[limits]\ndifferential = "5 mm"\nslope = "1/2000"\nnotice = "25 days"\n[[sensors]]\nid = '
            '"top"\nkind = "moisture"\nlevel = "L4"'
        )
    )
    history = [reading("top", ago(hours=1), 19)] + [reading(PIN, ago(days=day), 12) for day in range(40)]
    history += [reading("gauge-A1-L2", ago(days=day), 30 - 0.08 * max(0, 45 - day), "mm") for day in range(46)]
    desk.send_readings(history + [reading("gauge-A1-L2", ago(days=day), 30 + day / 200, "mm") for day in range(46, 80)])
    assess_site(desk.database, "demo")
    assert {alert.kind for alert in desk.alerts()} >= {
        "differential",
        "slope",
        "wet_before_cover",
        "sensor_fault",
        "departure",
    }


def test_each_trade_gets_its_own_alerts_as_plain_text(desk_for, webhook, mailbox):
    routes = recipient("facade", mailbox.url, trades='["facade"]') + recipient(
        "urgent", f"{webhook.url}/urgent", severity='"urgent"'
    )
    desk = desk_for(
        small_tower(
            TIGHT.replace("tight", "<b>tight</b>")
            + routes
            + recipient("lifts", f"{webhook.url}/lifts", trades='["lifts"]')
        )
    )
    assess_site(desk.database, "demo")
    deliver(desk.database, desk.site(), None, clock.now())
    (mail,), (posted,) = mailbox.received, webhook.received
    assert "Joint <b>tight</b>" in mail["subject"]
    assert (mail.get_content_type(), "Shims" in mail.get_content()) == ("text/plain", False)
    assert (posted["path"], "(warning)" in posted["message"]) == ("/urgent", False)


def test_a_markdown_service_gets_names_escaped(desk_for, webhook):
    desk = desk_for(
        small_tower(TIGHT.replace("tight", "[tight](x)") + recipient("chat", f"{webhook.url}?format=markdown"))
    )
    assess_site(desk.database, "demo")
    deliver(desk.database, desk.site(), None, clock.now())
    (posted,) = webhook.received
    assert ("[tight](x)" in posted["title"] + posted["message"], r"\[tight\]" in posted["message"]) == (False, True)


def test_a_failed_message_is_visible_is_retried_and_is_sent_once_by_two_workers(desk_for, webhook, monkeypatch, caplog):
    monkeypatch.setenv("HOOK", f"{webhook.url}/very-secret")
    desk, webhook.status = desk_for(small_tower(recipient("crew", "${HOOK}"))), 500
    send(desk, 18, minutes=1)
    deliver(desk.database, desk.site(), None, clock.now())
    assert {message.state for message in desk.notifications()} == {"retrying"}
    assert "not getting through" in desk.freshness().problems[0]
    webhook.status = 200
    deliver(desk.database, desk.site(), None, clock.now())
    assert webhook.received == []
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: deliver(desk.database, desk.site(), None, clock.now() + clock.MINUTE), range(4)))
    assert len(webhook.received) == 1
    assert "very-secret" not in caplog.text + str(desk.notifications())


def test_the_digest_goes_once_a_day(desk_for):
    desk = desk_for(small_tower(recipient("office", digest="true")))
    evening = (26 * clock.HOUR - clock.now()) % clock.DAY  # 02:00 UTC is evening in Vancouver.
    for later in (0, clock.HOUR, clock.DAY):
        review(desk, evening + later)
    assert len(told(desk, "office")) == 2
