"""All that the programming models have in common: data, policies and accounts. They differ in `choose`."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from coupler import InputError, Model, Schema, Table
from coupler_micro.farms import schemas
from coupler_micro.farms.activities import IDLE
from coupler_micro.farms.constraints import assemble_constraints
from coupler_micro.farms.data import assemble_farms
from coupler_micro.farms.history import with_history
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.plausibility import doubts
from coupler_micro.farms.problem import WATER, Problem, build_problem
from coupler_micro.solver.programme import Solver
from coupler_micro.solver.workspace import Floats

OptionsT = TypeVar("OptionsT", bound=FarmOptions)


class _Budget(NamedTuple):
    """Per hectare of each activity. `output` and `cost` are at benchmark prices, `margin` before charges."""

    output: Floats
    revenue: Floats
    cost: Floats
    margin: Floats


class FarmModel(Model[OptionsT]):
    role = "micro"
    further_labels: ClassVar[dict[str, tuple[str, ...]]] = {}

    problem: Problem
    solver: Solver

    @abstractmethod
    def calibrate(self) -> None:
        """Sets `solver`, and whatever `choose` needs."""

    @abstractmethod
    def choose(self, margin: Floats, water_limit: Floats) -> tuple[Floats, Floats]:
        """The best shares of land, and what a unit more of the water limit is worth in margin per hectare."""

    def calibrated_cost(self, shares: Floats) -> Floats:
        """By activity, real inputs beyond the data's: for a hectare of the farm, at benchmark prices."""
        return np.zeros_like(shares)

    def unpriced_cost(self, shares: Floats, margin: Floats) -> Floats:
        """By agent, what else the objective holds against this plan, in money for a hectare of the farm."""
        return np.zeros(len(shares))

    def setup(self) -> None:
        self.problem = self._read()
        farms, activities = self.problem.farms, self.problem.activities
        if not activities.labour.any():
            self.variables = tuple(each for each in type(self).variables if each.name != "farm_jobs")
        self._define()
        self._land, self._irrigable_area = farms.land, farms.irrigable_area
        self._efficiency = farms.agents["irrigation_efficiency"].to_numpy(float)
        # Where each activity stands in a flattened array by agent and crop.
        self._cells = np.arange(len(self._land))[:, None] * len(self.labels["crop"]) + activities.crop
        values = self.values
        values["allotment"][:] = farms.allotment
        values["irrigation_efficiency"][:] = self._efficiency
        values["modernisation_cost"][:] = farms.agents["modernisation_cost"]
        values["base_revenue"][:] = self._by_crop(activities.revenue)
        values["observed_area"][:, : len(farms.crops)] = farms.area
        self._water_row = self.problem.domain.rows[:, WATER].copy()
        self._thirst = np.ones_like(self._water_row)
        self.calibrate()
        self.step()
        self.solver.remember()
        values["calibration_error"][:] = 50 * np.abs(self.solver.plans - activities.observed).sum(axis=1)

    def cold_start(self) -> None:
        self.solver.restart()

    def set_water_row(self, row: Floats) -> None:
        """Gives each activity another coefficient in the limit on water."""
        self.solver.domain.rows[:, WATER] = row

    def step(self) -> None:
        if not self.values["planted"].all():
            self._plant()
        self._account()

    def _of_activity(self, name: str) -> Floats:
        return self.values[name].take(self._cells)

    def _budget(self, harvest: Floats) -> _Budget:
        activities, of_activity = self.problem.activities, self._of_activity
        yield_ratio = of_activity("yield_ratio")
        output = activities.revenue * yield_ratio * of_activity("yield_shock") * harvest
        revenue = output * of_activity("price_ratio") * of_activity("price_shock")
        cost = activities.cost * yield_ratio * of_activity("cost_ratio")
        return _Budget(output, revenue, cost, revenue + activities.subsidy - cost * self.input_price())

    def input_price(self) -> Floats:
        """By activity. Idle land has no category, so it takes the farm's mean."""
        activities, price = self.problem.activities, self._of_activity("input_price_ratio")
        mean = (price * activities.observed).sum(axis=1) / activities.observed.sum(axis=1)
        return np.where(activities.planted, price, mean[:, None])

    def _plant(self) -> None:
        """Chooses the plan on what can be known before the season."""
        values, activities, land = self.values, self.problem.activities, self._land
        thirst = self._of_activity("expected_need_ratio")
        if not np.array_equal(thirst, self._thirst):
            self.set_water_row(self._water_row * thirst)
            self._thirst = thirst
        need = values["water_need_ratio"] * self._efficiency / values["irrigation_efficiency"]
        water = activities.water * need[:, None] * thirst
        budget = self._budget(self._of_activity("expected_yield_ratio"))
        margin = budget.margin - water * values["water_charge"][:, None]

        def plan(volume: Floats) -> tuple[Floats, Floats]:
            shares, worth = self.choose(margin, self.problem.water_limit(volume / need))
            self.solver.check()
            return shares * land[:, None], worth

        bought = values["allotment"] * values["buyback_share"]
        values["water_allotment"][:] = values["allotment"] - bought
        available = np.minimum(values["water_supply"], values["water_allotment"])
        unsold = np.minimum(values["water_supply"], values["allotment"])
        profit_unsold = (plan(unsold)[0] * margin).sum(axis=1) if (available < unsold).any() else None
        area, worth = plan(available)
        withdrawn = area * water
        # The solver's slack must not show as water that is not there.
        withdrawn *= np.minimum(available / np.maximum(withdrawn.sum(axis=1), 1e-100), 1.0)[:, None]
        self._area, self._planned_water = area, withdrawn
        shares = area / land[:, None]
        self._calibrated_cost = self.calibrated_cost(shares) * land[:, None]
        values["unpriced_cost"][:] = self.unpriced_cost(shares, margin) * land

        values["crop_area"][:] = self._by_crop(area * activities.planted)
        values["idle_area"][:] = area[:, IDLE]
        values["unwatered_area"][:] = (area * activities.unwatered).sum(axis=1)
        values["water_available"][:] = available
        values["water_shadow_price"][:] = np.maximum(worth, 0.0) * land / (self.problem.water_unit * need)
        values["buyback_payment"][:] = bought * values["buyback_price"]
        forgone = (
            0.0 if profit_unsold is None else np.maximum(profit_unsold - (area * margin).sum(axis=1), 0.0)
        )
        values["buyback_compensation"][:] = forgone * (available < unsold)

    def _account(self) -> None:
        """What the plan brings in: as expected or, once planted, with the year's harvest and water."""
        values, area, of_activity = self.values, self._area, self._of_activity
        # Until the crops are planted these two ratios are 1, unless a study sets them.
        expected = 1.0 if values["planted"].all() else of_activity("expected_yield_ratio")
        budget = self._budget(of_activity("harvest_ratio") * expected)
        withdrawn = self._planned_water * of_activity("water_use_ratio")
        is_as_planned = (withdrawn <= self._planned_water).all(axis=1)
        use = np.minimum(withdrawn.sum(axis=1), np.where(is_as_planned, values["water_available"], np.inf))
        gain = np.maximum(values["irrigation_efficiency"] - self._efficiency, 0.0)
        modernisation = values["modernisation_cost"] * gain * self._irrigable_area

        values["irrigation"][:] = self._by_crop(withdrawn)
        values["water_use"][:] = use
        values["crop_revenue"][:] = self._by_crop(area * budget.revenue)
        values["crop_output"][:] = self._by_crop(area * budget.output)
        values["charge_revenue"][:] = use * values["water_charge"]
        values["subsidy_cost"][:] = modernisation * values["efficiency_subsidy"]
        own_costs = values["charge_revenue"] + modernisation - values["subsidy_cost"]
        values["profit"][:] = (area * budget.margin).sum(axis=1) - own_costs
        self._keep_books(budget, modernisation)

    def _keep_books(self, budget: _Budget, modernisation: Floats) -> None:
        """What the farms buy, what they are paid, and what all that is worth to them."""
        values, area, activities = self.values, self._area, self.problem.activities
        bought = area * budget.cost + self._calibrated_cost
        # What belongs to no crop goes with the crops of the data.
        overhead = modernisation + (bought * ~activities.planted).sum(axis=1)
        values["crop_cost"][:] = self._by_crop(
            bought * activities.planted + overhead[:, None] * activities.observed
        )
        values["crop_subsidy"][:] = (area * activities.subsidy).sum(axis=1)
        # Paid on all the land, planted or not, so that it changes no plan.
        refunds = values["refund_share"] @ values["charge_revenue"]
        values["charge_refund"][:] = refunds * self._land / self._land.sum()
        payments = values["buyback_payment"] + values["charge_refund"]
        unseen = (self._calibrated_cost * self.input_price()).sum(axis=1) + values["unpriced_cost"]
        values["farm_surplus"][:] = values["profit"] + payments - unseen
        if "farm_jobs" in values:
            values["farm_jobs"][:] = (area * activities.labour).sum(axis=1) / self.options.hours_per_job

    def _by_crop(self, amounts: Floats) -> Floats:
        shape = self.values["crop_area"].shape
        return (
            np.bincount(self._cells.ravel(), amounts.ravel(), shape[0] * shape[1])
            .reshape(shape)
            .astype(float, copy=False)
        )

    def _read(self) -> Problem:
        problems: list[str] = []

        def read(schema: Schema, *, required: bool = False) -> Table | None:
            """One faulty table must not hide the faults of the next."""
            try:
                return self.table(schema) if required else self.optional_table(schema)
            except InputError as error:
                problems.extend(error.problems)
                return None

        activities = read(schemas.ACTIVITIES, required=True)
        agents, crops, constraints, prices, yields = map(
            read, (schemas.AGENTS, schemas.CROPS, schemas.CONSTRAINTS, schemas.PRICES, schemas.YIELDS)
        )
        if problems or activities is None:
            raise InputError(*dict.fromkeys(problems))
        farms = assemble_farms(activities, agents, crops, self.options, self.note)
        farms = with_history(farms, prices, yields, self.options, self.note)
        for doubt in doubts(farms, self.options.currency):
            self.note(doubt)
        return build_problem(farms, assemble_constraints(constraints, farms), self.options)

    def _define(self) -> None:
        farms, variants = self.problem.farms, self.problem.variants
        parents = farms.crops.iloc[variants["parent"]]
        self.define(
            labels={"agent": farms.agents.index, "crop": variants["crop"], **self.further_labels},
            coordinates={
                "crop_category": ("crop", parents["category"].to_numpy(str)),
                "irrigated": ("crop", parents["irrigated"].to_numpy(bool)),
                "crop_parent": ("crop", parents.index.to_numpy(str)),
                **{
                    f"agent_{name}": ("agent", labels.to_numpy(str))
                    for name, labels in farms.agent_labels.items()
                },
            },
        )
