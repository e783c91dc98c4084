"""From a run of the basin to the model's outputs: means, months, and how far each year met the plan."""

from __future__ import annotations

from collections.abc import MutableMapping

import numpy as np

from coupler_hydro.arrays import Floats, add_up
from coupler_hydro.crops.ordinary import RELIABLE_SHARE, plan_met, plan_met_in, share
from coupler_hydro.crops.seasons import Harvest
from coupler_hydro.land.cells import Farming
from coupler_hydro.land.rainfed import Period
from coupler_hydro.river.intakes import M3_PER_MM_HA, SECONDS_A_DAY
from coupler_hydro.simulation import Result, Simulation
from coupler_hydro.variables import DEPTHS, VOLUMES

# Irrigators may take the flow down to exactly its limit.
_UNDER = 0.999


class Reporter:
    """For one run over `period`, whose warm-up it leaves out."""

    def __init__(
        self, values: MutableMapping[str, Floats], simulation: Simulation, result: Result, period: Period
    ) -> None:
        self.values, self.simulation, self.result = values, simulation, result
        self.counted = slice(period.warm_up, None)
        dates = simulation.weather.dates[period.start + period.warm_up : period.stop]
        self.days, self.months = len(dates), np.flatnonzero(dates.day == 1)
        self.years = dates.year[self.months[::12]]

    def by_month(self, daily: Floats) -> Floats:
        """Sums over (year, month, row), from an array over (row, day)."""
        sums = np.add.reduceat(daily[:, self.counted], self.months, axis=1)
        return sums.T.reshape(len(self.years), 12, len(daily))

    def means(self) -> None:
        values, result, years = self.values, self.result, len(self.years)
        millimetre = M3_PER_MM_HA * self.simulation.basin.subbasins["area"].to_numpy()
        for total, variable in DEPTHS.items():
            values[variable.name][...] = result.total(total) / millimetre / years
        for total, variable in VOLUMES.items():
            values[variable.name][...] = result.total(total) / years
        values["streamflow"][...] = result.total("outflow") / (self.days * SECONDS_A_DAY)
        values["reservoir_storage"][...] = result.total("reservoir_storage")
        values["blue_water"][...] = values["natural_yield"].sum()
        values["green_water"][...] = result.total("green_water").sum() / years

    def series(self) -> None:
        values, outcomes, flow = self.values, self.result.outcomes, self.result.flow
        days = np.diff([*self.months, self.days]).reshape(-1, 12, 1)
        least = self.simulation.basin.subbasins["environmental_flow"].to_numpy()[:, None]
        if self.result.allocation:
            least = self.result.allocation.network.environmental_flows(self.result.allocation.day)
        unmet = np.array([(each.demand * (1 - each.delivered)).sum(axis=0) for each in outcomes])
        values["weather_year"][...] = self.years
        values["monthly_streamflow"][...] = self.by_month(flow) / days
        values["monthly_storage"][...] = self.by_month(np.array([each.storage for each in outcomes])) / days
        values["monthly_deficit"][...] = np.maximum(self.by_month(unmet), 0)
        values["days_under_environmental_flow"][...] = self.by_month(1.0 * (flow < _UNDER * least))

    def deliveries(self, farming: Farming) -> None:
        """By the calendar, all the users of a source get the same share of their plans."""
        cells, agents = self.simulation.cells, len(farming.allotment)
        demand, delivered = (
            np.concatenate([getattr(each, name) for each in self.result.outcomes])
            for name in ("demand", "delivered")
        )
        asked, missed = (self.by_month(each).sum(axis=1) for each in (demand, demand * (1 - delivered)))
        lacking = np.divide(missed, asked, out=np.zeros_like(asked), where=asked > 0)[:, cells.heru_intake]
        planned = farming.irrigation.sum(axis=1)
        plan = add_up(cells.heru_agent, planned, agents)
        short = np.array([add_up(cells.heru_agent, planned * year, agents) for year in lacking])
        self._reliability(plan_met(plan, plan - short))

    def harvest(self, harvest: Harvest) -> None:
        values = self.values
        values["yearly_harvest_ratio"][...] = harvest.yields
        values["yearly_water_use_ratio"][...] = share(harvest.delivered, harvest.planned)
        values["harvest_ratio"][...] = harvest.yields.mean(axis=0)
        values["water_use_ratio"][...] = values["yearly_water_use_ratio"].mean(axis=0)
        values["irrigation_need"][...] = harvest.need.mean(axis=0)
        if "source_use_ratio" in values:
            values["source_use_ratio"][...] = harvest.by_source
        self._reliability(plan_met_in(harvest))

    def _reliability(self, met: Floats) -> None:
        self.values["plan_delivered"][...] = met
        self.values["supply_reliability"][...] = (met >= RELIABLE_SHARE).mean(axis=0)


def count_cut_plans(values: MutableMapping[str, Floats], simulation: Simulation, farming: Farming) -> None:
    """Over years a plan is made to fit a short supply, which would make every drought look reliable."""
    supply = values["water_supply"]
    plan = add_up(simulation.cells.heru_agent, farming.irrigation.sum(axis=1), len(supply))
    is_cut = (plan >= 0.99 * supply - 1) & (supply < (RELIABLE_SHARE - 1e-9) * farming.allotment)
    values["supply_reliability"][is_cut] = 0.0
