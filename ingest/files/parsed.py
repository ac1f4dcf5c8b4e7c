"""What a file reader is told, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, tzinfo
from typing import NamedTuple

from ingest.readings import Readings, Rejected, to_microseconds
from models.days import to_day, to_time
from models.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """Answers to what a file may leave open.

    `date_order` is dmy, mdy or ymd, and `decimal` is "." or ",". `on_standard_time` says of a sensor's name whether its
    logger ignores daylight saving.
    """

    zone: tzinfo | None = None
    time: date | None = None
    date_order: str | None = None
    decimal: str | None = None
    unit: str | None = None
    on_standard_time: Callable[[str], bool] = lambda _: False

    def survey_time(self) -> int:
        """The time of a file that holds none."""
        if self.time is None:
            raise InputError("the file holds no date. Say when it was measured, as --time 2026-03-02T09:00.")
        if self.zone is None and getattr(self.time, "tzinfo", None) is None:
            raise InputError("--time has no time zone. End it with Z or an offset, or give --timezone.")
        return to_microseconds(to_time(to_day(self.time, self.zone) if self.zone else to_day(self.time)))


class Shot(NamedTuple):
    """A reduced height in mm. The instrument moves on from a turning point, but not from an intermediate sight."""

    point: str
    height: float
    line: int
    turning: bool = True


@dataclass
class Run:
    """A line of levels, starting with the point that it sets out from."""

    name: str
    time: int
    shots: list[Shot] = field(default_factory=list)


@dataclass
class Parsed:
    """A line that gave neither a reading nor a rejection was skipped: it was empty, a header or a note."""

    format: str
    readings: Readings
    rejected: list[Rejected] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    lines: int = 0

    @classmethod
    def of_runs(cls, format: str, runs: list[Run], rejected: list[Rejected], notices: list[str]) -> "Parsed":
        shots = [(shot.point, run.time, round(shot.height, 4), "mm", shot.line) for run in runs for shot in run.shots]
        return cls(format, Readings.of(sorted(shots, key=lambda shot: shot[4])), rejected, notices, runs)
