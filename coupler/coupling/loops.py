"""The order in which models run, and the loops that their links close."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse.csgraph import connected_components

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.link import Link, Round
from coupler.coupling.wiring import Wiring
from coupler.errors import NotConverged, SolveError
from coupler.iteration.accelerators import Accelerator, Aitken, Anderson, Relaxed
from coupler.iteration.diagnosis import explain
from coupler.iteration.measures import Absolute, Given, Measure, Relative, largest
from coupler.iteration.searching import Searching
from coupler.iteration.solver import FixedPoint, Trace, iterate
from coupler.roles.settings import INNER_LOOP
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
            if link.target in driver.together:
                self.deliver(link, link.read())
        driver.update()


def _measure(link: Link, threshold: float) -> Measure:
    if link.tolerance is not None:
        return Absolute(threshold, link.tolerance)
    return Relative(threshold) if link.gap is None else Given(link.gap)


class Loop:
    """Stages that run in order, again and again, until the `feedback` links agree with themselves."""

    def __init__(
        self, stages: list[Driver | Loop], feedback: list[Link], exchange: Exchange, coupling: Coupling
    ) -> None:
        self.stages, self.feedback, self.exchange, self.coupling = stages, feedback, exchange, coupling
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
        self.models: set[str] = others.union(*(loop.models for loop in self.inner))
        # Forward links that have a tolerance of their own, and that no loop measures yet.
        measured = {*self.watched, *(link for loop in self.inner for link in loop.measures)}
        self.checked = [
            link
            for link in exchange.forward
            if link.tolerance and {link.source, link.target} <= self.models and link not in measured
        ]
        threshold = coupling.tolerance / PERCENT
        self.measures: dict[Link, Measure] = {
            link: _measure(link, threshold) for link in (*feedback, *self.watched, *self.checked)
        }
        # The links whose size nothing tells beforehand.
        self.unscaled = [link for link in feedback if link.gap is None]
        self.response: Floats | None = None
        self.traces: list[Trace] = []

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

    def _gap(self, point: Floats, image: Floats) -> float:
        return PERCENT * sum(
            self.measures[link].gap(old, new) for link, old, new in self._pairs(point, image)
        )

    def _allowance(self, point: Floats, image: Floats) -> Floats:
        allowed = {
            link: self.measures[link].allowance(old, new) for link, old, new in self._pairs(point, image)
        }
        return self._joined(allowed.__getitem__)

    def _scale(self, point: Floats, image: Floats) -> Floats:
        sizes = {link: largest(before, after) or 1.0 for link, before, after in self._pairs(point, image)}
        return self._joined(lambda link: sizes[link] if link.scale is None else link.scale)

    def _watched_gap(self, point: Floats, image: Floats) -> float:
        """How far the watched links would move in a plain pass. Only the first model need run for that."""
        first = self.stages[0]
        if not self.watched or not isinstance(first, Driver) or np.array_equal(point, image):
            return 0.0
        for link, values in self._parted(image):
            self.exchange.deliver(link, values)
        self.exchange.run(first)
        held = self.exchange.held
        return PERCENT * sum(self.measures[link].gap(held[link], link.read()) for link in self.watched)

    def _further_gap(self, point: Floats, image: Floats) -> float:
        """How far the measured forward links would move. Any but the watched ones cost two whole passes."""
        gap, held = 0.0, self.exchange.held
        if self.checked and not np.array_equal(point, image):
            before = {link: held[link] for link in self.checked}
            self._evaluate(image)
            gap = PERCENT * sum(
                self.measures[link].gap(values, held[link]) for link, values in before.items()
            )
            self._evaluate(point)
        return gap + self._watched_gap(point, image)

    def _accelerator(self) -> Accelerator:
        coupling = self.coupling
        if coupling.method == "anderson":
            return Searching() if self.unscaled else Anderson(self.response)
        if coupling.method == "aitken":
            return Aitken(coupling.relaxation)
        return Relaxed(1.0 if coupling.method == "plain" else coupling.relaxation)

    def _evaluate(self, point: Floats) -> Floats:
        for link, values in self._parted(point):
            self.exchange.deliver(link, values)
        if not self.inner:
            self.exchange.on_pass()
        for stage in self.stages:
            if isinstance(stage, Loop):
                stage.solve(_INNER_AIM * self.coupling.tolerance if self.traces[-1].gaps else None)
            else:
                self.exchange.run(stage)
        return self._joined(lambda link: link.read())

    def _iterate(self, start: Floats, aim: float | None) -> None:
        lower, upper = self._joined(lambda link: link.bounds[0]), self._joined(lambda link: link.bounds[1])
        accelerator, trace, coupling = self._accelerator(), self.traces[-1], self.coupling
        iterate(
            FixedPoint(
                self._evaluate, self._gap, self._scale, lower, upper, self._further_gap, self._allowance
            ),
            np.clip(start, lower, upper) if self.unscaled else start,
            accelerator,
            trace,
            tolerance=coupling.tolerance,
            max_passes=coupling.max_iterations,
            aim=aim,
        )
        if trace.failure:
            raise NotConverged(
                f"the loop over {self.description} found no equilibrium in {len(trace.gaps)} passes. The "
                f"last changed its values by {trace.gaps[-1]:.3g} %, against a threshold of "
                f"{coupling.tolerance:g} %: {explain(trace.failure, coupling.method)}."
                + self._link_advice(trace.failure)
            )
        # Only watched loops, the markets, respond alike from one scenario to the next.
        if isinstance(accelerator, Anderson) and self.watched and start.size <= _MOST_VALUES_REMEMBERED:
            self.response = accelerator.learnt_response()

    def _link_advice(self, failure: str | None = None) -> str:
        if not self.unscaled:
            return ""
        names = " and ".join(f"'{link.name}'" for link in self.unscaled)
        if failure == "stall":
            return f" If a value tends to zero, give the link {names} a 'tolerance' in its own unit."
        return f" If the first guess is far off, give the link {names} an 'initial' value."

    def solve(self, aim: float | None = None) -> None:
        self.traces.append(trace := Trace())
        start = self._joined(lambda link: self.exchange.held[link])
        is_unset = self._joined(lambda link: link in self.unscaled).astype(bool) & (start == 0)
        try:
            if self.coupling.design == "myopic":
                trace.gaps.append(self._gap(start, self._evaluate(start)))
                return
            try:
                self._iterate(start, aim)
            except SolveError as error:
                if trace.gaps or not (error.may_retry and is_unset.any()):
                    raise
                # Demand has no answer at a price of zero, which is only where its array began.
                self._iterate(np.where(is_unset, 1.0, start), aim)
        except SolveError as error:
            if isinstance(error, NotConverged) or not (advice := self._link_advice()):
                raise
            raise type(error)(f"{str(error).rstrip('.')}.{advice}") from error.__cause__


def _groups_in_order(drivers: list[Driver], links: list[Link]) -> list[list[Driver]]:
    """The models that depend on one another, group by group, sources first."""
    index = {driver.name: position for position, driver in enumerate(drivers)}
    linked = np.zeros((len(drivers), len(drivers)))
    for link in links:
        linked[index[link.source], index[link.target]] = 1
    for driver in drivers:
        linked[index[driver.name], [index[name] for name in driver.together if name in index]] = 1
    group_of = connected_components(linked, connection="strong")[1]
    sorter: TopologicalSorter[int] = TopologicalSorter({int(group): () for group in group_of})
    for source, target in zip(*np.nonzero(linked), strict=True):
        if group_of[source] != group_of[target]:
            sorter.add(int(group_of[target]), int(group_of[source]))
    return [
        [driver for driver in drivers if group_of[index[driver.name]] == group]
        for group in sorter.static_order()
    ]


def arrange(wiring: Wiring, turn: Round) -> tuple[list[Driver | Loop], Exchange]:
    """The stages of one round of a year. Some roles form a loop of their own inside any larger one."""
    by_role = list(wiring.in_roles.values())
    drivers = [*by_role, *(driver for driver in wiring.models.values() if driver not in by_role)]
    links = wiring.links_in(turn)
    if turn == "plan":
        # A model that is linked only in the outturn has nothing to say yet.
        later, now = (
            {name for link in each for name in (link.source, link.target)}
            for each in (wiring.yearly_links, links)
        )
        idle = later - now - wiring.planners
        drivers = [driver for driver in drivers if driver.name not in idle]
    firsts = [driver.together for driver in drivers]
    groups = _groups_in_order(sorted(drivers, key=lambda driver: firsts.index(driver.together)), links)
    # Models that run together share a rank, so a yearly link among them leads back.
    in_order = [driver.together for group in groups for driver in group]
    rank = {name: in_order.index(names) for names in in_order for name in names}
    exchange = Exchange([link for link in links if rank[link.source] < rank[link.target]])
    coupling = wiring.study.coupling
    if coupling.design == "uncoupled":
        return [driver for group in groups for driver in group], exchange
    stages: list[Driver | Loop] = []
    market = [driver for role in INNER_LOOP if (driver := wiring.role(role))]
    for group in groups:
        feedback = _feedback_within(group, links, exchange)
        inner = _feedback_within(market, links, exchange) if group[:2] == market else []
        outer = [link for link in feedback if link not in inner]
        if inner and outer:
            stages.append(
                Loop([Loop(list(market), inner, exchange, coupling), *group[2:]], outer, exchange, coupling)
            )
        else:
            stages += [Loop(list(group), feedback, exchange, coupling)] if feedback else group
    return stages, exchange


def _feedback_within(group: list[Driver], links: list[Link], exchange: Exchange) -> list[Link]:
    names = {driver.name for driver in group}
    return [link for link in links if link not in exchange.forward and {link.source, link.target} <= names]
