"""The keys of a study and the options of models, from their pydantic classes."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from coupler import Options, TableSource
from coupler.study.schema import Study
from coupler.study.settings import Setting
from scripts.reference.markdown import Row, names, shared, span, table, value

HEADER = ("Key", "Default", "Takes", "Meaning")
# These stand in many places, so each has one table to which the others link.
LINKED = {TableSource: "[table](study.md#a-table)", Setting: "[setting](study.md#a-setting)"}


def _parts(annotation: Any, in_mapping: bool = False) -> Iterator[tuple[Any, bool]]:
    """Every type within an annotation, and whether it is a mapping's value."""
    yield annotation, in_mapping
    for place, each in enumerate(get_args(annotation)):
        yield from _parts(each, in_mapping or (get_origin(annotation) is dict and place == 1))


def _sections(field: FieldInfo) -> dict[type[BaseModel], bool]:
    parts = _parts(field.annotation)
    return {
        each: by_name for each, by_name in parts if isinstance(each, type) and issubclass(each, BaseModel)
    }


def _takes(field: FieldInfo) -> str:
    parts = [each for each, _ in _parts(field.annotation)]
    keys = [get_args(each)[0] for each in parts if get_origin(each) is dict]
    choices = [
        "by " * (each in keys) + names(get_args(each)) for each in parts if get_origin(each) is Literal
    ]
    bounds = {
        kind: getattr(rule, kind)
        for rule in field.metadata
        for kind in ("ge", "gt", "le", "lt")
        if hasattr(rule, kind)
    }
    least, most = bounds.get("ge", bounds.get("gt")), bounds.get("le", bounds.get("lt"))
    links = [LINKED[each] for each in _sections(field) if each in LINKED]
    limits = span(least, most, above="gt" in bounds, below="lt" in bounds)
    return ", ".join(filter(None, (*choices, limits, *links)))


def _row(key: str, field: FieldInfo) -> Row:
    default = "required" if field.is_required() else value(field.default)
    return f"`{key}`", default, _takes(field), field.description or ""


def _rows(section: type[BaseModel], prefix: str = "", without: Collection[str] = ()) -> Iterator[Row]:
    """Its keys, each followed by those under it."""
    for name, field in section.model_fields.items():
        if name not in without:
            key = prefix + (field.alias or name)
            yield _row(key, field)
            for inner, by_name in _sections(field).items():
                if inner not in LINKED:
                    yield from _rows(inner, f"{key}.NAME." if by_name else f"{key}.")


def study_tables() -> Iterator[str]:
    fields = Study.model_fields
    yield table("## The top level", HEADER, [_row(name, field) for name, field in fields.items()])
    for name, field in fields.items():
        for section in (each for each in _sections(field) if each not in LINKED):
            rows = [*_rows(section), *(_rows(Options) if name == "models" else ())]
            yield table(f"## `{name}`", HEADER, rows)
    yield table("## A setting", HEADER, list(_rows(Setting)), "A number alone stands for `value`.")
    yield table("## A table", HEADER, list(_rows(TableSource)), "A path alone stands for `file`.")


def option_tables(options: Mapping[str, type[Options]]) -> Iterator[str]:
    """Without the options of every model, which are among the keys of a study."""
    rows = {name: _rows(each, without=Options.model_fields) for name, each in options.items()}
    for owners, group in shared(rows).items():
        yield table(f"### Options of {owners}", HEADER, group)
