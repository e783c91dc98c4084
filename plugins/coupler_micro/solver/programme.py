"""One programme for each farm, in arrays padded to the largest farm."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coupler import SolveError
from coupler_micro.solver.kernels import LOG_FLOOR, SOLVED, maximise_each
from coupler_micro.solver.workspace import Flags, Floats, Integers, allocate


@dataclass(frozen=True)
class Domain:
    """Limits on each farm's variables, followed by limits on its `rows` times those variables.

    Rows should have coefficients near 1, as tolerances are absolute.
    """

    agents: tuple[str, ...]
    sizes: Integers
    row_counts: Integers
    rows: Floats
    lower: Floats
    upper: Floats

    @property
    def width(self) -> int:
        return self.rows.shape[2]

    def copy(self) -> Domain:
        """A domain whose limits and rows can be changed."""
        return replace(self, rows=self.rows.copy(), lower=self.lower.copy(), upper=self.upper.copy())

    def with_leading_rows(self, count: int) -> Domain:
        """The domain with empty, unlimited rows before its own."""
        at = [self.width] * count
        return Domain(
            self.agents,
            self.sizes,
            self.row_counts + count,
            np.insert(self.rows, [0] * count, 0.0, axis=1),
            np.insert(self.lower, at, -np.inf, axis=1),
            np.insert(self.upper, at, np.inf, axis=1),
        )

    def with_leading_variable(self) -> Domain:
        """The domain with a free variable before its own."""
        return Domain(
            self.agents,
            self.sizes + 1,
            self.row_counts,
            np.insert(self.rows, 0, 0.0, axis=2),
            np.insert(self.lower, 0, -np.inf, axis=1),
            np.insert(self.upper, 0, np.inf, axis=1),
        )


@dataclass(frozen=True)
class Utility:
    """The weighted sum of `soft_log(attributes @ x)`. The risk attribute also loses `x @ variance @ x`."""

    attributes: Floats
    variance: Floats
    weights: Floats


@dataclass(frozen=True)
class LogCost:
    """For each variable, a cost whose margin is `slope * soft_log(x / usual)`."""

    slope: Floats
    usual: Floats

    def at(self, plans: Floats) -> Floats:
        knee = np.maximum(plans / self.usual, LOG_FLOOR)
        below = plans / self.usual / knee - 1
        integral = knee * (np.log(knee) * (1 + below) + below**2 / 2 - below**3 / 6 - 1) + 1
        return self.slope * self.usual * integral


def quadratic_form(matrices: Floats, plans: Floats) -> Floats:
    """`x @ matrix @ x` for each farm."""
    return ((matrices @ plans[:, :, None])[:, :, 0] * plans).sum(axis=1)


def soft_log(value: Floats) -> tuple[Floats, Floats, Floats]:
    """The logarithm, continued as a parabola below LOG_FLOOR, with its first and second derivative."""
    knee = np.maximum(value, LOG_FLOOR)
    below = value / knee - 1
    return np.log(knee) + below - below**2 / 2, (1 - below) / knee, -1 / knee**2


def soft_exp(log: Floats) -> Floats:
    """The inverse of `soft_log`."""
    knee = np.log(LOG_FLOOR)
    return np.where(log > knee, np.exp(log), LOG_FLOOR * (2 - np.sqrt(1 + 2 * np.maximum(knee - log, 0))))


class Solver:
    """Maximises `linear @ x - (x - centre) @ stiffness @ (x - centre) / 2 + utility(x)` for each farm.

    With any `LogCost` taken off, that must be strictly concave. A `stiffness` of one row is a diagonal,
    which is quicker but takes no utility.
    Each solve starts from the last one's plans and active sets.
    """

    def __init__(self, domain: Domain, start: Floats) -> None:
        self.domain = domain
        self.plans = start.copy()
        self.sides = np.zeros(domain.lower.shape, np.int64)
        self.duals = np.zeros(domain.lower.shape)
        self.outcomes = np.zeros(len(start), np.int64)
        self._workspace = allocate(domain.width, domain.rows.shape[1])
        nothing = np.zeros((len(start), 0, 0))
        self._no_utility = Utility(nothing, nothing, np.zeros((len(start), 0)))
        self._no_cost = LogCost(self._no_utility.weights, self._no_utility.weights)
        self.remember()

    @property
    def row_duals(self) -> Floats:
        return self.duals[:, self.domain.width :]

    @property
    def failed(self) -> Flags:
        return self.outcomes != SOLVED

    def check(self) -> None:
        """Raises SolveError if the last solve failed for any farm."""
        if self.failed.any():
            self.restart()
            raise SolveError(
                f"no best plan was found for agent '{self.domain.agents[int(np.argmax(self.failed))]}'. "
                "Look for a price, cost or charge of extreme size."
            )

    def remember(self) -> None:
        """Makes the present solution the one that `restart` returns to."""
        self._start = self.plans.copy(), self.sides.copy()

    def restart(self, farms: Flags | slice = slice(None)) -> None:
        self.plans[farms], self.sides[farms] = (start[farms] for start in self._start)

    def maximise(
        self,
        linear: Floats,
        stiffness: Floats,
        centre: Floats,
        utility: Utility | None = None,
        *,
        log_cost: LogCost | None = None,
        only: Flags | None = None,
    ) -> Floats:
        """The best plans, which the next solve overwrites. Those of `failed` farms mean nothing."""
        domain, utility = self.domain, utility or self._no_utility
        log_cost = log_cost or self._no_cost
        farms = np.arange(len(self.plans)) if only is None else np.flatnonzero(only)
        self.outcomes[:] = SOLVED
        # A limit that was held may since have been lifted.
        self.sides[
            ((self.sides > 0) & np.isinf(domain.upper)) | ((self.sides < 0) & np.isinf(domain.lower))
        ] = 0
        arrays = (
            domain.sizes, domain.row_counts, domain.rows, domain.lower, domain.upper,
            linear, stiffness, centre, utility.attributes, utility.variance, utility.weights,
            log_cost.slope, log_cost.usual, farms,
        )  # fmt: skip
        # Any other memory layout would be compiled anew.
        contiguous = (np.ascontiguousarray(array) for array in arrays)
        maximise_each(self._workspace, *contiguous, self.plans, self.sides, self.duals, self.outcomes)
        return self.plans
