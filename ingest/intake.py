"""A file's whole way from bytes to readings that a site accepts."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ingest.files import ReadOptions, read_file
from ingest.readings import Readings, Rejected
from ingest.resolve import Resolver
from ingest.survey import RunReport, tie
from models.site import Site


@dataclass(frozen=True)
class Intake:
    """`unmatched` gives, for each name that is no sensor, its count of readings and what to do."""

    format: str
    lines: int
    accepted: Readings
    rejected: list[Rejected]
    unmatched: dict[str, tuple[int, str]]
    runs: list[RunReport]
    notices: list[str]


def take_in(site: Site, data: bytes, options: ReadOptions, now: int, *, accept_misclosure: bool = False) -> Intake:
    """Parse a file, adjust any runs of levels, and resolve it. Times without a zone take the site's."""
    resolver, forced = Resolver(site), options.on_standard_time

    def on_standard_time(name: str) -> bool:
        sensor = resolver.sensor(name)
        return forced(name) or bool(sensor and sensor.standard_time)

    parsed = read_file(data, replace(options, zone=options.zone or site.zone, on_standard_time=on_standard_time))
    tied, readings = tie(resolver, parsed.runs, accept_misclosure=accept_misclosure), parsed.readings
    if parsed.runs:
        in_runs = np.isin(readings.line, [shot.line for run in parsed.runs for shot in run.shots])
        readings = Readings.join([readings[~in_runs], *tied.readings])
    resolved = resolver.resolve(readings, now)
    benchmarks = {benchmark.id.casefold() for benchmark in site.benchmarks}
    counts = pd.Series(resolved.unknown.sensor).value_counts(sort=False)
    unmatched = {
        str(name): (int(count), resolver.advice(name) if index < 200 else f'"{name}" matches no sensor.')
        for index, (name, count) in enumerate(counts.items())
        if str(name).casefold() not in benchmarks
    }
    own = [entry for entry in parsed.rejected if not entry.sensor or parsed.runs or resolver.sensor(entry.sensor)]
    rejected = sorted(own + tied.rejected + resolved.rejected)
    return Intake(
        parsed.format, parsed.lines, resolved.accepted, rejected, unmatched, tied.reports, parsed.notices + tied.notices
    )
