"""The solver's scratch arrays, allocated once for all farms."""

from typing import Protocol, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_LEAST_SIZE = 72


class Workspace(Protocol):
    """One farm's quadratic programme, and the factors of its current active set."""

    hessian: Floats  # of the negated objective
    dense: Integers  # 1, or 0 where only its diagonal is filled
    gradient: Floats
    normals: Floats
    low: Floats  # limits on the step
    high: Floats
    side: Integers
    step: Floats
    dual: Floats
    step_change: Floats  # per unit of an entering constraint's dual
    dual_change: Floats
    entering: Floats
    free: Integers
    held: Integers
    cholesky: Floats  # of the free variables' Hessian, with its diagonal inverted
    basis: Floats  # QR factors of the held rows, in the metric of that Hessian
    triangle: Floats
    reduced: Floats
    target: Floats
    along: Floats
    slopes: Floats  # of the attributes
    levels: Floats
    pull: Floats  # the margins of the logarithmic costs


def allocate(variables: int, rows: int) -> Workspace:
    """One record, which compiles and runs faster than a tuple of arrays. Each size is compiled anew."""
    size = _LEAST_SIZE
    while size < max(variables, rows):
        size *= 3
    matrices = ("hessian", "normals", "cholesky", "basis", "triangle", "slopes")
    indices = ("side", "free", "held", "dense")
    fields = [
        (name, np.int64 if name in indices else np.float64, (size, size) if name in matrices else (2 * size,))
        for name in Workspace.__annotations__
    ]
    return cast(Workspace, np.zeros(1, np.dtype(fields, align=True))[0])
