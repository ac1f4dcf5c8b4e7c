"""The clock, in the unit that the store keeps times in: microseconds since 1970."""

import time

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR


def now() -> int:
    return time.time_ns() // 1000


def duration(microseconds: float) -> str:
    """A length of time in its largest sensible unit."""
    for unit, name, least in ((DAY, "day", 2), (HOUR, "hour", 2), (MINUTE, "minute", 1)):
        if microseconds >= least * unit:
            count = round(microseconds / unit)
            return f"{count} {name}{'' if count == 1 else 's'}"
    return "under a minute"
