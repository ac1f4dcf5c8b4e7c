"""A stack as arrays over its rows, with its loads carried down."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Array, Mask, floats
from models.formulas import timber
from models.formulas.diffusion import Section
from models.site import Concrete, Load, Site, Stack, Steel, Storey, Timber


@dataclass(frozen=True)
class Seat:
    """A beam or panel in the load path, loaded across its grain."""

    material: Timber
    depth: float
    strength: float
    contact_area: float
    core_length: float
    core_area: float
    section: Section

    @property
    def cross_modulus(self) -> float:
        return self.material.modulus / timber.CROSS_GRAIN_RATIO

    def crushing(self, force: Array | float) -> Array:
        return 2 * timber.crushing(force / self.contact_area, self.strength)

    def shortening(self, force: Array | float) -> Array:
        return timber.axial_shortening(force, self.core_length, self.core_area, self.cross_modulus)


@dataclass(frozen=True)
class Member:
    """The column or wall of one storey, and what it bears on."""

    storey: Storey
    material: Timber | Concrete | Steel
    area: float
    seats: tuple[Seat, ...]

    @cached_property
    def section(self) -> Section | None:
        if not isinstance(self.material, Timber):
            return None
        wide, narrow = self.storey.open_faces
        sizes = sorted((self.storey.width, self.storey.depth))
        return Section.of([(sizes[0], wide), (sizes[1], narrow)], self.material.diffusivity)

    @property
    def notional_size(self) -> float:
        """h0 of a concrete member: twice the area over the drying perimeter."""
        narrow, wide = sorted((self.storey.width, self.storey.depth))
        return 2 * self.area / (self.storey.open_faces[0] * wide + self.storey.open_faces[1] * narrow)


@dataclass(frozen=True)
class Frame:
    """One stack. `steps[row, k]` is the sustained force that the row's storey gains on `step_days[k]`."""

    stack: Stack
    members: dict[int, Member]
    length: Array
    built: Array
    levelled: Mask
    step_days: Array
    steps: Array
    transient: Array

    @property
    def name(self) -> str:
        return self.stack.name

    @property
    def rows(self) -> int:
        return len(self.length)

    @property
    def lasting(self) -> Array:
        """The sustained force once every load has come and every temporary one has gone."""
        return floats(np.maximum(self.steps.sum(axis=1), 0.0))

    @property
    def peak(self) -> Array:
        """The greatest sustained force at any time."""
        return floats(np.cumsum(self.steps, axis=1).max(axis=1, initial=0.0))

    def column(self, values: dict[int, float]) -> Array:
        """Values by row as a column that broadcasts over time, zero elsewhere."""
        column = np.zeros((self.rows, 1))
        column[list(values), 0] = list(values.values())
        return column

    def made_of(self, kind: type) -> Array:
        return self.column({row: isinstance(member.material, kind) for row, member in self.members.items()})

    @cached_property
    def flexibility(self) -> Array:
        """Elastic shortening in mm for each newton, as a column."""
        return self.column({row: self.length[row] / (m.area * m.material.modulus) for row, m in self.members.items()})


def _member(site: Site, storey: Storey) -> Member:
    material = site.materials[storey.material]
    area = storey.width * storey.depth
    if isinstance(material, Timber) and material.layup:
        area = storey.width * sum(material.layup[0 if storey.outer_layers == "vertical" else 1 :: 2])
    seats = []
    for bearing in storey.bearing:
        wood, reach = site.timber(bearing.material), bearing.width or np.inf
        faces = [(bearing.depth, bearing.open_faces), *([(bearing.width, 2)] if bearing.width else [])]
        core_length, core_area = timber.bearing_core(bearing.depth, (storey.width, storey.depth), reach)
        contact, strength = min(storey.width, reach) * storey.depth, wood.bearing_strength or np.inf
        section = Section.of(faces, wood.diffusivity)
        seats.append(Seat(wood, bearing.depth, strength, contact, core_length, core_area, section))
    return Member(storey, material, storey.area or area, tuple(seats))


Placing = tuple[Load, int, float, float | None]


def placings(site: Site, load: Load) -> list[Placing]:
    """The load at each of its rows, with the days on which it is applied and removed."""
    return [
        (load, row, site.day_at(load.applied, row), None if load.removed is None else site.day_at(load.removed, row))
        for row in site.rows(load.levels)
    ]


def _frame(site: Site, stack: Stack, placed: list[Placing]) -> Frame:
    rows, storeys = len(site.levels) + 1, site.storeys(stack)
    members = {row: member for s in stack.storeys for member in [_member(site, s)] for row in site.rows(s.levels)}
    length, built, levelled = np.zeros(rows), np.full(rows, np.inf), np.zeros(rows, bool)
    for row, storey in storeys.items():
        length[row] = storey.length or site.levels[row - 1].height
        built[row] = site.milestones[row][stack.built]
        levelled[row] = isinstance(members[row].material, Concrete) if stack.levelled is None else stack.levelled
    lowest = min(storeys)
    built[0] = built[lowest]

    changes: list[tuple[float, int, int, float]] = []
    transient = np.zeros(rows)
    for load, row, applied, removed in placed:
        if row not in storeys:
            continue
        force = load.axial or load.force or (load.pressure or 0.0) * (stack.tributary_area or 0.0)
        bottom = row if load.axial is not None else lowest
        changes.append((max(applied, built[row]), bottom, row, force * load.lasting_share))
        if removed is None:
            transient[bottom : row + 1] += force * (1 - load.lasting_share)
        else:
            changes.append((max(removed, built[row]), bottom, row, -force * load.lasting_share))
    step_days, columns = np.unique(floats([change[0] for change in changes]), return_inverse=True)
    steps = np.zeros((rows, len(step_days)))
    for (_, bottom, row, force), column in zip(changes, columns, strict=True):
        steps[bottom : row + 1, column] += force
    steps[0] = steps[lowest]
    return Frame(stack, dict(sorted(members.items())), length, built, levelled, step_days, steps, transient)


def build_frames(site: Site) -> dict[str, Frame]:
    """Every stack's frame, by name."""
    placed: dict[str | None, list[Placing]] = defaultdict(list)
    for load in site.loads:
        at_rows = placings(site, load)
        for name in set(load.stacks or [None]):
            placed[name] += at_rows
    return {stack.name: _frame(site, stack, placed[None] + placed[stack.name]) for stack in site.stacks}
