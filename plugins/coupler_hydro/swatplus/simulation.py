"""One run of SWAT+ on a scratch copy, reduced to yearly means and checked."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from coupler import InputError, SolveError
from coupler_hydro.arrays import Floats
from coupler_hydro.river.intakes import M3_PER_MM_HA

from . import editing
from .climate import write_climate
from .editing import UNLIMITED, Plot, Source
from .execution import run_swatplus
from .outputs import read_output
from .project import AREA, Project
from .repairs import copy_inputs

LAND_COLUMNS = (
    *("precip", "irr", "surq_runon", "latq_runon", "overbank"),
    *("et", "surq_gen", "latq", "perc", "qtile"),
    *("sw_change", "snofall", "snomlt"),
)
# SWAT+ adds in single precision and prints three decimals.
_RELATIVE_PRECISION, _PRINTED_MM = 1e-4, 2e-3


@dataclass(frozen=True)
class Simulation:
    """Yearly means. `areas` and `land` are over the project's HRUs followed by the plots."""

    areas: Floats
    land: dict[str, Floats]
    channel_flow: Floats
    aquifer_et: Floats
    withdrawn: Floats
    """By plot, in m3."""
    spare_storage: dict[Source, float]
    """The lowest storage on any day less the most drawn in one day, in m3."""
    notes: tuple[str, ...] = ()


def simulate(
    project: Project,
    plots: Sequence[Plot],
    sources: set[Source],
    climate: dict[int, Sequence[float]],
    command: Sequence[str],
    time_limit: float,
) -> Simulation:
    with tempfile.TemporaryDirectory(prefix="coupler-swatplus-") as scratch:
        folder = Path(scratch)
        try:
            copy_inputs(project, folder)
            editing.write_print_settings(project, folder, sources)
            editing.write_plots(project, folder, plots)
            notes = [note for change in climate.items() for note in write_climate(project, folder, *change)]
        except OSError as error:
            raise InputError(
                f"{project.folder} cannot be copied to {folder.parent} ({error}). Check its permissions, "
                "free some space, or set TMPDIR to another folder."
            ) from None
        run_swatplus(command, folder, time_limit)
        return replace(read_simulation(project, folder, plots, sources), notes=tuple(notes))


def read_simulation(
    project: Project, folder: Path, plots: Sequence[Plot], sources: set[Source]
) -> Simulation:
    years = project.printed_years
    areas = np.array([*editing.remaining_areas(project, plots), *(plot.area for plot in plots)])
    land = read_output(folder / "hru_wb_yr.txt", LAND_COLUMNS, len(areas), years)
    channels, aquifers = len(project.objects("channels")), len(project.objects("aquifers"))
    flow = read_output(folder / "channel_sd_yr.txt", ["flo_out"], channels, years)["flo_out"]
    aquifer_et = np.zeros((1, 0))
    if aquifers:
        aquifer_et = read_output(folder / "aquifer_yr.txt", ["revap"], aquifers, years)["revap"]
    lowest = _lowest_storage(project, folder, sources)
    spare = {source: storage - _peak_demand(plots, source) for source, storage in lowest.items()}
    withdrawn = _checked_withdrawals(plots, land["irr"][:, len(project.hrus) :], spare)
    means = {name: values.mean(axis=0) for name, values in land.items()}
    return Simulation(areas, means, flow.mean(axis=0), aquifer_et.mean(axis=0), withdrawn, spare)


def _lowest_storage(project: Project, folder: Path, sources: set[Source]) -> dict[Source, float]:
    lowest = {}
    for kind, role, file, column in (
        ("aqu", "aquifers", "aquifer_day.txt", "stor"),
        ("res", "reservoirs", "reservoir_day.txt", "flo_stor"),
    ):
        if used := [source for source in sources if source.kind == kind]:
            lines = project.objects(role)
            storage = read_output(folder / file, [column], len(lines), project.printed_years, daily=True)
            for source in used:
                to_m3 = lines[source.number - 1].real(AREA, 0) * M3_PER_MM_HA if kind == "aqu" else 1.0
                lowest[source] = float(storage[column][:, source.number - 1].min()) * to_m3
    return lowest


def _peak_demand(plots: Sequence[Plot], source: Source) -> float:
    demand = np.zeros(366)
    for plot in plots:
        if plot.source == source:
            demand[list(plot.days)] += plot.volume / len(plot.days)
    return float(demand.max())


def _checked_withdrawals(plots: Sequence[Plot], applied: Floats, spare: dict[Source, float]) -> Floats:
    """SWAT+ exits normally when irrigation goes astray. Only a source that ran dry excuses a shortfall."""
    withdrawn = np.empty(len(plots))
    for index, (plot, by_year) in enumerate(zip(plots, applied.T, strict=True)):
        asked = plot.depth * plot.efficiency
        slack = _PRINTED_MM + _RELATIVE_PRECISION * asked
        short = by_year.min() < asked - slack
        ran_dry = plot.source != UNLIMITED and spare[plot.source] <= 0
        if by_year.max() > asked + slack or (short and not ran_dry):
            worst = by_year[np.argmax(abs(by_year - asked))]
            raise SolveError(
                f"SWAT+ applied {worst:g} mm in a year on {plot.hru.name} where {asked:g} mm was asked for"
                f"{'' if ran_dry else ', and the source had not run dry'}. Check that nothing else in the "
                "project irrigates this HRU, and that the executable is SWAT+ revision 62."
            )
        depth = by_year.mean() / plot.efficiency if short else plot.depth
        withdrawn[index] = depth * plot.area * M3_PER_MM_HA
    return withdrawn
