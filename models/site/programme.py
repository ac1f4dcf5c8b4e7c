"""The programme with the milestones reached in place of their planned dates."""

from collections.abc import Mapping
from itertools import pairwise
from statistics import median_low


def _in_sequence(planned: Mapping[int, float], reached: Mapping[int, float]) -> dict[int, float]:
    """Storeys go up in order. Above a late one they follow at their planned pace, or the site's usual if quicker.

    The usual pace keeps a delay from counting twice once the site file's later dates have been moved too.
    """
    days, rows = {**planned, **reached}, sorted(planned)
    usual = median_low([planned[upper] - planned[lower] for lower, upper in pairwise(rows)] or [0.0])
    for lower, upper in pairwise(rows):
        if upper not in reached and days[lower] > planned[lower]:
            days[upper] = max(days[upper], days[lower] + min(planned[upper] - planned[lower], usual))
    for upper, lower in pairwise(reversed(rows)):
        days[lower] = min(days[lower], days[upper])
    return days


def revised(
    planned: list[dict[str, float]], reached: Mapping[tuple[int, str], float], in_sequence: set[str]
) -> list[dict[str, float]]:
    """Each row's milestones as days. Those named in `in_sequence` are the ones from which stacks stand."""
    days = [dict(dates) for dates in planned]
    for (row, name), day in reached.items():
        days[row][name] = day
    for name in in_sequence:
        own = {row: dates[name] for row, dates in enumerate(planned) if name in dates}
        for row, day in _in_sequence(own, {row: reached[row, name] for row in own if (row, name) in reached}).items():
            days[row][name] = day
    # What was to follow a storey's erection cannot come before it.
    for row, (old, new) in enumerate(zip(planned, days, strict=True)):
        for name, day in old.items():
            if day >= old["erected"] and (row, name) not in reached:
                new[name] = max(new[name], new["erected"])
    return days
