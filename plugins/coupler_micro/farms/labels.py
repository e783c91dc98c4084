"""Labels that are spelt in more than one way."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from coupler import InputError, Table


def check_spelling(table: Table, *columns: str) -> None:
    """'Maize' beside 'maize' would pass for another crop. Columns that the table lacks are skipped."""
    for column in table.frame.columns.intersection(list(columns)):
        seen: dict[str, str] = {}
        for row, label in table.frame[column].drop_duplicates().items():
            if (first := seen.setdefault(label.casefold(), label)) != label:
                problem = f"'{label}' differs from '{first}' only in letter case"
                raise table.error(row, column, problem, "Spell them alike, or rename one")


def respelt(table: Table, column: str, known: Iterable[str]) -> Table:
    """The table with each label spelt as the known one that it stands for, if there is any."""
    frame, names = table.frame, sorted(set(known))
    distinct = frame[column].drop_duplicates()
    spelling: dict[str, str] = {}
    for row, label in distinct[~distinct.isin(["", *names])].items():
        with suppress(InputError):
            spelling[label] = names[replace(table, frame=frame.loc[[row]]).positions(column, names)[0]]
    meant = distinct.replace(spelling)
    for row in distinct.index[meant.duplicated()][:1]:
        problem = f"'{meant[row]}' is spelt in two ways"
        raise table.error(row, column, problem, "Spell it alike in all rows")
    return replace(table, frame=frame.assign(**{column: frame[column].replace(spelling)}))
