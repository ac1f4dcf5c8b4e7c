"""An alert's life: opened, worsened, acknowledged, snoozed, acted on, stale, cleared. Each step goes in its history."""

from collections.abc import Callable, Collection, Iterable
from datetime import datetime

from sqlmodel import Session, col, select

from ingest.readings import from_microseconds
from models.errors import InputError
from models.results import Result
from models.site import Site
from monitor import clock
from monitor.alerts.condition import Condition, rank
from monitor.alerts.outbox import announce
from monitor.store.database import storable
from monitor.store.sites import lock_site
from monitor.store.tables import Alert, AlertHistory

SYSTEM = "Timberwatch"
REMIND_AFTER = 4 * clock.HOUR
LONGEST_SNOOZE_HOURS = 24 * 30
# A condition that returns this soon is the same trouble, and nobody is told again.
_SAME_EPISODE = clock.DAY


class AlertEntry(Result):
    id: int
    kind: str
    subject: str
    severity: str
    trade: str
    title: str
    message: str
    opened: datetime
    closed: datetime | None
    due: datetime | None
    stale: bool
    acknowledged: datetime | None
    acknowledged_by: str | None
    snoozed_until: datetime | None
    action: str | None


class HistoryEntry(Result):
    time: datetime
    what: str
    who: str
    text: str


def as_entry(alert: Alert) -> AlertEntry:
    values = {name: getattr(alert, name) for name in AlertEntry.model_fields}
    times = ("opened", "closed", "due", "acknowledged", "snoozed_until")
    return AlertEntry(**values | {name: from_microseconds(values[name]) for name in times if values[name] is not None})


def log(session: Session, alert: Alert, time: int, what: str, text: str = "", who: str = SYSTEM) -> None:
    session.add(
        AlertHistory(site=alert.site, alert_id=alert.id, time=time, what=what, who=who, text=storable(text, 8000))
    )


def open_alerts(session: Session, site: str) -> list[Alert]:
    """Most severe first, then soonest due."""
    alerts = session.exec(select(Alert).where(Alert.site == site, col(Alert.is_open).is_not(None)))
    return sorted(alerts, key=lambda alert: (-rank(alert.severity), alert.due or 2**62, alert.id))


def new_alert(session: Session, site: str, condition: Condition, now: int, closed: int | None = None) -> Alert:
    alert = Alert(
        site=site,
        **{
            name: getattr(condition, name)
            for name in ("kind", "subject", "severity", "trade", "title", "message", "due")
        },
        is_open=None if closed else True,
        opened=condition.since or now,
        closed=closed,
        told=now,
        told_severity=condition.severity,
        told_size=condition.size,
    )
    session.add(alert)
    session.flush()
    log(session, alert, alert.opened, "opened", condition.message)
    return alert


def _reopen(session: Session, site: str, condition: Condition, now: int) -> Alert | None:
    recent = select(Alert).where(Alert.site == site, Alert.kind == condition.kind, Alert.subject == condition.subject)
    alert = session.exec(
        recent.where(col(Alert.closed) > now - _SAME_EPISODE, col(Alert.action).is_(None)).order_by(
            col(Alert.id).desc()
        )
    ).first()
    if alert:
        alert.is_open, alert.closed = True, None
        log(session, alert, now, "reopened", condition.message)
    return alert


def _update(session: Session, alert: Alert, condition: Condition, now: int) -> bool:
    """Bring an open alert up to date, and say whether it has worsened."""
    alert.title = condition.title
    alert.message = condition.message
    alert.due = condition.due
    alert.trade = condition.trade
    growth = condition.size - alert.told_size
    worse = (
        rank(condition.severity) > rank(alert.told_severity)
        or (abs(growth) if condition.either_way else growth) >= condition.step
    )
    alert.severity = condition.severity
    if not (worse and condition.raises):
        return False
    alert.told, alert.told_size = now, condition.size
    alert.told_severity = max(alert.told_severity, condition.severity, key=rank)
    alert.acknowledged = alert.acknowledged_by = alert.snoozed_until = None
    log(session, alert, now, "worsened", condition.message)
    return True


def reconcile(
    session: Session,
    site: Site,
    kinds: Collection[str],
    conditions: Iterable[Condition],
    now: int,
    is_stale: Callable[[Alert], bool],
) -> None:
    """Make the alerts of these kinds match the conditions, and queue one message for each recipient with news.

    An alert whose sensors have fallen silent is marked stale, and clears only if an action was recorded.
    """
    lock_site(session, site.id)
    standing = {(alert.kind, alert.subject): alert for alert in open_alerts(session, site.id) if alert.kind in kinds}
    present = {(condition.kind, condition.subject): condition for condition in conditions}
    news = []
    for key, condition in present.items():
        alert = standing.get(key) or (_reopen(session, site.id, condition, now) if condition.raises else None)
        if alert is None and condition.raises:
            news.append(("New", new_alert(session, site.id, condition, now)))
        elif alert and _update(session, alert, condition, now):
            news.append(("Changed" if condition.either_way else "Worse", alert))
    for key, alert in standing.items():
        if (stale := is_stale(alert)) != alert.stale:
            alert.stale = stale
            log(session, alert, now, "stale" if stale else "fresh", "Its sensors are silent." if stale else "")
        if key not in present and (not stale or alert.action):
            alert.is_open, alert.closed = None, now
            log(session, alert, now, "cleared")
    announce(session, site, news, now)


def remind(session: Session, site: Site, now: int) -> None:
    """Tell people again of urgent alerts that nobody has acknowledged."""
    lock_site(session, site.id)
    overdue = [
        alert
        for alert in open_alerts(session, site.id)
        if alert.severity == "urgent"
        and not alert.acknowledged
        and now >= max(alert.told + REMIND_AFTER, alert.snoozed_until or 0)
    ]
    for alert in overdue:
        alert.told = now
        log(session, alert, now, "reminded")
    announce(session, site, [("Reminder", alert) for alert in overdue], now)


def find_alert(session: Session, site: str, number: int) -> Alert:
    alert = session.get(Alert, number) if 0 < number < 2**31 else None
    if alert is None or alert.site != site:
        raise InputError(f"there is no alert {number}. List the alerts for their numbers.")
    return alert


def acknowledge(session: Session, site: str, number: int, who: str, comment: str = "") -> AlertEntry:
    lock_site(session, site)
    alert, now = find_alert(session, site, number), clock.now()
    alert.acknowledged, alert.acknowledged_by = now, who
    log(session, alert, now, "acknowledged", comment, who)
    return as_entry(alert)


def snooze(session: Session, site: str, number: int, who: str, hours: float, comment: str = "") -> AlertEntry:
    """Hold back reminders. A worsening still notifies."""
    if not 0 < hours <= LONGEST_SNOOZE_HOURS:
        raise InputError(f"a snooze lasts up to {LONGEST_SNOOZE_HOURS} hours. Give a number in that range.")
    lock_site(session, site)
    alert, now = find_alert(session, site, number), clock.now()
    alert.snoozed_until = now + round(hours * clock.HOUR)
    log(session, alert, now, "snoozed", f"For {hours:g} hours. {comment}".strip(), who)
    return as_entry(alert)


def comment_on(session: Session, site: str, number: int, who: str, comment: str) -> AlertEntry:
    alert = find_alert(session, site, number)
    log(session, alert, clock.now(), "comment", comment, who)
    return as_entry(alert)


def record_action(session: Session, site: str, kind: str, subject: str, who: str, action: str) -> None:
    for alert in open_alerts(session, site):
        if (alert.kind, alert.subject) == (kind, subject):
            alert.action = storable(action)
            log(session, alert, clock.now(), "action", action, who)


def list_alerts(
    session: Session, site: str, state: str = "open", limit: int = 1000, offset: int = 0
) -> list[AlertEntry]:
    """`state` is open (most pressing first), or closed or all (newest first)."""
    if state == "open":
        return [as_entry(alert) for alert in open_alerts(session, site)[offset : offset + limit]]
    query = (
        select(Alert)
        .where(Alert.site == site)
        .order_by(col(Alert.opened).desc(), col(Alert.id))
        .limit(limit)
        .offset(offset)
    )
    return [
        as_entry(alert)
        for alert in session.exec(query.where(col(Alert.is_open).is_(None)) if state == "closed" else query)
    ]


def alert_history(session: Session, site: str, number: int) -> list[HistoryEntry]:
    query = select(AlertHistory).where(AlertHistory.alert_id == find_alert(session, site, number).id)
    return [
        HistoryEntry(time=from_microseconds(row.time), what=row.what, who=row.who, text=row.text)
        for row in session.exec(query.order_by(col(AlertHistory.id)))
    ]
