"""Howitt's calibration: quadratic costs at which the observed plan is the best one."""

from __future__ import annotations

import numpy as np

from coupler_micro.farms.problem import IRRIGABLE, LAND, WATER, Problem
from coupler_micro.solver.programme import Domain, Solver
from coupler_micro.solver.workspace import Floats

_RESOURCES = [LAND, IRRIGABLE, WATER]
_BINDING = 1e-6  # relative
_TIE_BREAK = 1e-6  # a curvature that picks the smallest of equally good values


def resource_costs(problem: Problem) -> Floats:
    """What the land and water of each activity are worth elsewhere, in units of the mean revenue.

    This is the dual of Howitt's first phase as its perturbation goes to zero: the resources that the
    observed plan exhausts take as much of the margin as leaves no observed crop at a loss.
    """
    activities, domain, agents = problem.activities, problem.domain, problem.farms.agents
    needs = domain.rows[:, _RESOURCES]
    used = (needs * activities.observed[:, None]).sum(axis=2)
    binding = used >= domain.upper[:, domain.width :][:, _RESOURCES] * (1 - _BINDING)
    # A limit that merely defaults to the observed use is no evidence of scarcity.
    binding[:, 1:] &= agents[["irrigable_area", "allotment"]].notna().to_numpy()
    margin = np.maximum(activities.margin, 0) / activities.mean_revenue[:, None]
    dual = Domain(
        agents=domain.agents,
        sizes=np.full(len(used), len(_RESOURCES)),
        row_counts=activities.sizes,
        rows=needs.transpose(0, 2, 1),
        lower=np.hstack([np.zeros_like(used), np.full_like(margin, -np.inf)]),
        upper=np.hstack([np.where(binding, np.inf, 0.0), np.where(activities.observed > 0, margin, np.inf)]),
    )
    nothing = np.zeros_like(used)
    solver = Solver(dual, nothing)
    values = solver.maximise(used, np.tile(_TIE_BREAK * np.eye(len(_RESOURCES)), (len(used), 1, 1)), nothing)
    solver.check()
    return (values[:, :, None] * needs).sum(axis=1)


def calibrate(problem: Problem, elasticity: Floats, greatest_elasticity: float) -> tuple[Floats, Floats]:
    """The unobserved marginal cost of each activity at the observed plan, and the costs' stiffness.

    `elasticity` is by crop, and NaN where Howitt's average-cost rule is to decide.
    """
    activities = problem.activities
    money = activities.mean_revenue[:, None]
    surplus = activities.margin / money - resource_costs(problem)
    observed = activities.observed > 0
    same_crop = activities.parent[:, :, None] == activities.parent[:, None, :]
    parent_surplus = (same_crop * (surplus * observed)[:, None, :]).sum(axis=2) * activities.planted
    # What was not observed bears its parent's cost, or more if it would otherwise be chosen.
    cost = np.maximum(parent_surplus, surplus)
    slope = np.maximum(2 * parent_surplus * money / activities.parent_revenue, 1 / greatest_elasticity)
    given = np.where(activities.planted, elasticity[activities.parent], np.nan)
    return cost, activities.stiffness(np.where(np.isnan(given), slope, 1 / given))
