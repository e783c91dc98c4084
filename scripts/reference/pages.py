"""Which tables each page of the reference has."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from coupler import CoupledBmi, Model
from coupler.coupling.models import plugin_class
from coupler.external.imported import LocalOptions
from coupler.external.remote import RemoteOptions
from coupler.registry import registry
from coupler.roles import ROLES
from scripts.reference.columns import column_tables
from scripts.reference.keys import option_tables, study_tables
from scripts.reference.variables import parameter_tables, variable_tables

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
MARK = "<!-- Written by `make schema`, from the code and scripts/reference/columns.yaml. Do not edit. -->"
GUIDE = "[How to read these tables](study.md#reading-the-reference)."
READING = """\
## Reading the reference

- The other pages are for [farms](farms.md), [economies](economy.md), [rivers](river.md) and \
[other models](others.md).
- `NAME` stands for a name of your own, and `currency` for the study's. Amounts are yearly, \
unless their unit is a rate.
- A model also takes the options under [`models`](#models). The study fills in `currency`, `dynamic`, \
`first_year` and `study_protocols`.
- A column's header may give [another unit](../data.md#units). Only a required column must be there.
- A study [sets an input](../study.md#scenarios) as `MODEL.NAME`. It starts at the figure that the \
model's data or its page gives, or else at its default, or else at 0. A variable that needs a table or an \
option is absent without it.
- "In the role" says which protocols use a variable, or that only the report looks for it. It matters \
if you [put a model of your own in that role](../own-models.md#roles)."""


def _built_in(role: str | None) -> dict[str, type[Model[Any]]]:
    """Without those of any other package that is installed."""
    own = ("coupler", "coupler_micro", "coupler_macro", "coupler_hydro", "coupler_command")
    models = {name: plugin_class(name) for name in sorted(registry().offers["model"])}
    return {
        name: model
        for name, model in models.items()
        if model.role == role and model.__module__.partition(".")[0] in own
    }


def _role_page(role: str, page: str) -> Iterator[str]:
    models = _built_in(role)
    yield from (GUIDE, "## Tables", *column_tables(page))
    yield from ("## Options", *option_tables({name: model.options_type for name, model in models.items()}))
    if with_land := {name: model for name, model in models.items() if hasattr(model, "land")}:
        yield from ("## Parameters", *parameter_tables(with_land))
    yield from ("## Variables", *variable_tables(ROLES[role], models))


def _others() -> Iterator[str]:
    options = {"bmi": LocalOptions, "grpc": RemoteOptions}
    options |= {name: model.options_type for name, model in _built_in(None).items()}
    yield from (GUIDE, "## Options", *option_tables(options | {"CoupledBmi": CoupledBmi.options_type}))
    yield from ("## Crop models", *variable_tables(ROLES["agro"], {}))


def pages() -> dict[str, str]:
    contents = {
        "study": (
            "the study file",
            [READING, *study_tables(), "## Observations and origins", *column_tables("study")],
        ),
        "farms": ("farms", _role_page("micro", "farms")),
        "economy": ("the economy", _role_page("macro", "economy")),
        "river": ("the river", _role_page("hydro", "river")),
        "others": ("other models", _others()),
    }
    return {
        f"{name}.md": "\n\n".join((f"# Reference: {title}", MARK, *parts)) + "\n"
        for name, (title, parts) in contents.items()
    }
