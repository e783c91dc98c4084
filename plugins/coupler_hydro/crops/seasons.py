"""From plots to agents: what a climate leads them to expect, what they ask for, and what they harvest.

Yields and needs are ratios to their means in the benchmark climate, so the farms' budgets set their levels.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from coupler_hydro.arrays import Floats, Indices
from coupler_hydro.crops.plots import Calendar, Growth, Plots
from coupler_hydro.land.cells import Farming
from coupler_hydro.land.rainfed import Climate, Period, RainfedLand

PRESENT = (1.0, 0.0)
# A ratio to next to nothing would be huge, so a smaller mean is made up to these by a constant.
LEAST_NEED, LEAST_YIELD = 50.0, 0.1


class Outlook(NamedTuple):
    """Over (agent, crop): the mean yield and need in a climate, over the benchmark's."""

    yields: Floats
    needs: Floats


class Harvest(NamedTuple):
    """Over (year, agent, crop): the yield over the benchmark's, and the same had all requests been met; m3
    asked for and delivered; the need in mm. `planned` is over (agent, crop).
    `by_source` is the mean delivery over the plan, over (agent, source)."""

    yields: Floats
    unstressed: Floats
    asked: Floats
    delivered: Floats
    need: Floats
    planned: Floats
    by_source: Floats


@dataclass(frozen=True)
class Request:
    """A plan in the weather. `rates` is m3 for each mm of need over (HERU, crop), and `allowed` the share of
    that which each agent may take, over all the weather's years. `calendars` are by sub-basin, over (field,
    day), in shares of the field's yearly plan. `planned` is over (HERU, crop)."""

    growths: list[Growth]
    planned: Floats
    rates: Floats
    allowed: Floats
    calendars: list[Floats]


def _kinds(crops: pd.DataFrame, unwatered: NDArray[np.bool_]) -> tuple[pd.DataFrame, Indices]:
    """The crops that grow differently, and which of them each HERU's crops are."""
    usual = crops.assign(has_intake=crops["irrigated"])
    dry = usual.assign(irrigated=usual["irrigated"] * ~unwatered.any(axis=0))
    rows, kind_of = np.unique(np.vstack([usual, dry]), axis=0, return_inverse=True)
    as_usual, as_dry = kind_of.reshape(2, -1)
    return pd.DataFrame(rows, columns=usual.columns), np.where(unwatered, as_dry, as_usual)


class Seasons:
    """`benchmark` gives the years whose mean the farms' budgets stand for.

    `unwatered` marks, over (HERU, crop), where an irrigated crop's budget has no water: there it is rainfed.
    """

    def __init__(
        self,
        rainfed: RainfedLand,
        crops: pd.DataFrame,
        values: Sequence[Mapping[str, float]],
        benchmark: slice,
        unwatered: NDArray[np.bool_],
    ) -> None:
        self.cells, self.benchmark, self.unwatered = rainfed.cells, benchmark, unwatered
        kinds, kind_of = _kinds(crops, unwatered)
        self.calendar = Calendar(rainfed.weather.dates, rainfed.day, kinds)
        self.plots = [
            Plots(index, rainfed, kinds, kind_of, self.calendar, own) for index, own in enumerate(values)
        ]
        self._irrigated = crops["irrigated"].to_numpy(bool)
        cells, herus = self.cells, len(self.cells.heru_agent)
        self._to_agents = sparse.csr_array((np.ones(herus), (cells.heru_agent, np.arange(herus))))
        yields, need = self._means([PRESENT] * len(values))
        self._extra_need = np.maximum(LEAST_NEED - need, 0)
        self._usual_need = need + self._extra_need
        usual_yield = self._mean_by_agent(yields)
        self._extra_yield = np.maximum(LEAST_YIELD - usual_yield, 0)
        self._usual_yield = usual_yield + self._extra_yield
        self._outlook: tuple[Sequence[Climate], Outlook] | None = None

    def _by_agent(self, amounts: Floats) -> Floats:
        return np.asarray(self._to_agents @ amounts.reshape(len(amounts), -1)).reshape(-1, *amounts.shape[1:])

    def _mean_by_agent(self, values: Floats) -> Floats:
        return self._by_agent((values.T * self.cells.heru_share).T)

    def _by_heru(self, growths: list[Growth], name: str, years: slice) -> Floats:
        """One of the growths' arrays, over (HERU, crop, year)."""
        parts = [getattr(growth, name)[:, years] for growth in growths]
        found = np.empty((len(self.cells.heru_agent), len(self._irrigated), parts[0].shape[1]))
        for plots, part in zip(self.plots, parts, strict=True):
            found[plots.herus] = part[plots.plot_of]
        return found

    def _growths(self, climates: Sequence[Climate]) -> list[Growth]:
        return [plots.growth(climate) for plots, climate in zip(self.plots, climates, strict=True)]

    def _means(self, climates: Sequence[Climate]) -> tuple[Floats, Floats]:
        growths = self._growths(climates)
        yields, need = (
            self._by_heru(growths, name, self.benchmark).mean(axis=2) for name in ("yields", "need")
        )
        return yields, need

    def outlook(self, climates: Sequence[Climate]) -> Outlook:
        if self._outlook is None or self._outlook[0] != climates:
            yields, need = self._means(climates)
            # Working on the change keeps the benchmark's ratio at exactly 1.
            more = (need + self._extra_need - self._usual_need) / self._usual_need
            expected = (self._mean_by_agent(yields) + self._extra_yield) / self._usual_yield
            self._outlook = climates, Outlook(expected, 1 + self._mean_by_agent(more))
        return self._outlook[1]

    def request(
        self,
        climates: Sequence[Climate],
        farming: Farming,
        planned_need: Floats,
        period: Period,
        limit: Floats,
        asking: Floats,
        *,
        each_year: bool,
    ) -> Request:
        """`planned_need` is the ratio that the plan was made on. `limit` caps each year, or else the mean.

        `asking` is a further factor by agent and crop, which makes up for ordinary shortfalls.
        """
        growths, agent = self._growths(climates), self.cells.heru_agent
        planned, rates, asked = self._wanted(growths, farming, planned_need)
        if not each_year:
            asked[:] = asked[:, self._years_of(period)].mean(axis=1, keepdims=True)
        is_over = asked > limit[:, None] * (1 + 1e-12)
        allowed = np.divide(limit[:, None], asked, out=np.ones_like(asked), where=is_over)
        rates = rates * asking[agent]
        calendars = [
            self._calendars(plots, growth, planned, rates, allowed, period)
            for plots, growth in zip(self.plots, growths, strict=True)
        ]
        return Request(growths, planned, rates, allowed, calendars)

    def _wanted(self, growths: list[Growth], farming: Farming, planned_need: Floats) -> tuple[Floats, ...]:
        """A request's `planned` and `rates`, and the m3 that the crops want over (agent, year)."""
        planned = np.where(farming.crop_area > 0, farming.irrigation, 0.0) * self._irrigated
        rates = planned / (planned_need[self.cells.heru_agent] * self._usual_need)
        need = self._by_heru(growths, "need", slice(None)) + self._extra_need[:, :, None]
        return planned, rates, self._by_agent(np.einsum("hc,hcy->hy", rates, need))

    def most_wanted(
        self, climates: Sequence[Climate], farming: Farming, planned_need: Floats, period: Period
    ) -> Floats:
        """m3 by agent, in its thirstiest year of the period."""
        wanted = self._wanted(self._growths(climates), farming, planned_need)[2]
        return wanted[:, self._years_of(period)].max(axis=1)

    def _years_of(self, period: Period) -> slice:
        year_of = self.calendar.year_of
        return slice(year_of[period.start + period.warm_up], year_of[period.stop - 1] + 1)

    def _calendars(
        self, plots: Plots, growth: Growth, planned: Floats, rates: Floats, allowed: Floats, period: Period
    ) -> Floats:
        fields, herus, irrigated = self.cells.fields_in[plots.subbasin], plots.herus, self._irrigated
        field = (self.cells.crop_field[herus] - fields.start).ravel()
        records = plots.records[plots.plot_of[:, irrigated].ravel()]
        daily = np.zeros((fields.stop - fields.start, period.stop - period.start))
        extra, year_of = self._extra_need[herus][:, irrigated].ravel(), self.calendar.year_of[period.days]
        shares = allowed[self.cells.heru_agent[herus]]
        # Years in which the agents may take the same shares are done at once.
        years = range(year_of[0], year_of[-1] + 1)
        turns = [year for year in years if year == years[0] or (shares[:, year] != shares[:, year - 1]).any()]
        for year, first, stop in zip(
            turns, *_spans(np.searchsorted(year_of, turns), len(year_of)), strict=True
        ):
            days = slice(period.start + first, period.start + stop)
            weights = (rates[herus][:, irrigated] * shares[:, year, None]).ravel()
            for amounts, column, series in (
                (weights, "schedule", growth.schedules),
                (weights * extra, "kind", self.calendar.waves),
            ):
                if amounts.any():
                    mix = sparse.csr_array((amounts, (field, records[column])), (len(daily), len(series)))
                    daily[:, first:stop] += mix @ series[:, days]
        yearly = np.bincount(field, planned[herus][:, irrigated].ravel(), len(daily))[:, None]
        return np.divide(daily, yearly, out=daily, where=yearly > 0)

    def harvest(self, request: Request, period: Period, served: Floats, allowed: Floats) -> Harvest:
        """`served` is the share of its request that each sub-basin's sources delivered, over all days.

        It and `allowed` also cover the year before the period, in which a season may begin.
        """
        years, growths = self._years_of(period), request.growths
        yields, need = (self._by_heru(growths, name, years) for name in ("yields", "need"))
        unstressed = self._yield_ratio(yields, request.planned)
        scale = request.rates[:, :, None] * allowed[self.cells.heru_agent, None, years]
        asked = scale * (need + self._extra_need[:, :, None])
        delivered = asked.copy()
        for plots, growth, own in zip(self.plots, growths, served, strict=True):
            herus, source = plots.herus, self.cells.heru_intake[plots.herus] % len(own)
            heru, crop = np.nonzero(request.rates[herus] > 0)
            plot, agent = plots.plot_of[heru, crop], self.cells.heru_agent[herus[heru]]
            failed = np.flatnonzero((own != 1).any(axis=1))
            if not len(heru) or not (len(failed) or (allowed[agent] != 1).any()):
                continue
            numbers = np.arange(years.start, years.stop)
            cases = np.stack(
                np.broadcast_arrays(plot[:, None], numbers, source[heru, None], agent[:, None]), -1
            )
            found = plots.regrow(growth, cases.reshape(-1, 4), own, allowed)
            yields[herus[heru], crop] = found.reshape(len(heru), -1)
            for each in failed:
                on = source[heru] == each
                cell, records = (herus[heru[on]], crop[on]), plots.records[plot[on]]
                missed, missed_extra = (
                    self._yearly_sums(series, 1 - own[each], years)
                    for series in (growth.schedules, self.calendar.waves)
                )
                lacking = (
                    missed[records["schedule"]]
                    + self._extra_need[cell][:, None] * missed_extra[records["kind"]]
                )
                delivered[cell] -= _shared_out(scale[cell] * lacking)
        water = (self._by_agent(asked), self._by_agent(np.maximum(delivered, 0)), self._mean_by_agent(need))
        parts = [
            np.moveaxis(part, 2, 0)
            for part in (self._yield_ratio(yields, request.planned), unstressed, *water)
        ]
        drawn, planned = (
            self.cells.by_source(each.sum(axis=1))
            for each in (np.maximum(delivered, 0).mean(axis=2), request.planned)
        )
        by_source = np.divide(drawn, planned, out=np.ones_like(drawn), where=planned > 0)
        return Harvest._make([*parts, self._by_agent(request.planned), by_source])

    def _yield_ratio(self, yields: Floats, planned: Floats) -> Floats:
        if self.cells.basin.management is None:
            mean = self._mean_by_agent(yields)
        else:
            # A watered crop stands where its water is planned, which follows the choice of source.
            whole = self._by_agent(planned)[self.cells.heru_agent]
            by_area = np.repeat(self.cells.heru_share[:, None], planned.shape[1], axis=1)
            mean = self._by_agent(
                yields * np.divide(planned, whole, out=by_area, where=whole > 0)[:, :, None]
            )
        return (mean + self._extra_yield[:, :, None]) / self._usual_yield[:, :, None]

    def _yearly_sums(self, series: Floats, weights: Floats, years: slice) -> Floats:
        starts = [*self.calendar.starts, len(weights)][years.start : years.stop + 1]
        days = slice(starts[0], starts[-1])
        return np.add.reduceat(series[:, days] * weights[days], np.subtract(starts[:-1], starts[0]), axis=1)


def _spans(starts: np.ndarray, end: int) -> tuple[list[int], list[int]]:
    return list(starts), [*starts[1:], end]


def _shared_out(lacking: Floats) -> Floats:
    """Over (user, year). What a source makes good on a later day is for those of its users who went short."""
    net = lacking.sum(axis=0)
    # Below zero, the source has made good a shortfall of the year before.
    own = np.maximum(lacking * np.sign(net), 0)
    return np.asarray(own * np.divide(net, own.sum(axis=0), out=np.zeros_like(net), where=net != 0))
