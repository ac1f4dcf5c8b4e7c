"""Stiffness and mid-span deflection of simply supported floors and beams."""

from collections.abc import Sequence

import numpy as np

from models.arrays import Array, Values, floats
from models.formulas.timber import CROSS_GRAIN_RATIO

SHEAR_RATIO = 16.0
ROLLING_SHEAR_RATIO = 10.0
SHEAR_FORM_FACTOR = 1.2
CSA_SHORT_TERM_SHEAR_FACTOR = 1.33


def clt_stiffness(layup: Sequence[float], modulus: float, cross_modulus: float) -> tuple[float, float]:
    """EIeff (N·mm²) and GAeff (N) of a strip 1 mm wide along the outer layers, by the shear analogy.

    The moduli are those of the boards along their own grain. Cross layers act with E/30 and a rolling shear
    modulus of G/10, where G = E/16; these ratios reproduce ANSI/APA PRG 320-2012, Table A2.
    """
    layers = floats(layup)
    is_cross = np.arange(len(layers)) % 2 == 1
    stiffness = np.where(is_cross, cross_modulus / CROSS_GRAIN_RATIO, modulus)
    shear = np.where(is_cross, cross_modulus / ROLLING_SHEAR_RATIO, modulus) / SHEAR_RATIO
    centres = np.cumsum(layers) - layers / 2
    levers = centres - np.average(centres, weights=stiffness * layers)
    slip = layers / shear
    return (
        float(np.sum(stiffness * (layers**3 / 12 + layers * levers**2))),
        float((centres[-1] - centres[0]) ** 2 / (slip.sum() - slip[0] / 2 - slip[-1] / 2)),
    )


def beam_stiffness(width: float, depth: float, modulus: float) -> tuple[float, float]:
    """EI (N·mm²) and GA (N) of a solid rectangle, with G = E/16."""
    return modulus * width * depth**3 / 12, modulus / SHEAR_RATIO * width * depth


def bending_deflection(line_load: Values, span: float, bending_stiffness: float) -> Array:
    """5wL⁴/384EI in mm, for a uniform load in N/mm."""
    return floats(5 * line_load * span**4 / (384 * bending_stiffness))


def shear_deflection(line_load: Values, span: float, shear_stiffness: float) -> Array:
    """1.2 wL²/8GA in mm, for a uniform load in N/mm."""
    return floats(SHEAR_FORM_FACTOR * line_load * span**2 / (8 * shear_stiffness))
