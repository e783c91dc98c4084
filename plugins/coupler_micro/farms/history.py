"""The table `history`: each agent's rain and price of water, year by year and at the benchmark."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from coupler import Table
from coupler_micro.farms.data import Farms
from coupler_micro.solver.workspace import Floats

M3_PER_MM_HA = 10.0
# Of the observed irrigation. Rain does not all come when it is needed.
_LEAST_NEED = 0.1


def by_agent_and_year(history: Table, column: str, agents: Sequence[str], years: Sequence[int]) -> Floats:
    """NaN for a gap. An agent's own value replaces one with a blank agent, as a year's does one with none."""
    frame, values = history.frame, np.full((len(agents), len(years)), np.nan)
    named = (frame["agent"] != "").to_numpy()
    agent = np.full(len(frame), -1)
    agent[named] = replace(history, frame=frame[named]).positions("agent", agents)
    if column not in frame:
        return values
    given, year = frame[column].to_numpy(float), pd.Index(years).get_indexer(frame["year"])
    is_lasting = (frame["year"] == 0).to_numpy()
    for of_agents in (~named, named):
        for of_years in (is_lasting, ~is_lasting & (year >= 0)):
            for row in np.flatnonzero(of_agents & of_years & ~np.isnan(given)):
                own = agent[row] if named[row] else slice(None)
                values[own, slice(None) if is_lasting[row] else year[row]] = given[row]
    return values


def with_history(farms: Farms, history: Table, activities: Table, note: Callable[[str], None]) -> Farms:
    """The farms with their benchmark's rain and price of water, which is taken out of the crops' costs."""
    agents, rows = [*farms.agents.index, *farms.unfarmed], activities.frame
    if rows["year"].any():
        years, year = np.unique(rows["year"], return_inverse=True)
        counts = np.zeros((len(agents), len(years)), bool)
        counts[activities.positions("agent", agents), year] = True
    else:
        years = np.unique(history.frame["year"])
        counts = np.ones((len(agents), len(years)), bool)

    def mean(column: str) -> Floats:
        values = np.where(counts, by_agent_and_year(history, column, agents, list(years)), np.nan)
        values, is_given = values[: len(farms.agents)], column in history.frame
        known = (~np.isnan(values)).sum(axis=1)
        for agent in farms.agents.index[is_given & (known == 0) & (farms.water > 0).any(axis=1)][:1]:
            problem = f"'{agent}' has no value in any year of its benchmark"
            raise history.error(
                None, column, problem, "Add one, or a row with a blank agent, which holds for all"
            )
        return np.nansum(values, axis=1) / np.maximum(known, 1)

    price = mean("water_price")
    cost = farms.cost - farms.water * price[:, None]
    for agent, crop in np.argwhere(cost < -1e-6 * farms.cost)[:1]:
        note(
            f"At the history's water_price, the water of '{farms.crops.index[crop]}' costs "
            f"'{farms.agents.index[agent]}' more than all its costs in the activities table. Check the unit, "
            "and count water in the crop's cost."
        )
    return replace(
        farms, cost=cost, rain=mean("rain"), water_price=price, water_cost=farms.water_cost + price
    )


def need_ratio(water: Floats, effective_rain: Floats, more_rain: Floats) -> Floats:
    """By activity, the irrigation that gives the crop its benchmark's water, over the benchmark's."""
    saved = effective_rain * M3_PER_MM_HA * more_rain[:, None]
    return np.maximum(1 - saved / np.where(water > 0, water, np.inf), _LEAST_NEED)
