"""Slopes of the marginal costs at which supply elasticities hold exactly (Mérel and Bucaram 2010)."""

from __future__ import annotations

import numpy as np

from coupler_micro.solver.programme import Domain, Solver
from coupler_micro.solver.workspace import Flags, Floats

# Of the slope that ignores the competition for land. Flatter, and a crop would answer in jumps.
_FLATTEST = 0.05
_STEPS = 100
_SETTLED = 1e-10
_RIDGE = 1e-9
_PINNED = 1e-9


def _responses(give: Floats, rows: Floats) -> Floats:
    """How each share answers each margin, if `rows` stay put. `give` is that answer without them."""
    root = np.sqrt(give)
    scaled = rows * root[:, None]
    held = np.linalg.pinv(scaled, rcond=1e-10) @ scaled
    return (np.eye(give.shape[1]) - held) * root[:, :, None] * root[:, None]


def exact_factors(give: Floats, rows: Floats, asked: Flags, agents: tuple[str, ...]) -> Floats:
    """Factors on the slopes `1 / give`, at which each `asked` activity answers its own margin by `give`.

    That is the first-order condition of a concave function, the log determinant of the slopes within the
    plane of the rows less the sum of the factors. A factor ends at its least where no slope would do.
    """
    factors, width = np.ones_like(give), give.shape[1]
    scale = np.sqrt(np.where(give > 0, give, 1.0))

    def relative() -> Floats:
        return _responses(give / factors, rows) / scale[:, :, None] / scale[:, None]

    free = asked & (np.diagonal(relative(), axis1=1, axis2=2) > _PINNED)
    none = np.zeros(len(give), np.int64)
    box = Domain(
        agents,
        none + width,
        none,
        np.zeros((len(give), 0, width)),
        np.where(free, _FLATTEST, 1.0),
        factors.copy(),
    )
    solver = Solver(box, factors)
    for _ in range(_STEPS if free.any() and rows.any() else 0):
        response = relative()
        gradient = (np.diagonal(response, axis1=1, axis2=2) - 1) * free
        step = solver.maximise(gradient, response**2 + _RIDGE * np.eye(width), factors) - factors
        solver.check()
        # The damping that makes Newton's method safe on a log determinant.
        decrement = np.sqrt(np.einsum("ai,aij,aj->a", step, response**2, step).clip(0))
        factors = factors + step / (1 + decrement[:, None])
        if np.abs(step).max() < _SETTLED:
            break
    return factors
