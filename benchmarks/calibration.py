"""Forecast error and band coverage on many simulated towers: python -m benchmarks.calibration [TOWERS]"""

import sys
import tomllib
from datetime import date, timedelta

import numpy as np

from models import assess, parse_site, summarise
from models.days import to_time
from models.movement import movement
from models.simulation import Tower, simulate, simulated_readings

STAGES = ("no readings", "half height", "three months after topping out")


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def one_tower(seed):
    """For each stage: true, forecast, low, high and design remaining movement of every timber level; and joints."""
    rng = np.random.default_rng(10_000 + seed)
    tower = Tower(
        date(2024, 1, 1) + timedelta(days=int(rng.integers(365))),
        id=f"tower-{seed}",
        storeys=int(rng.integers(7, 19)),
        columns=3,
        days_per_storey=int(rng.integers(6, 15)),
        on_panels=bool(rng.random() < 0.35),
    )
    site = parse_site(tomllib.loads(tower.site_file()))
    at = site.day(site.shims.level_on)
    truth = simulate(site, at, seed)
    middle, top = site.milestones[tower.storeys // 2]["erected"] + 2, site.milestones[-1]["erected"] + 90
    for stage, as_of in zip(STAGES, (middle, middle, top), strict=True):
        readings = simulated_readings(site, truth, as_of, seed).iloc[: 0 if stage == STAGES[0] else None]
        result, _ = assess(site, summarise(readings.sensor, readings.time, readings.value), to_time(as_of), to_time(at))
        design, levels, joints = movement(site, np.array([as_of, at])), [], []
        for level in result.levels:
            if level.stack != "core":
                row = site.row(level.level)
                true = np.diff(np.interp([as_of, at], truth.days, truth.storeys[level.stack][: row + 1].sum(axis=0)))[0]
                band = level.remaining_mm, level.remaining_low_mm, level.remaining_high_mm
                levels.append((true, *band, np.diff(design[level.stack].total[row])[0]))
        for joint, advice in zip(site.joints, result.joints, strict=True):
            rows = slice(site.row(joint.from_level) + 1, site.row(joint.to) + 1)
            demand = (truth.storeys[joint.stack] - truth.storeys.get(joint.against, 0))[rows].sum(axis=0)
            installed = site.day_at(joint.installed, site.row(joint.to))
            demand = demand[truth.days >= installed] - np.interp(installed, truth.days, demand)
            joints.append((advice.probability, demand.max() > joint.closing or -demand.min() > joint.opening))
        yield stage, levels, joints


def main(towers):
    levels, joints = {stage: [] for stage in STAGES}, []
    for seed in range(towers):
        for stage, tower_levels, tower_joints in one_tower(seed):
            levels[stage] += tower_levels
            joints += tower_joints
    print(
        f"{towers} simulated towers\n\n| Assessed with | Error | Of the design's | Bias | In the 90 % band | Above it |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    for stage, rows in levels.items():
        true, forecast, low, high, design = np.array(rows).T
        error, covered = forecast - true, np.mean((low <= true) & (true <= high))
        print(
            f"| {stage} | {rms(error):.1f} mm | {rms(error) / rms(design - true):.2f} | {error.mean():+.1f} mm | "
            f"{covered:.0%} | {np.mean(true > high):.0%} |"
        )
    print("\n| Joint probability | Joints | Ran out |\n| --- | --- | --- |")
    probability, ran_out = np.array(joints).T
    for low, high in ((0, 0.15), (0.15, 0.6), (0.6, 1.01)):
        chosen = (low <= probability) & (probability < high)
        print(f"| {low} to {min(high, 1)} | {chosen.sum()} | {ran_out[chosen].mean():.0%} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
