"""What a column's heading says about it."""

import re

from ingest.files.numbers import is_reading_unit

# Each role's headings, most telling first.
_ROLES = {
    "time": (
        "timestamp",
        "date ?time",
        "time ?stamp",
        "time",
        "date",
        "ts",
        "epoch",
        "unix ?time",
        "day",
        "datum",
        "zeit",
        "uhrzeit",
        "heure",
        "when",
        "survey date",
        "measured at",
    ),
    "sensor": (
        "sensor",
        "sensor id",
        "sensor name",
        "mark",
        "point",
        "point id",
        "pt",
        "channel",
        "source",
        "tag",
        "location",
        "station",
        "sta",
        "name",
        "id",
        "p",
    ),
    "value": ("value", "reading", "measurement", "elevation", "elev", "height", "rl", "reduced level", "z", "wert"),
    "unit": ("unit", "units", "uom", "einheit"),
    "error": ("error", "standard error"),
    "counter": ("", "record", "no", "row", "index", "unnamed 0"),
    "backsight": ("bs", "b s", "back ?sight"),
    "foresight": ("fs", "f s", "fore ?sight"),
    "intermediate": ("is", "i s", "ifs", "intermediate", "intermediate sight", "ss", "side ?shot"),
    "from": ("from",),
    "to": ("to",),
}
_BRACKETED = re.compile(r"[(\[]\s*([^()\[\]]{1,12}?)\s*[)\]]")


def _words(heading: str) -> str:
    bare = re.sub(r"[(\[].*?[)\]]|(?:utc|gmt) ?[+-][\d:]+", " ", heading.casefold())
    words = " ".join(re.findall(r"[^\W_]+", bare))
    return re.sub(r" (utc|gmt|local|mm|m|ft|in|s|ms|pct)$", "", words)


def columns_for(role: str, headings: list[str]) -> list[int]:
    """The columns whose headings name this role, most telling first."""
    words = [_words(heading) for heading in headings]
    return [
        index
        for pattern in _ROLES[role]
        for index, word in enumerate(words)
        if headings[index] and re.fullmatch(pattern, word) and (word or headings[index] == "#")
    ]


def column_for(role: str, headings: list[str]) -> int | None:
    return next(iter(columns_for(role, headings)), None)


def name_and_unit(heading: str) -> tuple[str, str]:
    """A heading without a closing "(mm)", and its unit or "". HOBO headings stay whole, serial numbers and all."""
    for match in _BRACKETED.finditer(heading):
        # A lone letter in brackets may as well be a grid line.
        is_vague = match[1].casefold() in ("c", "f", "k", "v") and not re.search(
            "temp|air|volt|batt|dew", heading, re.I
        )
        if is_reading_unit(match[1]) and not is_vague:
            name = heading[: match.start()].rstrip(" ,") if match.end() == len(heading) else heading
            return name or heading, match[1]
    found = re.search(r", ?([^ ,()]{1,6})(?: \(|$)", heading) or re.search(r"_(mm|degc|degf|pct)$", heading, re.I)
    return heading, found[1] if found and is_reading_unit(found[1]) else ""


def value_unit(heading: str) -> str:
    """The unit of a column that is known to hold values, as in "Elevation (m)" or "height_ft"."""
    last = re.split(r"[_ ]", heading)[-1]
    return name_and_unit(heading)[1] or (last if is_reading_unit(last) else "")


def unit_in_title(rows: list[list[str]]) -> str:
    """A unit stated above the table, as in "Elevations in m" or "Units: ft"."""
    text = " ".join(cell for row in rows for cell in row if cell)
    stated = re.findall(
        r"(?:\bin|\bunits?:?|\()\s*(mm|millimet(?:er|re)s|m|met(?:er|re)s|ft|feet|inches|in)\b(?=\)|\W*$|[,;.])",
        text,
        re.I,
    )
    return str(stated[0]) if len({unit.lower() for unit in stated}) == 1 else ""
