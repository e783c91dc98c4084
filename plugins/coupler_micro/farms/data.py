"""From the tables of activities, agents and crops to arrays by agent and crop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import InputError, Table
from coupler_micro.farms.options import FarmOptions
from coupler_micro.solver.workspace import Flags, Floats, Integers

DEFAULT_REGION = "all"
DEFAULT_EFFICIENCY = 0.75

_AGENT_NUMBERS = ("allotment", "irrigable_area", "irrigation_efficiency", "modernisation_cost", "land_rent")
_STEADY = 1e-4  # of a budget: variation below this is rounding
_MOST_CELLS_NAMED = 5


@dataclass(frozen=True)
class Farms:
    """Means over the observed years, by agent and crop. Budgets are per hectare, and 0 if not `known`.

    `deviations @ deviations.T` is an agent's covariance of gross margins. In `agents`, an allotment or
    irrigable area that was not given is NaN, and every column that is not a number is a label.
    """

    agents: pd.DataFrame
    crops: pd.DataFrame
    unfarmed: tuple[str, ...]
    known: Flags
    area: Floats
    max_area: Floats
    tonnes: Floats
    revenue: Floats
    cost: Floats
    subsidy: Floats
    water: Floats
    labour: Floats
    hired_labour: Floats
    deviations: Floats
    # With sources of water, `cost` leaves them out. By agent: what the last m3 of the observed use costs,
    # and what its cheaper water saves against that, for a hectare of the farm.
    water_cost: Floats
    water_rent: Floats
    # By agent, from the history, and else 0. `cost` leaves out water at this price, and `water_cost` has it.
    water_price: Floats
    rain: Floats

    @property
    def land(self) -> Floats:
        return self.area.sum(axis=1)

    @property
    def water_use(self) -> Floats:
        return (self.area * self.water).sum(axis=1)

    @property
    def allotment(self) -> Floats:
        return self._given_or("allotment", self.water_use)

    @property
    def irrigable_area(self) -> Floats:
        return self._given_or("irrigable_area", self.area @ self.crops["irrigated"].to_numpy(float))

    @property
    def agent_labels(self) -> pd.DataFrame:
        return self.agents.drop(columns=list(_AGENT_NUMBERS))

    def _given_or(self, column: str, observed: Floats) -> Floats:
        given = self.agents[column].to_numpy(float)
        return np.where(np.isnan(given), observed, given)


def assemble_farms(
    activities: Table,
    agents: Table | None,
    crops: Table | None,
    options: FarmOptions,
    note: Callable[[str], None],
) -> Farms:
    agent_table, agent = _look_up(activities, "agent", agents)
    crop_table, crop = _look_up(activities, "crop", crops)
    watered = np.bincount(crop, activities.frame["water"] > 0, len(crop_table)) > 0
    crop_table = _complete_crops(crop_table, watered, options)
    frame = _with_budgets_checked(activities, crop_table["irrigated"].to_numpy(bool)[crop])
    years, year = np.unique(frame["year"], return_inverse=True)
    shape = (len(agent_table), len(crop_table), len(years))

    def by_year(values: pd.Series) -> Floats:
        cube = np.full(shape, np.nan)
        cube[agent, crop, year] = values
        return cube

    yearly_area = by_year(frame["area"])
    # A crop without a row in one of its agent's years was not grown that year.
    area = np.nansum(yearly_area, axis=2) / (~np.isnan(yearly_area)).any(axis=1).sum(axis=1)[:, None]
    farmed = area.sum(axis=1) > 0
    if not farmed.any():
        raise activities.error(None, "area", "every area is zero", "Give the areas that were observed")
    unfarmed = set(agents.frame["agent"] if agents else agent_table.index) - set(agent_table.index[farmed])
    if unfarmed:
        note(f"Agents left out because they farm no land: {len(unfarmed)}, such as '{min(unfarmed)}'.")
    max_area = np.fmax.reduce(by_year(frame["max_area"]), axis=2)
    known = (area > 0) | (max_area > 0)

    def mean(values: pd.Series) -> Floats:
        return np.where(known, _mean_of_present(by_year(values.where(frame["budgeted"]))), 0.0)[farmed]

    revenue = frame["price"] * frame["yield"]
    margin = by_year((revenue + frame["subsidy"] - frame["cost"]).where(frame["budgeted"]))
    degrees = np.maximum((~np.isnan(margin)).sum(axis=2, keepdims=True) - 1, 1)
    deviations = np.nan_to_num(margin - _mean_of_present(margin)[:, :, None]) / np.sqrt(degrees)
    size = _mean_of_present(
        by_year((revenue + frame["subsidy"].abs() + frame["cost"]).where(frame["budgeted"]))
    )
    deviations = without_rounding(deviations, size)
    return Farms(
        agents=_complete_agents(agent_table[farmed]),
        crops=crop_table,
        unfarmed=tuple(sorted(unfarmed)),
        known=known[farmed],
        area=area[farmed],
        max_area=max_area[farmed],
        tonnes=mean(frame["yield"]),
        revenue=mean(revenue),
        cost=mean(frame["cost"]),
        subsidy=mean(frame["subsidy"]),
        water=mean(frame["water"]),
        labour=mean(frame["labour"]),
        hired_labour=mean(frame["hired_labour"]),
        deviations=(deviations * known[:, :, None])[farmed],
        water_cost=np.zeros(farmed.sum()),
        water_rent=np.zeros(farmed.sum()),
        water_price=np.zeros(farmed.sum()),
        rain=np.zeros(farmed.sum()),
    )


def without_rounding(deviations: Floats, size: Floats) -> Floats:
    """Risk is scaled by its own range, so the least noise would weigh as much as a real risk."""
    return deviations * (np.linalg.norm(deviations, axis=2) > _STEADY * size)[:, :, None]


def _mean_of_present(cube: Floats) -> Floats:
    return np.nansum(cube, axis=2) / np.maximum((~np.isnan(cube)).sum(axis=2), 1)


def _look_up(activities: Table, column: str, table: Table | None) -> tuple[pd.DataFrame, Integers]:
    """The rows of `table` that the activities name, sorted, and each activity's position among them."""
    if table is None:
        described = pd.DataFrame(index=activities.labels(column))
        return described, activities.positions(column, described.index)
    described = table.frame.set_index(column).loc[table.labels(column)]
    try:
        found = activities.positions(column, described.index)
    except InputError as error:
        raise InputError(
            *error.problems,
            f"{table.place}: it needs a row for each {column} of the activities. Add any it lacks.",
        ) from None
    used, positions = np.unique(found, return_inverse=True)
    table.leave_out(column, described.index[used], "no activity names them")
    return described.iloc[used], positions


def _with_budgets_checked(activities: Table, irrigated: Flags) -> pd.DataFrame:
    """Only a crop that is not grown may lack its budget; `budgeted` marks the rows that have one."""
    frame = activities.frame.copy()
    for column, default in (("labour", 0.0), ("max_area", np.nan)):
        if column not in frame:
            frame[column] = default
    for row in frame.index[(frame["water"] > 0) & ~irrigated][:1]:
        problem = f"'{frame.at[row, 'crop']}' takes water, but the crops table says it is not irrigated"
        raise activities.error(row, "water", problem, "Correct one of the two")
    frame.loc[~irrigated, "water"] = 0.0
    budget = ["price", "yield", "cost", "water", "labour"]
    needed = (frame["area"] > 0) | (frame["max_area"] > 0)
    remedy = "Fill it in: only a crop with no area may go without"
    if blanks := [
        str(activities.error(row, column, "no value is given", remedy))
        for column in budget
        for row in frame.index[needed & frame[column].isna()][:_MOST_CELLS_NAMED]
    ]:
        raise InputError(*blanks)
    limit = frame["max_area"].fillna(frame.groupby(["agent", "crop"])["max_area"].transform("max"))
    for row in frame.index[limit < frame["area"]][:1]:
        problem = "the crop's max_area is less than this observed area"
        raise activities.error(row, "area", problem, "Raise max_area, or leave it blank in all years")
    # A year without the crop is often written as zeros, which are no harvest failure.
    frame["budgeted"] = needed | (frame[budget].notna().all(axis=1) & (frame["price"] * frame["yield"] > 0))
    return frame


def _complete_crops(table: pd.DataFrame, watered: Flags, options: FarmOptions) -> pd.DataFrame:
    defaults = {
        "category": table.index,
        "irrigated": watered,
        "permanent": False,
        "max_expansion": options.max_expansion,
        **dict.fromkeys(("deficit_loss", "replanting_cost", "years_to_bear"), np.nan),
        "price_series": "",
        "yield_series": "",
    }
    table = table.assign(**{name: value for name, value in defaults.items() if name not in table})
    for column in ("replanting_cost", "years_to_bear"):
        for crop in table.index[(table[column] > 0) & ~table["permanent"].astype(bool)][:1]:
            raise InputError(f"crops: '{crop}' has a {column}, but is not permanent. Correct one of the two.")
    for crop in table.index[table["years_to_bear"] % 1 > 0][:1]:
        raise InputError(f"crops: the years_to_bear of '{crop}' are not whole. Round them.")
    if options.deficit_loss is not None:
        table["deficit_loss"] = table["deficit_loss"].fillna(options.deficit_loss)
    return table


def _complete_agents(table: pd.DataFrame) -> pd.DataFrame:
    defaults = {"region": DEFAULT_REGION, **dict.fromkeys(_AGENT_NUMBERS, np.nan)}
    table = table.assign(**{name: value for name, value in defaults.items() if name not in table})
    return table.fillna({"irrigation_efficiency": DEFAULT_EFFICIENCY, "modernisation_cost": 0.0})
