"""Permanent crops from year to year: what goes unwatered dies, and what is planted bears years later."""

from __future__ import annotations

from collections.abc import MutableMapping

import numpy as np

from coupler_micro.farms.problem import Problem
from coupler_micro.solver.programme import Domain
from coupler_micro.solver.workspace import Floats

State = MutableMapping[str, Floats]


class Orchards:
    """One entry for each crop of an agent that has `years_to_bear`, in shares of the agent's land.

    The state holds what bears, and what will in one year, in two, and so on.
    """

    def __init__(self, problem: Problem, change: float) -> None:
        farms, activities = problem.farms, problem.activities
        years = farms.crops["years_to_bear"].to_numpy(float)
        self.agent, self.crop = np.nonzero(farms.known & ~np.isnan(years))
        self._wait, self._change = years[self.crop].astype(int) - 1, change
        land, cells = farms.land[self.agent], (self.agent, self.crop)
        self._observed = farms.area[cells] / land
        self._most = np.nan_to_num(farms.max_area[cells] / land, nan=np.inf)
        self._pace = change * np.where(self._observed > 0, self._observed, self._most)
        members = (activities.parent[self.agent] == self.crop[:, None]) & activities.planted[self.agent]
        self._living = members & ~activities.unwatered[self.agent]
        # A crop with variants is limited by a row, and any other by its own bounds.
        self._column = members.argmax(axis=1)
        for entry in np.flatnonzero(members.sum(axis=1) > 1):
            row = problem.row_names[self.agent[entry]].index(f"area of {farms.crops.index[self.crop[entry]]}")
            self._column[entry] = problem.domain.width + row

    def __len__(self) -> int:
        return len(self.agent)

    def benchmark(self) -> dict[str, Floats]:
        return {"bearing": self._observed.copy(), "young": np.zeros((len(self), self._wait.max() + 1))}

    def limit(self, domain: Domain, state: State, *, planting: bool) -> None:
        """To what stands or, when `planting`, to what could once the young trees and this year's bear."""
        most = state["bearing"]
        if planting:
            most = np.maximum(np.minimum(most + state["young"].sum(axis=1) + self._pace, self._most), most)
        domain.lower[self.agent, self._column] = state["bearing"] * (1 - self._change)
        domain.upper[self.agent, self._column] = most

    def advance(self, state: State, plan: Floats, wish: Floats) -> Floats:
        """Plants what the farm would like to bear and lacks. Returns what is too young to bear this year."""
        living, wanted = ((shares[self.agent] * self._living).sum(axis=1) for shares in (plan, wish))
        young = state["young"].copy()
        young[np.arange(len(self)), self._wait] += np.clip(wanted - living - young.sum(axis=1), 0, self._pace)
        state["bearing"] = living + young[:, 0]
        state["young"] = np.pad(young[:, 1:], ((0, 0), (0, 1)))
        return young.sum(axis=1)
