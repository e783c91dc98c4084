"""Cells: the distinct combinations of weather, soil, slope and cover, each computed once.

A zone is the land of a sub-basin at one elevation and relief. A site is a zone's land on one soil and slope.
A cell is a site under one cover, without irrigation. A field is a cell as irrigated from one intake.
All four are numbered sub-basin by sub-basin.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coupler import InputError
from coupler_hydro.arrays import Floats, Indices, add_up
from coupler_hydro.basin.assembly import Basin
from coupler_hydro.basin.schemas import SOURCES
from coupler_hydro.land.phase import Traits

AREA_TOLERANCE = 1e-6  # relative to an HRU
NEGLIGIBLE_IRRIGATION = 1e-3  # m3
MOST_IRRIGATION = 1e5  # m3 ha-1


@dataclass(frozen=True)
class Farming:
    """A year's plans: ha and m3 withdrawn over (HERU, crop); m3 allotted and efficiency by agent.

    `calendars` replace the covers' own: by sub-basin, the share of each field's plan asked for on each day.
    Agents who choose among their sources have a `source_allotment`, over (agent, source).
    """

    crop_area: Floats
    irrigation: Floats
    allotment: Floats
    efficiency: Floats
    calendars: Sequence[Floats] | None = None
    source_allotment: Floats | None = None


class LandUse(NamedTuple):
    """Hectares by cell (fields included) and field; m3 a year asked for and meant for the soil, by field;
    m3 a year allotted over (sub-basin, intake)."""

    cell_area: Floats
    field_area: Floats
    requested: Floats
    net: Floats
    allotted: Floats


def _distinct(*columns: np.ndarray) -> tuple[Indices, Indices]:
    """For each distinct row, in sorted order, where it first stands; and which of them each row is."""
    rows = np.column_stack(columns)
    _, first, which = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first, which.ravel()


def _slices(subbasin: Indices, count: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise(np.searchsorted(subbasin, np.arange(count + 1)).tolist())]


class Cells:
    def __init__(self, basin: Basin) -> None:
        self.basin = basin
        hrus = {name: column.to_numpy() for name, column in basin.hrus.items()}
        herus = {name: column.to_numpy() for name, column in basin.herus.items()}
        self._hru_area, self._heru_hru, self.heru_agent = hrus["area"], herus["hru"], herus["agent"]
        self.intakes = int(herus["intake"].max(initial=len(SOURCES) - 1)) + 1
        self.heru_intake, self.heru_source = (
            herus["subbasin"] * self.intakes + herus["intake"],
            herus["source"],
        )
        agent_area = add_up(self.heru_agent, herus["area"], len(basin.agents))
        self.heru_share = herus["area"] / agent_area[self.heru_agent]
        # A holding is an agent's land in one HRU, whatever its source.
        self._holding = _distinct(self.heru_agent, self._heru_hru)[1]
        self.holding_share = self._by_holding(self.heru_share[:, None])[:, 0]
        self._irrigated = basin.crops["irrigated"].to_numpy(bool)

        zone_hru, hru_zone = _distinct(hrus["subbasin"], hrus["elevation"], hrus["relief"])
        self.hru_zone = hru_zone
        self.zone_elevation, self.zone_relief = hrus["elevation"][zone_hru], hrus["relief"][zone_hru]
        self.zone_area = add_up(hru_zone, hrus["area"], len(zone_hru))
        site_hru, hru_site = _distinct(hru_zone, hrus["soil"], hrus["slope"], hrus["slope_length"])

        covers = len(basin.covers)
        unplanted = hru_site * covers + hrus["cover"]
        planted = hru_site[self._heru_hru, None] * covers + basin.crops["cover"].to_numpy()
        codes = np.union1d(unplanted, planted)
        self._hru_cell, self._crop_cell = np.searchsorted(codes, unplanted), np.searchsorted(codes, planted)
        self.site, self.cover = np.divmod(codes, covers)
        hru = site_hru[self.site]
        self.zone = hru_zone[hru]

        watered = self._crop_cell[:, self._irrigated] * self.intakes + herus["intake"][:, None]
        codes = np.unique(watered)
        self.crop_field = np.searchsorted(codes, watered)
        self.field_cell, self.field_intake = np.divmod(codes, self.intakes)

        count = len(basin.subbasins)
        self.zones_in = _slices(hrus["subbasin"][zone_hru], count)
        self.cells_in = _slices(hrus["subbasin"][hru], count)
        self.fields_in = _slices(hrus["subbasin"][hru[self.field_cell]], count)
        cover_columns = {str(name): column.to_numpy() for name, column in basin.covers.items()}
        self.traits = [
            Traits(
                hrus["slope"][hru[part]],
                hrus["slope_length"][hru[part]],
                basin.soils.of(hrus["soil"][hru[part]]),
                {name: column[self.cover[part]] for name, column in cover_columns.items()},
            )
            for part in self.cells_in
        ]
        nothing, agents = np.zeros(planted.shape), len(basin.agents)
        self.unfarmed = self.land_use(Farming(nothing, nothing, np.zeros(agents), np.ones(agents)))

    def land_use(self, farming: Farming) -> LandUse:
        """Land that no agent plants keeps its HRU's own cover."""
        self._check_irrigation(farming)
        planted = add_up(self._heru_hru, farming.crop_area.sum(axis=1), len(self._hru_area))
        for hru in np.flatnonzero(planted > self._hru_area * (1 + AREA_TOLERANCE)):
            raise InputError(
                f"the agents plant {planted[hru]:,.1f} ha in the HRU '{self.basin.hrus.index[hru]}', which "
                f"has {self._hru_area[hru]:,.1f} ha. Correct the areas of the HRUs or of their HERUs."
            )
        # Rounding may overfill an HRU, and would then add rain that never fell.
        fit = self._hru_area / np.maximum(planted, self._hru_area)
        area = farming.crop_area * fit[self._heru_hru, None]
        cells, fields = len(self.site), len(self.field_cell)
        unplanted = add_up(self._hru_cell, np.maximum(self._hru_area - planted, 0), cells)
        return LandUse(
            unplanted + add_up(self._crop_cell, area, cells),
            add_up(self.crop_field, area[:, self._irrigated], fields),
            *self.field_water(np.where(area > 0, farming.irrigation, 0.0), farming.efficiency),
            self.allotted(farming),
        )

    def field_water(self, irrigation: Floats, efficiency: Floats) -> tuple[Floats, Floats]:
        """By field, the m3 asked for and those meant for the soil."""
        withdrawn, fields = irrigation[:, self._irrigated], len(self.field_cell)
        net = withdrawn * efficiency[self.heru_agent, None]
        return add_up(self.crop_field, withdrawn, fields), add_up(self.crop_field, net, fields)

    def heru_allotment(self, farming: Farming) -> Floats:
        if farming.source_allotment is None:
            return farming.allotment[self.heru_agent] * self.heru_share
        claimed = np.minimum(farming.source_allotment, farming.allotment[:, None])
        return claimed[self.heru_agent, self.heru_source] * self.holding_share

    def allotted(self, farming: Farming) -> Floats:
        allotted = add_up(self.heru_intake, self.heru_allotment(farming), len(self.traits) * self.intakes)
        return allotted.reshape(-1, self.intakes)

    def by_source(self, amounts: Floats) -> Floats:
        """Over (agent, source), from an amount for each HERU."""
        codes, size = self.heru_agent * len(SOURCES) + self.heru_source, len(self.basin.agents) * len(SOURCES)
        return add_up(codes, amounts, size).reshape(-1, len(SOURCES))

    def _by_holding(self, amounts: Floats) -> Floats:
        """For each HERU, the total of its holding."""
        totals = np.zeros_like(amounts)
        np.add.at(totals, self._holding, amounts)
        return totals[self._holding]

    def from_sources(self, farming: Farming, withdrawal: Floats) -> Farming:
        """Splits each holding's watered crops among its HERUs, as its agent's `withdrawal` by source."""
        has_intake = self.by_source(np.ones(len(self.heru_agent))) > 0
        drawn = withdrawal if farming.source_allotment is None else withdrawal + farming.source_allotment
        for agent, source in np.argwhere((drawn > NEGLIGIBLE_IRRIGATION) & ~has_intake):
            raise InputError(
                f"the agent '{self.basin.agents[agent]}' may draw on the source '{SOURCES[source]}', but "
                "none of its HERUs has that source. Give it a row with that source in the table herus."
            )
        withdrawal = withdrawal * has_intake
        total = withdrawal.sum(axis=1, keepdims=True)
        share = np.divide(withdrawal, total, out=np.zeros_like(withdrawal), where=total > 0)
        area, water = self._by_holding(farming.crop_area), self._by_holding(farming.irrigation)
        moves, own = (
            (water > 0) & (total[self.heru_agent] > 0),
            share[self.heru_agent, self.heru_source, None],
        )
        return replace(
            farming,
            crop_area=np.where(moves, area * own, farming.crop_area),
            irrigation=np.where(moves, water * own, farming.irrigation),
        )

    def _check_irrigation(self, farming: Farming) -> None:
        limit = NEGLIGIBLE_IRRIGATION + MOST_IRRIGATION * farming.crop_area * self._irrigated
        for heru, crop in np.argwhere(farming.irrigation > limit)[:1]:
            given = (
                f"the crop '{self.basin.crops.index[crop]}' gets {farming.irrigation[heru, crop]:,.0f} m3 "
                f"in the HERU '{self.basin.herus.index[heru]}'"
            )
            if not self._irrigated[crop]:
                raise InputError(f"{given}, but is rainfed. Mark it as irrigated in the basin's crops table.")
            raise InputError(
                f"{given}, on {farming.crop_area[heru, crop]:g} ha: more than {MOST_IRRIGATION:,.0f} m3/ha. "
                "Check the units of its water and area."
            )
