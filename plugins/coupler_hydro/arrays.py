"""Array types, and the one helper that every weighted sum goes through."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Records = NDArray[Any]


def weighted_sum(weights: Floats, rows: Floats) -> Floats:
    """`weights @ rows` without BLAS, whose rounding may depend on its number of threads."""
    return np.einsum("i,ij->j", weights, rows)


def add_up(groups: Indices, amounts: Floats, size: int) -> Floats:
    """The total of `amounts` in each of `size` groups."""
    return np.bincount(groups.ravel(), amounts.ravel(), size).astype(float)
