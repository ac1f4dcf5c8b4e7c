"""Shims that are due, and those that were advised and never recorded."""

from collections.abc import Iterator, Mapping, Sequence

from models import Assessment
from models.advice import Shim
from models.display import chance
from models.site import Shims, Site
from monitor import clock
from monitor.alerts.condition import ERECTION, Condition

_URGENT_DAYS = 3


def list_shims(site: Site, shims: Sequence[Shim]) -> str:
    return ", ".join(f"{site.display.plate(shim.thickness_mm)} under {shim.stack}" for shim in shims)


def _due(site: Site, rules: Shims, result: Assessment, shims: list[Shim], recorded: int, *, is_next: bool) -> Condition:
    level, due, stacks = shims[0].level, min(shim.due_on for shim in shims), {shim.stack for shim in shims}
    days_left = site.day(due) - site.day(result.as_of)
    odds = min((f.probability_within for f in result.floors if f.level == level and f.stack in stacks), default=0.0)
    return Condition(
        "shim",
        level,
        "urgent" if days_left <= _URGENT_DAYS else "warning",
        ERECTION,
        f"Shims are due at {level} on {site.display.date(due)}",
        f"At the foot of the columns {site.storey_name(level)}, place {list_shims(site, shims)}, and record each. "
        f"The chance of ending within {site.display.plate(rules.tolerance)} of the reference is then {chance(odds)} "
        "for the least certain of these floors. Check the shim schedule on the day, since it follows the readings.",
        raises=is_next or days_left <= site.limits.notice,
        size=sum(shim.thickness_mm for shim in shims) / (len(shims) + recorded),
        step=rules.tolerance / 2,
        either_way=not recorded,
        due=round(site.day(due) * clock.DAY),
    )


def shim_conditions(site: Site, result: Assessment, advised_before: Mapping[str, list[Shim]]) -> Iterator[Condition]:
    """`advised_before` holds the last advice for each level that has been erected while its alert was open."""
    placed = {(event.stack, event.level) for event in site.events if event.kind == "shim"}
    upcoming = min((site.row(floor.level) for floor in result.floors if not floor.erected), default=0)
    for row, level in enumerate(site.level_rows, 1):
        shims = [shim for shim in result.shims if shim.level == level]
        if shims and site.shims:
            recorded = sum(name == level for _, name in placed)
            yield _due(site, site.shims, result, shims, recorded, is_next=row == upcoming)
        elif missing := [shim for shim in advised_before.get(level, []) if (shim.stack, level) not in placed]:
            message = (
                f"The advice was {list_shims(site, missing)}. {level} now counts as erected without, so the advice "
                "above it makes that up again. Before ordering, record what was placed (0 if nothing), or move the "
                "level's date in the site file."
            )
            title = f"Shims advised at {level} are not recorded"
            yield Condition("shim", level, "urgent", ERECTION, title, message, size=-1, step=1, either_way=True)
