"""Cuts through what only seems to dam a valley: a gorge narrower than a cell, a bridge, a dam's wall.

Filling such a hollow to its brim sends the river over the lowest pass, often into the wrong valley. The
way out that takes the least digging is far more often the real one.
"""

from __future__ import annotations

import heapq

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from coupler_hydro.compiling import compiled

# Metres of digging that a step costs in any case, so that a way across a flat is straight.
_STEP = 1e-4
# A hollow with no lower ground among so many cells is filled instead.
_MOST_SEARCHED = 200_000


def breach(heights: NDArray[np.float32], is_exit: NDArray[np.bool_]) -> None:
    """Digs, in place, from each hollow to lower ground or an exit.

    `heights` is NaN off the map, and in its outer rows and columns.
    """
    around = ndimage.minimum_filter(np.nan_to_num(heights, nan=np.inf), 3)
    floors, _ = ndimage.label((heights <= around) & ~is_exit, np.ones((3, 3)))
    cells = np.flatnonzero(floors)
    pits = cells[np.unique(floors.ravel()[cells], return_index=True)[1]]
    # Highest first: a cut from below would be taken by those above for a river to join.
    _dig(heights, is_exit, pits[np.argsort(heights.ravel()[pits], kind="stable")[::-1]].astype(np.int64))


@compiled()
def _dig(heights: NDArray[np.float32], is_exit: NDArray[np.bool_], pits: NDArray[np.int64]) -> None:
    columns = heights.shape[1]
    flat, exits = heights.ravel(), is_exit.ravel()
    for pit in pits:
        floor = flat[pit]
        came_from = {pit: pit}
        queue = [(0.0, pit)]
        while queue and len(came_from) < _MOST_SEARCHED:
            cost, cell = heapq.heappop(queue)
            if flat[cell] < floor or exits[cell]:
                while cell != pit:
                    flat[cell] = min(flat[cell], floor)
                    cell = came_from[cell]
                break
            for down in (-1, 0, 1):
                for across in (-1, 0, 1):
                    other = cell + down * columns + across
                    if other not in came_from and not np.isnan(flat[other]):
                        came_from[other] = cell
                        digging = max(flat[other] - floor, 0.0) + _STEP
                        heapq.heappush(queue, (cost + digging * np.hypot(down, across), other))
