"""Where the spread of an outcome comes from. Functions take one value a member, NaN if it failed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler.ensemble.sampling import MORRIS_LEVELS, salib, unit_problem

Floats = NDArray[np.float64]

# A spread below this share of the values is the solvers' noise, whose causes mean nothing.
_LEAST_SPREAD = 1e-9
_RESAMPLES = 200


def _varies(values: Floats) -> bool:
    return values.size > 1 and bool(values.std() > _LEAST_SPREAD * np.abs(values).max())


def variance_shares(values: Floats, factors: Mapping[str, NDArray[Any]]) -> Floats:
    """For each factor, the variance of its levels' means over the whole; last, the rest."""
    finished = np.isfinite(values)
    values = values[finished]
    if not _varies(values):
        return np.full(len(factors) + 1, np.nan)
    shares = []
    for levels in factors.values():
        codes = np.unique(levels[finished], return_inverse=True)[1]
        means = np.bincount(codes, values) / np.bincount(codes)
        shares.append(means[codes].var() / values.var())
    return np.array([*shares, 1 - sum(shares)])


def _whole_groups(values: Floats, sample_count: int, group_size: int) -> tuple[Floats, NDArray[np.bool_]]:
    """Each sample's mean over models and climates, and which lie in a group of the design with no failure."""
    by_sample = values.reshape(-1, sample_count).mean(axis=0)
    return by_sample, np.isfinite(by_sample).reshape(-1, group_size).all(axis=1).repeat(group_size)


def sobol_indices(values: Floats, quantiles: Floats, seed: int) -> Floats:
    """First-order and total indices, each followed by half its 95% interval, over the parameters."""
    count = quantiles.shape[1]
    by_sample, usable = _whole_groups(values, len(quantiles), count + 2)
    if usable.sum() < 2 * (count + 2) or not _varies(by_sample[usable]):
        return np.full((4, count), np.nan)
    found = salib("analyze.sobol").analyze(
        unit_problem(count),
        by_sample[usable],
        calc_second_order=False,
        num_resamples=_RESAMPLES,
        seed=seed + 1,
    )
    return np.array([found[key] for key in ("S1", "S1_conf", "ST", "ST_conf")])


def morris_indices(values: Floats, quantiles: Floats, places: Floats, seed: int) -> Floats:
    """Each parameter's mean absolute effect, half its 95% interval, and the effects' spread.

    `places` are the samples as shares of their ranges, which for a triangular one are not the quantiles.
    """
    count = quantiles.shape[1]
    by_sample, usable = _whole_groups(values, len(quantiles), count + 1)
    if usable.sum() < 2 * (count + 1):
        return np.full((3, count), np.nan)
    # SALib divides by the step in quantiles, so each change is scaled to that step.
    paths = by_sample[usable].reshape(-1, count + 1)
    steps = [
        np.abs(np.diff(each[usable].reshape(-1, count + 1, count), axis=1)).sum(axis=2)
        for each in (quantiles, places)
    ]
    changes = np.diff(paths, axis=1) * steps[0] / steps[1]
    found = salib("analyze.morris").analyze(
        unit_problem(count),
        quantiles[usable],
        np.cumsum(np.hstack([paths[:, :1], changes]), axis=1).ravel(),
        num_resamples=_RESAMPLES,
        num_levels=MORRIS_LEVELS,
        seed=seed + 1,
    )
    return np.array([np.asarray(found[key], dtype=float) for key in ("mu_star", "mu_star_conf", "sigma")])
