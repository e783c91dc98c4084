"""Weights of the attributes, from the rates of transformation on the efficient frontier."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from coupler_micro.farms.activities import IDLE
from coupler_micro.pmaup.attributes import NAMES, PROFIT, Attributes
from coupler_micro.solver.kernels import RISK
from coupler_micro.solver.programme import Domain, Solver, Utility, soft_log
from coupler_micro.solver.workspace import Flags, Floats

_PROJECTION_STEPS = 30
_PROJECTED = 1e-9
_LONGEST_STEP = 0.5  # in the logarithm of any attribute
_PROXIMAL = 1e-4  # gives the common gain the curvature that the solver needs; it vanishes at the solution
_TIED = 1e-6
_THREADS = 2  # more would wait for the interpreter


@dataclass(frozen=True)
class Calibration:
    """The errors are in %. `idle_cost` is the disutility that keeps the benchmark's land in use."""

    weights: Floats
    attribute_error: Floats
    idle_cost: Floats


def project(
    attributes: Attributes,
    chosen: Flags,
    domain: Domain,
    habit: Floats,
    observed: Floats,
    least_profit_weight: float,
) -> Floats:
    """The weights at which the observed plan's projection onto the frontier is the best plan.

    The projection maximises the gain t, less the habit term, with log z(x) >= log z(observed) + t for
    each chosen attribute z. The duals of these rows sum to 1 and are the rates of transformation in
    logarithms, which for Cobb-Douglas utility are the weights themselves. Profit's least weight goes
    straight into the objective. Each step solves the quadratic model of this problem.
    """
    count, free_weight = len(NAMES), 1 - least_profit_weight
    extended = domain.with_leading_rows(count).with_leading_variable()
    extended.rows[:, :count, 0] = -1.0
    limits = extended.lower[:, extended.width : extended.width + count]
    point = np.insert(observed, 0, 0.0, axis=1)
    solver = Solver(extended, point)
    start = soft_log(attributes.levels(observed))[0]
    duals = free_weight * chosen / chosen.sum(axis=1, keepdims=True)
    assured = least_profit_weight * (np.arange(count) == PROFIT)
    stiffness = np.zeros((len(point), extended.width, extended.width))
    stiffness[:, 0, 0] = _PROXIMAL
    moving = np.ones(len(point), bool)
    for _ in range(_PROJECTION_STEPS):
        plans, weights = point[:, 1:], duals + assured
        logs, first, second = soft_log(attributes.levels(plans))
        slopes = attributes.slopes(plans)
        gradients = slopes * first[:, :, None]
        extended.rows[:, :count, 1:] = gradients
        limits[:] = np.where(chosen, start - logs + (gradients * plans[:, None]).sum(axis=2), -np.inf)
        some = slice(None) if moving.all() else moving  # A slice copies nothing.
        curvature = slopes[some].transpose(0, 2, 1) @ (slopes * -(weights * second)[:, :, None])[some]
        curvature += habit[some]
        if chosen[:, RISK].any():
            curvature += (2 * weights * first)[some, RISK, None, None] * attributes.variance[some]
        stiffness[some, 1:, 1:] = curvature
        pull = (habit @ (plans - observed)[:, :, None])[:, :, 0]
        linear = np.insert(least_profit_weight * gradients[:, PROFIT] - pull, 0, free_weight, axis=1)
        step = solver.maximise(linear, stiffness, point, only=moving) - point
        # A farm whose step is lost in rounding keeps the weights so far: their errors will judge them.
        stuck = (solver.failed | ~moving)[:, None]
        step = np.where(stuck, 0.0, step)
        duals = np.where(stuck, duals, np.maximum(-solver.row_duals[:, :count], 0.0))
        solver.restart(solver.failed)
        reach = np.abs((gradients * step[:, None, 1:]).sum(axis=2) * chosen).max(axis=1, keepdims=True)
        point = point + step * _LONGEST_STEP / np.maximum(reach, _LONGEST_STEP)
        moving = np.abs(step).max(axis=1) >= _PROJECTED
        if not moving.any():
            break
    weights = duals + assured
    return weights / weights.sum(axis=1, keepdims=True)


def calibrate(
    attributes: Attributes,
    domain: Domain,
    habit: Floats,
    observed: Floats,
    least_profit_weight: float,
    allowed: Flags,
) -> Calibration:
    """For each farm, keeps the subset of attributes with the least sum of the two errors."""
    solver = Solver(domain, observed)
    usable = attributes.usable & allowed
    observed_levels = attributes.levels(observed)
    least_error = np.full(len(observed), np.inf)
    best = Calibration(np.zeros(usable.shape), np.zeros(len(observed)), np.zeros(len(observed)))
    others = [int(attribute) for attribute in np.flatnonzero(usable.any(axis=0)) if attribute != PROFIT]
    subsets = [subset for size in range(len(others) + 1) for subset in combinations(others, size)]

    def projected(subset: tuple[int, ...]) -> Floats:
        chosen = usable & np.isin(np.arange(len(NAMES)), (PROFIT, *subset))
        return project(attributes, chosen, domain, habit, observed, least_profit_weight)

    # Projections share nothing, so threads do not alter them.
    with ThreadPoolExecutor(_THREADS) as pool:
        projections = list(pool.map(projected, subsets))
    for subset, weights in zip(subsets, projections, strict=True):
        utility = Utility(attributes.linear, attributes.variance, weights)
        plans = solver.maximise(np.zeros_like(observed), habit, observed, utility)
        if not subset:
            solver.check()
        solver.restart(solver.failed)
        misses = attributes.levels(plans) - observed_levels
        attribute_error = 100 * np.sqrt((misses**2).sum(axis=1) / attributes.usable.sum(axis=1))
        error = 50 * np.abs(plans - observed).sum(axis=1) + attribute_error
        # Smaller subsets come first, and win ties.
        better = (error < least_error - _TIED) & ~solver.failed
        least_error[better] = error[better]
        best.weights[better] = weights[better]
        best.attribute_error[better] = attribute_error[better]
        best.idle_cost[better] = np.maximum(solver.duals[better, IDLE], 0.0)
    return best
