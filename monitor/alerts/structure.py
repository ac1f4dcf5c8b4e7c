"""Conditions found by an assessment."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from models import Assessment
from models.advice import JointAdvice
from models.display import chance, some
from models.evidence import Finding
from models.site import Site
from monitor import clock
from monitor.alerts.condition import ERECTION, MONITORING, STRUCTURE, Condition

KINDS = ("joint", "shim", "differential", "slope", "departure", "sensor_fault")
# An open alert stays until its probability has fallen to this share of the one that raised it.
_HOLD = 0.5
_URGENT_SHIM_DAYS = 3
_SOON_DAYS = 90
_RECENT_DAYS = 30
_FAULTS = ("stuck", "offset", "noisy", "early")


def _start_of(site: Site, day: date | None) -> int | None:
    return None if day is None else round(site.day(day) * clock.DAY)


def _joint(site: Site, joint: JointAdvice, today: float) -> Condition:
    length, side = site.display.length, 1 if joint.direction == "closing" else -1
    travel = joint.closing_mm if side > 0 else joint.opening_mm
    outlook = (
        "has run out of" if joint.exhausted else "is likely to run out of" if joint.state == "act" else "may run out of"
    )
    facts = (
        f"{length(side * joint.used_mm)} of {length(travel)} is used."
        if joint.installed
        else "It is not installed yet."
    )
    soon = joint.act_by is not None and site.day(joint.act_by) - today < _SOON_DAYS
    return Condition(
        "joint",
        joint.id,
        "urgent"
        if joint.exhausted or (joint.state == "act" and soon)
        else "warning"
        if joint.state == "act" or soon
        else "info",
        joint.trade,
        f"Joint {joint.id} at {joint.level} {outlook} {joint.direction} travel",
        f"{facts} {joint.action}",
        raises=joint.state != "ok",
        size=(joint.probability >= site.limits.act) + joint.exhausted,
        step=1,
        due=_start_of(site, joint.act_by),
    )


def _shims(site: Site, result: Assessment) -> Iterator[Condition]:
    today, plate, by_level = site.day(result.as_of), site.display.plate, defaultdict(list)
    for shim in result.shims:
        by_level[shim.level].append(shim)
    placed = {(event.stack, event.level) for event in site.events if event.kind == "shim"}
    within = {(floor.stack, floor.level): floor.probability_within for floor in result.floors}
    upcoming = next(
        (level.name for level in site.levels if site.milestones[site.row(level.name)]["erected"] > today), None
    )
    for row, level in enumerate(site.levels, 1):
        erected, shims = site.milestones[row]["erected"], by_level[level.name]
        if shims and site.shims:
            due = min(shim.due_on for shim in shims)
            odds = min(within.get((shim.stack, shim.level), 0.0) for shim in shims)
            yield Condition(
                "shim",
                level.name,
                "urgent" if site.day(due) - today <= _URGENT_SHIM_DAYS else "warning",
                ERECTION,
                f"Shims are due at {level.name} on {site.display.date(due)}",
                f"Place {', '.join(f'{plate(shim.thickness_mm)} under {shim.stack}' for shim in shims)}, "
                "and record each. "
                f"The chance of ending within {plate(site.shims.tolerance)} of the reference is then "
                f"{chance(odds)} for the "
                "least certain of these floors. Check the shim schedule on the day, since it follows the readings.",
                raises=level.name == upcoming or site.day(due) - today <= site.limits.notice,
                size=sum(shim.thickness_mm for shim in shims)
                / (len(shims) + sum(name == level.name for _, name in placed)),
                step=site.shims.tolerance / 2,
                either_way=not any(name == level.name for _, name in placed),
                due=_start_of(site, due),
            )
        elif erected <= today and not any(name == level.name for _, name in placed):
            message = (
                f"{level.name} was due on {site.display.date(erected)} and is counted as erected with no shim. Record "
                "the shims that were placed (0 if none), or move its date in the site file."
            )
            yield Condition(
                "shim", level.name, "warning", ERECTION, f"No shim is recorded at {level.name}", message, raises=False
            )


def _limits(site: Site, result: Assessment) -> Iterator[Condition]:
    length, limits, when = site.display.length, site.limits, site.display.date(result.at)
    worst = {
        row.stack: row
        for row in sorted(
            result.levels, key=lambda r: (r.differential_probability or 0, abs(r.planned_differential_mm or 0))
        )
    }
    for stack, row in worst.items():
        odds, size, limit = row.differential_probability or 0.0, row.planned_differential_mm or 0.0, limits.differential
        present = max((abs(r.differential_now_mm or 0) for r in result.levels if r.stack == stack), default=0.0)
        if limit and (odds >= _HOLD * limits.act or present > 0.9 * limit):
            reference = site.stack(stack).reference
            yield Condition(
                "differential",
                stack,
                "urgent" if present > limit else "warning",
                STRUCTURE,
                f"{stack} {'is' if present > limit else 'is likely to end'} more than {length(limit)} off {reference}",
                f"It is up to {length(present)} off now. With the advised shims, "
                f"{row.level} will stand {length(abs(size))} "
                f"{'below' if size > 0 else 'above'} {reference} by {when}; the chance of passing the limit is "
                f"{chance(odds)}. Have the engineer review the connections across the two.",
                raises=odds >= limits.act or present > limit,
                size=abs(size),
                step=limit / 2,
            )
    for slope in {
        (s.stack, s.neighbour): s for s in sorted(result.slopes, key=lambda s: (s.probability, s.slope))
    }.values():
        if slope.probability >= _HOLD * limits.act:
            yield Condition(
                "slope",
                f"{slope.stack} to {slope.neighbour}",
                "warning",
                STRUCTURE,
                f"The floor between {slope.stack} and {slope.neighbour} is likely to slope past "
                f"1/{1 / limits.slope:.0f}",
                f"At {slope.level} they will differ by {length(abs(slope.difference_mm))} by {when}, a slope of "
                f"1/{1 / max(slope.slope, 1e-5):.0f}; the chance of passing the limit is {chance(slope.probability)}. "
                "Have the engineer review the shims and the topping there.",
                raises=slope.probability >= limits.act,
                size=slope.slope,
                step=limits.slope / 2,
            )


def _sensors(site: Site, result: Assessment) -> Iterator[Condition]:
    today = site.day(result.as_of)
    departing: dict[str | None, list[tuple[str, Finding]]] = defaultdict(list)
    for sensor in result.sensors:
        recent = [finding for finding in sensor.findings if site.day(finding.last) > today - _RECENT_DAYS]
        attended = max((site.day(finding.last) for finding in sensor.findings if finding.kind == "rezero"), default=0.0)
        departing[sensor.stack] += [(sensor.id, finding) for finding in recent if finding.kind == "unexplained"]
        if faults := [
            finding for finding in recent if finding.kind in _FAULTS and site.day(finding.last) > attended + 1
        ]:
            place = " ".join(filter(None, (sensor.stack, sensor.level))) or "outdoors"
            title = f"Sensor {sensor.id} ({place}) looks faulty"
            yield Condition(
                "sensor_fault", sensor.id, "warning", MONITORING, title, " ".join(f.message for f in faults[-3:])
            )
    for stack, found in departing.items():
        if stack and found:
            names = list(dict.fromkeys(name for name, _ in found))
            title = f"{stack} is not moving as forecast"
            message = f"Seen at {some(names)}. {found[0][0]}: {found[0][1].message}"
            yield Condition("departure", stack, "warning", STRUCTURE, title, message, size=len(names), step=3)


def structure_conditions(site: Site, result: Assessment) -> Iterator[Condition]:
    yield from (
        _joint(site, joint, site.day(result.as_of))
        for joint in result.joints
        if joint.probability >= _HOLD * site.limits.watch
    )
    yield from _shims(site, result)
    yield from _limits(site, result)
    yield from _sensors(site, result)
