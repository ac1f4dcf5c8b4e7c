"""The building and its engineering. Values and arrays in, values and arrays out: no database, network or clock."""

from models.assessment import Assessment, Backtest, Change, Curves, Effect, assess, backtest, what_if
from models.errors import InputError
from models.evidence import summarise
from models.movement import Comparison, Prediction, Working, compare, explain, predict
from models.site import Site, parse_site

__all__ = [
    "Assessment",
    "Backtest",
    "Change",
    "Comparison",
    "Curves",
    "Effect",
    "InputError",
    "Prediction",
    "Site",
    "Working",
    "assess",
    "backtest",
    "compare",
    "explain",
    "parse_site",
    "predict",
    "summarise",
    "what_if",
]
