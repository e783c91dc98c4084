"""Reading YAML within limits, and turning pydantic's findings into messages that give the line."""

from __future__ import annotations

import re
import typing
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError

from coupler import limits
from coupler.errors import InputError, suggest
from coupler.files import read_file
from coupler.paths import BACKSLASH_ADVICE, PathContext
from coupler.tables.cells import decode

ModelT = TypeVar("ModelT", bound=BaseModel)
Keys = tuple[str | int, ...]


class Section(BaseModel):
    """The base of every section of a study file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class _Loader(yaml.SafeLoader):
    """Resolves plain scalars much as YAML 1.2 does: `no` and `010` stay text, and `1e-5` is a number."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012


for _tag, _pattern, _first in (
    ("null", r"~|null|Null|NULL|", ["~", "n", "N", ""]),
    ("bool", r"true|True|TRUE|false|False|FALSE", "tTfF"),
    ("int", r"-?(?:0|[1-9]\d{0,17})", "-0123456789"),
    ("float", r"[-+]?(?:(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+)|\+\d+", "-+0123456789."),
    ("merge", "<<", "<"),
):
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$", re.ASCII), list(_first)
    )


class Typed(float):
    """A number that Python would spell otherwise. As a label it stays as typed: 1.10 is not 1.1."""

    text: str

    def __str__(self) -> str:
        return self.text


def _construct_float(loader: _Loader, node: yaml.ScalarNode) -> float:
    number = loader.construct_yaml_float(node)
    if repr(number) == node.value:
        return number
    typed = Typed(number)
    typed.text = node.value
    return typed


_Loader.add_constructor("tag:yaml.org,2002:float", _construct_float)


def _check_size(text: str, place: str) -> None:
    """Counts nodes as they would be with every alias expanded, before anything is built."""
    sizes: dict[str | None, int] = {}
    open_nodes: list[tuple[str | None, int]] = []
    nodes = aliases = 0
    for event in yaml.parse(text, _Loader):
        line = f"{place}, line {event.start_mark.line + 1 if event.start_mark else 1}"
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in sizes:
                raise InputError(
                    f"{line}: the alias '{event.anchor}' is not defined above it. Write the value out."
                )
            aliases += 1
            nodes += sizes[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            nodes += 1
            sizes[event.anchor] = 1
        elif isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append((event.anchor, nodes))
            nodes += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_nodes.pop()
            sizes[anchor] = nodes - before
        if len(open_nodes) > limits.YAML_DEPTH or aliases > limits.YAML_ALIASES or nodes > limits.YAML_NODES:
            raise InputError(
                f"{line}: beyond the limit of {limits.YAML_DEPTH} levels, {limits.YAML_ALIASES:,} aliases or "
                f"{limits.YAML_NODES:,} values. Move bulk data into tables."
            )


def _is_split_number(left: yaml.Node, right: yaml.Node) -> bool:
    return (
        right.start_mark.index == left.end_mark.index + 1
        and all(isinstance(each, yaml.ScalarNode) and not each.style for each in (left, right))
        and re.fullmatch(r"[-+]?(?:0|[1-9]\d{0,2})|\d{3}", left.value) is not None
        and re.match(r"\d+(?![\d.])", right.value) is not None
    )


def _refuse_decimal_commas(node: yaml.Node, place: str) -> None:
    """Inside brackets, YAML takes 0,5 for two values. Beside spaced commas, it was meant as one."""
    if isinstance(node, yaml.MappingNode):
        pairs = [(left[1], right[0]) for left, right in pairwise(node.value) if right[1].value == ""]
    else:
        pairs = list(pairwise(node.value)) if isinstance(node, yaml.SequenceNode) else []
        on_one_line = [(left, right) for left, right in pairs if left.end_mark.line == right.start_mark.line]
        if all(right.start_mark.index == left.end_mark.index + 1 for left, right in on_one_line):
            pairs = [(left, right) for left, right in pairs if left.value == "0" and _is_padded(right.value)]
    for left, right in pairs:
        if _is_split_number(left, right):
            raise InputError(
                f"{place}, line {left.start_mark.line + 1}: the comma makes two values of "
                f"'{left.value},{right.value[:40]}'. Write decimals with a point and thousands with no mark, "
                "and put a space after a comma that parts values."
            )


def _is_padded(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(r"0\d+", text) is not None


def _index_lines(node: yaml.Node, keys: Keys, lines: dict[Keys, int], place: str) -> None:
    _refuse_decimal_commas(node, place)
    if isinstance(node, yaml.MappingNode):
        for key, _ in node.value:
            # A key is a name, so that 1.1 and 1.10 are two.
            if key.tag.endswith((":float", ":bool", ":null")):
                key.tag = "tag:yaml.org,2002:str"
        children = [(str(key.value), key, value) for key, value in node.value]
    else:
        items = node.value if isinstance(node, yaml.SequenceNode) else []
        children = [(str(index), item, item) for index, item in enumerate(items)]
    for name, start, child in children:
        line = start.start_mark.line + 1
        if (*keys, name) in lines:
            raise InputError(
                f"{place}, line {line}: '{name}' is already set in line {lines[*keys, name]}. Remove one."
            )
        lines[*keys, name] = line
        _index_lines(child, (*keys, name), lines, place)


def parse_yaml(text: str, place: str) -> tuple[Any, dict[Keys, int]]:
    """The document's value, and the line of every key in it."""
    lines: dict[Keys, int] = {}
    try:
        _check_size(text, place)
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None, lines
        _index_lines(root, (), lines, place)
        return loader.construct_document(root), lines
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        remedy = (
            BACKSLASH_ADVICE
            if "escape" in str(error.problem)
            else "Indent with spaces, and quote any text that holds ':'"
        )
        raise InputError(f"{place}{line}: not valid YAML: {error.problem}. {remedy}.") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise InputError(
            f"{place}: not valid YAML: {' '.join(str(error).split())}. Correct the text."
        ) from None


def read_yaml_with_lines(path: Path) -> tuple[dict[str, Any], dict[Keys, int]]:
    text = decode(read_file(path, limit=limits.STUDY_BYTES), path)
    # YAML refuses a no-break space, and a tab at the end of a line, which no editor shows.
    text = "\n".join(line.rstrip() for line in text.replace("\xa0", " ").splitlines())
    content, lines = parse_yaml(text, str(path))
    if not isinstance(content, dict | None):
        raise InputError(f"{path}: this is not a mapping. Write it as 'key: value' lines.")
    return content or {}, lines


def read_yaml(path: Path) -> dict[str, Any]:
    return read_yaml_with_lines(path)[0]


def _models_within(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in typing.get_args(annotation) for model in _models_within(argument)]


def _names_allowed(model: type[BaseModel], keys: Sequence[str | int]) -> list[str]:
    """The field names of the innermost model on the way to `keys`."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for depth, key in enumerate(keys):
        if key in fields and (inner := _models_within(fields[str(key)].annotation)):
            return _names_allowed(inner[0], keys[depth + 1 :])
    return list(fields)


def _describe(model: type[BaseModel], finding: Any) -> str:
    keys, given = finding["loc"], finding["input"]
    if finding["type"] == "extra_forbidden":
        return f"not a known option. {suggest(keys[-1], _names_allowed(model, keys[:-1]))}"
    if finding["type"] == "missing":
        return "this is required. Add it."
    if finding["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", finding["ctx"]["expected"])
        return f"{given!r:.60} is not a choice here. {suggest(given, choices)}"
    if finding["type"] == "value_error":
        message = finding["msg"].removeprefix("Value error, ")
        return message if message.endswith(("?", ".")) else f"{message}."
    if finding["type"] in ("float_parsing", "int_parsing") and re.search(r"\d[, ']\d", str(given)):
        return f"{given!r:.60} is not a number. Write decimals with a point, and thousands with no mark."
    expected = (
        "Input should be 'key: value' lines"
        if finding["type"] in ("model_type", "dict_type")
        else finding["msg"]
    )
    return f"{given!r:.60} does not fit. {expected.replace('Input should', 'It should')}."


def validate(
    model: type[ModelT],
    content: Any,
    place: str | Callable[[Keys], str],
    *,
    context: PathContext | None = None,
) -> ModelT:
    """`content` as a `model`. `place` names the file, or gives the place of any key in it."""
    try:
        return model.model_validate(content, context=context)
    except ValidationError as error:
        problems: dict[str, str] = {}
        for finding in error.errors():
            keys = finding["loc"]
            where = place(keys) if callable(place) else f"{place}: {'.'.join(map(str, keys)) or 'options'}"
            problems.setdefault(where, _describe(model, finding))
        raise InputError(*(f"{where}: {problem}" for where, problem in problems.items())) from None
