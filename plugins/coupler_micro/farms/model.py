"""All that the programming models have in common: data, policies and accounts. They differ in `choose`."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from coupler import Model
from coupler_micro.farms.activities import IDLE
from coupler_micro.farms.history import need_ratio
from coupler_micro.farms.market import Market, Trades, claim_ratio
from coupler_micro.farms.orchards import Orchards
from coupler_micro.farms.problem import WATER, Problem
from coupler_micro.farms.reading import Tables, pose, read_tables
from coupler_micro.farms.record import cited_scores
from coupler_micro.farms.response import (
    SHARED,
    OptionsT,
    Parameter,
    Response,
    drawn,
    require_draws,
    signature,
    with_response,
)
from coupler_micro.farms.season import Plan, Respond, Season, best_plan
from coupler_micro.farms.sources import SOURCES, Sources
from coupler_micro.farms.supply import Supply
from coupler_micro.farms.variables import HISTORY_VARIABLES, SCORE_VARIABLES, SOURCE_VARIABLES
from coupler_micro.farms.water import WaterTerms
from coupler_micro.solver.programme import Solver
from coupler_micro.solver.workspace import Floats


class _Budget(NamedTuple):
    """Per hectare of each activity. `output` and `cost` are at benchmark prices, `margin` before charges."""

    output: Floats
    revenue: Floats
    cost: Floats
    margin: Floats


class FarmModel(Model[OptionsT]):
    role = "micro"
    further_labels: ClassVar[dict[str, tuple[str, ...]]] = {}
    response: ClassVar[tuple[Parameter, ...]] = SHARED

    problem: Problem
    solver: Solver

    @abstractmethod
    def calibrate(self) -> None:
        """Sets `solver`, and whatever `choose` needs."""

    def choose(self, margin: Floats, water_limit: Floats) -> tuple[Floats, Floats]:
        """The best shares of land, and what a unit more of the water limit is worth in margin per hectare.

        A model with a `respond` of its own has no need of this.
        """
        raise NotImplementedError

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

    @classmethod
    def name(cls) -> str:
        return cls.__name__.lower()

    @classmethod
    def on_tables(cls, options: OptionsT, tables: Tables) -> Self:
        """A model of tables in memory, without the measurements that only a report needs."""
        model = cls()
        model.options = options
        model._build(tables)
        return model

    def crop_parameter(self, name: str) -> Floats:
        """By crop of the data: the crops table's value, or else the option's, or else NaN."""
        crops, option = self.problem.farms.crops, getattr(self.options, name)
        given = crops[name].to_numpy(float) if name in crops else np.full(len(crops), np.nan)
        return given if option is None else np.where(np.isnan(given), option, given)

    def activity_parameter(self, name: str) -> Floats:
        return self.crop_parameter(name)[self.problem.activities.parent]

    def adopt(self, response: Response) -> None:
        """Takes other values for its parameters. `calibrate` must follow, if any of them `calibrates`."""
        self.options, crops = with_response(response, self.options, self.problem.farms.crops)
        self.problem = replace(self.problem, farms=replace(self.problem.farms, crops=crops))

    def setup(self) -> None:
        self._build(read_tables(self))

    def _pose(self, tables: Tables) -> tuple[Problem, Sources | None]:
        return pose(tables, self.options, self.note)

    def _build(self, tables: Tables) -> None:
        scores = cited_scores(
            self.options, self.name(), signature(self.options, tables.get("crops")), self.note
        )
        self.problem, sources = self._pose(tables)
        if self.options.draw is not None:
            draws, crops = require_draws(tables.get("draws")), self.problem.farms.crops.index
            self.adopt(drawn(draws, self.options.draw, self.response, crops))
        farms, activities = self.problem.farms, self.problem.activities
        self._orchards = Orchards(self.problem, self.options.permanent_change)
        history = tables["history"].frame if "history" in tables else ()
        absent = [each.name for each in HISTORY_VARIABLES if each.name not in history]
        absent += [] if activities.labour.any() else ["farm_jobs"]
        absent += [] if self._orchards else ["young_area"]
        absent += [] if sources else [each.name for each in SOURCE_VARIABLES]
        absent += [] if len(scores) else [each.name for each in SCORE_VARIABLES]
        self.variables = tuple(each for each in type(self).variables if each.name not in absent)
        self._define(sources, scores)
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
        values["observed_water"][:] = (farms.area * farms.water).sum(axis=1)
        if sources:
            values["source_cap"][:], values["source_cost"][:] = sources.cap, sources.cost
        for name in values.keys() & {"water_price", "rain"}:
            values[name][:] = getattr(farms, name)
        self._water = WaterTerms(values, sources, self._irrigable_area)
        self._market = Market(values, farms, sources)
        # What a hectare of each activity loses beyond the year: the trees that die unwatered.
        self._loss = (
            farms.crops["replanting_cost"].fillna(0.0).to_numpy()[activities.parent] * activities.unwatered
        )
        self._water_row = self.problem.domain.rows[:, WATER].copy()
        self._thirst = np.ones_like(self._water_row)
        self.calibrate()
        self.state = self._orchards.benchmark() if self._orchards else {}
        self._plant()
        self._account()
        self.solver.remember()
        values["calibration_error"][:] = 50 * np.abs(self._plan.shares - activities.observed).sum(axis=1)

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
        if orchards := self._orchards:
            young = orchards.advance(self.state, self._plan.shares, self._wish)
            self.values["young_area"][orchards.agent, orchards.crop] = young * self._land[orchards.agent]

    def rain(self) -> Floats:
        return self.values.get("rain", self.problem.farms.rain)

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
        if (more_rain := self.rain() - self.problem.farms.rain).any():
            thirst = thirst * need_ratio(
                activities.water, self.activity_parameter("effective_rain"), more_rain
            )
        if not np.array_equal(thirst, self._thirst):
            self.set_water_row(self._water_row * thirst)
            self._thirst = thirst
        need = values["water_need_ratio"] * self._efficiency / values["irrigation_efficiency"]
        budget = self._budget(self._of_activity("expected_yield_ratio"))
        water = activities.water * need[:, None] * thirst
        return Season(budget.revenue, budget.margin - self._area_charge() - self._loss, water, need)

    def _settle(self, respond: Respond, supply: Supply) -> tuple[Trades, Plan]:
        trades = self._market.trade(respond, supply)
        return trades, best_plan(respond, trades.supply, trades.income)

    def _plant(self) -> None:
        """Chooses the plan on what can be known before the season."""
        values, activities, land = self.values, self.problem.activities, self._land
        respond = partial(self.respond, self._season())
        if self._orchards:
            self._orchards.limit(self.solver.domain, self.state, planting=False)
        kept, pumping = (
            1 - values["buyback_share"],
            self._price_of_pumping(activities.observed * activities.water),
        )
        supply = self._water.supply(kept, pumping)
        unsold = self._water.supply(np.ones_like(kept), pumping) if (kept < 1).any() else supply
        is_cut = (supply.available < unsold.available) | (
            (supply.volumes < np.minimum(unsold.volumes, unsold.most[:, None])).any(axis=1)
        )
        plan_unsold = self._settle(respond, unsold)[1] if is_cut.any() else None
        self._trades, self._plan = trades, plan = self._settle(respond, supply)
        self._supply, self._area = trades.supply, plan.shares * land[:, None]
        if self._orchards:
            self._orchards.limit(self.solver.domain, self.state, planting=True)
            self._wish = best_plan(respond, trades.supply, trades.income).shares
        area, available = self._area, trades.supply.available
        # The solver's slack must not show as water that is not there.
        self._planned_water = (
            area * plan.water * np.minimum(available / np.maximum(plan.use, 1e-100), 1.0)[:, None]
        )
        self._planned_draws = self._water.draws(trades.supply, self._planned_water.sum(axis=1))
        self._calibrated_cost = self.calibrated_cost(plan) * land[:, None]
        values["unpriced_cost"][:] = self.unpriced_cost(plan.shares, plan.margin) * land
        values["unpriced_cost"] += (area * self._loss).sum(axis=1)

        values["crop_area"][:] = self._by_crop(area * activities.planted)
        values["watered_area"][:] = self._by_crop(area * (plan.water > 0))
        values["idle_area"][:] = area[:, IDLE]
        values["unwatered_area"][:] = (area * activities.unwatered).sum(axis=1)
        values["water_allotment"][:] = values["allotment"] * kept
        values["water_available"][:] = available
        values["water_shadow_price"][:] = plan.worth + trades.salable * np.maximum(
            trades.price - plan.worth, 0
        )
        if "source_allotment" in values:
            values["source_allotment"][:] = self._water.rights(kept)
            values["source_claim_ratio"][:] = claim_ratio(trades.supply.volumes, supply.volumes)
        values["claim_ratio"][:] = claim_ratio(trades.supply.most, supply.most)
        values["market_price"][:] = trades.price
        values["water_bought"][:], values["water_sold"][:] = np.maximum([trades.bought, -trades.bought], 0.0)
        values["trade_income"][:] = -trades.price * (trades.bought + trades.to_state)
        obliged = values["allotment"] * values["buyback_share"] * values["buyback_price"]
        values["buyback_payment"][:] = obliged + trades.price * trades.to_state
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
            + self._trades.fees
            + (area * self._area_charge()).sum(axis=1)
        )
        values["subsidy_cost"][:] = modernisation * values["efficiency_subsidy"]
        own_costs = values["charge_revenue"] + modernisation - values["subsidy_cost"] - values["trade_income"]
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

    def _define(self, sources: Sources | None, scores: pd.DataFrame) -> None:
        farms, variants = self.problem.farms, self.problem.variants
        parents = farms.crops.iloc[variants["parent"]]
        self.define(
            labels={
                "agent": farms.agents.index,
                "crop": variants["crop"],
                **self.further_labels,
                "tier": range(1, self.options.tiers + 1),
                **({"source": SOURCES} if sources else {}),
                **({"backtest": scores["test"] + ": " + scores["predictor"]} if len(scores) else {}),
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
        for name in ("area_error", "water_error") if len(scores) else ():
            self.values[f"backtest_{name}"][:] = scores[name]
