"""What the fit may change, and what is believed of it beforehand. `docs/method.md` gives each prior's basis."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from models.arrays import Array, Indices, floats
from models.errors import InputError, unknown
from models.site import Site, Timber


@dataclass(frozen=True)
class Parameter:
    """A `factor` multiplies the site file's value and has a lognormal prior; any other parameter is added to it.

    An `inverse` factor divides: more stiffness is less movement.
    """

    name: str
    meaning: str
    centre: float
    spread: float
    unit: str = "factor"
    inverse: bool = False

    @property
    def is_factor(self) -> bool:
        return self.unit == "factor"

    def inside(self, value: float) -> float:
        """The value as the model uses it: for a factor, the logarithm of what it does to movement."""
        return math.log(value) * (-1 if self.inverse else 1) if self.is_factor else value

    def outside(self, value: float) -> float:
        return math.exp(-value if self.inverse else value) if self.is_factor else value


PARAMETERS = (
    Parameter("stiffness", "Timber stiffness over its real load", 1.1, 0.16, inverse=True),
    Parameter("creep", "Creep along the grain", 1.35, 0.35),
    Parameter("creep_exponent", "Exponent of creep's course in time", 0.0, 0.035, "added"),
    Parameter("moisture_cycling", "Creep from changes of moisture", 1.0, 0.6),
    Parameter("bearing_stiffness", "Stiffness across the grain", 1.0, 0.35, inverse=True),
    Parameter("creep_across", "Creep across the grain", 1.0, 0.5),
    Parameter("shrinkage_along", "Shrinkage along the grain", 1.0, 0.4),
    Parameter("shrinkage_across", "Shrinkage across the grain", 1.0, 0.2),
    Parameter("drying_rate", "Drying rate at the depth of the pins", 1.0, 0.7),
    Parameter("section_drying_rate", "Drying rate of whole columns over that at the pins", 1.0, 0.45),
    Parameter("bearing_drying_rate", "Drying rate of bearings over that at the pins", 0.7, 0.6),
    Parameter("skin_response", "Movement with passing weather, beyond the section's mean", 0.0, 0.5, "added"),
    Parameter("installed_moisture", "Moisture when installed", 0.0, 2.0, "points"),
    Parameter("service_moisture", "Moisture in service", 0.0, 1.5, "points"),
    Parameter("future_moisture", "Change of service moisture after the last reading", 0.0, 0.5, "points"),
    Parameter("sorption_offset", "Timber's moisture over the air's equilibrium value", 0.0, 0.8, "points"),
    Parameter("pin_offset", "Error that all moisture pins share", 0.0, 0.7, "points"),
    Parameter("lingering_damp", "Indoor moisture from wet trades, fading after enclosure", 0.0, 1.0, "points"),
    Parameter("outdoor_moisture", "Outdoor moisture on days not measured", 0.0, 2.0, "points"),
    Parameter("shelter", "Share of outdoor wetting kept off the timber", 0.0, 0.25, "added"),
    Parameter("indoor_swing", "Indoor moisture, summer over yearly mean", 0.0, 0.8, "points"),
    Parameter("indoor_swing_lag", "Indoor moisture, autumn over yearly mean", 0.0, 0.4, "points"),
    Parameter("transition", "Time from enclosure to indoor air", 1.0, 0.7),
    Parameter("seating", "Joint settlement", 0.8, 0.55),
    Parameter("seating_stress", "Stress that closes a joint", 1.0, 0.7),
    Parameter("early_seating", "Joint settlement during erection, before any reading", 0.0, 0.15, "added"),
    Parameter("core_stiffness", "Concrete and steel stiffness over real load", 1.0, 0.18, inverse=True),
    Parameter("core_creep", "Concrete creep", 1.0, 0.3),
    Parameter("core_shrinkage", "Concrete shrinkage", 1.0, 0.3),
    Parameter("core_shrinkage_timing", "Concrete drying, from EN (0) to ACI (1) timing", 0.1, 0.25, "added"),
    Parameter("timber_expansion", "Thermal expansion of timber", 1.0, 0.3),
    Parameter("core_expansion", "Thermal expansion of concrete and steel", 1.0, 0.12),
    Parameter("indoor_temperature", "Indoor temperature", 0.0, 1.5, "K"),
    Parameter("outdoor_temperature", "Outdoor temperature on days not measured", 0.0, 2.5, "K"),
    Parameter("outdoor_swing", "Outdoor summer temperature on days not measured", 0.0, 2.5, "K"),
    Parameter("foundation", "Foundation settlement", 0.0, 5.0, "mm"),
    Parameter("foundation_stiffness", "Stiffness behind the design's foundation settlement", 1.0, 0.5, inverse=True),
)
# Scatter about the site-wide values: points of moisture by level, and logarithms of factors by stack and storey.
LEVEL_SCATTER = {"level_installed": 1.0, "level_outdoor": 1.0, "level_service": 0.3}
STACK_SCATTER = {"stack_load": 0.08, "stack_shrinkage": 0.08, "stack_foundation": 1.0}
STOREY_SCATTER = {"storey_load": 0.1, "storey_shrinkage": 0.15, "storey_seating": 0.4}
# What the moisture-cycling factor multiplies where the site file gives no value.
CYCLING_LIMIT = 0.7


def site_parameters(site: Site, *, has_temperature: bool) -> list[Parameter]:
    """The priors for one site."""
    woods = [material for material in site.materials.values() if isinstance(material, Timber)]
    table = {parameter.name: parameter for parameter in PARAMETERS}
    # The defaults lie at the low end of published values along the grain, and at the high end across it.
    for name, centre in (("shrinkage_along", 1.35), ("shrinkage_across", 0.9)):
        if not any(name in wood.model_fields_set for wood in woods):
            table[name] = replace(table[name], centre=centre)
    if not (site.climate or has_temperature):
        for name in ("outdoor_temperature", "outdoor_swing"):
            table[name] = replace(table[name], spread=7.0)
    for name, prior in site.priors.items():
        if name not in table:
            raise InputError(f"priors: {unknown('parameter', name, table)}")
        old = table[name]
        if old.is_factor and not (0.05 <= (old.centre if prior.centre is None else prior.centre) <= 20):
            raise InputError(f"priors, {name}: centre is a factor on the site file's value. Give 0.05 to 20.")
        if old.is_factor and (prior.spread or 0) > 2:
            raise InputError(f"priors, {name}: spread is that of the factor's logarithm. Give at most 2.")
        table[name] = replace(old, centre=old.centre if prior.centre is None else prior.centre, spread=prior.spread or old.spread)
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
