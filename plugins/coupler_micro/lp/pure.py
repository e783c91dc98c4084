"""The farms' pure linear programme: written in Pyomo once, then re-solved by HiGHS from its last basis."""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from coupler import SolveError
from coupler_micro.farms.problem import WATER
from coupler_micro.solver.programme import Domain
from coupler_micro.solver.workspace import Floats

_FARMS_PER_BLOCK = 250  # the simplex method takes more than twice as long on twice the farms
_TOLERANCE = 1e-10
# Beyond the tolerance, so that at a corner the dual is the worth of more water, and not the cost of less.
_MORE_WATER = 1e-8


def write_programme(domain: Domain, farms: range) -> pyo.ConcreteModel:
    """The shares of land and their limits. The objective is set at each solve."""
    model = pyo.ConcreteModel()

    def limits(farm: int, column: int) -> list[float | None]:
        pair = domain.lower[farm, column], domain.upper[farm, column]
        return [float(limit) if np.isfinite(limit) else None for limit in pair]

    def row_rule(model: pyo.ConcreteModel, farm: int, row: int) -> Any:
        terms = [(int(i), float(domain.rows[farm, row, i])) for i in np.flatnonzero(domain.rows[farm, row])]
        lower, upper = limits(farm, domain.width + row)
        if not terms or (lower is None and upper is None):
            return pyo.Constraint.Skip
        return lower, pyo.quicksum(value * model.share[farm, i] for i, value in terms), upper

    activities = [(farm, i) for farm in farms for i in range(domain.sizes[farm])]
    model.share = pyo.Var(activities, bounds=lambda _, farm, i: tuple(limits(farm, i)))
    rows = [(farm, row) for farm in farms for row in range(domain.row_counts[farm])]
    model.limit = pyo.Constraint(rows, rule=row_rule)
    return model


class _Block:
    """Some farms in one HiGHS instance. Updating through Pyomo would cost more than the solve."""

    def __init__(self, domain: Domain, farms: range) -> None:
        form = LinearStandardFormCompiler().write(write_programme(domain, farms))
        self.cells = tuple(np.array([column.index() for column in form.columns]).T)
        owner, row = np.array([each.constraint.index() for each in form.rows]).T
        self.water_rows = np.flatnonzero(row == WATER).astype(np.int32)
        self.watered = owner[self.water_rows]
        self.matrix = form.A.tocsr()
        self.bounds = domain.lower[self.cells], domain.upper[self.cells]
        self.limits = np.full(len(row), -np.inf), np.array(form.rhs, float)
        self._highs: Any = None
        self._basis: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_highs": None, "_basis": None}

    def _load(self) -> Any:
        highs, matrix = highspy.Highs(), self.matrix
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("solver", "simplex")
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        highs.setOptionValue("dual_feasibility_tolerance", _TOLERANCE)
        highs.addVars(matrix.shape[1], *self.bounds)
        highs.addRows(matrix.shape[0], *self.limits, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._water_limit = self.limits[1][self.water_rows]
        if self._basis is not None:
            highs.setBasis(self._basis)
        return highs

    def set_water_row(self, row: Floats) -> None:
        """Pyomo writes a limit from above as it stands, so the signs are the domain's."""
        matrix, (farm, activity) = self.matrix, self.cells
        for position in self.water_rows:
            entries = slice(matrix.indptr[position], matrix.indptr[position + 1])
            columns = matrix.indices[entries]
            matrix.data[entries] = row[farm[columns], activity[columns]]
        # HiGHS scales a matrix once, so a changed one would give results that depend on the path.
        self._highs = None

    def solve(self, margin: Floats, water_limit: Floats) -> tuple[Floats, Floats]:
        highs = self._highs = self._highs or self._load()
        costs, limit = margin[self.cells], water_limit[self.watered]
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        for changed in np.flatnonzero(limit != self._water_limit):
            highs.changeRowBounds(int(self.water_rows[changed]), -np.inf, limit[changed])
        self._water_limit = limit
        highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            self._highs = None
            raise SolveError(
                f"HiGHS did not solve the farms' programme: {highs.modelStatusToString(status)}. "
                "Look for a price, cost or charge of extreme size."
            )
        self._basis = self._basis or highs.getBasis()
        solution = highs.getSolution()
        return np.array(solution.col_value), np.abs(np.array(solution.row_dual)[self.water_rows])

    def restart(self) -> None:
        if self._highs is not None:
            self._highs.clearSolver()
            self._highs.setBasis(self._basis)


class PureProgramme:
    """Maximises each farm's margin over its domain."""

    def __init__(self, domain: Domain) -> None:
        count = len(domain.sizes)
        self._blocks = [
            _Block(domain, range(start, min(start + _FARMS_PER_BLOCK, count)))
            for start in range(0, count, _FARMS_PER_BLOCK)
        ]

    def solve(self, margin: Floats, water_limit: Floats) -> tuple[Floats, Floats]:
        """Each farm's greatest margin, and what a unit more of the water limit adds to it."""
        plans, worth = np.zeros_like(margin), np.zeros_like(water_limit)
        for block in self._blocks:
            plans[block.cells], worth[block.watered] = block.solve(margin, water_limit + _MORE_WATER)
        return (plans * margin).sum(axis=1) - worth * _MORE_WATER, worth

    def set_water_row(self, row: Floats) -> None:
        for block in self._blocks:
            block.set_water_row(row)

    def restart(self) -> None:
        """Returns to the basis of the first solve."""
        for block in self._blocks:
            block.restart()
