"""What the models that reproduce the observed areas share: they measure the elasticities that they reach."""

from __future__ import annotations

from functools import partial

import numpy as np

from coupler import Output
from coupler_micro.farms.model import FarmModel
from coupler_micro.farms.response import OptionsT
from coupler_micro.farms.season import best_plan
from coupler_micro.farms.variables import VARIABLES
from coupler_micro.solver.workspace import Floats

_REPRODUCED = 1e-4  # % of land
_NUDGE = 1e-4  # of a price
_REACHED = 0.01
_ELASTICITIES = {"supply_elasticity": "rise", "supply_elasticity_down": "fall"}


class CalibratedModel(FarmModel[OptionsT]):
    variables = (
        *VARIABLES,
        *(
            Output(name, "1", ("agent", "crop"), f"Elasticity of area to a {way} in its price", constant=True)
            for name, way in _ELASTICITIES.items()
        ),
    )

    def setup(self) -> None:
        super().setup()
        missed = np.flatnonzero(self.values["calibration_error"] > _REPRODUCED)
        if len(missed):
            self.note(
                f"Agents whose observed areas break their own limits, and so are not reproduced: "
                f"{len(missed)}, such as '{self.labels['agent'][missed[0]]}'."
            )
        for name, way in _ELASTICITIES.items():
            self.values[name][:] = self._by_crop(self._measure(_NUDGE if way == "rise" else -_NUDGE))
        self.cold_start()
        self._note_misses()

    def _measure(self, nudge: float) -> Floats:
        """By activity, from the model's own answer to a small change in that one price."""
        activities, season, before = self.problem.activities, self._season(), self._plan.shares
        found, watered = np.zeros_like(before), ~activities.unwatered & activities.planted
        for column in np.flatnonzero((activities.observed > 0).any(axis=0)):
            crop = watered & (activities.parent == activities.parent[:, column, None])
            gain = season.revenue * crop * nudge
            nudged = season._replace(revenue=season.revenue + gain, margin=season.margin + gain)
            after = best_plan(partial(self.respond, nudged), self._supply, np.zeros(len(before))).shares
            moved, area = ((after - before) * crop).sum(axis=1), (before * crop).sum(axis=1)
            found[:, column] = moved / np.where(area > 0, area, np.inf) / nudge
        return found * (activities.observed > 0)

    def _note_misses(self) -> None:
        asked, farms = self.crop_parameter("supply_elasticity"), self.problem.farms
        up, down = (self.values[name][:, : len(asked)] for name in _ELASTICITIES)
        miss = np.maximum(np.abs(up / asked - 1), np.abs(down / asked - 1))
        missed = (miss > _REACHED) & (farms.area > 0)
        if not missed.any():
            return
        agent, crop = np.unravel_index(np.argmax(farms.area * missed), missed.shape)
        cause = (
            "A limit that the observed plan just meets blocks one way. Give a larger allotment or "
            "irrigable_area if there is room, or the land_rent"
            if abs(up[agent, crop] - down[agent, crop]) > _REACHED * asked[crop]
            else "The other crops cannot trade that much land or water. Ask less of it, or more of them"
        )
        self.note(
            f"Supply elasticities that cannot be reached: {missed.sum()} of "
            f"{(~np.isnan(miss) & (farms.area > 0)).sum()}. '{farms.crops.index[crop]}' of "
            f"'{farms.agents.index[agent]}' has {up[agent, crop]:z.2f} for a rise in its price and "
            f"{down[agent, crop]:z.2f} for a fall, not {asked[crop]:.3g}. {cause}."
        )
