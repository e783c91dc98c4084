"""How the farms' agents and crops lie in the economy's regions and categories."""

from __future__ import annotations

import numpy as np

from coupler.correspondence import Correspondence
from coupler.coupling.driver import Driver, Floats
from coupler.coupling.wiring import Wiring
from coupler.errors import InputError, listing
from coupler.tables.schema import TableSource


def coordinate(driver: Driver, name: str) -> list[str]:
    return [str(label) for label in driver.model.coordinates[name][1]]


def parent_crops(micro: Driver) -> list[str]:
    """For each crop, the one that other models know it as: a deficit variant goes by its parent."""
    has_variants = "crop_parent" in micro.model.coordinates
    return coordinate(micro, "crop_parent") if has_variants else list(micro.model.labels["crop"])


def _shares(
    micro: Driver, macro: Driver, names: tuple[str, str], members: list[str], table: TableSource | None
) -> Floats:
    """The share of each of `members` in each of the economy's labels."""
    key, targets = "_".join(names), macro.model.labels[names[1]]
    if table is None:
        own = micro.model.labels[names[0]]
        try:
            return Correspondence.from_pairs(
                own, targets, (own, coordinate(micro, key)), names=names
            ).shares.toarray()
        except InputError as error:
            raise InputError(
                f"from model '{micro.name}' to model '{macro.name}': {error} Correct the farms' data, or "
                f"give 'correspondences: {{{key}: FILE}}'."
            ) from None
    sources = list(dict.fromkeys(members))
    mapped = Correspondence.read(table, sources, targets, names)
    if mapped.unmatched_sources:
        raise InputError(
            f"{table.file}: {listing(mapped.unmatched_sources)} has no {names[1]}. Add a row for each."
        )
    row_of = {label: row for row, label in enumerate(sources)}
    return mapped.shares.toarray()[[row_of[member] for member in members]]


def region_shares(wiring: Wiring, micro: Driver, macro: Driver) -> Floats:
    agents, regions = list(micro.model.labels["agent"]), macro.model.labels["region"]
    table = wiring.study.correspondences.agent_region
    if table is None and len(regions) == 1:
        return np.ones((len(agents), 1))
    return _shares(micro, macro, ("agent", "region"), agents, table)


class Geography:
    """Moves values between (agent, crop) and the cells (region, category) of the regions that hold agents."""

    def __init__(self, wiring: Wiring, micro: Driver, macro: Driver) -> None:
        in_regions = region_shares(wiring, micro, macro)
        self.regions = np.flatnonzero(in_regions.any(axis=0))
        self.in_regions = in_regions[:, self.regions]
        table = wiring.study.correspondences.crop_category
        self.in_categories = _shares(micro, macro, ("crop", "category"), parent_crops(micro), table)
        self.categories = macro.model.labels["category"]
        self.area = wiring.port(micro, "crop_area")
        self.base_area = self.gather(self.area.benchmark)
        if not self.base_area.any():
            raise InputError(
                f"model '{micro.name}' plants nothing with nothing changed, so the economy would see none of "
                "its changes. Give its inputs their benchmark values when it starts."
            )
        grown = self.base_area.sum(axis=0) > 0
        weights = np.where(grown, self.base_area, self.base_area.sum(axis=1, keepdims=True))
        self._region_weights = weights / weights.sum(axis=0)

    def gather(self, amounts: Floats) -> Floats:
        return self.in_regions.T @ amounts @ self.in_categories

    def spread(self, ratios: Floats) -> Floats:
        # Working on the change keeps a ratio of 1 exact, however the shares round.
        return 1 + self.in_regions @ (ratios - 1) @ self.in_categories.T

    def by_category(self, cells: Floats) -> Floats:
        """The mean over regions, weighted by the agents' benchmark area."""
        return np.asarray((self._region_weights * cells).sum(axis=0))
