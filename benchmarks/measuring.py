"""Timing work in a process of its own, with that process's peak memory. Linux only."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple


class Measured(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.{2 if self.seconds < 10 else 1}f} s, {self.megabytes:.0f} MB"


def peak_megabytes(process="self"):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[1]) * 1024 / 1e6


def timed(work, *arguments):
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def _with_peak(work, arguments):
    return Measured(work(*arguments), peak_megabytes())


def apart(work, *arguments):
    """Run `work`, which returns the seconds that it took, in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, arguments).result()


def row(work, figure, baseline="", target="", met=None):
    verdict = "" if met is None else "yes" if met else "**no**"
    print(f"| {work} | {figure} | {baseline} | {target} | {verdict} |", flush=True)
