"""Timber that is too wet, wetting suddenly, too wet for what is about to cover it, or was too wet in the past."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sqlmodel import Session, select

from models import Assessment
from models.evidence import Series
from models.evidence.series import gather
from models.site import Site
from monitor import clock
from monitor.alerts.condition import MOISTURE, Condition
from monitor.alerts.lifecycle import log, new_alert
from monitor.alerts.outbox import announce
from monitor.store.sites import lock_site
from monitor.store.tables import Alert

KINDS = ("wet", "wetting")
# Points of moisture: below the limit before an alert clears, and above it from which it is urgent.
_CLEARS_BELOW = 1.0
_URGENT_ABOVE = 6.0
_WETTING_DAYS = 2


@dataclass(frozen=True)
class Pin:
    """A pin's daily medians and each day's last reading, with any meter correction made."""

    daily: Series
    latest: Series

    @property
    def place(self) -> str:
        sensor = self.daily.sensor
        return " ".join(filter(None, (sensor.stack, sensor.level)))


def read_pins(site: Site, daily: pd.DataFrame) -> dict[str, Pin]:
    """The pins in service whose latest reading is usable."""
    wanted = daily[daily["sensor"].isin([s.id for s in site.sensors if s.kind in ("moisture", "temperature")])]
    medians, lasts = (
        gather(site, table, np.inf)
        for table in (wanted, wanted.assign(value=wanted["last_value"], time=wanted["last"]))
    )
    return {
        name: Pin(series, lasts[name])
        for name, series in medians.items()
        if series.sensor.kind == "moisture" and series.kept[-1] and not series.sensor.retired
    }


def _spells(pin: Pin, limit: float) -> list[tuple[int, int]]:
    """First and last index of each spell that rose above the limit and stayed near it."""
    values = np.where(pin.daily.kept, pin.daily.values, 0)
    edges = np.flatnonzero(np.diff(np.concatenate([[0], values > limit - _CLEARS_BELOW, [0]]))).reshape(-1, 2)
    return [
        (start + int(np.argmax(values[start:end] > limit)), end - 1)
        for start, end in edges
        if values[start:end].max() > limit
    ]


def _moment(day: float) -> int:
    return round(day * 86_400) * clock.SECOND


def wetness_conditions(site: Site, pins: Mapping[str, Pin]) -> Iterator[Condition]:
    limit, sudden = site.moisture.limit, site.limits.wetting
    for name, pin in pins.items():
        value, day = float(pin.latest.values[-1]), float(pin.latest.days[-1])
        reading = f"{name} read {value:.1f} % on {site.display.time(day)}"
        if value > limit - _CLEARS_BELOW:
            ongoing = [start for start, end in _spells(pin, limit) if end == len(pin.daily.days) - 1]
            yield Condition(
                "wet",
                name,
                "urgent" if value > limit + _URGENT_ABOVE else "warning",
                MOISTURE,
                f"Timber at {pin.place} is too wet",
                f"{reading}; the limit is {limit:g} %. A pin is good to about a point, "
                f"so this clears below {limit - _CLEARS_BELOW:g} %. "
                "Today, find where the water gets in, and dry the timber before anything covers it.",
                raises=value > limit,
                size=value,
                step=4,
                since=_moment(pin.daily.days[ongoing[0]] if ongoing else day),
            )
        recent = pin.daily.kept & (pin.daily.days >= day - _WETTING_DAYS - 0.5)
        if (rise := value - float(pin.daily.values[recent].min(initial=value))) >= sudden / 2:
            message = (
                f"{reading}, {rise:.1f} points up within {_WETTING_DAYS} days, which air alone rarely does. "
                "Look for a leak or ponding now."
            )
            yield Condition(
                "wetting",
                name,
                "urgent",
                MOISTURE,
                f"Timber at {pin.place} is wetting suddenly",
                message,
                raises=rise >= sudden,
                since=_moment(day),
            )


def cover_conditions(site: Site, pins: Mapping[str, Pin], result: Assessment) -> Iterator[Condition]:
    """A level without pins is judged by the model."""
    today, limit = site.day(result.as_of), site.moisture.limit
    for row, level in enumerate(site.levels, 1):
        measured = [
            (float(pin.latest.values[-1]), f"measured by {name}") for name, pin in pins.items() if pin.daily.row == row
        ]
        modelled = [
            (r.moisture_now_pct, "as modelled; confirm it with a meter")
            for r in result.levels
            if r.level == level.name and r.moisture_now_pct
        ]
        value, how = max(measured or modelled, default=(0.0, ""))
        for milestone in site.limits.dry_before:
            day = site.milestones[row].get(milestone, -np.inf)
            if today < day <= today + site.limits.notice and value > limit - _CLEARS_BELOW:
                yield Condition(
                    "wet_before_cover",
                    f"{level.name} {milestone}",
                    "urgent" if measured else "warning",
                    MOISTURE,
                    f"{level.name} is too wet to be {milestone} on {site.display.date(day)}",
                    f"Its timber is at {value:.1f} % ({how}), and the limit is {limit:g} %. Dry it first, "
                    "or put the work back.",
                    raises=value > limit,
                    due=_moment(day),
                )


def record_past_breaches(session: Session, site: Site, pins: Mapping[str, Pin], now: int) -> None:
    """Spells that were over before their readings arrived become closed alerts with their real times."""
    lock_site(session, site.id)
    known = session.exec(
        select(Alert.subject, Alert.opened, Alert.closed).where(Alert.site == site.id, Alert.kind == "wet")
    ).all()
    news, limit = [], site.moisture.limit
    for name, pin in pins.items():
        covered = [
            (opened - clock.DAY, (closed or now) + clock.DAY) for subject, opened, closed in known if subject == name
        ]
        for first, last in _spells(pin, limit):
            start, end = (_moment(pin.daily.days[index]) for index in (first, last))
            is_over = last < len(pin.daily.days) - 1 or pin.latest.values[-1] <= limit - _CLEARS_BELOW
            if is_over and not any(start <= until and since <= end for since, until in covered):
                dates = " to ".join(site.display.date(pin.daily.days[index]) for index in (first, last))
                peak = pin.daily.values[first : last + 1].max()
                message = (
                    f"{name} reached {peak:.1f} % from {dates}, against a limit of {limit:g} %. It has dried since; "
                    "check for staining."
                )
                condition = Condition(
                    "wet", name, "warning", MOISTURE, f"Timber at {pin.place} was too wet", message, since=start
                )
                alert = new_alert(session, site.id, condition, now, closed=end)
                log(session, alert, end, "cleared")
                news.append(("Past", alert))
    announce(session, site, news, now)
