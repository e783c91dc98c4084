"""Series on one set of steps, as series on another."""

from __future__ import annotations

import numpy as np

from coupler.external.calls import Floats


def mean_over(levels: Floats, edges: Floats, new_edges: Floats) -> Floats:
    """The mean of a row for each step, over other steps within their span. Of rates, it keeps the total."""
    if len(edges) == len(new_edges) and (edges == new_edges).all():
        return levels
    cuts = np.union1d(edges[(edges > new_edges[0]) & (edges < new_edges[-1])], new_edges)
    old = np.minimum(np.searchsorted(edges, cuts[:-1], side="right"), len(levels)) - 1
    new = np.searchsorted(new_edges, cuts[:-1], side="right") - 1
    shares = np.diff(cuts) / np.diff(new_edges)[new]
    return np.add.reduceat(levels[old] * shares[:, np.newaxis], np.searchsorted(cuts, new_edges[:-1]))
