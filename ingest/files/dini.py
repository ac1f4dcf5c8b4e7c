"""Trimble and Zeiss M5, as DiNi levels write it: fixed columns, cancelled lines, and lines of levels that resume."""

import math
import re

from ingest.files.parsed import Parsed, ReadOptions, Run, Shot
from ingest.readings import Rejected
from models.units import find_unit

_START = re.compile(r"For[ _]M5\|", re.I)


def is_m5(text: str) -> bool:
    return any(_START.match(line.strip()) for line in text[:2000].split("\n")[:10])


def _length(block: str) -> float:
    _, number, unit_text = block.split()
    unit, value = find_unit(unit_text), float(number.replace(",", "."))
    if unit is None or unit.kind != "length" or not math.isfinite(value):
        raise ValueError(block)
    return value * unit.scale


def read_m5(text: str, options: ReadOptions) -> Parsed:
    time = options.survey_time()
    runs: list[Run] = []
    rejected: list[Rejected] = []
    run = None
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.strip().split("|")
        if not line.strip() or "#####" in line:
            continue
        if len(fields) < 7 or not _START.match(line.strip()):
            rejected.append(Rejected(number, "this is not a whole M5 record. Download the file from the level again."))
            continue
        record = fields[2].lstrip()
        kind, info = record[:3].strip().upper(), record[4:]
        blocks = {block.split()[0].lower(): block for block in fields[3:6] if block.strip()}
        line_number = info[23:].strip()
        if kind == "TO" and info.lower().startswith(("start-line", "cont-line")):
            resumed = [other for other in runs if other.name == line_number and info.lower().startswith("cont")]
            run = resumed[-1] if resumed else Run(line_number, time)
            runs += [] if resumed else [run]
        # An Sh line holds the nominal closing height and KD2 repeats the last one; neither is a measurement.
        elif kind == "KD1" and "z" in blocks and "sh" not in blocks:
            try:
                height = _length(blocks["z"])
            except ValueError:
                rejected.append(Rejected(number, f'"{blocks["z"].strip()}" is not a height. Correct it.'))
                continue
            if run is None:
                runs.append(run := Run("1", time))
            run.shots.append(
                Shot(info[:8].strip(), height, number, turning=not (run.shots and {"rz", "lz"} & set(blocks)))
            )
    return Parsed.of_runs("Trimble DiNi M5", [run for run in runs if run.shots], rejected, [])
