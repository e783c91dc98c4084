"""The prices at which many falling excess demands vanish, found side by side."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coupler import SolveError
from coupler_micro.solver.workspace import Flags, Floats

_GROWTH = (1.2, 10.0)  # the least and the most by which a price that is too low is raised
_OVERSHOOT = 1.5
_STEPS = 200
_NARROW = 1e-13  # of the price


def clearing_prices(
    excess: Callable[[Floats, Flags], Floats], guess: Floats, tolerance: Floats
) -> tuple[Floats, Floats]:
    """Prices from 0 up with no excess, by Chandrupatla's method. `excess` need only answer for the flagged.

    Where demand jumps across zero, the second price is just short of the jump. Elsewhere it is the first.
    """
    last = np.zeros_like(guess)
    at_last = excess(last, np.ones(len(guess), bool)).copy()
    far, at_far, is_open = last, at_last, at_last > tolerance
    following = guess
    for _ in range(_STEPS):
        if not is_open.any():
            break
        far, at_far = np.where(is_open, last, far), np.where(is_open, at_last, at_far)
        last = np.where(is_open, following, last)
        at_last = np.where(is_open, excess(last, is_open), at_last)
        is_open = at_last > tolerance
        ahead = (last - far) * np.abs(at_last) / np.maximum(at_far - at_last, 1e-100)
        following = np.clip(last + _OVERSHOOT * ahead, last * _GROWTH[0], last * _GROWTH[1])

    with np.errstate(divide="ignore", invalid="ignore"):
        part = at_last / (at_last - at_far)
    for _ in range(_STEPS):
        least = _NARROW * np.maximum(last, guess)
        is_open = (np.abs(at_last) > tolerance) & (np.abs(far - last) > 2 * least)
        if not is_open.any():
            is_jump = (np.abs(at_last) > tolerance) & (last != far)
            return np.where(is_jump, (np.maximum(last, far), np.minimum(last, far)), last)  # type: ignore[return-value]
        edge = least / np.where(is_open, np.abs(far - last), 1.0)
        price = np.where(is_open, last + np.clip(part, edge, 1 - edge) * (far - last), last)
        found = np.where(is_open, excess(price, is_open), at_last)
        crossed = (found > 0) != (at_last > 0)
        old, at_old = np.where(crossed, (far, at_far), (last, at_last))
        far, at_far = np.where(crossed, (last, at_last), (far, at_far))
        last, at_last = price, found
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            along, up = (last - far) / (old - far), (at_last - at_far) / (at_old - at_far)
            parabola = at_last / (at_far - at_last) * at_old / (at_far - at_old)
            parabola += (
                (old - last) / (far - last) * at_last / (at_old - at_last) * at_far / (at_old - at_far)
            )
            part = np.where((up**2 < along) & ((1 - up) ** 2 < 1 - along), parabola, 0.5)
    raise SolveError("no price of water meets the farms' demand. Look for a price or cost of extreme size.")
