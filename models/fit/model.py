"""The staged model with its unknowns, on a fixed set of days."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from models.arrays import Array, Indices, floats
from models.days import YEAR
from models.evidence import Evidence
from models.fit.parameters import CYCLING_LIMIT, LEVEL_SCATTER, STACK_SCATTER, STOREY_SCATTER, Layout
from models.fit.terms import Term
from models.formulas.diffusion import MODE_DAYS, mode_weights
from models.formulas.timber import SEATING_STRESS
from models.movement.air import season
from models.movement.exposure import Exposure
from models.movement.frame import Frame
from models.movement.response import (
    Response,
    column_weights,
    shrinkage_across_weights,
    shrinkage_along_weights,
    through_modes,
)
from models.site import Sensor, Site, Timber, pin_stack
from models.site.priors import Parameter

# Movement that the model lacks, as a random walk of each storey: mm in its first year.
DRIFT_PER_ROOT_YEAR = 0.06
DRIFT_STEPS = 8
_WETTING_SPELLS = 6
_WETTING_SPREAD = 1.0
_UNLISTED_SEATING = 0.25
_MOST_SURPRISES = 8
_NUDGE = 0.02
_DAMP_DAYS = 60.0
_COLUMN_RATES = ("drying_rate", "section_drying_rate")
# Passing weather reaches only the skin, which the heart of the member restrains.
_SKIN_MODES = 1 / (1 + MODE_DAYS / 10)
_SETTLED_MODE = np.arange(len(MODE_DAYS)) == np.searchsorted(MODE_DAYS, 30)
_INSTALLED = ("installed_moisture", "level_installed")


def ramp(days: Array, start: float, end: float) -> Array:
    return np.clip((days - start) / max(end - start, 1e-3), 0.0, 1.0)


@dataclass
class Problem:
    """One site's unknowns and what they act on.

    `drift` multiplies the random walk, and grows if the data demand: by row for each stack with readings, and under
    None for the rest of the site.
    """

    site: Site
    frames: Mapping[str, Frame]
    evidence: Evidence
    parameters: list[Parameter]
    survey_spreads: Array
    drift: dict[str | None, Array] = field(default_factory=lambda: {None: np.ones(1)})

    @cached_property
    def layout(self) -> Layout:
        layout = Layout(len(self.site.levels) + 1)
        for parameter in self.parameters:
            layout.add(parameter.name, parameter.spread, parameter.inside(parameter.centre))
        for name, spread in LEVEL_SCATTER.items():
            layout.add(name, spread, by_row=True)
        for spell in range(_WETTING_SPELLS):
            layout.add(f"wetting_{spell}", _WETTING_SPREAD, by_row=True)
        layout.index["survey"] = layout.reserve(self.survey_spreads)
        layout.shared = len(layout.spread)
        for name, spread in STACK_SCATTER.items():
            layout.add(name, spread)
        steps = [f"drift_{step}" for step in range(DRIFT_STEPS)]
        steps += [f"surprise_{step}" for step in range(max(map(len, self.surprises.values()), default=0))]
        for name, spread in (STOREY_SCATTER | dict.fromkeys(["unlisted_seating", *steps], 1.0)).items():
            layout.add(name, spread, by_row=True)
        return layout

    @cached_property
    def surprises(self) -> dict[str, list[tuple[float, float, float]]]:
        """By stack: the start, end and size of each real step that no load explains."""
        found: dict[str, list[tuple[float, float, float]]] = {}
        for jump in sorted(self.evidence.surprises, key=lambda jump: -abs(jump.size)):
            steps = found.setdefault(jump.series.sensor.stack or "", [])
            is_new = not any(start < jump.end and jump.start < end for start, end, _ in steps)
            if is_new and jump.series.sensor.kind == "displacement" and len(steps) < _MOST_SURPRISES:
                steps.append((jump.start, jump.end, abs(jump.size)))
        return found

    @cached_property
    def has_base_marks(self) -> bool:
        return any(s.sensor.kind == "elevation" and not s.row and s.kept.any() for s in self.evidence.series.values())

    def drift_spread(self, frame: Frame) -> Array:
        """Each row's drift in a year, as a column. The ground drifts only where base marks can show it."""
        by_row = {row: 1.0 if isinstance(member.material, Timber) else 0.4 for row, member in frame.members.items()}
        return DRIFT_PER_ROOT_YEAR * frame.column(by_row | {0: 5.0 * self.has_base_marks})

    def learnt_drift(self, frame: Frame) -> Array:
        return self.drift_spread(frame) * self.drift.get(frame.name, self.drift[None])[:, None]

    def wetting_spells(self, days: Array) -> Array:
        """As [spell, row, day]: overlapping spells in which a level with pins may be wetter or drier than the air."""
        spells = np.zeros((_WETTING_SPELLS, self.layout.rows, len(days)))
        pins = [s for s in self.evidence.series.values() if s.sensor.kind == "moisture" and s.kept.any()]
        for row in {pin.row for pin in pins}:
            last = max(pin.days[pin.kept][-1] for pin in pins if pin.row == row)
            peaks, width = np.linspace(self.site.milestones[row]["erected"], last, _WETTING_SPELLS, retstep=True)
            spells[:, row] = np.maximum(0, 1 - np.abs(days - peaks[:, None]) / max(float(width), 5.0))
        return spells


@dataclass(frozen=True)
class Climate:
    """The moisture and warming of members that stand from one milestone, at one estimate of the shared unknowns."""

    exposure: Exposure
    drives: list[Term]
    losses: Array
    combined: Array
    course: tuple[Array, Array]
    warming: Array


@dataclass
class Model:
    """Terms for stacks, pins and air sensors, linearised about the shared unknowns in `shared`."""

    problem: Problem
    days: Array
    shared: Array
    _climates: dict[str, Climate] = field(default_factory=dict)

    def _value(self, name: str) -> float:
        return float(self.shared[self.problem.layout.index[name][0]])

    def _weight(self, term: Term) -> Array:
        positions = self.problem.layout.index
        return floats(
            term.constant + sum((self.shared[positions[name], None] for name in term.shifts), np.zeros((1, 1)))
        )

    def _rate(self, *names: str) -> float:
        return round(float(np.exp(np.clip(sum(map(self._value, names)), -4, 4))), 6)

    def _slope(self, name: str, component: str, slope: Array, factors: tuple[str, ...] = ()) -> Term:
        """The first-order effect of an unknown that changes a shape itself; zero at the present estimate."""
        return Term(component, slope, factors, (name,), -self._value(name))

    def _air_drives(self, exposure: Exposure, days: Array, transition: float) -> list[Term]:
        outdoors, waves = exposure.outdoors(days, transition), season(days, exposure.air.warmest_month)
        unmeasured = ~exposure.air.moisture.at(days, exposure.air.warmest_month)[1]
        shapes = {
            ("service_moisture", "level_service"): outdoors - 1,
            ("indoor_swing",): (outdoors - 1) * waves[1],
            ("indoor_swing_lag",): (outdoors - 1) * waves[2],
            ("lingering_damp",): (outdoors - 1)
            * np.exp(-np.maximum(days - exposure.enclosed[:, None], 0) / _DAMP_DAYS),
            ("outdoor_moisture",): -outdoors * unmeasured,
        }
        shifted = [Term("air", shape, (), shifts, 0.0) for shifts, shape in shapes.items()]
        return [Term("air", exposure.drive(days, transition)), *shifted]

    def _timber_drives(self, exposure: Exposure, days: Array, transition: float) -> list[Term]:
        outdoors, last = exposure.outdoors(days, transition), self.problem.evidence.last_day
        weather = exposure.air.moisture.at(days, exposure.air.warmest_month)[0]
        shapes = {
            _INSTALLED: np.ones_like(outdoors),
            ("level_outdoor", "sorption_offset"): -outdoors,
            ("shelter",): outdoors * (weather - exposure.installed),
            ("future_moisture",): (outdoors - 1) * ramp(days, last, last + YEAR / 2),
        } | {(f"wetting_{spell}",): -shape for spell, shape in enumerate(self.problem.wetting_spells(days))}
        shifted = [Term("air", shape, (), shifts, 0.0) for shifts, shape in shapes.items()]
        return self._air_drives(exposure, days, transition) + shifted

    def _drives(self, exposure: Exposure, days: Array, *, of_timber: bool) -> list[Term]:
        make = self._timber_drives if of_timber else self._air_drives
        drives, later = (make(exposure, days, self._transition * np.exp(nudge)) for nudge in (0, _NUDGE))
        slope = sum(self._weight(a) * (b.shape - a.shape) for a, b in zip(drives, later, strict=True)) / _NUDGE
        return [*drives, self._slope("transition", "air", floats(slope))]

    @property
    def _transition(self) -> float:
        return self.problem.site.moisture.transition * self._rate("transition")

    def _climate(self, built: str) -> Climate:
        problem = self.problem
        exposure = Exposure(problem.site, problem.evidence.air, built, float(self.days[-1]))
        warming = exposure.warming(self.days, self._transition)
        members = (m for frame in problem.frames.values() if frame.stack.built == built for m in frame.members.values())
        if not any(member.section or member.seats for member in members):
            nothing = np.zeros((problem.layout.rows, len(MODE_DAYS), len(self.days)))  # No timber, so no drying.
            return Climate(exposure, [], nothing[None], nothing, (self.days, nothing), warming)
        drives = self._drives(exposure, exposure.cells, of_timber=True)
        losses = exposure.losses(np.stack([drive.shape for drive in drives]), self.days)
        weights = [self._weight(drive) for drive in drives]
        combined = floats(sum(weight[..., None] * loss for weight, loss in zip(weights, losses, strict=True)))
        course = exposure.course(floats(sum(w * drive.shape for w, drive in zip(weights, drives, strict=True))))
        return Climate(exposure, drives, losses, combined, course, warming)

    def climate(self, built: str) -> Climate:
        if built not in self._climates:
            self._climates[built] = self._climate(built)
        return self._climates[built]

    def _drying(
        self,
        component: str,
        climate: Climate,
        weights: Array,
        nudged: Array,
        place: tuple[Indices, Indices],
        factors: tuple[str, ...],
        rates: tuple[str, ...],
    ) -> list[Term]:
        """A term for each drive through sections with these mode `weights`, at `place` = (rows, columns)."""
        rows, columns = place
        shapes = through_modes(weights, climate.losses[:, rows[0] : rows[-1] + 1])[..., columns]
        slope = through_modes((nudged - weights) / _NUDGE, climate.combined[rows])[:, columns]
        terms = [
            Term(component, shape, factors, d.shifts, d.constant)
            for d, shape in zip(climate.drives, shapes, strict=True)
        ]
        return terms + [self._slope(rate, component, slope, factors) for rate in rates]

    def stack_terms(self, frame: Frame, columns: Indices) -> list[Term]:
        """Every part of one stack's movement on the days at `columns`."""
        moved, wood = Response(frame, self.days[columns]), frame.made_of(Timber)
        load, drying = ("stack_load", "storey_load"), ("stack_shrinkage", "storey_shrinkage")
        stiff, seat, core = ("stiffness", *load), ("bearing_stiffness", *load), ("core_stiffness", *load)
        climate, shrunk = self.climate(frame.stack.built), moved.concrete_shrinkage()
        seating = ("seating", "storey_seating")
        seated, less_seated = (
            moved.seated(SEATING_STRESS * self._rate("seating_stress") * float(np.exp(n))) for n in (0, _NUDGE)
        )
        terms = [
            Term("elastic", moved.elastic * wood, stiff),
            Term("elastic", moved.elastic * (1 - wood), core),
            Term("creep", moved.timber_creep, ("creep", *stiff)),
            Term("creep", moved.creep_per_exponent(across=False), ("creep", *stiff), ("creep_exponent",), 0.0),
            Term(
                "creep",
                moved.cycling_creep(climate.course, CYCLING_LIMIT, self._rate(*_COLUMN_RATES)),
                ("moisture_cycling", *stiff),
            ),
            Term("creep", moved.concrete_creep, ("core_creep", *core)),
            Term("shrinkage_along", shrunk, ("core_shrinkage", *drying)),
            Term(
                "shrinkage_along",
                moved.concrete_shrinkage(aci_timing=True) - shrunk,
                ("core_shrinkage", *drying),
                ("core_shrinkage_timing",),
                0.0,
            ),
            Term("crushing", moved.crushing, seat),
            Term("bearing_shortening", moved.bearing_shortening, seat),
            Term("bearing_creep", moved.bearing_creep, ("creep_across", *seat)),
            Term(
                "bearing_creep",
                moved.creep_per_exponent(across=True),
                ("creep_across", *seat),
                ("creep_exponent",),
                0.0,
            ),
            Term("settlement", moved.gaps * seated, seating),
            self._slope("seating_stress", "settlement", moved.gaps * (less_seated - seated) / _NUDGE, seating),
            Term("settlement", moved.gaps * moved.standing, (), ("early_seating",), 0.0),
            Term("settlement", _UNLISTED_SEATING * wood * seated, (), ("unlisted_seating",), 0.0),
            Term(
                "settlement",
                frame.stack.foundation_settlement * moved.foundation_share,
                ("foundation_stiffness", "stack_load"),
            ),
        ]
        if self.problem.has_base_marks:
            terms.append(Term("settlement", moved.foundation_share, (), ("foundation",), 0.0))
            terms.append(Term("settlement", 2 * moved.foundation_share, (), ("stack_foundation",), 0.0))
        place = (np.arange(frame.rows), columns)
        for component, weigh, rates in (
            ("shrinkage_along", shrinkage_along_weights, _COLUMN_RATES),
            ("shrinkage_across", shrinkage_across_weights, ("drying_rate", "bearing_drying_rate")),
        ):
            weights, nudged = (weigh(frame, self._rate(*rates) * float(np.exp(nudge))) for nudge in (0, _NUDGE))
            if weights.any():
                terms += self._drying(component, climate, weights, nudged, place, (component, *drying), rates)
                skin = weights * _SKIN_MODES
                passing = through_modes(skin - skin.sum(axis=1, keepdims=True) * _SETTLED_MODE, climate.combined)
                terms.append(Term(component, passing[:, columns], (component, *drying), ("skin_response",), 0.0))
        for share, factor in ((wood, "timber_expansion"), (1 - wood, "core_expansion")):
            known, *unknown = share * moved.per_kelvin * climate.warming[..., columns]
            terms.append(Term("thermal", known, (factor,)))
            names = ("indoor_temperature", "outdoor_temperature", "outdoor_swing")
            terms += [
                Term("thermal", shape, (factor,), (name,), 0.0) for name, shape in zip(names, unknown, strict=True)
            ]
        return terms + self._unexplained_terms(frame, moved.days)

    def _unexplained_terms(self, frame: Frame, days: Array) -> list[Term]:
        problem = self.problem
        first = float(frame.built[0])
        knots = np.linspace(first, max(problem.evidence.last_day, first), DRIFT_STEPS + 1)
        spread = problem.learnt_drift(frame) * np.sqrt((knots[1] - knots[0]) / YEAR)
        steps = {f"drift_{step}": (knots[step], knots[step + 1], spread) for step in range(DRIFT_STEPS)}
        for step, (start, end, size) in enumerate(problem.surprises.get(frame.name, [])):
            steps[f"surprise_{step}"] = (start, end, frame.column(dict.fromkeys(frame.members, size)))
        return [
            Term(
                "unexplained",
                size * np.maximum(ramp(days, start, end) - ramp(frame.built[:, None], start, end), 0),
                (),
                (name,),
                0.0,
            )
            for name, (start, end, size) in steps.items()
        ]

    def pin_terms(self, pin: Sensor, columns: Indices) -> list[Term]:
        """Moisture at a pin's own depth, or its section's mean if it states none, for the pin's row alone."""
        site = self.problem.site
        frame, row = self.problem.frames[pin_stack(site, pin).name], site.row(pin.level)
        member, climate = frame.members[row], self.climate(frame.stack.built)
        in_bearing = pin.member == "bearing"
        section = replace((None if in_bearing else member.section) or member.seats[0].section, depth=pin.depth)
        rates = ("drying_rate", "bearing_drying_rate") if in_bearing else ("drying_rate",)
        weights, nudged = (-mode_weights(section, self._rate(*rates) * float(np.exp(n)))[None] for n in (0, _NUDGE))
        start = Term(
            "moisture", np.ones((1, len(columns))), (), (*_INSTALLED, "pin_offset"), climate.exposure.installed
        )
        return [start, *self._drying("moisture", climate, weights, nudged, (np.array([row]), columns), (), rates)]

    def air_terms(self, row: int, days: Array) -> list[Term]:
        """The equilibrium moisture of one level's air."""
        exposure = Exposure(self.problem.site, self.problem.evidence.air, "erected", float(days[-1]))
        indoors = 1 - exposure.outdoors(days, self._transition)[[row]]
        return [
            Term("air", np.ones_like(indoors), constant=exposure.installed),
            Term("air", -indoors, (), ("sorption_offset",), 0.0),
            *(replace(drive, shape=-drive.shape[[row]]) for drive in self._drives(exposure, days, of_timber=False)),
        ]

    def mean_moisture(self, frame: Frame) -> Array:
        """Each timber column's mean moisture as [row, day]; NaN where there is none yet."""
        climate = self.climate(frame.stack.built)
        installed = self._weight(Term("moisture", floats([]), (), _INSTALLED, climate.exposure.installed))
        mean = installed - through_modes(column_weights(frame, self._rate(*_COLUMN_RATES)), climate.combined)
        return np.where(frame.made_of(Timber) * (self.days >= frame.built[:, None]), mean, np.nan)
