"""What `coupler basin build` is asked for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from coupler import InputError, TableSource
from coupler_hydro.gis.sites import Outlet


@dataclass(frozen=True)
class Request:
    """`sites` has, by kind, the file and the projection of a table's coordinates. See docs/maps.md."""

    outlets: tuple[Outlet, ...]
    dem: Path | None = None
    flow_directions: Path | None = None
    boundary: Path | None = None
    clipped: bool = False
    rivers: Path | None = None
    carve: tuple[tuple[tuple[float, float], ...], ...] = ()
    sites: Mapping[str, tuple[TableSource, str | None]] = field(default_factory=dict)
    snap: float | None = None
    most_error: float = 0.1
    cover: Path | None = None
    legend: str | None = None
    farmed: Mapping[str, float] = field(default_factory=dict)
    soils: Path | None = None
    soil_table: Path | None = None
    agents: TableSource | None = None
    weather: Path | None = None
    band: float = 500.0
    least_share: float = 0.05

    def __post_init__(self) -> None:
        if not (self.dem or self.flow_directions):
            raise InputError("Give the terrain, with --dem or --flow-directions.")
        if self.flow_directions and (self.rivers or self.carve):
            raise InputError("--rivers and --carve change heights, not --flow-directions. Leave one out.")
        if self.cover is None and (self.legend or self.farmed):
            raise InputError("--legend and --farmed describe a map of land cover. Give it with --cover.")

    @property
    def terrain(self) -> Path:
        """The raster on whose grid the basin is built."""
        path = self.flow_directions or self.dem
        assert path is not None
        return path
