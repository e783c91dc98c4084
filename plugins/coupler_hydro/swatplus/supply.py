"""How much more, or less, a source could give, and each agent's part of it."""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


def yearly_capacity(delivered: float, lowest_storage: float, reserve: float, years: int) -> float:
    """What a source can give each year without its storage ever falling below the reserve.

    Taking one more m3 a year lowers storage by at most `years` m3, so spare water is never overstated.
    """
    return max(0.0, delivered + (lowest_storage - reserve) / years)


def share_out(capacity: float, areas: Vector, asked: Vector) -> Vector:
    """The most each user could take, if all may take the same depth and what is left unused passes on."""
    depths = np.unique(np.append(asked / areas, 0.0))
    offers = np.empty(len(areas))
    for user, area in enumerate(areas):
        levels = np.append(depths, depths[-1] + capacity / area + 1)
        taken = np.minimum(asked, levels[:, None] * areas)
        taken[:, user] = levels * area
        offers[user] = area * np.interp(capacity, taken.sum(axis=1), levels)
    return offers
