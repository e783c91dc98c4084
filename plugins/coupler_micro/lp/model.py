"""The `lp` model."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from coupler import InputError, Output
from coupler_micro.farms.model import FarmModel
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.problem import WATER
from coupler_micro.farms.variables import VARIABLES
from coupler_micro.lp.pure import PureProgramme
from coupler_micro.solver.programme import Solver, quadratic_form
from coupler_micro.solver.workspace import Floats

_MARGIN = 0  # the row that keeps the margin near the pure programme's
_LEAST_MARGIN = 0.01  # of revenue: a margin nearer to zero is no base for a percentage
_SMOOTHING = 20  # the quadratic term's weight, per unit of tolerance
_INSIDE = 0.999  # keeps rounding from taking the loss past its limit


class LpOptions(FarmOptions):
    margin_tolerance: float = Field(
        0.001, ge=1e-5, le=1, description="The most margin that any agent gives up for continuity, as a share"
    )
    risk_aversion: float = Field(
        0.0, ge=0, le=100, description="Relative risk aversion; above 0, the margin given up has no limit"
    )


class Lp(FarmModel[LpOptions]):
    """Farms that maximise gross margin by linear programming, with a continuous response."""

    options_type = LpOptions
    variables = (
        *VARIABLES,
        Output("margin_given_up", "%", ("agent",), "Margin given up against the pure linear programme"),
    )

    def calibrate(self) -> None:
        activities, options = self.problem.activities, self.options
        if self._orchards:
            raise InputError(
                "lp does not follow permanent crops over years. Remove years_to_bear, or use ces."
            )
        money = activities.mean_revenue
        self.pure = PureProgramme(self.problem.domain)
        observed_margin = (activities.margin * activities.observed).sum(axis=1)
        aversion = options.risk_aversion / np.maximum(np.abs(observed_margin), _LEAST_MARGIN * money)
        self.risk = risk = activities.covariance * (aversion / money)[:, None, None]
        self.stiffness = _SMOOTHING * options.margin_tolerance * activities.stiffness() + risk
        # The solver centres its quadratic on the observed plan, but variance is centred on zero.
        self.observed_risk = (risk @ activities.observed[:, :, None])[:, :, 0]
        self.solver = Solver(self.problem.domain.with_leading_rows(1), activities.observed)

    def cold_start(self) -> None:
        super().cold_start()
        self.pure.restart()

    def set_water_row(self, row: Floats) -> None:
        self.solver.domain.rows[:, 1 + WATER] = row
        self.pure.set_water_row(row)

    def unpriced_cost(self, shares: Floats, margin: Floats) -> Floats:
        """The risk premium, over the observed plan's. The smoothing is no part of what the farm wants."""
        activities = self.problem.activities
        now = quadratic_form(self.risk, shares)
        observed = (self.observed_risk * activities.observed).sum(axis=1)
        return (now - observed) / 2 * activities.mean_revenue

    def choose(self, margin: Floats, water_limit: Floats) -> tuple[Floats, Floats]:
        solver, domain, activities = self.solver, self.solver.domain, self.problem.activities
        margin = margin / activities.mean_revenue[:, None]
        best, worth = self.pure.solve(margin, water_limit)
        base = np.maximum(np.abs(best), _LEAST_MARGIN)
        domain.upper[:, domain.width + 1 + WATER] = water_limit
        if not self.options.risk_aversion:
            domain.rows[:, _MARGIN] = margin
            domain.lower[:, domain.width + _MARGIN] = best - _INSIDE * self.options.margin_tolerance * base
        plans = solver.maximise(margin - self.observed_risk, self.stiffness, activities.observed)
        self.values["margin_given_up"][:] = 100 * np.maximum(best - (plans * margin).sum(axis=1), 0) / base
        if self.options.risk_aversion:
            worth = solver.row_duals[:, 1 + WATER]
        return plans, worth * activities.mean_revenue
