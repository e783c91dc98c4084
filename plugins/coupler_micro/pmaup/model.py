"""The `pmaup` model."""

from __future__ import annotations

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from coupler import Output
from coupler_micro.farms.activities import IDLE
from coupler_micro.farms.model import FarmModel
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.problem import WATER
from coupler_micro.farms.response import Parameter
from coupler_micro.farms.variables import VARIABLES
from coupler_micro.pmaup.attributes import NAMES, PROFIT, cultivated_domain, measure_attributes
from coupler_micro.pmaup.calibration import calibrate
from coupler_micro.solver.programme import Solver, Utility, quadratic_form, soft_exp, soft_log
from coupler_micro.solver.workspace import Floats

# In the logarithm of profit: beyond any sense, but short of overflow.
_MOST_GAIN = 100.0


class PmaupOptions(FarmOptions):
    attributes: tuple[Literal["profit", "risk", "labour", "hired_labour", "cost_ratio"], ...] = Field(
        ("profit", "risk", "labour", "hired_labour", "cost_ratio"),
        description="The attributes that calibration may choose from; profit always counts",
    )
    habit: float = Field(0.1, ge=1e-4, le=100, description="Weight of the cost of leaving the observed plan")
    least_profit_weight: float = Field(
        0.1,
        ge=0.001,
        le=0.999,
        description="The least weight of profit, without which charges would not matter",
    )


class Pmaup(FarmModel[PmaupOptions]):
    """Farms that weigh profit against risk and the burden of management."""

    options_type = PmaupOptions
    variables = (
        *VARIABLES,
        Output(
            "attribute_weight", "1", ("agent", "attribute"), "Exponent in the utility function", constant=True
        ),
        Output(
            "attribute_error",
            "%",
            ("agent",),
            "Root mean square miss of the observed attributes",
            constant=True,
        ),
    )
    response = (*FarmModel.response, Parameter("habit", 0.001, 100.0, usual=1.0, doubt=2.0))
    further_labels: ClassVar[dict[str, tuple[str, ...]]] = {"attribute": NAMES}

    def calibrate(self) -> None:
        activities, options = self.problem.activities, self.options
        domain = cultivated_domain(self.problem)
        self.attributes = measure_attributes(self.problem, domain)
        self.habit = options.habit * activities.stiffness()
        allowed = np.isin(NAMES, ("profit", *options.attributes))
        found = calibrate(
            self.attributes, domain, self.habit, activities.observed, options.least_profit_weight, allowed
        )
        self.values["attribute_weight"][:] = found.weights
        self.values["attribute_error"][:] = found.attribute_error
        self.utility = Utility(self.attributes.linear.copy(), self.attributes.variance, found.weights)
        self.linear = np.zeros_like(activities.observed)
        self.linear[:, IDLE] = -found.idle_cost
        self.solver = Solver(self.problem.domain.copy(), activities.observed)
        self._benchmark_comfort: Floats | None = None

    def unpriced_cost(self, shares: Floats, margin: Floats) -> Floats:
        """The profit, less that which would give the same utility with the benchmark's other attributes."""
        weights, scale = self.utility.weights, self.attributes.profit_scale
        moved = shares - self.problem.activities.observed
        others = np.delete(weights * soft_log(self.attributes.levels(shares))[0], PROFIT, axis=1).sum(axis=1)
        habit = quadratic_form(self.habit, moved) / 2
        comfort = others + (self.linear * shares).sum(axis=1) - habit
        if self._benchmark_comfort is None:  # The first plan is the benchmark's.
            self._benchmark_comfort = comfort
        log_profit = soft_log((shares * margin).sum(axis=1) / scale)[0]
        gain = np.minimum((comfort - self._benchmark_comfort) / weights[:, PROFIT], _MOST_GAIN)
        return scale * (soft_exp(log_profit) - soft_exp(log_profit + gain))

    def choose(self, margin: Floats, water_limit: Floats) -> tuple[Floats, Floats]:
        solver, utility, scale = self.solver, self.utility, self.attributes.profit_scale
        utility.attributes[:, PROFIT] = margin / scale[:, None]
        solver.domain.upper[:, solver.domain.width + WATER] = water_limit
        plans = solver.maximise(self.linear, self.habit, self.problem.activities.observed, utility)
        profit = (plans * margin).sum(axis=1) / scale
        utility_of_money = utility.weights[:, PROFIT] * soft_log(profit)[1] / scale
        return plans, solver.row_duals[:, WATER] / utility_of_money
