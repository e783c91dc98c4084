"""The `pmp` model."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.problem import WATER
from coupler_micro.farms.response import SUPPLY_ELASTICITY
from coupler_micro.farms.season import Plan
from coupler_micro.pmp.calibrated import CalibratedModel
from coupler_micro.pmp.calibration import resource_values, slopes, unobserved_costs, valued_by_minor_crops
from coupler_micro.solver.programme import Solver
from coupler_micro.solver.workspace import Floats


class PmpOptions(FarmOptions):
    supply_elasticity: float | None = Field(
        None,
        ge=0.001,
        le=1000,
        description="For crops without one in the crops table; else Howitt's rule decides",
    )
    greatest_elasticity: float = Field(
        5.0, ge=0.001, le=1000, description="The limit on the supply elasticities that Howitt's rule implies"
    )


class Pmp(CalibratedModel[PmpOptions]):
    """Farms that maximise profit under rising costs, calibrated to the observed areas (Howitt's PMP)."""

    options_type = PmpOptions
    response = (*CalibratedModel.response, SUPPLY_ELASTICITY)

    def calibrate(self) -> None:
        problem, activities = self.problem, self.problem.activities
        values = resource_values(problem)
        if len(minor := np.flatnonzero(valued_by_minor_crops(problem, values))):
            self.note(
                f"Agents whose land takes its value from a minor crop: {len(minor)}, such as "
                f"'{self.labels['agent'][minor[0]]}'. That value decides when land falls idle, so give the "
                "land_rent in the agents table if it is known."
            )
        self.unobserved_cost, surplus = unobserved_costs(problem, values)
        by_rule = 2 * surplus * activities.mean_revenue[:, None] / activities.parent_revenue
        by_rule = np.maximum(by_rule, 1 / self.options.greatest_elasticity)
        asked = self.crop_parameter("supply_elasticity")
        self.stiffness = activities.stiffness(slopes(problem, values, asked, by_rule))
        self.solver = Solver(problem.domain.copy(), activities.observed)

    def choose(self, margin: Floats, water_limit: Floats) -> tuple[Floats, Floats]:
        solver, activities = self.solver, self.problem.activities
        solver.domain.upper[:, solver.domain.width + WATER] = water_limit
        # The calibrated cost is of real inputs, so it follows their price.
        price = self.input_price()
        linear = margin / activities.mean_revenue[:, None] - self.unobserved_cost * price
        root = np.sqrt(price)
        plans = solver.maximise(
            linear, self.stiffness * root[:, :, None] * root[:, None], activities.observed
        )
        return plans, solver.row_duals[:, WATER] * activities.mean_revenue

    def calibrated_cost(self, plan: Plan) -> Floats:
        activities = self.problem.activities
        moved = plan.shares - activities.observed
        mean_cost = self.unobserved_cost + (self.stiffness @ moved[:, :, None])[:, :, 0] / 2
        return moved * mean_cost * activities.mean_revenue[:, None]
