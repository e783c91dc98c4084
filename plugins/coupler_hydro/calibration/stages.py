"""Which sub-basins share parameters, which records judge them, and in what order they are fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse.csgraph import connected_components

from .targets import Target


@dataclass(frozen=True)
class Stage:
    """One search, for a set of parameters in each of `regions`.

    `changing` are the sub-basins on the way from their land to the `judges`.
    """

    regions: dict[str, list[int]]
    judges: list[Target]
    changing: set[int]


class River:
    """The paths from land to records. `downstream` is -1 at an outlet, and points to a later sub-basin."""

    def __init__(self, downstream: Sequence[int], targets: Sequence[Target]) -> None:
        self.targets = targets
        self._paths: list[list[int]] = [[] for _ in downstream]
        for index in reversed(range(len(downstream))):
            self._paths[index] = [index, *(self._paths[downstream[index]] if downstream[index] >= 0 else ())]
        # A dam's storage also hangs on its rules, so it has land of its own only with no gauge below it.
        gauges = {target.site for target in targets if target.record.is_flow}
        self._ends = gauges | {each.site for each in targets if gauges.isdisjoint(self._paths[each.site])}

    def _first_reach(self, index: int) -> list[int]:
        """The path from a sub-basin as far as the first gauge; empty if it meets none."""
        path = self._paths[index]
        return next((path[: step + 1] for step, each in enumerate(path) if each in self._ends), [])

    def zones(self) -> dict[int, list[int]]:
        """For each gauge, upstream first, the sub-basins whose water passes it before any other."""
        zones: dict[int, list[int]] = {end: [] for end in sorted(self._ends)}
        for index in range(len(self._paths)):
            if reach := self._first_reach(index):
                zones[reach[-1]].append(index)
        return zones

    def stages(self, regions: Mapping[str, Sequence[int]]) -> list[Stage]:
        """Upstream first. Regions that bear on each other's records are searched together.

        A region is judged by the records that its water meets as far as the first gauge. One that meets
        none is in no stage, and the others are cut down to their gauged land.
        """
        gauged = {name: [each for each in own if self._first_reach(each)] for name, own in regions.items()}
        names = [name for name, own in gauged.items() if own]
        reached = [{site for each in gauged[name] for site in self._paths[each]} for name in names]
        sites = {target.site for target in self.targets}
        judged = [
            sites & {site for each in gauged[name] for site in self._first_reach(each)} for name in names
        ]
        if not names:
            return []
        depends = np.array([[not own.isdisjoint(other) for other in reached] for own in judged])
        count, part = connected_components(depends, connection="strong")
        before = {
            each: set(part[depends[part == each].any(axis=0)].tolist()) - {each} for each in range(count)
        }
        stages = []
        for each in TopologicalSorter(before).static_order():
            members = np.flatnonzero(part == each)
            ends = set().union(*(judged[member] for member in members))
            below = set().union(*(reached[member] for member in members))
            stages.append(
                Stage(
                    {names[member]: gauged[names[member]] for member in members},
                    [target for target in self.targets if target.site in ends],
                    {index for index in below if not ends.isdisjoint(self._paths[index])},
                )
            )
        return stages
