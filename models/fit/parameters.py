"""The fit's unknowns: one site's priors, the scatter about them, and where each sits in the vector."""

from dataclasses import dataclass, field, replace

import numpy as np

from models.arrays import Array, Indices, floats
from models.site import Site, Timber
from models.site.priors import PARAMETERS, Parameter

# Scatter about the site-wide values: points of moisture by level, and logarithms of factors by stack and storey.
LEVEL_SCATTER = {"level_installed": 1.0, "level_outdoor": 1.0, "level_service": 0.3}
STACK_SCATTER = {"stack_load": 0.08, "stack_shrinkage": 0.08, "stack_foundation": 1.0}
STOREY_SCATTER = {"storey_load": 0.1, "storey_shrinkage": 0.15, "storey_seating": 0.4}
# What the moisture-cycling factor multiplies where the site file gives no value.
CYCLING_LIMIT = 0.7


def site_parameters(site: Site, *, has_temperature: bool) -> list[Parameter]:
    """The priors for one site."""
    storeys = [storey for stack in site.stacks for storey in site.storeys(stack).values()]
    columns = [wood for storey in storeys if isinstance(wood := site.materials[storey.material], Timber)]
    bearings = [site.timber(bearing.material) for storey in storeys for bearing in storey.bearing]
    table = {parameter.name: parameter for parameter in PARAMETERS}
    # The defaults lie at the low end of published values along the grain, and at the high end across it.
    for name, woods, centre in (("shrinkage_along", columns, 1.35), ("shrinkage_across", bearings, 0.9)):
        share_on_default = sum(name not in wood.model_fields_set for wood in woods) / max(len(woods), 1)
        table[name] = replace(table[name], centre=centre**share_on_default)
    if not (site.climate or has_temperature):
        for name in ("outdoor_temperature", "outdoor_swing"):
            table[name] = replace(table[name], spread=7.0)
    for name, prior in site.priors.items():
        old = table[name]
        table[name] = replace(
            old, centre=old.centre if prior.centre is None else prior.centre, spread=prior.spread or old.spread
        )
    return list(table.values())


@dataclass
class Layout:
    """Where each named unknown sits in one vector: first those shared by the site, then one stack's own.

    `index[name]` gives the position for each row; a value that all rows share repeats one position.
    """

    rows: int
    index: dict[str, Indices] = field(default_factory=dict)
    centre: Array = field(default_factory=lambda: floats([]))
    spread: Array = field(default_factory=lambda: floats([]))
    shared: int = 0

    def reserve(self, spreads: Array, centre: float = 0.0) -> Indices:
        positions = len(self.spread) + np.arange(len(spreads))
        self.spread = np.concatenate([self.spread, spreads])
        self.centre = np.concatenate([self.centre, np.full(len(spreads), centre)])
        return positions

    def add(self, name: str, spread: float, centre: float = 0.0, *, by_row: bool = False) -> None:
        positions = self.reserve(np.full(self.rows if by_row else 1, spread), centre)
        self.index[name] = np.broadcast_to(positions, self.rows)

    @property
    def own(self) -> int:
        return len(self.spread) - self.shared
