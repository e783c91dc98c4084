"""The variables of models with what their role asks, and the parameters of the rivers."""

from collections.abc import Iterator, Mapping
from typing import Any

from coupler import Input, Model, Output
from coupler.roles.contract import Role
from coupler.roles.describing import rows_of
from coupler_hydro.simulation import parameters_of
from scripts.reference.markdown import Row, shared, span, table, unit, value

HEADER = ("Name", "Kind", "Over", "Unit", "Default", "Meaning", "In the role")


def _row(variable: Input | Output, wanted: Mapping[tuple[str, str], str]) -> Row:
    kind = type(variable).__name__.lower()
    default = value(variable.default) if kind == "input" and variable.default else ""
    form = ", ".join(variable.dims), unit(variable.unit), default
    return f"`{variable.name}`", kind, *form, variable.description, wanted.get((kind, variable.name), "")


def variable_tables(role: Role, models: Mapping[str, type[Model[Any]]]) -> Iterator[str]:
    terms = rows_of(role)
    wanted = {
        (term.kind, term.name): term.wanted.replace("optional for the report", "report") for term in terms
    }
    for owners, rows in shared(
        {name: [_row(each, wanted) for each in model.variables] for name, model in models.items()}
    ).items():
        yield table(f"### Variables of {owners}", HEADER, sorted(rows, key=lambda row: row[1]))
    shown = {
        (type(each).__name__.lower(), each.name) for model in models.values() for each in model.variables
    }
    rest: list[Row] = [
        (
            f"`{term.name}`",
            term.kind,
            term.dims,
            unit(term.unit),
            "",
            term.meaning,
            wanted[term.kind, term.name],
        )
        for term in terms
        if (term.kind, term.name) not in shown
    ]
    yield table(f"### The {'rest of the ' if models else ''}role `{role.name}`", HEADER, rest)


def parameter_tables(models: Mapping[str, Any]) -> Iterator[str]:
    rows = {
        name: [
            (
                f"`{each.name}`",
                value(each.default),
                unit(each.unit),
                span(each.low, each.high),
                each.description + ("" if each.fitted else ". Never fitted"),
            )
            for each in parameters_of(model.land)
        ]
        for name, model in models.items()
    }
    for owners, group in shared(rows).items():
        yield table(
            f"### Parameters of {owners}", ("Parameter", "Default", "Unit", "Range", "Meaning"), group
        )
