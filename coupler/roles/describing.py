"""A role's declaration as the rows that the command line and the manual show."""

from __future__ import annotations

from typing import NamedTuple

from coupler.roles.contract import Role, Term


class Row(NamedTuple):
    kind: str
    name: str
    dims: str
    unit: str
    meaning: str
    wanted: str


def _wanted(term: Term) -> str:
    phrases = [
        f"{'needed by' if use.required else 'optional for'} {', '.join(use.protocols)} {use.condition.words}"
        for use in term.uses
    ]
    return "; ".join(phrase.strip() for phrase in phrases) or "optional for the report"


def rows_of(role: Role) -> list[Row]:
    return [
        Row(
            term.kind,
            term.subject.name,
            ", ".join(term.dims),
            term.unit.replace("{currency}", "currency"),
            term.subject.description,
            _wanted(term),
        )
        for term in role.terms
    ]
