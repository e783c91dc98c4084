"""The table argument and reading options that every `coupler io` command shares."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
import typer
from pydantic import ValidationError

from coupler import InputError, TableSource, write_atomically
from coupler_macro.iotables import IOTable, Layout, read_io_table
from coupler_macro.iotables.reading.layout import Format

OutOption = Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")]


def file_option(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text)


def _pairs_option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} Repeatable.")


def _read(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A wide or long table, or a supply and use workbook.")
    ],
    *,
    sheet: Annotated[
        list[str] | None, _pairs_option("[ROLE=]NAME", "The table's sheet, or supply=NAME and use=NAME.")
    ] = None,
    row: Annotated[
        list[str] | None,
        _pairs_option("LABEL=ROLE", "Take a row as sector, output, ignore, value_added, ..."),
    ] = None,
    column: Annotated[
        list[str] | None,
        _pairs_option("LABEL=ROLE", "Take a column as sector, output, ignore, final_demand, ..."),
    ] = None,
    where: Annotated[
        list[str] | None, _pairs_option("COLUMN=VALUE", "Choose one table of a long file.")
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, typer.Option(help="The table's decimal mark.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The table's text encoding.")] = None,
    tolerance: Annotated[
        float, typer.Option(help="The share of output by which a sector may not balance.")
    ] = Layout().tolerance,
    imports: Annotated[
        Literal["separate", "keep"] | None,
        typer.Option(
            help="Take imports out of flows that include them, or not. Only BEA's keep them unasked."
        ),
    ] = None,
    by: Annotated[
        Literal["industry", "product"], typer.Option(help="The sectors made from supply and use tables.")
    ] = "industry",
    prices: Annotated[
        Literal["basic", "purchasers"] | None, typer.Option(help="The use table to start from.")
    ] = None,
    known: Annotated[
        Format | None, typer.Option("--format", help="The table's layout. By default, its codes tell which.")
    ] = None,
) -> IOTable:
    sheets = _pairs("sheet", (text for text in sheet or () if "=" in text))
    lone = [text for text in sheet or () if "=" not in text]
    if len(lone) > 1 or (lone and sheets):
        raise InputError(
            "--sheet: give one NAME, or a ROLE=NAME for each sheet of a supply and use workbook."
        )
    settings = {"rows": _pairs("row", row), "columns": _pairs("column", column), "sheets": sheets}
    try:
        layout = Layout.model_validate(
            {
                **settings,
                "tolerance": tolerance,
                "imports": imports,
                "by": by,
                "prices": prices,
                "format": known,
            }
        )
    except ValidationError as error:
        raise InputError(
            *(
                f"--{str(each['loc'][0]).removesuffix('s')} '{each['input']}': {each['msg']}."
                for each in error.errors()
            )
        ) from None
    how = {
        "sheet": next(iter(lone), None),
        "where": _pairs("where", where),
        "decimal": decimal,
        "encoding": encoding,
    }
    read = read_io_table(TableSource().model_copy(update={"file": table, **how}), layout)
    say(read.notes)
    return read


def _pairs(flag: str, texts: Iterable[str] | None) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        key, _, value = text.rpartition("=")
        if not (key.strip() and value.strip()):
            raise InputError(f"--{flag} '{text}': write it as NAME=VALUE.")
        pairs[key.strip()] = value.strip()
    return pairs


def reads_table(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command, whose first parameter is an IOTable, the argument TABLE and the reading options."""
    path, *options = inspect.signature(_read).parameters.values()
    own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]
    parameters = [path, *(each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in own), *options]

    @wraps(command)
    def run(**given: Any) -> None:
        inputs = [
            value.resolve() for name, value in given.items() if isinstance(value, Path) and name != "out"
        ]
        if isinstance(out := given.get("out"), Path) and out.resolve() in inputs:
            raise InputError(f"--out {out}: this is one of the input files. Choose another name.")
        if isinstance(out, Path) and out.suffix.lower() in (".xls", ".xlsx", ".xlsm"):
            raise InputError(f"--out {out}: the result is a CSV file. Give it a name that ends in .csv.")
        command(_read(**{each.name: given.pop(each.name) for each in (path, *options)}), **given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def say(notes: Iterable[str]) -> None:
    for note in notes:
        typer.echo(note)


def write_csv(frame: pd.DataFrame, out: Path, *, index: bool = True) -> None:
    with write_atomically(out) as scratch:
        frame.to_csv(scratch, index=index, lineterminator="\n")
    typer.echo(f"Wrote {out}.")
