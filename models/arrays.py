"""Array types shared by the models."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]
Values = float | Array


def floats(values: object) -> Array:
    return np.asarray(values, dtype=float)
