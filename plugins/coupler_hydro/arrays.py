"""Array types, and the one helper that every weighted sum goes through."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler_hydro.compiling import compiled

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Records = NDArray[Any]

_CACHE_LINE = 64


@compiled()
def _add_rows(weights: Floats, rows: Floats, total: Floats) -> None:
    for i in range(len(rows)):
        weight = weights[i]
        if weight != 0:
            for j in range(len(total)):
                total[j] += weight * rows[i, j]


def weighted_sum(weights: Floats, rows: Floats) -> Floats:
    """`weights @ rows` without BLAS, whose rounding may depend on its number of threads.

    Rows without weight are not read.
    """
    assert len(weights) == len(rows)
    total = np.zeros(rows.shape[1])
    _add_rows(np.ascontiguousarray(weights, float), np.ascontiguousarray(rows, float), total)
    return total


def aligned_zeros(count: int, record: np.dtype[np.void]) -> Records:
    """A vector that straddles two cache lines is slow to write and to read back."""
    raw = np.zeros(count * record.itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(count, record, raw.data, -raw.ctypes.data % _CACHE_LINE)


@cache
def keep_freed_memory() -> None:
    """Having freed one large block, glibc reuses smaller ones rather than ask the system for each anew."""
    np.empty(30 * 2**20, np.uint8)


def add_up(groups: Indices, amounts: Floats, size: int) -> Floats:
    """The total of `amounts` in each of `size` groups."""
    return np.bincount(groups.ravel(), amounts.ravel(), size).astype(float)
