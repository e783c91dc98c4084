"""Writes crops and irrigation into a scratch copy of a project."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from coupler_hydro.river.intakes import M3_PER_MM_HA

from .management import irrigation_table_rows, schedule_rows
from .project import AREA, LAND_USE, NAME, PROPERTIES, SCHEDULE, Hru, Project, members
from .text import Line, Rows

# SWAT+ divides by an HRU's area, so one that is wholly planted keeps this many hectares.
SMALLEST_AREA = 1e-4
_STORAGE_OUTPUT = {"aqu": "aquifer", "res": "reservoir"}


@dataclass(frozen=True)
class Source:
    """Where irrigation comes from: `aqu`, `res`, or `hru` for water from outside the basin."""

    kind: str
    number: int


UNLIMITED = Source("hru", 0)


@dataclass(frozen=True)
class Plot:
    """One crop on part of an HRU. It becomes an HRU of its own, numbered after the project's."""

    hru: Hru
    land_use: Line
    area: float
    depth: float = 0.0
    """Withdrawal in mm a year."""
    days: tuple[int, ...] = ()
    source: Source = UNLIMITED
    efficiency: float = 1.0
    runoff: float = 0.0
    """Share of the withdrawal that runs off. What neither does so nor reaches the soil evaporates."""

    @property
    def volume(self) -> float:
        """Withdrawal in m3 a year."""
        return self.depth * self.area * M3_PER_MM_HA


def write_print_settings(project: Project, folder: Path, sources: set[Source], *also_daily: str) -> None:
    """Ask for just the outputs we read, by their labels: projects order these lines in several ways."""
    daily = {_STORAGE_OUTPUT[source.kind] for source in sources - {UNLIMITED}} | {*also_daily}
    rows: Rows = [
        ("nyskip", "day_start", "yrc_start", "day_end", "yrc_end", "interval"),
        (project.printed_years[0] - project.simulated_years[0], 0, 0, 0, 0, 1),
        ("aa_int_cnt",),
        (0,),
        ("csvout", "use_obj_labels", "cdfout"),
        ("n", "y", "n"),
        ("crop_yld", "mgtout", "hydcon", "fdcout"),
        ("n", "n", "n", "n"),
        ("objects", "daily", "monthly", "yearly", "avann"),
    ]
    for name in ("hru_wb", "channel_sd", "aquifer", "reservoir"):
        rows.append((name, "y" if name in daily else "n", "n", "n" if name == "reservoir" else "y", "n"))
    project.file("print").write(folder, rows)


def remaining_areas(project: Project, plots: Sequence[Plot]) -> list[float]:
    """What each of the project's HRUs keeps, under its own land use."""
    areas = [hru.area for hru in project.hrus]
    for plot in plots:
        areas[plot.hru.number - 1] -= plot.area
    return [max(area, min(SMALLEST_AREA, hru.area)) for area, hru in zip(areas, project.hrus, strict=True)]


def write_plots(project: Project, folder: Path, plots: Sequence[Plot]) -> None:
    names = [f"coupler_{number}" for number in range(1, len(plots) + 1)]
    _write_hrus(project, folder, plots, names)
    _write_management(project, folder, plots, names)
    _write_membership(project, folder, plots, names, "routing")
    if project.has("landscape elements"):
        _write_membership(project, folder, plots, names, "landscape")


def _write_hrus(project: Project, folder: Path, plots: Sequence[Plot], names: list[str]) -> None:
    remaining = remaining_areas(project, plots)
    connections = [hru.connection.changed({AREA: remaining[hru.number - 1]}) for hru in project.hrus]
    data: Rows = [line.words for line in project.file("hru data").lines]
    for plot, name in zip(plots, names, strict=True):
        data.append(plot.hru.data.changed({0: len(data) + 1, NAME: name, LAND_USE: name}))
        changes = {0: len(connections) + 1, NAME: name, AREA: plot.area, PROPERTIES: len(data)}
        connections.append(plot.hru.connection.changed(changes))
    project.file("hrus").write(folder, connections)
    project.file("hru data").write(folder, data)
    counts = project.file("counts").first()
    totals: dict[int, object] = {3: counts.integer(3) + len(plots), 4: len(connections)}
    project.file("counts").write(folder, [counts.changed(totals)])


def _write_management(project: Project, folder: Path, plots: Sequence[Plot], names: list[str]) -> None:
    roles = ("land uses", "schedules", "irrigation methods", "decision tables")
    rows: dict[str, Rows] = {role: [line.words for line in project.file(role).lines] for role in roles}
    added_tables: Rows = []
    for plot, name in zip(plots, names, strict=True):
        rows["land uses"].append(plot.land_use.changed({0: name, SCHEDULE: name}))
        rows["schedules"] += schedule_rows(name, project.rainfed_schedule(plot.land_use), plot.depth > 0)
        if plot.depth > 0:
            # SWAT+ applies depth * eff_frac * (1 - sumq_frac).
            fraction = plot.efficiency / (1 - plot.runoff)
            rows["irrigation methods"].append((name, plot.depth, fraction, plot.runoff, 0, 0, 0, 0))
            source = (plot.source.kind, plot.source.number)
            added_tables += irrigation_table_rows(name, source, plot.days, plot.depth)
    # Ours go first, because SWAT+ ignores whatever follows the number of tables it was told.
    count = project.file("decision tables").first().integer(0) + sum(plot.depth > 0 for plot in plots)
    rows["decision tables"][:1] = [(count,), ("-",), *added_tables]  # it skips one line after the count
    for role in roles:
        project.file(role).write(folder, rows[role])


def _write_membership(
    project: Project, folder: Path, plots: Sequence[Plot], names: list[str], kind: str
) -> None:
    """Put each plot in the routing or landscape unit of its HRU, with its share of the HRU's weight."""
    element_file, member_file = project.file(f"{kind} elements"), project.file(f"{kind} members")
    count_at, weights = (2, [4]) if kind == "routing" else (3, [4, 5, 6])

    def weighted(element: Line, share: float) -> dict[int, object]:
        if kind == "routing" and element.real(4) >= 0.99999:
            return {4: 1.0}  # means "the whole of the HRU's output", whatever its area
        return {position: element.real(position) * share for position in weights}

    elements = element_file.numbered()
    rows: Rows = [line.words for line in elements]
    remaining = remaining_areas(project, plots)
    elements_of = defaultdict(list)
    for number, element in enumerate(elements, 1):
        if element.word(2) == "hru":
            hru = project.hrus[element.integer(3, 1, len(project.hrus)) - 1]
            elements_of[hru.number].append(number)
            rows[number - 1] = element.changed(weighted(element, remaining[hru.number - 1] / hru.area))
    added = defaultdict(list)
    for number, (plot, name) in enumerate(zip(plots, names, strict=True), len(project.hrus) + 1):
        for parent in elements_of[plot.hru.number]:
            element = elements[parent - 1]
            identity: dict[int, object] = {0: len(rows) + 1, NAME: name, 3: number}
            rows.append(element.changed(identity | weighted(element, plot.area / plot.hru.area)))
            added[parent].append(len(rows))
    element_file.write(folder, rows)

    units: Rows = []
    for line in member_file.lines:
        own = members(line, count_at, len(elements))
        ranges = _as_ranges(sorted(own + [number for parent in own for number in added[parent]]))
        units.append((*line.words[:count_at], len(ranges), *ranges))
    member_file.write(folder, units)


def _as_ranges(numbers: list[int]) -> list[int]:
    ranges: list[int] = []
    for number in numbers:
        if ranges and ranges[-1] == 1 - number:
            ranges[-1] = -number
        else:
            ranges += [number, -number]
    return ranges
