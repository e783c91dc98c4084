"""The `pmp` model."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from coupler_micro.farms.model import FarmModel
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.problem import WATER
from coupler_micro.farms.season import Plan
from coupler_micro.farms.variables import VARIABLES
from coupler_micro.pmp.calibration import calibrate
from coupler_micro.solver.programme import Solver
from coupler_micro.solver.workspace import Floats

_REPRODUCED = 1e-4  # % of land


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


class Pmp(FarmModel[PmpOptions]):
    """Farms that maximise profit under rising costs, calibrated to the observed areas (Howitt's PMP)."""

    options_type = PmpOptions
    variables = VARIABLES

    def setup(self) -> None:
        super().setup()
        missed = np.flatnonzero(self.values["calibration_error"] > _REPRODUCED)
        if len(missed):
            self.note(
                f"Agents whose observed areas break their own limits, and so are not reproduced: "
                f"{len(missed)}, such as '{self.labels['agent'][missed[0]]}'."
            )

    def calibrate(self) -> None:
        elasticity = self.problem.farms.crops["supply_elasticity"].fillna(
            self.options.supply_elasticity or np.nan
        )
        self.unobserved_cost, self.stiffness = calibrate(
            self.problem, elasticity.to_numpy(float), self.options.greatest_elasticity
        )
        self.solver = Solver(self.problem.domain.copy(), self.problem.activities.observed)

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
