"""What the site's record says of each storey's erection and shim, and where that record looks wrong."""

from collections import Counter

from models.display import some
from models.movement.erection import placed_shims
from models.movement.frame import Frame
from models.site import Site


def is_erected(site: Site, frame: Frame, row: int, as_of: float) -> bool:
    """During its planned day a storey still awaits its shim, unless it has been recorded as built."""
    built = float(frame.built[row])
    if built < as_of and site.display.local(built).date() == site.display.local(as_of).date():
        return any(
            event.kind == "milestone" and event.milestone == frame.stack.built and site.row(event.level) >= row
            for event in site.events
        )
    return built <= as_of


def record_warnings(site: Site, frame: Frame, as_of: float) -> list[str]:
    """Records that would mislead the plan if they are slips."""
    plate, placed, warnings = site.display.plate, placed_shims(site, frame.name, as_of), []
    counts = Counter(
        event.level
        for event in site.events
        if event.kind == "shim" and event.stack == frame.name and site.day(event.time) <= as_of
    )
    for row, thickness in placed.items():
        level = site.level_name(row)
        shim = f"shim of {plate(thickness)} under {frame.name} at {level}"
        if site.shims and thickness > site.shims.most_per_level + 1e-6:
            warnings.append(f"The recorded {shim} is more than most_per_level. Check the record.")
        if counts[level] > 1:
            warnings.append(
                f"Only the last of {counts[level]} records counts: a {shim}. "
                "Record a storey's plates as one thickness, and withdraw the other records."
            )
    passed_over = [row for row in frame.members if row < max(placed, default=0) and row not in placed]
    if skipped := [site.level_name(row) for row in passed_over if not is_erected(site, frame, row, as_of)]:
        warnings.append(
            f"A shim is recorded under {frame.name} at {site.level_name(max(placed))}, so none is advised below it "
            f"({some(skipped)}), where the programme has yet to erect. Correct the record or the dates."
        )
    return warnings


def unrecorded_warning(site: Site, frames: list[Frame], as_of: float) -> list[str]:
    """For stacks with shims advised. A shim that was placed and not recorded would be made up a second time."""
    places = []
    for frame in frames:
        placed = placed_shims(site, frame.name, as_of)
        erected = [row for row in frame.members if is_erected(site, frame, row, as_of)]
        if erected and not frame.levelled[erected[-1]] and erected[-1] not in placed:
            places.append(f"{frame.name} at {site.level_name(erected[-1])}")
    if not places:
        return []
    return [
        f"The shim advice counts only recorded shims, and the latest storey has no record: {some(places)}. "
        "Before ordering, record what was placed (0 if nothing)."
    ]
