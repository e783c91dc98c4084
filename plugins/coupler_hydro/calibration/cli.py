"""`coupler calibrate`. Commands import what they need when they run, so that `--help` is quick."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coupler import InputError

if TYPE_CHECKING:
    from coupler import TableSource

    from .fitting import Calibration

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

DEFAULT_RUNS = 4000


class Plugin(StrEnum):
    bucket = "bucket"
    swat_like = "swat_like"


class Objective(StrEnum):
    kge = "kge"
    kge_sqrt = "kge_sqrt"
    nse = "nse"


PluginOption = Annotated[Plugin, typer.Option(help="The hydrology model.")]
Fit = Annotated[str, typer.Option(metavar="Y:Y", help="The first and last year to fit on.")]
Check = Annotated[str, typer.Option(metavar="Y:Y", help="Other years, which only judge the fit.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")]
ObjectiveOption = Annotated[
    Objective, typer.Option(help="The daily score to raise; kge_sqrt favours low flows.")
]
Runs = Annotated[int, typer.Option(min=100, max=1_000_000, help="Model runs for each set of parameters.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same parameters.")]
Hold = Annotated[
    list[str] | None, typer.Option(metavar="PARAMETER", help="Leave this parameter as it is. Repeatable.")
]
Read = Annotated[
    str,
    typer.Option(
        metavar="YAML",
        show_default=False,
        help="How to read the table, as in a study: '{dates: day_first, missing: [-999]}'.",
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace other results in that folder.")]


@app.command()
def gauge(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Daily weather and flow of one catchment.")],
    plugin: PluginOption,
    area: Annotated[float, typer.Option(metavar="KM2", help="The catchment's area.")],
    latitude: Annotated[float, typer.Option(metavar="DEG", help="Negative in the south.")],
    fit: Fit,
    check: Check,
    out: Out,
    objective: ObjectiveOption = Objective.kge,
    runs: Runs = DEFAULT_RUNS,
    seed: Seed = 0,
    hold: Hold = None,
    read: Read = "{}",
    overwrite: Overwrite = False,
) -> None:
    """Fit one catchment to its gauge.

    FILE has the columns date, precipitation, temperature (or tmin and tmax), pet (optional) and flow.
    Flow is in mm/d unless its header gives a unit, as in 'flow [m3/s]'.
    """
    from .fitting import Plan
    from .workflows import calibrate_gauge

    if not 0.001 <= area <= 1e7:
        raise InputError(f"--area {area:g}: give the catchment's area in km2, from 0.001 to 10,000,000.")
    if not -90 <= latitude <= 90:
        raise InputError(f"--latitude {latitude:g}: give degrees between -90 and 90.")
    plan = Plan(
        _years("--fit", fit), _years("--check", check), objective.value, runs, seed, tuple(hold or ())
    )
    with _progress() as on_run:
        result = calibrate_gauge(
            _source(file, read), plugin.value, area, latitude, plan, out, overwrite, on_run
        )
    _show(result, out)
    typer.echo(f"To run the fitted catchment: coupler run {out / 'study.yaml'}")


@app.command()
def basin(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A YAML file, its folder, or a bundled name.")
    ],
    gauges: Annotated[Path, typer.Option(metavar="FILE", help="Columns subbasin, date and flow, in m3/s.")],
    fit: Fit,
    check: Check,
    out: Out,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change one key of the study. Repeatable."),
    ] = None,
    shared: Annotated[
        bool, typer.Option("--shared", help="Fit one set of parameters to all gauges, not one to each.")
    ] = False,
    objective: ObjectiveOption = Objective.kge,
    runs: Runs = DEFAULT_RUNS // 2,
    seed: Seed = 0,
    hold: Hold = None,
    read: Read = "{}",
    overwrite: Overwrite = False,
) -> None:
    """Fit a study's basin, with its baseline irrigation, to gauges at the outlets of sub-basins."""
    from .fitting import Plan
    from .workflows import calibrate_basin

    years = (_years("--fit", fit), _years("--check", check))
    plan = Plan(*years, objective.value, runs, seed, tuple(hold or ()), shared)
    with _progress() as on_run:
        result = calibrate_basin(
            study, assignments or (), _source(gauges, read), plan, out, overwrite, on_run
        )
    _show(result, out)
    typer.echo(f"To use the parameters: --set models.hydro.parameters={out / 'parameters.csv'}")


@app.command("from-swatplus")
def from_swatplus(
    project: Annotated[Path, typer.Argument(metavar="PROJECT", help="A SWAT+ TxtInOut folder.")],
    out: Out,
    overwrite: Overwrite = False,
) -> None:
    """Turn a SWAT+ project's soils, land use and weather into a swat_like study, ready to calibrate."""
    from coupler_hydro.swatplus.conversion import convert

    from .saving import claim, write_study

    claim(out, None, overwrite)
    converted = convert(project)
    write_study(converted.tables, "A basin from a SWAT+ project", converted.options, out)
    for note in converted.notes:
        typer.echo(f"Note: {note}")
    typer.echo(f"To run it: coupler run {out / 'study.yaml'}")


def _years(flag: str, text: str) -> range:
    parts = [part.strip() for part in text.split(":")]
    if (
        len(parts) != 2
        or not all(part.isdecimal() and len(part) == 4 for part in parts)
        or parts[0] > parts[1]
    ):
        raise InputError(f"{flag} {text}: give the first and the last year, like 2000:2008.")
    return range(int(parts[0]), int(parts[1]) + 1)


def _source(file: Path, settings: str) -> "TableSource":
    import yaml
    from pydantic import ValidationError

    from coupler import TableSource

    try:
        return TableSource.model_validate({**yaml.safe_load(settings), "file": file})
    except ValidationError as error:
        problems = (f"--read: {'.'.join(map(str, each['loc']))}: {each['msg']}." for each in error.errors())
        raise InputError(*problems) from None
    except (yaml.YAMLError, TypeError, ValueError, RecursionError):
        raise InputError(f"--read {settings[:80]}: write it like '{{dates: day_first}}'.") from None


@contextmanager
def _progress() -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Calibrating", total=None)
        yield lambda total: bar.update(task, total=total, advance=1)


def _show(calibration: "Calibration", out: Path) -> None:
    for note in calibration.notes:
        typer.echo(f"Note: {note}")
    table = calibration.scores.rename(columns={"nse": "NSE", "kge": "KGE", "pbias": "PBIAS"})
    digits = {"NSE": "{:.3f}".format, "KGE": "{:.3f}".format, "PBIAS": "{:+z.1f}%".format}
    typer.echo(table.to_string(index=False, formatters=digits))
    typer.echo(f"Flows, scores, parameters and charts are in {out}")
