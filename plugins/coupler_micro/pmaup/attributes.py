"""The five attributes of Sapino et al. (2026), equations 6 to 12, each scaled by its attainable maximum."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from coupler_micro.farms.activities import IDLE, Activities
from coupler_micro.farms.problem import Problem
from coupler_micro.solver.kernels import RISK
from coupler_micro.solver.programme import Domain, Solver, quadratic_form
from coupler_micro.solver.workspace import Flags, Floats

NAMES = ("profit", "risk", "labour", "hired_labour", "cost_ratio")
PROFIT = 0

_TIE_BREAK = 1e-6  # a curvature that picks, among extreme plans, the nearest to the observed
_LEAST_RANGE = 1e-5  # of an attribute against its greatest burden on a hectare, for it to count
_LEAST_PROFIT = 0.05  # of revenue, as the scale for a farm that can earn no more


@dataclass(frozen=True)
class Attributes:
    """The attributes of a plan are `linear @ x`, less `x @ variance @ x` for risk."""

    linear: Floats
    variance: Floats
    profit_scale: Floats
    usable: Flags

    def levels(self, plans: Floats) -> Floats:
        levels = _times(self.linear, plans)
        levels[:, RISK] -= quadratic_form(self.variance, plans)
        return levels

    def slopes(self, plans: Floats) -> Floats:
        slopes = self.linear.copy()
        slopes[:, RISK] -= 2 * _times(self.variance, plans)
        return slopes


def _times(matrices: Floats, plans: Floats) -> Floats:
    return (matrices @ plans[:, :, None])[:, :, 0]


def _extreme(solver: Solver, activities: Activities, gain: Floats, curvature: Floats | float = 0.0) -> Floats:
    """The plan that maximises `gain @ x - x @ curvature @ x / 2`."""
    observed = activities.observed
    size = np.maximum(np.abs(gain).max(axis=1, keepdims=True), 1e-100)
    stiffness = np.tile(_TIE_BREAK * np.eye(observed.shape[1]), (len(observed), 1, 1)) + curvature
    plans = solver.maximise(gain / size + _TIE_BREAK * observed, stiffness, np.zeros_like(observed))
    solver.check()
    return plans.copy()


def cultivated_domain(problem: Problem) -> Domain:
    """The papers' domain: every crop is watered, and no land is idle unless the limits force it."""
    domain, activities = problem.watered_domain(), problem.activities
    idle = _extreme(Solver(domain, activities.observed), activities, activities.planted.astype(float))[
        :, IDLE
    ]
    domain.upper[:, IDLE] = np.where(idle > 1e-12, idle + 1e-9, 0.0)
    return domain


def measure_attributes(problem: Problem, domain: Domain) -> Attributes:
    """Fixes the reference plans and the scales."""
    activities = problem.activities
    margin = activities.margin + problem.farms.water_rent[:, None]
    best = partial(_extreme, Solver(domain, activities.observed), activities)
    references = [best(margin)]
    greatest, observed = ((plans * margin).sum(axis=1) for plans in (references[0], activities.observed))
    # A loss of many times the scale would lie far down the parabola that continues the logarithm.
    profit_scale = np.max([greatest, -observed, _LEAST_PROFIT * activities.mean_revenue], axis=0)
    linear = np.zeros((len(margin), len(NAMES), margin.shape[1]))
    linear[:, PROFIT] = margin / profit_scale[:, None]
    usable = np.ones(linear.shape[:2], bool)

    def avoid(attribute: int, per_hectare: Floats | float, worst: Floats, attainable: Floats) -> Floats:
        usable[:, attribute] = attainable > _LEAST_RANGE * np.maximum(worst[:, None], per_hectare).max(axis=1)
        scale = usable[:, attribute] / np.where(usable[:, attribute], attainable, 1.0)
        # Idle land has no burden, so it counts in full.
        linear[:, attribute] = (worst[:, None] - per_hectare) * scale[:, None]
        return scale

    for attribute, burden in enumerate(
        (activities.labour, activities.hired_labour, activities.cost_to_income), RISK + 1
    ):
        references.append(best(burden))
        worst = (references[-1] * burden).sum(axis=1)
        avoid(attribute, burden, worst, worst - (best(-burden) * burden).sum(axis=1))

    covariance = activities.covariance
    worst = np.max(
        [quadratic_form(covariance, plans) for plans in (*references, activities.observed)], axis=0
    )
    largest = np.maximum(covariance.max(axis=(1, 2), keepdims=True), 1e-100)
    safest = best(np.zeros_like(margin), covariance / largest)
    scale = avoid(RISK, 0.0, worst, worst - quadratic_form(covariance, safest))
    return Attributes(linear, covariance * scale[:, None, None], profit_scale, usable)
