"""The linear programme in Pyomo, built once and solved by HiGHS for any limits and objective.

Its variables are each sector's loss as a share of base output. All rows are then of order one,
whatever the sectors' sizes, and the base year is exactly the origin.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from coupler import SolveError
from coupler_macro.iotables.labels import Array, ratio

_HIGHS_OPTIONS = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
    "output_flag": False,
    # Where several plans are equally good, the one returned must not depend on the last solve.
    "use_warm_start": False,
    "solver": "simplex",
    # The rows are dense, so presolving takes longer than it saves.
    "presolve": "off",
}
# Only parameters and bounds change after the model is built.
_FIXED_STRUCTURE = (
    "check_for_new_or_removed_constraints",
    "check_for_new_or_removed_vars",
    "check_for_new_or_removed_params",
    "update_constraints",
    "update_named_expressions",
)
_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_ROWS = ("floor", "ceiling", "pool", "demand", "net_output", "hold")


@dataclass(frozen=True)
class Bounds:
    """By sector, in shares of base output; `supply` is by pool, in the unit of `draw`."""

    floor: Array
    ceiling: Array
    extra_demand: Array
    draw: Array  # on the sector's pool, at base output
    supply: Array


@dataclass(frozen=True)
class Hold:
    """Keeps the sum of `worth` times the share of base output at `least` or more."""

    worth: Array
    least: float


@dataclass(frozen=True)
class Solution:
    """`ratio` is output over base output. The prices are gains in the objective for one unit of a bound."""

    ratio: Array
    ceiling_price: Array
    supply_price: Array


class Infeasible(Exception):
    """`rows` cannot all hold, though any smaller set of them can. Each is a kind and a position."""

    def __init__(self, rows: Sequence[tuple[str, int]]) -> None:
        self.rows = rows


class Programme:
    """`pools` gives each sector's pool of blue water. `strict` keeps net output from falling below zero."""

    def __init__(self, flows: Array, output: Array, pools: NDArray[np.intp], strict: bool) -> None:
        self._pools = pools
        self._model = _build(flows, output, pools, strict)
        self._solver = Highs(solver_options=_HIGHS_OPTIONS)
        self._solver.config.load_solutions = False
        self._solver.config.raise_exception_on_nonoptimal_result = False
        for check in _FIXED_STRUCTURE:
            setattr(self._solver.config.auto_updates, check, False)

    def maximise(self, worth: Array, bounds: Bounds, hold: Hold | None = None) -> Solution:
        """The plan with the greatest sum of `worth` times the share of base output. May raise Infeasible."""
        model = self._model
        drawn = np.bincount(self._pools, bounds.draw)
        pool_unit = np.where(drawn > 0, drawn, 1.0)
        unit, hold_unit = _typical(worth), _typical(hold.worth) if hold else 1.0
        _assign(model.most, 1 - bounds.floor)
        _assign(model.least, 1 - bounds.ceiling)
        _assign(model.extra_demand, bounds.extra_demand)
        _assign(model.draw, bounds.draw / pool_unit[self._pools])
        _assign(model.shortage, (drawn - bounds.supply) / pool_unit)
        _assign(model.held, hold.worth / hold_unit if hold else 0 * worth)
        model.allowed.set_value(float((hold.worth.sum() - hold.least) / hold_unit) if hold else 1.0)
        loader = self._solve(worth / unit, most_slack=0.0)
        if loader is None:
            raise Infeasible(self._conflict())
        losses = loader.get_vars(list(model.loss.values()))
        return Solution(
            ratio=np.clip(1 - np.array([losses[loss] for loss in model.loss.values()]), 0, bounds.ceiling),
            ceiling_price=unit * _prices(loader, model.ceiling),
            supply_price=unit * _prices(loader, model.pool) / pool_unit,
        )

    def _solve(self, cost: Array, most_slack: float | None) -> Any:
        _assign(self._model.cost, cost)
        self._model.slack.setub(most_slack)
        result = self._solver.solve(self._model)
        if result.termination_condition in _INFEASIBLE:
            return None
        if result.termination_condition != TerminationCondition.convergenceCriteriaSatisfied:
            raise SolveError(
                f"HiGHS did not solve the drought programme ({result.termination_condition.name}). "
                "Look for sectors whose output is far smaller than their sales."
            )
        return result.solution_loader

    def _conflict(self) -> list[tuple[str, int]]:
        # With one slack on every row, the rows priced at its least value are an irreducible conflict.
        loader = self._solve(np.zeros(len(self._pools)), most_slack=None)
        return [
            (kind, int(position))
            for kind in _ROWS
            for position in np.flatnonzero(_prices(loader, getattr(self._model, kind)) > 1e-9)
        ]


def _typical(worth: Array) -> float:
    return float(np.median(np.abs(worth[worth != 0]))) if worth.any() else 1.0


def _assign(parameter: Any, values: Array) -> None:
    for element, value in zip(parameter.values(), values.tolist(), strict=True):
        element.set_value(value)


def _prices(loader: Any, rows: Any) -> Array:
    duals = loader.get_duals(list(rows.values())) if len(rows) else {}
    return np.abs([duals[row] for row in rows.values()])


def _build(flows: Array, output: Array, pools: NDArray[np.intp], strict: bool) -> Any:
    model = pyo.ConcreteModel()
    sectors, basins = range(len(output)), range(int(pools.max()) + 1)
    for name in ("cost", "most", "least", "extra_demand", "draw", "held"):
        model.add_component(name, pyo.Param(sectors, mutable=True, initialize=0.0))
    model.shortage = pyo.Param(basins, mutable=True, initialize=0.0)
    model.allowed = pyo.Param(mutable=True, initialize=0.0)
    model.loss = pyo.Var(sectors)
    model.slack = pyo.Var(bounds=(0, 0))
    loss, slack = list(model.loss.values()), model.slack

    def weighted(weights: Any, among: Iterable[int]) -> Any:
        return LinearExpression([MonomialTermExpression((weights[j], loss[j])) for j in among])

    sales = ratio(flows, output[:, None])
    net = np.eye(len(output)) - sales
    net_loss = [weighted(row.tolist(), np.flatnonzero(row).tolist()) for row in net]
    # A sector whose net output is negative in the base year may keep it so, but no more.
    spare = np.maximum(net.sum(1), 0).tolist()

    model.floor = pyo.Constraint(sectors, rule=lambda m, i: loss[i] - slack <= m.most[i])
    model.ceiling = pyo.Constraint(sectors, rule=lambda m, i: loss[i] + slack >= m.least[i])
    model.pool = pyo.Constraint(
        basins,
        rule=lambda m, p: weighted(m.draw, np.flatnonzero(pools == p).tolist()) + slack >= m.shortage[p],
    )
    model.demand = pyo.Constraint(sectors, rule=lambda m, i: net_loss[i] + slack >= -m.extra_demand[i])
    model.net_output = pyo.Constraint(
        sectors if strict else [], rule=lambda _, i: net_loss[i] - slack <= spare[i]
    )
    model.hold = pyo.Constraint([0], rule=lambda m, _: weighted(m.held, sectors) - slack <= m.allowed)
    model.objective = pyo.Objective(expr=weighted(model.cost, sectors) + slack)
    return model
