"""The command `coupler economy`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(no_args_is_help=True)


@app.callback()
def economy() -> None:
    """Build a regional economy from a national table."""


@app.command()
def build(
    folder: Annotated[Path, typer.Argument(help="The folder of the builder's tables")],
    out: Annotated[Path, typer.Option(help="The folder to write the database to, as GTAP long CSV")],
    national_table: Annotated[Path | None, typer.Option(help="A national table to use instead")] = None,
    regional_shares: Annotated[Path | None, typer.Option(help="Regional shares to use instead")] = None,
    aggregation: Annotated[Path | None, typer.Option(help="A table that merges regions or sectors")] = None,
    currency: Annotated[str, typer.Option(help="The ISO code of all money")] = "EUR",
    money_unit: Annotated[float, typer.Option(help="Currency in one unit of the database")] = 1e6,
) -> None:
    """Write the balanced multi-regional database that a folder of tables describes."""
    from coupler import InputError
    from coupler_macro.economy.exporting import Loader, write_economy

    if out.resolve() == folder.resolve():
        raise InputError(f"{out}: this holds the builder's own tables. Give --out another folder.")
    loader = Loader.create(
        data=folder,
        national_table=national_table,
        regional_shares=regional_shares,
        aggregation=aggregation,
        currency=currency,
        money_unit=money_unit,
    )
    write_economy(loader.economy, out)
    database = loader.economy.database
    for note in loader.notes:
        typer.echo(note)
    typer.echo(f"GDP in units of {money_unit:,.0f} {currency}:")
    width = max(map(len, database.regions))
    for region, gdp in zip(database.regions, database.gdp, strict=True):
        typer.echo(f"  {region:<{width}} {gdp:>14,.0f}")
    typer.echo(f"Wrote {len(database.regions)} regions and {len(database.sectors)} sectors to {out}")
