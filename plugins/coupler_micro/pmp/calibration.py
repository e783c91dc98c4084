"""Howitt's calibration: rising costs at which the observed plan is the best one."""

from __future__ import annotations

import numpy as np

from coupler_micro.farms.problem import IRRIGABLE, LAND, WATER, Problem
from coupler_micro.pmp.elasticities import exact_factors
from coupler_micro.solver.programme import Domain, Solver
from coupler_micro.solver.workspace import Flags, Floats

_RESOURCES = [LAND, IRRIGABLE, WATER]
_BINDING = 1e-6  # relative
_TIE_BREAK = 1e-6  # a curvature that picks the smallest of equally good values
_SLIVER = 0.002  # of the farm's land
_MINOR = 0.02
_VALUED = 1e-9


def _leeway(shares: Floats) -> Floats:
    """The smaller a sliver of a crop, the greater the loss that it may be grown at."""
    least = np.minimum(_SLIVER, shares.max(axis=1, keepdims=True))
    return np.maximum(least / np.where(shares > 0, shares, 1.0) - 1, 0)


def resource_values(problem: Problem) -> Floats:
    """What land, irrigable land and water are worth, in units of the mean revenue.

    This is the dual of Howitt's first phase as its perturbation goes to zero: the resources that the
    observed plan exhausts take as much of the margin as leaves no observed crop at a loss. An observed rent
    replaces the value of land.
    """
    activities, domain, agents = problem.activities, problem.domain, problem.farms.agents
    needs = domain.rows[:, _RESOURCES]
    used = (needs * activities.observed[:, None]).sum(axis=2)
    binding = used >= domain.upper[:, domain.width :][:, _RESOURCES] * (1 - _BINDING)
    # A limit that merely defaults to the observed use is no evidence of scarcity.
    binding[:, 1:] &= agents[["irrigable_area", "allotment"]].notna().to_numpy()
    counts = activities.observed > 0
    rent = agents["land_rent"].to_numpy(float) / activities.mean_revenue
    binding[:, LAND] &= np.isnan(rent)
    margin = np.maximum(
        activities.margin / activities.mean_revenue[:, None] - np.nan_to_num(rent)[:, None], 0
    )
    margin += _leeway(activities.observed)
    dual = Domain(
        agents=domain.agents,
        sizes=np.full(len(used), len(_RESOURCES)),
        row_counts=activities.sizes,
        rows=needs.transpose(0, 2, 1),
        lower=np.hstack([np.zeros_like(used), np.full_like(margin, -np.inf)]),
        upper=np.hstack([np.where(binding, np.inf, 0.0), np.where(counts, margin, np.inf)]),
    )
    nothing = np.zeros_like(used)
    solver = Solver(dual, nothing)
    values = solver.maximise(used, np.tile(_TIE_BREAK * np.eye(len(_RESOURCES)), (len(used), 1, 1)), nothing)
    solver.check()
    values[:, LAND] = np.where(np.isnan(rent), values[:, LAND], rent)
    return values


def rainfed_land_value(problem: Problem) -> Floats:
    """Like `resource_values`, but only land has a value: its rent, or the least margin of a rainfed crop.

    An irrigated crop's margin pays for its water too, and so says nothing of land alone.
    """
    activities = problem.activities
    rainfed = activities.observed * (activities.water == 0)
    margin = np.maximum(activities.margin / activities.mean_revenue[:, None], 0) + _leeway(rainfed)
    least = np.where(rainfed > 0, margin, margin.max(axis=1, keepdims=True)).min(axis=1)
    # A few hectares are no evidence of what all the land could earn.
    value = least * np.minimum(rainfed.sum(axis=1) / _SLIVER, 1.0) ** 2
    rent = problem.farms.agents["land_rent"].to_numpy(float) / activities.mean_revenue
    return np.where(np.isnan(rent), value, rent)[:, None] * (np.array(_RESOURCES) == LAND)


def resource_costs(problem: Problem, values: Floats) -> Floats:
    """What the land and water of each activity are worth elsewhere."""
    return (values[:, :, None] * problem.domain.rows[:, _RESOURCES]).sum(axis=1)


def unobserved_costs(problem: Problem, values: Floats) -> tuple[Floats, Floats]:
    """The marginal cost that makes each activity's observed area the best, and that of its parent."""
    activities = problem.activities
    surplus = activities.margin / activities.mean_revenue[:, None] - resource_costs(problem, values)
    of_parent = activities.of_parent(surplus * (activities.observed > 0))
    # What was not observed bears its parent's cost, or more if it would otherwise be chosen.
    return np.maximum(of_parent, surplus), of_parent


def valued_by_minor_crops(problem: Problem, values: Floats) -> Flags:
    """The agents whose land has no observed rent, and takes its value from crops that cover little of it."""
    observed = problem.activities.observed
    at_margin = (observed * (unobserved_costs(problem, values)[0] < _VALUED)).sum(axis=1)
    return (at_margin < _MINOR) & problem.farms.agents["land_rent"].isna().to_numpy()


def slopes(problem: Problem, values: Floats, elasticity: Floats, otherwise: Floats | float) -> Floats:
    """By activity, for `Activities.stiffness`. `elasticity` is by crop, and NaN where `otherwise` holds."""
    activities, domain = problem.activities, problem.domain
    given = np.where(activities.planted, elasticity[activities.parent], np.nan)
    slope = np.where(np.isnan(given), otherwise, 1 / given)
    asked = (activities.observed > 0) & ~np.isnan(given)
    if not asked.any():
        return slope
    held = (domain.lower == domain.upper)[:, domain.width :]
    held[:, _RESOURCES] = values > _VALUED
    rows = (domain.rows * held[:, :, None])[:, held.any(axis=0) | (np.arange(held.shape[1]) == LAND)]
    give = activities.observed * activities.mean_revenue[:, None] / (slope * activities.parent_revenue)
    factors = exact_factors(give, rows, asked, domain.agents)
    return slope * (1 + activities.of_parent(factors - 1))
