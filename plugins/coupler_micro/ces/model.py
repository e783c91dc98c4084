"""The `ces` model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from pydantic import Field

from coupler_micro.ces.production import Watering, water_best
from coupler_micro.farms.activities import IDLE
from coupler_micro.farms.history import M3_PER_MM_HA
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.problem import WATER, Problem
from coupler_micro.farms.reading import Tables, pose
from coupler_micro.farms.response import SUPPLY_ELASTICITY, Parameter
from coupler_micro.farms.season import Plan, Season
from coupler_micro.farms.sources import Sources
from coupler_micro.pmp.calibrated import CalibratedModel
from coupler_micro.pmp.calibration import rainfed_land_value, slopes, unobserved_costs
from coupler_micro.solver.programme import LogCost, Solver
from coupler_micro.solver.roots import clearing_prices
from coupler_micro.solver.workspace import Flags, Floats

_USUAL_ELASTICITY = 1.0
_MOST_WATER_SHARE = 0.9
_IDLE_SLOPE = 1e-4  # the solver needs some curvature on idle land
_FIRST_GUESS = 0.1  # of the revenue from a m3
_MET = 1e-11  # of the problem's unit of water


class CesOptions(FarmOptions):
    supply_elasticity: float | None = Field(
        None, ge=0.001, le=1000, description="For crops without one in the crops table; else about 1"
    )
    substitution_elasticity: float = Field(
        0.2, ge=0.02, le=0.9, description="Between land and water, for crops without one in the crops table"
    )
    yield_elasticity: float = Field(
        0.2, ge=0.01, le=0.9, description="Of yield to water at the benchmark, for crops without their own"
    )
    least_depth: float = Field(0.4, ge=0.05, le=1, description="The least irrigation, over a crop's need")
    most_depth: float = Field(1.25, ge=1, le=3, description="The most irrigation, over a crop's need")
    rainfed_shift: float = Field(
        0.0,
        ge=0,
        le=1,
        description="Share of annual irrigated crops that 100 mm more rain leaves unirrigated",
    )


class Ces(CalibratedModel[CesOptions]):
    """Farms that choose areas and water per hectare, calibrated to the observed ones and fit to predict."""

    options_type = CesOptions
    response = (
        *(replace(each, calibrates=each.of_rain) for each in CalibratedModel.response),
        SUPPLY_ELASTICITY,
        Parameter("substitution_elasticity", 0.02, 0.9, usual=0.2),
        Parameter("rainfed_shift", 0.0, 1.0, usual=0.05, of_rain=True, calibrates=False),
    )

    def _pose(self, tables: Tables) -> tuple[Problem, Sources | None]:
        if self.options.deficit_levels:
            self.note("ces chooses its water per hectare itself, so it makes no use of deficit_levels.")
        return pose(tables, self.options.model_copy(update={"deficit_levels": ()}), self.note)

    def calibrate(self) -> None:
        problem, activities = self.problem, self.problem.activities
        values = rainfed_land_value(problem)
        self.unobserved_cost = unobserved_costs(problem, values)[0]
        slope = slopes(problem, values, self.crop_parameter("supply_elasticity"), 1 / _USUAL_ELASTICITY)
        slope[:, IDLE] = _IDLE_SLOPE
        grown = activities.observed > 0
        self.log_slope = slope * activities.parent_revenue / activities.mean_revenue[:, None] * grown
        # A crop that was not grown has no area to be in proportion to, so it keeps the quadratic cost.
        self.stiffness = np.diagonal(activities.stiffness(slope), axis1=1, axis2=2) * ~grown
        self._calibrate_watering()
        self.solver = Solver(problem.domain.copy(), activities.observed)
        self.solver.domain.upper[:, problem.domain.width + WATER] = np.inf
        self._last_price = np.zeros(len(slope))
        watered = activities.observed * (activities.water > 0)
        revenue, water = (
            (watered * each).sum(axis=1) for each in (activities.parent_revenue, activities.water)
        )
        self._first_guess = _FIRST_GUESS * np.where(water > 0, revenue / np.maximum(water, 1e-100), 1.0)

    def _calibrate_watering(self) -> None:
        """Makes the observed water per hectare the best, by a cost of applying it that the data lack."""
        activities, options = self.problem.activities, self.options
        chooses = (activities.water > 0) & (activities.revenue > 0)
        water = np.where(chooses, activities.water, 1.0)
        share = self._irrigated_share(water, self.problem.farms.rain)
        worth = np.where(chooses, activities.revenue, 1.0) * share / water
        known = activities.water_cost[:, None]
        elasticity = self.activity_parameter("yield_elasticity")
        elasticity = np.minimum(np.maximum(elasticity, known / worth), _MOST_WATER_SHARE)
        self.application_cost = (elasticity * worth - known) * chooses
        limits = (np.where(chooses, depth, 1.0) for depth in (options.least_depth, options.most_depth))
        self._watering = Watering(
            elasticity, self.activity_parameter("substitution_elasticity"), share, *limits
        )

    def _irrigated_share(self, need: Floats, rain: Floats) -> Floats:
        useful_rain = self.activity_parameter("effective_rain") * M3_PER_MM_HA * rain[:, None]
        return np.where(need > 0, need / np.maximum(need + useful_rain, 1e-100), 1.0)

    def cold_start(self) -> None:
        super().cold_start()
        self._last_price[:] = 0.0

    def need(self) -> Floats:
        """For a hectare of each activity, at the benchmark's efficiency."""
        return self.problem.activities.water * self._thirst * self.values["water_need_ratio"][:, None]

    def watering(self) -> Watering:
        return self._watering._replace(irrigated_share=self._irrigated_share(self.need(), self.rain()))

    def log_cost(self, price: Floats | float = 1.0) -> LogCost:
        farms, activities = self.problem.farms, self.problem.activities
        is_annual = (activities.water > 0) & ~farms.crops["permanent"].to_numpy(bool)[activities.parent]
        shift = np.exp(self.options.rainfed_shift * (farms.rain - self.rain()) / 100)[:, None]
        usual = activities.observed * np.where(is_annual, shift, 1.0)
        return LogCost(self.log_slope * price, np.where(usual > 0, usual, 1.0))

    def respond(self, season: Season, price: Floats, volume: Floats, income: Floats) -> Plan:
        """Raises the price of water within the farm until its demand fits the volume."""
        activities, solver, land = self.problem.activities, self.solver, self._land
        money, inputs = activities.mean_revenue[:, None], self.input_price()
        watering, log_cost = self.watering(), self.log_cost(inputs)
        application = self.application_cost * inputs
        applying = application * self.need()
        fixed = season.margin - season.revenue + application * activities.water
        fixed -= self.unobserved_cost * inputs * money
        depth, harvest, gain = np.ones_like(fixed), np.ones_like(fixed), np.zeros_like(fixed)
        tried, use = np.full_like(price, np.nan), np.zeros_like(price)
        limit, stiffness = self.problem.water_limit(volume), self.stiffness[:, None]

        def excess(worth: Floats, agents: Flags) -> Floats:
            bill = season.water * (price + worth)[:, None] + applying
            water_best(np.flatnonzero(agents), *watering, season.revenue, bill, depth, harvest, gain)
            solver.maximise(
                (fixed + gain) / money, stiffness, activities.observed, log_cost=log_cost, only=agents
            )
            solver.check()
            tried[agents] = worth[agents]
            use[:] = np.einsum("ai,ai,ai->a", solver.plans, season.water, depth) * land
            return use / self.problem.water_unit - limit

        usual = self._first_guess
        guess = np.where(self._last_price - price > 1e-3 * usual, self._last_price - price, usual)
        worth = clearing_prices(excess, guess, np.full_like(price, _MET))[0]
        if (tried != worth).any():
            excess(worth, tried != worth)
        self._last_price = price + worth
        water = season.water * depth
        margin = season.margin + season.revenue * (harvest - 1) - water * price[:, None]
        return Plan(solver.plans.copy(), water, harvest, margin + (income / land)[:, None], use, worth, depth)

    def calibrated_cost(self, plan: Plan) -> Floats:
        activities = self.problem.activities
        of_area = self.unobserved_cost * (plan.shares - activities.observed) + self.log_cost().at(plan.shares)
        applied = self.application_cost * (self.need() * plan.depth - activities.water)
        return of_area * activities.mean_revenue[:, None] + plan.shares * applied

    def unpriced_cost(self, shares: Floats, margin: Floats) -> Floats:
        return (self.stiffness * shares**2).sum(axis=1) / 2 * self.problem.activities.mean_revenue
