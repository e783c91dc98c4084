"""Biproportional balancing that keeps the signs of cells (generalised RAS)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coupler import InputError, SolveError
from coupler_macro.iotables.labels import Array, BySector, aligned, quoted, ratio
from coupler_macro.iotables.table import IOTable

Matrix = TypeVar("Matrix", pd.DataFrame, Array)


def ras(
    matrix: Matrix,
    row_totals: BySector,
    column_totals: BySector,
    *,
    fixed: ArrayLike | None = None,
    tolerance: float = 1e-12,
    max_iterations: int = 20_000,
) -> Matrix:
    """Scales `matrix` to the totals. Zeros stay zero, and cells marked in `fixed` keep their value.

    Positive cells are multiplied by a factor of their row and one of their column; negative cells are
    divided by them. `tolerance` is relative to the size of each row.
    """
    frame = pd.DataFrame(matrix)
    values = frame.to_numpy(dtype=float)
    if not np.isfinite(values).all():
        raise InputError("the matrix to balance has gaps. Give a number in every cell.")
    rows, columns = (
        aligned(row_totals, frame.index, "row totals"),
        aligned(column_totals, frame.columns, "column totals"),
    )
    if abs(rows.sum() - columns.sum()) > 1e-9 * np.abs(rows).sum():
        raise InputError(
            f"the row totals add up to {rows.sum():.10g} and the column totals to {columns.sum():.10g}. "
            "Make them agree."
        )
    # Sharing out what rounding left between the two sums lets the iteration reach its tolerance.
    columns = columns + (rows.sum() - columns.sum()) * ratio(np.abs(columns), np.abs(columns).sum())
    held = np.where(fixed, values, 0.0) if fixed is not None else np.zeros_like(values)
    positive, negative = np.maximum(values - held, 0), np.maximum(held - values, 0)
    rows, columns = _less_held(rows, held), _less_held(columns, held.T)
    while _clear_lines(positive, negative, rows, frame.index, "row") | _clear_lines(
        positive.T, negative.T, columns, frame.columns, "column"
    ):
        pass

    column_factor = np.ones(len(columns))
    gap = np.full(len(rows), np.inf)
    up, down = positive.sum(1), negative.sum(1)
    with np.errstate(all="ignore"):
        for _ in range(max_iterations):
            row_factor = _factor(up, down, rows)
            column_factor = _factor(row_factor @ positive, (1 / row_factor) @ negative, columns)
            up, down = positive @ column_factor, negative @ (1 / column_factor)
            latest = ratio(
                np.abs(row_factor * up - down / row_factor - rows), row_factor * up + down / row_factor
            )
            if not np.isfinite(latest).all():
                break
            gap = latest
            if gap.max(initial=0) <= tolerance:
                factors = np.outer(row_factor, column_factor)
                result: Any = held + positive * factors - negative / factors
                return (
                    pd.DataFrame(result, frame.index, frame.columns)
                    if isinstance(matrix, pd.DataFrame)
                    else result
                )
    raise SolveError(
        f"RAS did not converge: row '{frame.index[gap.argmax()]}' stays {gap.max():.2g} of its size from its "
        "total. The zeros of the matrix probably rule these totals out; fill some in or change the totals."
    )


def _less_held(totals: Array, held: Array) -> Array:
    left = totals - held.sum(1)
    return np.where(np.abs(left) <= 1e-13 * np.abs(held).sum(1), 0.0, left)


def _clear_lines(positive: Array, negative: Array, totals: Array, labels: pd.Index, side: str) -> bool:
    """Zeroes the lines that can reach a total of zero in no other way, and says if there were any."""
    rises, falls = positive.any(1), negative.any(1)
    if (stuck := ((totals > 0) & ~rises) | ((totals < 0) & ~falls)).any():
        raise InputError(
            f"the {side} {quoted(labels[stuck])} has no free cell with the sign of its total. Give it one, "
            "or change the total."
        )
    cleared = (totals == 0) & (rises != falls)
    positive[cleared] = negative[cleared] = 0
    return bool(cleared.any())


def _factor(up: Array, down: Array, total: Array) -> Array:
    """The positive root of `up * f - down / f = total`, in the form that does not cancel."""
    root = np.sqrt(total**2 + 4 * up * down)
    return np.where(total >= 0, ratio(total + root, 2 * up, 1.0), ratio(2 * down, root - total, 1.0))


def balance(table: IOTable, output: BySector | None = None) -> IOTable:
    """Makes every row and column add up to output, or to a new `output` for the sectors it lists.

    Primary inputs keep their totals, scaled with output, and final uses their shares of the same sum.
    """
    target = table.output.to_numpy()
    if output is not None:
        if isinstance(output, pd.Series | dict):
            output = {**table.output.to_dict(), **dict(output)}
        target = aligned(output, table.sectors, "output")
    count = len(target)
    inputs = table.primary_inputs.to_numpy() @ ratio(target, table.costs)
    uses = ratio(target, table.sales) @ table.final_demand.to_numpy()
    whole = pd.concat([pd.concat([table.flows, table.final_demand], axis=1), table.primary_inputs]).fillna(
        0.0
    )
    result = ras(whole, np.append(target, inputs), np.append(target, uses * ratio(inputs.sum(), uses.sum())))
    primary_inputs = result.iloc[count:, :count]
    balanced = replace(
        table,
        flows=result.iloc[:count, :count],
        final_demand=result.iloc[:count, count:],
        primary_inputs=primary_inputs,
        output=pd.Series(target, table.sectors),
        employment=None if table.employment is None else table.employment * ratio(target, table.output),
    )
    if table.imports is None:
        return balanced
    scale = np.ones(table.imports.shape[1])
    scale[:count] = ratio(balanced.inputs_of("imports"), table.inputs_of("imports"))
    return replace(balanced, imports=table.imports * scale)
