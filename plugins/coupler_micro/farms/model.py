"""All that the programming models have in common: data, policies and accounts. They differ in `choose`."""

from __future__ import annotations

from abc import abstractmethod
from functools import partial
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
from coupler_micro.farms.season import Plan, Season, best_plan
from coupler_micro.farms.sources import SOURCES, Sources, with_sources
from coupler_micro.farms.variables import SOURCE_VARIABLES
from coupler_micro.farms.water import WaterTerms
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

    def respond(self, season: Season, price: Floats, volume: Floats, income: Floats) -> Plan:
        """The best plan at one price of water, within a volume, and with an income that no plan changes."""
        land, problem = self._land, self.problem
        # The shares add up to 1, so every activity can carry the income.
        margin = season.margin - season.water * price[:, None] + (income / land)[:, None]
        shares, worth = self.choose(margin, problem.water_limit(volume / season.need))
        self.solver.check()
        use = (shares * season.water).sum(axis=1) * land
        worth = np.maximum(worth, 0.0) * land / (problem.water_unit * season.need)
        return Plan(shares.copy(), season.water, 1.0, margin, use, worth)

    def calibrated_cost(self, plan: Plan) -> Floats:
        """By activity, real inputs beyond the data's: for a hectare of the farm, at benchmark prices."""
        return np.zeros_like(plan.shares)

    def unpriced_cost(self, shares: Floats, margin: Floats) -> Floats:
        """By agent, what else the objective holds against this plan, in money for a hectare of the farm."""
        return np.zeros(len(shares))

    def setup(self) -> None:
        self.problem, sources = self._read()
        farms, activities = self.problem.farms, self.problem.activities
        absent = [] if activities.labour.any() else ["farm_jobs"]
        absent += [] if sources else [each.name for each in SOURCE_VARIABLES]
        self.variables = tuple(each for each in type(self).variables if each.name not in absent)
        self._define(sources)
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
        if sources:
            values["source_cap"][:], values["source_cost"][:] = sources.cap, sources.cost
        self._water = WaterTerms(values, sources, self._irrigable_area)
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

    def check_inputs(self) -> None:
        self.update()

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

    def _price_of_pumping(self, water: Floats) -> Floats:
        """By agent, the mean price of the inputs of the crops that take this water."""
        total = water.sum(axis=1)
        return np.where(total > 0, (water * self.input_price()).sum(axis=1) / np.maximum(total, 1e-100), 1.0)

    def _area_charge(self) -> Floats:
        return self._of_activity("area_charge") * (self.problem.activities.water > 0)

    def _season(self) -> Season:
        values, activities = self.values, self.problem.activities
        thirst = self._of_activity("expected_need_ratio")
        if not np.array_equal(thirst, self._thirst):
            self.set_water_row(self._water_row * thirst)
            self._thirst = thirst
        need = values["water_need_ratio"] * self._efficiency / values["irrigation_efficiency"]
        budget = self._budget(self._of_activity("expected_yield_ratio"))
        water = activities.water * need[:, None] * thirst
        return Season(budget.revenue, budget.margin - self._area_charge(), water, need)

    def _plant(self) -> None:
        """Chooses the plan on what can be known before the season."""
        values, activities, land = self.values, self.problem.activities, self._land
        respond, nothing = partial(self.respond, self._season()), np.zeros_like(land)
        kept, pumping = (
            1 - values["buyback_share"],
            self._price_of_pumping(activities.observed * activities.water),
        )
        supply = self._water.supply(kept, pumping)
        unsold = self._water.supply(np.ones_like(kept), pumping) if (kept < 1).any() else supply
        is_cut = (supply.available < unsold.available) | (
            (supply.volumes < np.minimum(unsold.volumes, unsold.most[:, None])).any(axis=1)
        )
        plan_unsold = best_plan(respond, unsold, nothing) if is_cut.any() else None
        self._plan = plan = best_plan(respond, supply, nothing)
        self._supply, self._area = supply, plan.shares * land[:, None]
        area, available = self._area, supply.available
        # The solver's slack must not show as water that is not there.
        self._planned_water = (
            area * plan.water * np.minimum(available / np.maximum(plan.use, 1e-100), 1.0)[:, None]
        )
        self._planned_draws = self._water.draws(supply, self._planned_water.sum(axis=1))
        self._calibrated_cost = self.calibrated_cost(plan) * land[:, None]
        values["unpriced_cost"][:] = self.unpriced_cost(plan.shares, plan.margin) * land

        values["crop_area"][:] = self._by_crop(area * activities.planted)
        values["watered_area"][:] = self._by_crop(area * (plan.water > 0))
        values["idle_area"][:] = area[:, IDLE]
        values["unwatered_area"][:] = (area * activities.unwatered).sum(axis=1)
        values["water_allotment"][:] = values["allotment"] * kept
        values["water_available"][:] = available
        values["water_shadow_price"][:] = plan.worth
        if "source_allotment" in values:
            values["source_allotment"][:] = self._water.rights(kept)
        values["buyback_payment"][:] = values["allotment"] * values["buyback_share"] * values["buyback_price"]
        before, after = ((each.shares * each.margin).sum(axis=1) for each in (plan_unsold or plan, plan))
        values["buyback_compensation"][:] = np.maximum(before - after, 0.0) * land * is_cut

    def _account(self) -> None:
        """What the plan brings in: as expected or, once planted, with the year's harvest and water."""
        values, area, of_activity = self.values, self._area, self._of_activity
        # Until the crops are planted these two ratios are 1, unless a study sets them.
        expected = 1.0 if values["planted"].all() else of_activity("expected_yield_ratio")
        budget = self._budget(of_activity("harvest_ratio") * expected * self._plan.harvest)
        withdrawn = self._planned_water * of_activity("water_use_ratio")
        is_as_planned = (withdrawn <= self._planned_water).all(axis=1)
        use = np.minimum(withdrawn.sum(axis=1), np.where(is_as_planned, values["water_available"], np.inf))
        drawn = self._water.withdrawals(self._planned_draws, use)
        pumping, pumping_price = drawn * self._water.costs(), self._price_of_pumping(withdrawn)
        gain = np.maximum(values["irrigation_efficiency"] - self._efficiency, 0.0)
        modernisation = values["modernisation_cost"] * gain * self._irrigable_area

        values["irrigation"][:] = self._by_crop(withdrawn)
        values["water_use"][:] = use
        if "source_withdrawal" in values:
            values["source_withdrawal"][:] = drawn
            values["source_spending"][:] = pumping * pumping_price[:, None]
        values["crop_revenue"][:] = self._by_crop(area * budget.revenue)
        values["crop_output"][:] = self._by_crop(area * budget.output)
        values["charge_revenue"][:] = (
            (drawn * self._water.charges()).sum(axis=1)
            + self._supply.tier_bill(use)
            + (area * self._area_charge()).sum(axis=1)
        )
        values["subsidy_cost"][:] = modernisation * values["efficiency_subsidy"]
        own_costs = values["charge_revenue"] + modernisation - values["subsidy_cost"]
        values["profit"][:] = (
            (area * budget.margin).sum(axis=1) - own_costs - pumping.sum(axis=1) * pumping_price
        )
        pumped = withdrawn * (pumping.sum(axis=1) / np.maximum(withdrawn.sum(axis=1), 1e-100))[:, None]
        self._keep_books(area * budget.cost + pumped, modernisation)

    def _keep_books(self, spent: Floats, modernisation: Floats) -> None:
        """What the farms buy, what they are paid, and what all that is worth to them."""
        values, area, activities = self.values, self._area, self.problem.activities
        bought = spent + self._calibrated_cost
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

    def _read(self) -> tuple[Problem, Sources | None]:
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
        source_table = read(schemas.SOURCES)
        if problems or activities is None:
            raise InputError(*dict.fromkeys(problems))
        farms = assemble_farms(activities, agents, crops, self.options, self.note)
        farms = with_history(farms, prices, yields, self.options, self.note)
        for doubt in doubts(farms, self.options.currency):
            self.note(doubt)
        farms, sources = (farms, None) if source_table is None else with_sources(farms, source_table)
        return build_problem(farms, assemble_constraints(constraints, farms), self.options), sources

    def _define(self, sources: Sources | None) -> None:
        farms, variants = self.problem.farms, self.problem.variants
        parents = farms.crops.iloc[variants["parent"]]
        self.define(
            labels={
                "agent": farms.agents.index,
                "crop": variants["crop"],
                **self.further_labels,
                "tier": range(1, self.options.tiers + 1),
                **({"source": SOURCES} if sources else {}),
            },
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
