"""The user's tables that say which agent farms which HRU, with what, and from which source."""

import calendar
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from coupler import Column, Schema, Table

from .editing import UNLIMITED, Source
from .project import NAME, Hru, Project
from .text import Line

HERUS = Schema(
    "herus",
    (
        Column("agent", "label"),
        Column("hru", "label"),
        Column("area", unit="ha", minimum=1e-3, required=False, gaps=True),
        Column("source", "label"),
    ),
    key=("agent", "hru"),
)
CROPS = Schema(
    "crops",
    (
        Column("crop", "label"),
        Column("land_use", "label", required=False, gaps=True),
        Column("first_month", "integer", minimum=1, maximum=12),
        Column("last_month", "integer", minimum=1, maximum=12),
    ),
    key=("crop",),
)
SOURCES = Schema(
    "sources", (Column("source", "label"), Column("reserve", unit="m3", minimum=0)), key=("source",)
)
# Areas typed from a project's files are rounded.
AREA_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Heru:
    agent: str
    hru: Hru
    area: float
    source: Source

    @property
    def name(self) -> str:
        return f"{self.agent}/{self.hru.name}"


@dataclass(frozen=True)
class Crop:
    name: str
    land_use: Line | None
    irrigation_days: tuple[int, ...]


def named_sources(project: Project) -> dict[str, Source]:
    sources = {"unlimited": UNLIMITED}
    for kind, role in (("aqu", "aquifers"), ("res", "reservoirs")):
        sources |= {line.word(NAME): Source(kind, line.integer(0)) for line in project.objects(role)}
    return sources


def read_herus(table: Table, project: Project) -> list[Heru]:
    channels = {line.word(NAME) for line in project.objects("channels")}
    for row in table.frame.index[table.frame["source"].isin(channels)]:
        raise table.error(
            row, "source", "SWAT+ delivers no irrigation from a channel", "Name an aquifer or a reservoir"
        )
    sources = named_sources(project)
    hrus = [project.hrus[at] for at in table.positions("hru", [hru.name for hru in project.hrus])]
    chosen = [list(sources.values())[at] for at in table.positions("source", sources)]
    given = table.frame["area"] if "area" in table.frame else [np.nan] * len(table)
    herus = []
    farmed = np.zeros(len(project.hrus) + 1)
    for row, agent, hru, area, source in zip(
        table.frame.index, table.frame["agent"], hrus, given, chosen, strict=True
    ):
        herus.append(Heru(agent, hru, hru.area if np.isnan(area) else area, source))
        farmed[hru.number] += herus[-1].area
        if farmed[hru.number] > hru.area * (1 + AREA_TOLERANCE):
            problem = f"agents farm {farmed[hru.number]:g} ha of {hru.name}, which has {hru.area:g} ha"
            raise table.error(row, "area", problem, "Give each agent its own part of the area")
    return sorted(herus, key=lambda heru: (heru.agent, heru.hru.number))


def read_crops(table: Table, project: Project, interval: int) -> list[Crop]:
    land_uses: dict[int, Line] = {}
    if "land_use" in table.frame:
        named = Table(table.place, table.frame[table.frame["land_use"] != ""], table.sources)
        lines = list(project.land_uses.values())
        positions = named.positions("land_use", project.land_uses)
        land_uses = {row: lines[at] for row, at in zip(named.frame.index, positions, strict=True)}
    crops = [
        Crop(row.crop, land_uses.get(row.Index), irrigation_days(row.first_month, row.last_month, interval))
        for row in table.frame.itertuples()
    ]
    return sorted(crops, key=lambda crop: crop.name)


def read_reserves(table: Table | None, project: Project) -> dict[Source, float]:
    if table is None:
        return {}
    sources = {name: source for name, source in named_sources(project).items() if source != UNLIMITED}
    chosen = (list(sources.values())[at] for at in table.positions("source", sources))
    return dict(zip(chosen, table.frame["reserve"], strict=True))


def irrigation_days(first_month: int, last_month: int, interval: int) -> tuple[int, ...]:
    """Days of a 365-day year, `interval` apart. A season may run over the new year."""
    start = date(2001, first_month, 1).timetuple().tm_yday
    end = date(2001, last_month, calendar.monthrange(2001, last_month)[1]).timetuple().tm_yday
    return tuple((day - 1) % 365 + 1 for day in range(start, start + (end - start) % 365 + 1, interval))


def agent_positions(herus: list[Heru]) -> tuple[list[str], NDArray[np.intp]]:
    agents, positions = np.unique([heru.agent for heru in herus], return_inverse=True)
    return [str(agent) for agent in agents], positions
