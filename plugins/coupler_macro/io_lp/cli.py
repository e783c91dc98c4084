"""The command `coupler io drought`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from coupler import InputError
from coupler_macro import io_lp
from coupler_macro.io.table_arguments import OutOption, file_option, reads_table, say, write_csv
from coupler_macro.iotables import IOTable, read_water

_COLUMNS = ["output_before", "output_after", "blue_water", "green_water"]


@reads_table
def drought(
    table: IOTable,
    context: typer.Context,
    water: Annotated[Path, file_option("Water use: sector, blue, green and perhaps employment.")],
    cuts: Annotated[
        list[Path],
        file_option("sector, blue_cut, green_cut, as fractions. If repeated, the largest cut counts."),
    ],
    allocation: Annotated[
        Literal["fixed", "optimal"],
        typer.Option(help="Each sector bears its blue cut, or the cuts are pooled."),
    ],
    out: OutOption,
    max_loss: Annotated[float, typer.Option(help="The fraction of its output that a sector may lose.")] = 1.0,
    objective: Annotated[
        str, typer.Option(help="output, value_added, employment, or a mix such as output=0.3,employment=0.7.")
    ] = "output",
    strict: Annotated[
        bool, typer.Option("--strict", help="Keep net output from falling below zero.")
    ] = False,
    details: Annotated[
        Path | None, file_option("Also write shadow prices and what limits each sector.")
    ] = None,
    trade_off: Annotated[Path | None, file_option("Also write the trade-off between two objectives.")] = None,
    between: Annotated[str, typer.Option(help="The two objectives of --trade-off.")] = "output,employment",
) -> None:
    """Allocate water among sectors in a drought."""
    named = (Path(context.params["table"]), water, *cuts, out, details, trade_off)
    files = [path.resolve() for path in named if path is not None]
    for path in (out, details, trade_off):
        if path is not None and files.count(path.resolve()) > 1:
            raise InputError(f"{path}: this file is named twice. Give each output a name of its own.")
    use, notes = read_water(water, table)
    say(notes)
    frames = [io_lp.read_cuts(path, table) for path in cuts]
    limits: dict[str, Any] = {"max_loss": max_loss, "strict": strict}
    result = io_lp.allocate(
        table, use, frames, allocation=allocation, objective=_weights(objective), **limits
    )
    if trade_off is not None:
        if allocation != "optimal":
            raise InputError("--trade-off: it compares ways to allocate the pool. Use --allocation optimal.")
        first, _, second = between.replace(" ", "").partition(",")
        write_csv(io_lp.trade_off(table, use, frames, between=(first, second), **limits), trade_off)
    say(f"Change in {name.replace('_', ' ')}: {change:+.4f}%" for name, change in result.change.items())
    if allocation == "optimal" and table.locations is None:
        price, unit = result.sectors["blue_shadow_price"].iloc[0], table.unit or "of the table's units"
        typer.echo(f"One more m3 of blue water is worth {price:.6g} {unit}.")
    if details is not None:
        write_csv(result.sectors, details)
    write_csv(result.sectors[_COLUMNS], out)


def _weights(text: str) -> dict[str, float]:
    weights = {}
    for part in text.replace(" ", "").split(","):
        name, equals, weight = part.partition("=")
        try:
            if name in weights:
                raise ValueError(name)
            weights[name] = float(weight) if equals else 1.0
        except ValueError:
            raise InputError(
                f"--objective '{text}': name each once, as in output=0.3,employment=0.7."
            ) from None
    return weights
