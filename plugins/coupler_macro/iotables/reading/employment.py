"""Which of a table's rows of employment count all the jobs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from coupler_macro.iotables.labels import Array, quoted
from coupler_macro.iotables.reading.grid import Line
from coupler_macro.iotables.reading.layout import how_to_settle
from coupler_macro.iotables.vocabulary import words

# Rows in different measures count the same work again. The first pattern that fits decides.
_MEASURES = {
    "hours": r"hours|horas|\bhw\b",
    "full time": r"\bfte\b|full time eq|equivalente",
    "posts": r"jobs|puestos",
}
_STATUSES = {
    "self-employed": r"\bse\b|\bself\b|no asalariad|cuenta propia",
    "employees": r"\bws\b|\bsal\b|employees|asalariad",
}
_WHOLE = r"^(emp|employment|empleo|jobs|persons (engaged|employed))$|\btotal\b"
_MOST_ROWS_SEARCHED = 12


def employment_rows(lines: Sequence[Line], values: Array, step: float) -> tuple[list[int], list[str]]:
    """The rows that add up to employment, or none if that is in doubt; and notes."""
    measures = [_first(_MEASURES, line) for line in lines]
    measure = next((each for each in measures if each != "hours"), "hours")
    rows = [n for n, each in enumerate(measures) if each == measure]
    rows.sort(key=lambda n: -values[n].sum())
    statuses = [_first(_STATUSES, lines[n]) for n in rows]
    if sorted(statuses) == sorted(_STATUSES):
        return sorted(rows), []
    largest, others = rows[0], rows[1:]
    if not others and statuses[0]:
        return rows, [f"The row '{lines[largest].label}' counts {statuses[0]} only, and so will jobs."]
    is_named = not statuses[0] and any(re.search(_WHOLE, words(text)) for text in lines[largest].texts)
    if not others or is_named or (not statuses[0] and all(statuses[1:])) or _is_sum(values, rows, step):
        return [largest], []
    return [], [
        f"None of {quoted(lines[n].label for n in sorted(rows))} is plainly all employment, so the table "
        f"has none. {how_to_settle('row', lines[largest].label, 'employment, for each row to add up')}"
    ]


def _first(patterns: dict[str, str], line: Line) -> str:
    text = words(" ".join(line.texts))
    return next((name for name, pattern in patterns.items() if re.search(pattern, text)), "")


def _is_sum(values: Array, rows: list[int], step: float) -> bool:
    """Whether the first of `rows` is the sum of two or more of the others."""
    total, others = values[rows[0]], rows[1:_MOST_ROWS_SEARCHED]
    return any(
        np.allclose(values[list(parts)].sum(0), total, rtol=1e-3, atol=step * (count + 1) / 2)
        for count in range(2, len(others) + 1)
        for parts in combinations(others, count)
    )
