"""The commands `report` and `compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from coupler.cli.common import OutOption, OverwriteOption, SetOption, StudyArgument, load, progress_bar
from coupler.cli.studies import show_outcome


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder with a results.nc.")],
    export: Annotated[
        list[str] | None,
        typer.Option(metavar="FORMATS", help="Also write figures and tables: any of svg,png,csv,xlsx."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Let exports replace files of your own, or that you edited.")
    ] = False,
) -> None:
    """Write report.html again from results.nc; export its figures and tables."""
    from coupler.files import write_atomically
    from coupler.report import render_report
    from coupler.report.export import check_formats, export_files
    from coupler.results.store import REPORT, open_results

    formats = check_formats(form for given in export or () for form in given.split(",") if form.strip())
    results = open_results(folder)
    folder = folder.parent if folder.is_file() else folder
    with write_atomically(folder / REPORT) as scratch:
        scratch.write_text(render_report(results), encoding="utf-8")
    typer.echo(f"Open {folder / REPORT}")
    if formats:
        files = export_files(results, folder, formats, overwrite=overwrite)
        places = dict.fromkeys(str(path if path.parent == folder else path.parent) for path in files)
        typer.echo(f"Exported to {', '.join(places)}" if files else "These results have no figure to export.")


def compare(
    study: StudyArgument, changes: SetOption = None, out: OutOption = None, overwrite: OverwriteOption = False
) -> None:
    """Run a study in all four coupling designs, and report them side by side."""
    with progress_bar() as progress:
        from coupler.running.compare import compare_designs

        file = load(study, changes)
        folder = out or Path("results") / f"{file.name}-designs"
        outcome = compare_designs(
            file, folder, overwrite=overwrite, or_next_free=out is None, progress=progress
        )
    finished = outcome.results["converged"].all("year")
    tally = f"{int(finished.sum())} of {finished.size} runs finished (only static and dynamic ones iterate)"
    show_outcome(file, outcome, tally)


COMMANDS = (report, compare)
