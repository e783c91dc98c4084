"""`coupler calibrate`. Commands import what they need when they run, so that `--help` is quick."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coupler import InputError
from coupler_hydro.table_flags import table_source

if TYPE_CHECKING:
    import pandas as pd


app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

DEFAULT_RUNS = 4000
_SHOWN = {
    "nse": ("NSE", "{:.3f}"),
    "kge": ("KGE", "{:.3f}"),
    "pbias": ("PBIAS", "{:+z.1f}%"),
    "kge_inverse": ("KGE 1/Q", "{:.3f}"),
    "q95_ratio": ("Q95 ratio", "{:.2f}"),
    "in_band": ("in band", "{:.0%}"),
}


class Plugin(StrEnum):
    bucket = "bucket"
    swat_like = "swat_like"


class Objective(StrEnum):
    kge = "kge"
    kge_sqrt = "kge_sqrt"
    low_flow = "low_flow"
    nse = "nse"


class Step(StrEnum):
    daily = "daily"
    monthly = "monthly"


PluginOption = Annotated[Plugin, typer.Option(help="The hydrology model.")]
Fit = Annotated[
    str | None, typer.Option(metavar="Y:Y", help="The first and last year to fit on. Without it, only score.")
]
Check = Annotated[str | None, typer.Option(metavar="Y:Y", help="Other years, which only judge the fit.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")]
ObjectiveOption = Annotated[
    Objective, typer.Option(help="The score to raise. Choose low_flow where irrigation matters.")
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
StepOption = Annotated[
    Step | None, typer.Option(help="Compare flow by day or by month. By default, its rows tell.")
]
Parameters = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A parameters table to start from, or to score.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace other results in that folder.")]


@app.command()
def gauge(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Daily weather and flow of one catchment.")],
    plugin: PluginOption,
    area: Annotated[float, typer.Option(metavar="KM2", help="The catchment's area.")],
    latitude: Annotated[float, typer.Option(metavar="DEG", help="Negative in the south.")],
    out: Out,
    fit: Fit = None,
    check: Check = None,
    objective: ObjectiveOption = Objective.kge,
    runs: Runs = DEFAULT_RUNS,
    seed: Seed = 0,
    hold: Hold = None,
    parameters: Parameters = None,
    step: StepOption = None,
    flow: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The flow, if it has a file of its own.")
    ] = None,
    read: Read = "{}",
    read_flow: Read = "{}",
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
    if read_flow != "{}" and not flow:
        raise InputError("--read-flow does nothing without --flow. Add that, or leave it out.")
    files = (
        table_source(file, read),
        table_source(flow, read_flow, "--read-flow") if flow else None,
        parameters,
    )
    years = (_years("--fit", fit), _years("--check", check))
    plan = Plan(*years, objective.value, runs, seed, tuple(hold or ()), step=step and step.value)
    with _progress() as on_run:
        result, scores = calibrate_gauge(*files, plugin.value, area, latitude, plan, out, overwrite, on_run)
    _show(result.notes, scores, out)
    typer.echo(f"To run the catchment: coupler run {out / 'study.yaml'}")


@app.command()
def basin(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A YAML file, its folder, or a bundled name.")
    ],
    out: Out,
    gauges: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Columns subbasin, date and flow, in m3/s; or a folder. Repeatable."
        ),
    ] = None,
    means: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Columns subbasin, flow, first_year and last_year.")
    ] = None,
    storage: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Columns reservoir, date and storage, in hm3.")
    ] = None,
    fit: Fit = None,
    check: Check = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change one key of the study. Repeatable."),
    ] = None,
    shared: Annotated[
        bool, typer.Option("--shared", help="Fit one set of parameters to all gauges, not one to each.")
    ] = False,
    regions: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Columns subbasin and region. Each region gets one set."),
    ] = None,
    objective: ObjectiveOption = Objective.kge,
    runs: Runs = DEFAULT_RUNS // 2,
    seed: Seed = 0,
    hold: Hold = None,
    parameters: Parameters = None,
    step: StepOption = None,
    read: Read = "{}",
    read_means: Read = "{}",
    read_storage: Read = "{}",
    overwrite: Overwrite = False,
) -> None:
    """Fit a study's basin, with its baseline irrigation, to gauges at sub-basins' outlets and to storage."""
    from .fitting import Plan
    from .records import Sources
    from .workflows import calibrate_basin

    if not (gauges or means or storage):
        raise InputError("there is nothing to compare with. Give --gauges, --means or --storage.")
    if shared and regions:
        raise InputError("--shared makes the basin one region. Give either that or --regions.")
    for flag, given, needed, present in (
        ("--read", read != "{}", "--gauges", gauges),
        ("--step", step, "--gauges", gauges),
        ("--read-means", read_means != "{}", "--means", means),
        ("--read-storage", read_storage != "{}", "--storage", storage),
        ("--regions", regions, "--fit", fit),
    ):
        if given and not present:
            raise InputError(f"{flag} does nothing without {needed}. Add that, or leave it out.")
    years = (_years("--fit", fit), _years("--check", check))
    plan = Plan(*years, objective.value, runs, seed, tuple(hold or ()), shared, step and step.value)
    sources = Sources(
        [table_source(file, read) for path in gauges or () for file in _files(path)],
        table_source(means, read_means, "--read-means") if means else None,
        table_source(storage, read_storage, "--read-storage") if storage else None,
        table_source(regions, "{}") if regions else None,
    )
    with _progress() as on_run:
        result = calibrate_basin(study, assignments or (), sources, parameters, plan, out, overwrite, on_run)
    _show(result.notes, result.scores, out)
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


def _years(flag: str, text: str | None) -> range | None:
    if text is None:
        return None
    parts = [part.strip() for part in text.split(":")]
    if (
        len(parts) != 2
        or not all(part.isdecimal() and len(part) == 4 for part in parts)
        or parts[0] > parts[1]
    ):
        raise InputError(f"{flag} {text}: give the first and the last year, like 2000:2008.")
    return range(int(parts[0]), int(parts[1]) + 1)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(
        each for each in path.iterdir() if each.is_file() and not each.name.startswith((".", "~$"))
    )
    if not files:
        raise InputError(f"{path}: the folder holds no file. Give the one with the gauges' files.")
    return files


@contextmanager
def _progress() -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Calibrating", total=None)
        yield lambda total: bar.update(task, total=total, advance=1)


def _show(notes: Sequence[str], scores: "pd.DataFrame", out: Path) -> None:
    for note in notes:
        typer.echo(f"Note: {note}")
    table = scores.dropna(axis="columns", how="all")
    for name, (heading, form) in _SHOWN.items():
        if name in table:
            table[heading] = table.pop(name).map(form.format, na_action="ignore").fillna("")
    typer.echo(table.to_string(index=False))
    typer.echo(f"Flows, scores, parameters and charts are in {out}")
