"""Names for the NumPy array types, and a safe quotient."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom; NaN where the bottom is not positive."""
    quotient: Floats = top / np.where(bottom > 0, bottom, np.nan)
    return quotient
