"""Solving the Leontief system without forming its inverse."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve
from scipy.sparse.linalg import LinearOperator, gmres

from coupler import InputError
from coupler_macro.iotables.labels import Array, quoted, ratio
from coupler_macro.iotables.table import IOTable

# From this size on, a few dozen products with the flows cost less than factorising, and copy nothing.
ITERATE_FROM = 1500
_PRECISION = 1e-13
_MOST_SWEEPS = 40


class LeontiefSystem:
    """`I - A`, or its part among the sectors marked `within`. The others neither buy nor sell."""

    def __init__(self, table: IOTable, within: NDArray[np.bool_] | None = None) -> None:
        self._flows = table.flows.to_numpy()
        self._within = np.ones(len(table.sectors)) if within is None else within.astype(float)
        output = table.output.to_numpy()
        require_output_for_inputs(table)
        self._per_unit = ratio(self._within, output)
        self.backward = self.upstream(np.ones(len(output)))
        # With flows that are not negative, positive multipliers prove that the economy is productive.
        if not (self.backward > 0).all():
            costs = self._flows.sum(0) * self._per_unit
            worst = np.argsort(-costs)[: max(1, int((costs >= 1).sum()))]
            raise InputError(
                "the table has no meaningful Leontief inverse, as it uses up all it makes. Check the output "
                f"and the inputs of {quoted(table.sectors[worst])}."
            )

    def upstream(self, weights: Array) -> Array:
        """`weights' L`: what is embodied in one unit of each sector's product."""
        return self._solve(
            weights, lambda y: (self._within * y) @ self._flows * self._per_unit, transposed=True
        )

    def required(self, demand: Array) -> Array:
        """`L demand`: the output that a demand needs."""
        return self._solve(
            demand, lambda y: self._within * (self._flows @ (self._per_unit * y)), transposed=False
        )

    def _solve(self, right: Array, multiply: Callable[[Array], Array], *, transposed: bool) -> Array:
        if (
            right.ndim == 1
            and len(right) >= ITERATE_FROM
            and (found := _iterate(right, multiply)) is not None
        ):
            return found
        return lu_solve(self._factors, right, trans=int(transposed), check_finite=False)

    @cached_property
    def _factors(self) -> tuple[Array, NDArray[np.int32]]:
        matrix = np.multiply(self._flows, -self._per_unit, order="F")
        matrix *= self._within[:, None]
        matrix[np.diag_indices_from(matrix)] += 1
        with warnings.catch_warnings(action="ignore", category=LinAlgWarning):
            factors = lu_factor(matrix, overwrite_a=True, check_finite=False)
        if np.abs(factors[0].diagonal()).min() < 1e-11:
            factors[0][:] = np.nan
        return factors


def _iterate(right: Array, multiply: Callable[[Array], Array]) -> Array | None:
    """Solves `y = right + multiply(y)` so that every element, however small, meets its equation."""
    operator = LinearOperator((len(right),) * 2, lambda y: y - multiply(y), dtype=float)
    solution, failed = gmres(operator, right, rtol=_PRECISION / 10, restart=60, maxiter=2)
    for _ in range(0 if failed else _MOST_SWEEPS):
        indirect = multiply(solution)
        solution, before = right + indirect, solution
        if (np.abs(solution - before) <= _PRECISION * (np.abs(right) + np.abs(indirect))).all():
            return solution
    return None


def require_output_for_inputs(table: IOTable) -> None:
    idle = np.flatnonzero(table.output.to_numpy() == 0)
    bought = np.abs(table.flows.to_numpy()[:, idle]).sum(0)
    if (wrong := bought > 1e-9 * table.output.sum()).any():
        raise InputError(
            f"{quoted(table.sectors[idle[wrong]])} buys inputs but has no output. Give its output, or merge "
            "it with another sector."
        )
