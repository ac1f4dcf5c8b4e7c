"""The staged movement model, and the design prediction made from it."""

from models.movement.comparison import Comparison, compare
from models.movement.prediction import Prediction, predict
from models.movement.staged import COMPONENTS, Movement, movement
from models.movement.working import Working, explain

__all__ = [
    "COMPONENTS",
    "Comparison",
    "Movement",
    "Prediction",
    "Working",
    "compare",
    "explain",
    "movement",
    "predict",
]
