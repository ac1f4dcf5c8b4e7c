"""Mid-span sag of floors and beams under their level's pressures."""

from dataclasses import dataclass

import numpy as np

from models.arrays import Array, floats
from models.formulas import spans, timber
from models.movement.frame import placings
from models.site import Site, Span


@dataclass(frozen=True)
class Sag:
    """One span at one level. `steps` is the immediate sag in mm from each sustained load, on `step_days`."""

    step_days: Array
    steps: Array
    transient: float
    final_creep: float

    def elastic(self, days: Array) -> Array:
        return floats(self.steps @ (days >= self.step_days[:, None]))

    def creep(self, days: Array) -> Array:
        return floats(self.final_creep * self.steps @ timber.creep_share(days - self.step_days[:, None]))


def span_sag(site: Site, span: Span, row: int) -> Sag:
    """A span carries the pressures that apply to every stack, and those that name its own `stack`."""
    wood = site.timber(span.material)
    if wood.layup:
        stiffness, width = spans.clt_stiffness(wood.layup, wood.modulus, wood.cross_modulus or wood.modulus), 1.0
    else:
        stiffness = spans.beam_stiffness(span.width or 0.0, span.depth or 0.0, wood.modulus)
        width = span.tributary_width or 0.0
    bending = float(spans.bending_deflection(width, span.length, stiffness[0]))
    shear = float(spans.shear_deflection(width, span.length, stiffness[1]))
    short_term_shear = shear * (spans.CSA_SHORT_TERM_SHEAR_FACTOR if wood.layup and wood.creep_rule == "csa" else 1)

    erected, changes, transient = site.milestones[row]["erected"], [], 0.0
    for load in site.loads:
        if load.pressure is None or (load.stacks and span.stack not in load.stacks):
            continue
        for _, loaded_row, applied, removed in placings(site, load):
            if loaded_row != row:
                continue
            sag = load.pressure * load.lasting_share * (bending + shear)
            changes.append((max(applied, erected), sag))
            if removed is None:
                transient += load.pressure * (1 - load.lasting_share) * (bending + short_term_shear)
            else:
                changes.append((max(removed, erected), -sag))
    days, steps = np.reshape(floats(changes), (-1, 2)).T
    return Sag(days, steps, transient, wood.final_creep)
