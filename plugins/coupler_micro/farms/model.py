"""All that the programming models have in common: data, policies and accounts. They differ in `choose`."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar, TypeVar

import numpy as np

from coupler import InputError, Model, Schema, Table
from coupler_micro.farms import schemas
from coupler_micro.farms.activities import IDLE
from coupler_micro.farms.constraints import assemble_constraints
from coupler_micro.farms.data import assemble_farms
from coupler_micro.farms.history import with_history
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.plausibility import doubts
from coupler_micro.farms.problem import Problem, build_problem
from coupler_micro.solver.programme import Solver
from coupler_micro.solver.workspace import Floats

OptionsT = TypeVar("OptionsT", bound=FarmOptions)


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

    def setup(self) -> None:
        self.problem = self._read()
        farms, activities = self.problem.farms, self.problem.activities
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
        self.calibrate()
        self.step()
        self.solver.remember()
        values["calibration_error"][:] = 50 * np.abs(self.solver.plans - activities.observed).sum(axis=1)

    def cold_start(self) -> None:
        self.solver.restart()

    def step(self) -> None:
        values, activities, land = self.values, self.problem.activities, self._land

        def of_activity(name: str) -> Floats:
            return values[name].take(self._cells)

        yield_ratio = of_activity("yield_ratio")
        output = activities.revenue * yield_ratio * of_activity("yield_shock")
        revenue = output * of_activity("price_ratio") * of_activity("price_shock")
        need = values["water_need_ratio"] * self._efficiency / values["irrigation_efficiency"]
        water = activities.water * need[:, None]
        cost = activities.cost * yield_ratio * of_activity("cost_ratio")
        margin = revenue + activities.subsidy - cost - water * values["water_charge"][:, None]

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
        profit = (area * margin).sum(axis=1)
        withdrawn = area * water
        # The solver's slack must not show as water that is not there.
        withdrawn *= np.minimum(available / np.maximum(withdrawn.sum(axis=1), 1e-100), 1.0)[:, None]
        gain = np.maximum(values["irrigation_efficiency"] - self._efficiency, 0.0)
        modernisation = values["modernisation_cost"] * gain * self._irrigable_area

        values["crop_area"][:] = self._by_crop(area * activities.planted)
        values["idle_area"][:] = area[:, IDLE]
        values["unwatered_area"][:] = (area * activities.unwatered).sum(axis=1)
        values["irrigation"][:] = self._by_crop(withdrawn)
        values["water_use"][:] = np.minimum(withdrawn.sum(axis=1), available)
        values["water_available"][:] = available
        values["water_shadow_price"][:] = np.maximum(worth, 0.0) * land / (self.problem.water_unit * need)
        values["crop_revenue"][:] = self._by_crop(area * revenue)
        values["crop_output"][:] = self._by_crop(area * output)
        values["charge_revenue"][:] = values["water_use"] * values["water_charge"]
        values["subsidy_cost"][:] = modernisation * values["efficiency_subsidy"]
        values["profit"][:] = profit - (modernisation - values["subsidy_cost"])
        values["buyback_payment"][:] = bought * values["buyback_price"]
        forgone = 0.0 if profit_unsold is None else np.maximum(profit_unsold - profit, 0.0)
        values["buyback_compensation"][:] = forgone * (available < unsold)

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
