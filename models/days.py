"""Time inside the models: days since 1970-01-01 UTC, as a float."""

from datetime import UTC, date, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from models.errors import InputError, unknown

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
YEAR = 365.25
FIFTY_YEARS = 18250.0
MICROSECONDS_PER_DAY = 86_400_000_000


def to_day(moment: date, zone: tzinfo = UTC) -> float:
    """A bare date is the start of that day in `zone`; a time with no zone is in `zone` too."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day, tzinfo=zone)
    return (moment.replace(tzinfo=moment.tzinfo or zone) - EPOCH) / timedelta(days=1)


def to_time(day: float) -> datetime:
    """The moment in UTC, to the millisecond."""
    return EPOCH + timedelta(milliseconds=round(day * 86_400_000))


def parse_moment(value: object) -> date:
    """A date, or a date and time, given as such or in ISO 8601 text."""
    if isinstance(value, str):
        text = value.strip().replace("/", "-")
        try:
            value = date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
        except ValueError:
            raise InputError(f'"{value!s:.60}" is not a date. Write it year first, as 2026-03-02.') from None
    if not isinstance(value, date):
        raise InputError(f"{value!r:.60} is not a date. Write it year first, as 2026-03-02.")
    if not 1950 <= value.year <= 2200:
        raise InputError(f"the year {value.year} is outside 1950 to 2200. Check the date.")
    return value


def find_zone(name: str) -> ZoneInfo:
    """A time zone by its IANA name, in any letter case."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = {zone.casefold(): zone for zone in sorted(available_timezones())}
        if name.casefold() in zones:
            return ZoneInfo(zones[name.casefold()])
        raise InputError(unknown("time zone", name, ["America/Vancouver", "UTC", *zones.values()])) from None
