"""Which of a national table's industries make up each sector."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from coupler import Column, Schema, Table
from coupler_macro.gtap.database import Array

MAPPING = Schema(
    "mapping",
    (Column("industry", "label"), Column("through", "label", default=""), Column("sector", "label")),
    key=("industry",),
)


def _tidy(text: str) -> str:
    # A spreadsheet drops the zeros that lead a code.
    return (text.lstrip("0") or "0") if text.isdigit() else " ".join(text.casefold().split())


def membership(table: Table, codes: Sequence[str], names: Sequence[str], sectors: Sequence[str]) -> Array:
    """The matrix (sector, industry) that adds industries up. Each industry must be mapped exactly once.

    A row that fits no industry is passed over, so one mapping can serve several editions of a table.
    """
    spellings = [(_tidy(code), _tidy(name)) for code, name in zip(codes, names, strict=True)]

    def find(pattern: str) -> list[int]:
        pattern = _tidy(pattern).replace("[", "[[]")
        return [i for i, own in enumerate(spellings) if any(fnmatchcase(text, pattern) for text in own)]

    matrix = np.zeros((len(sectors), len(codes)))
    claimed: dict[int, int] = {}
    rows = table.frame[["industry", "through"]].itertuples()
    for (row, first, last), sector in zip(rows, table.positions("sector", sectors), strict=True):
        found = find(first)
        if found and last:
            ends = [end for end in find(last) if end >= found[0]]
            if not ends:
                problem = f"no industry from '{names[found[0]]}' on is called '{last}'"
                raise table.error(row, "through", problem, "name the last industry of the run")
            found = list(range(found[0], ends[-1] + 1))
        for industry in found:
            if claimed.setdefault(industry, row) != row:
                problem = f"row {claimed[industry]} already maps '{names[industry]}'"
                raise table.error(row, "industry", problem, "map each industry once")
        matrix[sector, found] = 1
    if left := [f"'{name}'" for industry, name in enumerate(names) if industry not in claimed]:
        more = f" and {len(left) - 5} more" if len(left) > 5 else ""
        problem = f"no row maps the national table's {', '.join(left[:5])}{more}"
        raise table.error(None, None, problem, "add a row for each, with its sector")
    for sector in np.flatnonzero(~matrix.any(1)).tolist():
        problem = f"no industry of the national table is mapped to '{sectors[sector]}'"
        raise table.error(None, "sector", problem, "map one, or give the sector a parent to be split from")
    return matrix
