"""Telling subtotals and memo items from the lines that add up, by their arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from coupler_macro.iotables.labels import Array
from coupler_macro.iotables.reading.grid import Line
from coupler_macro.iotables.vocabulary import is_sum

_MOST_LINES_SEARCHED = 16
_BROAD_KINDS = (None, "sum", "supply", "final_demand", "value_added")


def subtotals(values: Array, step: float, may_sum: Callable[[int, list[int]], bool]) -> list[int]:
    """The lines that are the sum of a run of lines next to them, inner sums aside.

    `may_sum` is asked about each line found and the lines of its run that are not empty.
    """
    left = np.flatnonzero(values.any(1))
    found: list[int] = []
    while (position := _first_subtotal(values, left, step, may_sum)) is not None:
        found.append(int(left[position]))
        left = np.delete(left, position)
    return sorted(found)


def _first_subtotal(
    values: Array, left: np.ndarray, step: float, may_sum: Callable[[int, list[int]], bool]
) -> int | None:
    totals = values.sum(1)[left]
    running = np.concatenate([[0.0], totals.cumsum()])
    edges = np.arange(len(running))
    for position, line in enumerate(values[i] for i in left):
        # Each edge closes one run: up to the line from before it, or on from the line.
        before = edges <= position
        sums = np.where(before, running[position] - running, running - running[position + 1])
        counts = np.where(before, position - edges, edges - position - 1)
        size = np.abs(line).max()
        # A line as small as the rounding would pass for the sum of anything.
        slack = np.minimum(step * (counts + 1) / 2, size / 50) + 1e-9 * size
        close = (counts > 0) & (np.abs(sums - totals[position]) <= 2 * slack * np.sqrt(len(line)))
        for edge in np.flatnonzero(close):
            run = left[edge:position] if edge < position else left[position + 1 : edge]
            if np.abs(values[run].sum(0) - line).max() <= slack[edge] and may_sum(left[position], list(run)):
                return position
    return None


def without_subtotals(lines: Sequence[Line], values: Array, intermediate: Array, step: float) -> list[int]:
    """Of the lines that follow the sectors, those that are not sums of others or of the sectors."""

    def may_sum(line: int, run: list[int]) -> bool:
        if line == 0:
            return False
        own = lines[line - 1]
        if 0 in run or is_sum(*own.texts):
            return own.kind in _BROAD_KINDS or is_sum(*own.texts)
        if own.kind in _BROAD_KINDS:
            return len(run) > 1 or own.kind is not None
        # Exports that happen to equal consumption are not its total.
        family = {own.kind, None, "inventories" if own.kind == "investment" else None}
        return len(run) > 1 and all(lines[part - 1].kind in family for part in run)

    # The sum of the sectors carries the rounding of them all.
    stacked = np.vstack([intermediate, values])
    found = set(subtotals(stacked, step, may_sum))
    left = [line for line in range(len(stacked)) if line not in found]
    wider = subtotals(
        stacked[left],
        step * np.sqrt(len(intermediate)),
        lambda line, run: 0 in run and may_sum(left[line], [left[part] for part in run]),
    )
    return [line - 1 for position, line in enumerate(left) if line and position not in wider]


def adding_up(
    lines: Sequence[Line], values: Array, intermediate: Array, total: Array, step: float, allowance: Array
) -> list[int]:
    """The finest choice of lines that, with the sectors, makes `total`; failing that, all but subtotals."""
    rounding = rounding_allowance(total, step, len(intermediate) + len(lines))

    def fits(chosen: list[int], within: Array) -> bool:
        return bool((np.abs(intermediate + values[chosen].sum(0) - total) <= within).all())

    plain = [number for number, line in enumerate(lines) if not is_sum(*line.texts) and line.kind != "sum"]
    if fits(plain, rounding):
        return plain
    kept = without_subtotals(lines, values, intermediate, step)
    filled = [number for number in kept if values[number].any()]
    if fits(kept, rounding) or len(filled) > _MOST_LINES_SEARCHED:
        return kept
    scale = np.maximum(np.abs(total), np.abs(total).mean())
    parts, wanted = values[filled] / scale, (total - intermediate) / scale
    choices = (np.arange(2 ** len(filled))[:, None] >> np.arange(len(filled))) & 1
    errors = ((choices @ (parts @ parts.T) - 2 * parts @ wanted) * choices).sum(1) + wanted @ wanted
    # A line goes only if that clearly helps, so that noise cannot drop a small one.
    good = errors <= 4 * max(errors.min(), 0) + ((step / scale) ** 2).sum() + 1e-13
    best = choices[np.lexsort((errors, -choices.sum(1) * good))[0]]
    chosen = [number for number, taken in zip(filled, best, strict=True) if taken]
    if fits(chosen, allowance):
        return chosen
    # With a wrong cell nothing fits, but the best choice still shows where it is.
    gaps = np.abs(intermediate + values[chosen].sum(0) - total)
    return chosen if (gaps > allowance).mean() < 0.25 else kept


def rounding_allowance(total: Array, step: float, count: int) -> Array:
    """How far a sum of `count` rounded cells may be from its total: over three standard deviations."""
    return step * np.sqrt(count + 1) + 1e-9 * np.abs(total) + 1e-13 * np.abs(total).max()
