"""The order in which models run, and the loops that their links close."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse.csgraph import connected_components

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.link import Link
from coupler.coupling.wiring import ROLES, Wiring
from coupler.errors import NotConverged
from coupler.iteration.accelerators import Accelerator, Aitken, Anderson, Relaxed
from coupler.iteration.solver import FixedPoint, Trace, iterate
from coupler.study.schema import Coupling

PERCENT = 100.0
# An inner loop's error is the outer loop's noise, so it aims lower while the outer one iterates.
_INNER_AIM = 0.01
_MOST_VALUES_REMEMBERED = 300


@dataclass
class Exchange:
    """What passes between models in the current year."""

    forward: list[Link]
    # The value that each link last delivered; for feedback, also the next guess.
    held: dict[Link, Floats] = field(default_factory=dict)
    on_pass: Callable[[], None] = lambda: None

    def deliver(self, link: Link, values: Floats) -> None:
        self.held[link] = values
        link.write(values)

    def run(self, driver: Driver) -> None:
        for link in self.forward:
            if link.target == driver.name:
                self.deliver(link, link.read())
        driver.update()


class Loop:
    """Stages that run in order, again and again, until the `feedback` links agree with themselves."""

    def __init__(self, stages: list[Driver | Loop], feedback: list[Link], exchange: Exchange) -> None:
        self.stages, self.feedback, self.exchange = stages, feedback, exchange
        self.inner = [stage for stage in stages if isinstance(stage, Loop)]
        first, others = stages[0], {stage.name for stage in stages if isinstance(stage, Driver)}
        self.watched = [
            link
            for link in exchange.forward
            if link.watched
            and isinstance(first, Driver)
            and link.source == first.name
            and link.target in others
        ]
        self.response: Floats | None = None
        self.traces: list[Trace] = []
        self._least_sizes: dict[Link, float] = {}

    @property
    def description(self) -> str:
        return " and ".join(f"'{link.name}'" for link in self.feedback)

    def _joined(self, value_of: Callable[[Link], Floats | float]) -> Floats:
        held = self.exchange.held
        return np.concatenate(
            [np.broadcast_to(value_of(link), held[link].shape).ravel() for link in self.feedback]
        )

    def _parted(self, joined: Floats) -> Iterator[tuple[Link, Floats]]:
        start = 0
        for link in self.feedback:
            held = self.exchange.held[link]
            yield link, joined[start : start + held.size].reshape(held.shape)
            start += held.size

    def _pairs(self, point: Floats, image: Floats) -> Iterator[tuple[Link, Floats, Floats]]:
        for (link, before), (_, after) in zip(self._parted(point), self._parted(image), strict=True):
            yield link, before, after

    def _link_gap(self, link: Link, before: Floats, after: Floats) -> float:
        if link.gap is not None:
            return link.gap(before, after)
        size = _size(before, after)
        # A value that tends to zero never settles in relative terms, hence the floor.
        floor = self._least_sizes.setdefault(link, 1e-6 * size) if size else 0.0
        return float(np.abs(after - before).max(initial=0.0)) / (max(size, floor) or 1.0)

    def _gap(self, point: Floats, image: Floats) -> float:
        return PERCENT * sum(self._link_gap(*pair) for pair in self._pairs(point, image))

    def _scale(self, point: Floats, image: Floats) -> Floats:
        sizes = {link: _size(before, after) or 1.0 for link, before, after in self._pairs(point, image)}
        return self._joined(lambda link: sizes[link] if link.scale is None else link.scale)

    def _watched_gap(self, point: Floats, image: Floats) -> float:
        """How far the watched links would move in a plain pass. Only the first model need run for that."""
        first = self.stages[0]
        if not self.watched or not isinstance(first, Driver) or np.array_equal(point, image):
            return 0.0
        for link, values in self._parted(image):
            self.exchange.deliver(link, values)
        self.exchange.run(first)
        return PERCENT * sum(
            self._link_gap(link, self.exchange.held[link], link.read()) for link in self.watched
        )

    def _accelerator(self, coupling: Coupling) -> Accelerator:
        if coupling.method == "anderson":
            return Anderson(self.response)
        if coupling.method == "aitken":
            return Aitken(coupling.relaxation)
        return Relaxed(1.0 if coupling.method == "plain" else coupling.relaxation)

    def solve(self, coupling: Coupling, aim: float | None = None) -> None:
        trace = Trace()
        self.traces.append(trace)
        self._least_sizes = {}

        def evaluate(point: Floats) -> Floats:
            for link, values in self._parted(point):
                self.exchange.deliver(link, values)
            if not self.inner:
                self.exchange.on_pass()
            for stage in self.stages:
                if isinstance(stage, Loop):
                    stage.solve(coupling, _INNER_AIM * coupling.tolerance if trace.gaps else None)
                else:
                    self.exchange.run(stage)
            return self._joined(lambda link: link.read())

        start = self._joined(lambda link: self.exchange.held[link])
        if coupling.design == "myopic":
            trace.gaps.append(self._gap(start, evaluate(start)))
            return
        lower, upper = self._joined(lambda link: link.bounds[0]), self._joined(lambda link: link.bounds[1])
        accelerator = self._accelerator(coupling)
        iterate(
            FixedPoint(evaluate, self._gap, self._scale, lower, upper, self._watched_gap),
            start,
            accelerator,
            trace,
            tolerance=coupling.tolerance,
            max_passes=coupling.max_iterations,
            aim=aim,
        )
        if trace.diagnosis:
            raise NotConverged(
                f"the loop over {self.description} is still {trace.gaps[-1]:.3g} % from equilibrium after "
                f"{len(trace.gaps)} passes, against a threshold of {coupling.tolerance:g} %: "
                f"{trace.diagnosis}."
            )
        # Only markets respond alike from one scenario to the next; water binds here and not there.
        if isinstance(accelerator, Anderson) and self.watched and start.size <= _MOST_VALUES_REMEMBERED:
            self.response = accelerator.learnt_response()


def _size(before: Floats, after: Floats) -> float:
    return float(max(np.abs(before).max(initial=0.0), np.abs(after).max(initial=0.0)))


def _groups_in_order(drivers: list[Driver], links: list[Link]) -> list[list[Driver]]:
    """The models that depend on one another, group by group, sources first."""
    index = {driver.name: position for position, driver in enumerate(drivers)}
    linked = np.zeros((len(drivers), len(drivers)))
    for link in links:
        linked[index[link.source], index[link.target]] = 1
    group_of = connected_components(linked, connection="strong")[1]
    sorter: TopologicalSorter[int] = TopologicalSorter({int(group): () for group in group_of})
    for source, target in zip(*np.nonzero(linked), strict=True):
        if group_of[source] != group_of[target]:
            sorter.add(int(group_of[target]), int(group_of[source]))
    return [
        [driver for driver in drivers if group_of[index[driver.name]] == group]
        for group in sorter.static_order()
    ]


def arrange(wiring: Wiring) -> tuple[list[Driver | Loop], Exchange]:
    """The stages of one year. Farms and economy form a loop of their own inside any larger one."""
    by_role = [driver for role in ROLES if (driver := wiring.role(role))]
    drivers = [*by_role, *(driver for driver in wiring.models.values() if driver not in by_role)]
    groups = _groups_in_order(drivers, wiring.links)
    rank = {
        driver.name: position
        for position, driver in enumerate(driver for group in groups for driver in group)
    }
    exchange = Exchange([link for link in wiring.links if rank[link.source] < rank[link.target]])
    if wiring.study.coupling.design == "uncoupled":
        return [driver for group in groups for driver in group], exchange
    stages: list[Driver | Loop] = []
    market = [driver for role in ("micro", "macro") if (driver := wiring.role(role))]
    for group in groups:
        feedback = _feedback_within(group, wiring, exchange)
        inner = _feedback_within(market, wiring, exchange) if group[:2] == market else []
        outer = [link for link in feedback if link not in inner]
        if inner and outer:
            stages.append(Loop([Loop(list(market), inner, exchange), *group[2:]], outer, exchange))
        else:
            stages.append(Loop(list(group), feedback, exchange) if feedback else group[0])
    return stages, exchange


def _feedback_within(group: list[Driver], wiring: Wiring, exchange: Exchange) -> list[Link]:
    names = {driver.name for driver in group}
    return [
        link for link in wiring.links if link not in exchange.forward and {link.source, link.target} <= names
    ]
