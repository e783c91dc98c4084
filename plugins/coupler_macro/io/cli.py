"""The `coupler io` commands."""

from pathlib import Path
from typing import Annotated, Literal

import pandas as pd
import typer

from coupler import Column, InputError, conversion_factor
from coupler_macro import io, iotables
from coupler_macro.io.linkages import accounts_of, impact_multipliers
from coupler_macro.io.regional import Method
from coupler_macro.io.table_arguments import OutOption, file_option, reads_table, say, write_csv
from coupler_macro.io_lp.cli import drought
from coupler_macro.iotables import IOTable
from coupler_macro.iotables.labels import quoted
from coupler_macro.iotables.reading.structure import read_by_sector, read_groups, read_sizes, split_as_listed

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)


WaterOption = Annotated[Path | None, file_option("Water use: sector, blue, green.")]
KindOption = Annotated[Literal["blue", "green", "both"], typer.Option(help="Which water counts.")]
SizesOption = Annotated[Path, file_option("sector, regional, national (employment, say); or sector, output.")]


def _water(path: Path, table: IOTable, kind: str) -> pd.Series:
    return _water_and_jobs(path, table, kind)[0]


def _water_and_jobs(path: Path, table: IOTable, kind: str) -> tuple[pd.Series, pd.Series | None]:
    water, notes = iotables.read_water(path, table)
    used = water[["blue", "green"] if kind == "both" else [kind]].sum(axis=1)
    if not used.any():
        raise InputError(f"{path}: no sector uses {kind} water. Check the file, or choose another --kind.")
    say([*notes, f"Water: {'blue and green' if kind == 'both' else kind} (see --kind)."])
    return used, water.get("employment")


def _jobs(path: Path, table: IOTable) -> pd.Series:
    jobs = read_by_sector(path, table, Column("employment", minimum=0, aliases=("jobs",)))["employment"]
    if unlisted := [label for label in table.sectors[table.output > 0] if label not in jobs.index]:
        raise InputError(
            f"{path}: {quoted(unlisted)} has no employment. Add a row for each; 0 if it has none."
        )
    return jobs


def _write_table(table: IOTable, out: Path) -> None:
    iotables.write_io_table(table, out)
    typer.echo(f"Wrote {out}, with {len(table.sectors)} sectors.")


@app.command()
@reads_table
def show(table: IOTable) -> None:
    """Say which rows and columns are taken as what."""
    typer.echo(f"Total output: {table.output.sum():,.10g} {table.unit or '(no unit is stated)'}.")


@app.command()
@reads_table
def multipliers(
    table: IOTable,
    out: OutOption,
    water: WaterOption = None,
    kind: KindOption = "blue",
    employment: Annotated[
        Path | None, file_option("sector, employment; by default, the water file's or the table's.")
    ] = None,
    household_income: Annotated[
        float | None,
        typer.Option(
            help="For type II: income from all sources, in the table's unit; by default, value added."
        ),
    ] = None,
) -> None:
    """Multipliers of output, water, value added, wages and jobs, of types I and II."""
    used, jobs = (None, None) if water is None else _water_and_jobs(water, table, kind)
    if employment is not None:
        jobs = _jobs(employment, table)
    elif jobs is not None and table.employment is not None:
        say([f"Employment: from {water}, in place of the table's row."])
    further, note = impact_multipliers(table, accounts_of(table, jobs), household_income)
    say([note])
    write_csv(io.multipliers(table, used).join(further), out)


@app.command()
@reads_table
def inverse(
    table: IOTable,
    out: OutOption,
    model: Annotated[Literal["leontief", "ghosh"], typer.Option(help="Which inverse.")] = "leontief",
) -> None:
    """The Leontief or the Ghosh inverse."""
    matrix = io.leontief_inverse(table) if model == "leontief" else io.ghosh_inverse(table)
    write_csv(matrix.rename_axis("sector"), out)


@app.command()
@reads_table
def impact(
    table: IOTable,
    changes: Annotated[
        Path, file_option("sector, change: the share by which its output changes, such as -0.2.")
    ],
    out: OutOption,
    water: WaterOption = None,
    kind: KindOption = "blue",
    hold: Annotated[
        bool, typer.Option("--hold", help="Keep indirect effects off the listed sectors.")
    ] = False,
) -> None:
    """Direct, backward and forward effects of changes in output."""
    shares = read_by_sector(changes, table, Column("change", unit="1", minimum=-1))["change"]
    used = None if water is None else _water(water, table, kind)
    effects = io.output_effects(
        table, shares * table.output[shares.index], used, shares.index if hold else None
    )
    typer.echo(f"Total output changes by {effects['output_total'].sum() / table.output.sum():+.3%}.")
    write_csv(effects, out)


@app.command()
@reads_table
def charge(
    table: IOTable,
    water: Annotated[Path, file_option("Water use: sector, blue, green.")],
    rate: Annotated[float, typer.Option(help="The charge for a cubic metre, in the table's currency.")],
    out: OutOption,
    on: Annotated[
        list[str] | None,
        typer.Option(metavar="SECTOR", help="A sector that pays; by default, all. Repeatable."),
    ] = None,
    money_unit: Annotated[
        float | None, typer.Option(min=1e-300, help="Currency in one unit of the table, if it does not say.")
    ] = None,
    kind: KindOption = "blue",
) -> None:
    """Virtual water, and the rise in prices that a water charge causes."""
    if money_unit is None:
        if table.unit is None:
            raise InputError("the table does not state its unit. Add --money-unit 1e6 if it is in millions.")
        money_unit = conversion_factor(table.unit, table.unit.split()[-1])
    table, used = table.scaled(money_unit, None), _water(water, table, kind)
    columns = {
        "direct_water": io.direct_water_use(table, used),
        "virtual_water": io.virtual_water(table, used, on),
        "price_effect [%]": 100 * io.price_effect(table, used, rate, on),
    }
    write_csv(pd.DataFrame(columns).rename_axis("sector"), out)


@app.command()
@reads_table
def convert(
    table: IOTable,
    out: OutOption,
    sectors: Annotated[Path | None, file_option("Merge sectors: sector, group.")] = None,
    regions: Annotated[Path | None, file_option("Merge regions: region, group.")] = None,
) -> None:
    """Write the table in a plain wide layout, merging sectors or regions if asked."""
    if table.locations is None and regions is not None:
        raise InputError("--regions: the table has one region only. Leave it out.")
    labels = pd.DataFrame({"sector": table.sectors}) if table.locations is None else table.locations
    groups = [
        None if path is None else read_groups(path, pd.Index(labels[noun]), noun)
        for noun, path in (("sector", sectors), ("region", regions))
    ]
    _write_table(iotables.aggregate(table, *groups), out)


@app.command()
@reads_table
def split(
    table: IOTable,
    subsectors: Annotated[Path, file_option("sector, subsector, share.")],
    out: OutOption,
    weights: Annotated[
        Path | None, file_option("subsector, side (purchases or sales), partner, weight.")
    ] = None,
) -> None:
    """Split sectors into subsectors."""
    _write_table(split_as_listed(table, subsectors, weights), out)


@app.command()
@reads_table
def balance(
    table: IOTable,
    out: OutOption,
    outputs: Annotated[Path | None, file_option("New totals: sector, output.")] = None,
) -> None:
    """Make rows and columns add up to output, by RAS. A table far from balance needs --tolerance."""
    target = (
        None if outputs is None else read_by_sector(outputs, table, Column("output", minimum=0))["output"]
    )
    _write_table(iotables.balance(table, target), out)


@app.command()
@reads_table
def regionalise(
    table: IOTable,
    sizes: SizesOption,
    out: OutOption,
    method: Annotated[Method, typer.Option(help="The location quotient.")] = "flq",
    delta: Annotated[float, typer.Option(help="The exponent of FLQ and AFLQ.")] = 0.1,
) -> None:
    """Make a region's table from a national one."""
    regional = io.regionalise(table, *read_sizes(sizes, table), method, delta)
    say(regional.notes[len(table.notes) :])
    _write_table(regional, out)


@app.command()
@reads_table
def search_delta(
    table: IOTable,
    sizes: SizesOption,
    surveyed: Annotated[Path, file_option("The region's known multipliers: sector, output_backward.")],
    out: OutOption,
) -> None:
    """Rank the location quotients and deltas by their errors against known multipliers."""
    known = read_by_sector(surveyed, table, Column("output_backward"))["output_backward"]
    errors = io.search_delta(table, known, *read_sizes(sizes, table))
    typer.echo(errors.groupby("method").head(1).to_string(index=False, na_rep="", float_format="%.2f"))
    write_csv(errors, out, index=False)


app.command()(drought)
