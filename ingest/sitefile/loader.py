"""Reading a site file, with the schedules that it names."""

import hashlib
import json
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ingest.text import MEGABYTE, decode, read_bytes
from models.errors import InputError, unknown
from models.site import Site, parse_site

MOST_SITE_BYTES = 10 * MEGABYTE
_MOST_NESTING = 20


@dataclass(frozen=True)
class SiteFile:
    """`tables` has the schedules filled in, so it describes the site alone. `paths` are all the files read."""

    site: Site
    tables: dict[str, Any]
    paths: list[Path]

    @property
    def json(self) -> str:
        return json.dumps(self.tables, default=lambda moment: moment.isoformat())

    @property
    def version(self) -> str:
        """A digest of the content. Comments and layout do not change it."""
        return hashlib.sha256(self.json.encode()).hexdigest()[:12]


def _toml(text: str) -> dict[str, Any]:
    if re.search(rf"(?:[\[{{][^\[\]{{}}]{{0,80}}){{{_MOST_NESTING}}}", text):
        raise InputError(f"brackets are nested more than {_MOST_NESTING} deep. Close them.")
    try:
        return {key.casefold(): value for key, value in tomllib.loads(text).items()}
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:80] if place else ""
        hint = (
            'Put text and quantities in straight quotes ("265 mm"), write an inch mark as \\", '
            "and write dates as 2026-03-02."
        )
        raise InputError(f"this is not valid TOML: {error}{f': {line}' if line else ''}. {hint}") from None


def _add_storeys(tables: dict[str, Any], storeys: list[dict[str, Any]]) -> None:
    listed = tables.get("stacks")
    stacks = {str(s.get("name")): s for s in listed if isinstance(s, dict)} if isinstance(listed, list) else {}
    for storey in storeys:
        names = [name.strip() for name in re.split("[,;]", storey.pop("stack", ""))]
        for name in names:
            name = name if name in stacks else next((s for s in stacks if s.casefold() == name.casefold()), name)
            if name not in stacks:
                raise InputError(f"column stack: {unknown('stack', name, stacks)}")
            own = stacks[name].get("storeys", [])
            stacks[name]["storeys"] = [*own, storey] if isinstance(own, list) else own


def _add_schedules(tables: dict[str, Any], folder: Path) -> list[Path]:
    from ingest.sitefile.schedules import KEY_COLUMNS, read_schedule

    given = tables.pop("schedules")
    if not isinstance(given, dict) or not all(isinstance(value, str) for value in given.values()):
        raise InputError('schedules: expected a table of file names, such as levels = "levels.csv".')
    named = {key.casefold(): value for key, value in given.items()}
    settings = {key: named.pop(key).casefold() for key in ("date_order", "decimal") if key in named}
    if settings.get("date_order", "dmy") not in ("dmy", "mdy", "ymd") or settings.get("decimal", ".") not in (".", ","):
        raise InputError('schedules: date_order is "dmy", "mdy" or "ymd", and decimal is "." or ",". Correct it.')
    paths = []
    for table, reference in named.items():
        if table not in KEY_COLUMNS:
            raise InputError(f"schedules: {unknown('key', table, [*KEY_COLUMNS, 'date_order', 'decimal'])}")
        name, _, sheet = reference.partition("#")
        paths.append(folder / name.replace("\\", "/"))
        try:
            entries = read_schedule(read_bytes(paths[-1], MOST_SITE_BYTES), table, sheet, settings)
            if table == "storeys":
                _add_storeys(tables, entries)
            elif isinstance(own := tables.get(table, []), list):
                tables[table] = own + entries
        except InputError as error:
            raise error.within(f"schedule {name}") from None
    return paths


def read_site_file(path: Path) -> SiteFile:
    try:
        tables = _toml(decode(read_bytes(path, MOST_SITE_BYTES)))
        schedules = _add_schedules(tables, path.parent) if "schedules" in tables else []
        site = parse_site(tables)
    except InputError as error:
        raise error.within(str(path)) from None
    return SiteFile(site, tables, [path, *schedules])


def load_site(path: Path | str) -> Site:
    """Read and check a site file."""
    return read_site_file(Path(path)).site
