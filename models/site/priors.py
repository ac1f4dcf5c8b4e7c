"""What the fit may change, and what is believed of it beforehand. `docs/method.md` gives each prior's basis."""

import math
from dataclasses import dataclass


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
