"""The `stated_choice` model."""

from __future__ import annotations

import zlib

import numpy as np
from pydantic import Field

from coupler import Input, InputError, Model, Options, Output, listing, role_variables
from coupler_micro.stated_choice.land import Array, read_land
from coupler_micro.stated_choice.situations import Situation, read_situations
from coupler_micro.stated_choice.survey import resampled_counts, transition_shares

_ROLE = role_variables("micro")
_FIELDS, _MONEY = ("agent", "crop"), "{currency}"


class StatedChoiceOptions(Options):
    draws: int = Field(1000, ge=100, le=100_000, description="Bootstrap samples of the respondents")
    confidence: float = Field(0.95, gt=0, lt=1, description="The share of samples that an interval holds")
    seed: int = Field(0, ge=0, description="The seed of the bootstrap")


class StatedChoice(Model[StatedChoiceOptions]):
    """Land-use change from farmers' stated choices, scaled up to the region."""

    role = "micro"
    options_type = StatedChoiceOptions
    variables: tuple[Input | Output, ...] = (
        Input("exposure", "1", ("situation",), "Share of the land that faces each situation", bounds=(0, 1)),
        *(
            _ROLE[name]
            for name in ("water_supply", "expected_need_ratio", "harvest_ratio", "water_use_ratio")
        ),
        _ROLE["crop_area"],
        _ROLE["idle_area"],
        _ROLE["irrigation"],
        _ROLE["water_use"],
        _ROLE["water_allotment"],
        _ROLE["crop_output"],
        _ROLE["base_revenue"],
        Output("crop_area_interval", "ha", ("bound", "crop"), "Bootstrap interval of the area planted"),
        Output("crop_output_interval", _MONEY, ("bound",), "Bootstrap interval of farm sales"),
        Output("water_use_interval", "m3", ("bound",), "Bootstrap interval of the water withdrawn"),
    )

    def setup(self) -> None:
        self._land = land = read_land(self)
        situations = read_situations(self, land)
        self._changes = np.array([land.area @ each.shares - land.area for each in situations.values()])
        self._samples = None
        self.variables = tuple(each for each in type(self).variables if "bound" not in each.dims)
        if any(each.answers for each in situations.values()):
            self.variables = type(self).variables
            self._samples = np.array([self._sample(name, each) for name, each in situations.items()])
            if certain := [name for name, each in situations.items() if each.answers is None]:
                self.note(
                    f"The situation {listing(certain)} has no single answers, so its intervals have no width."
                )
        labels = {
            "agent": land.agents,
            "crop": land.uses[:-1],
            "situation": list(situations),
            "bound": ["low", "high"],
        }
        self.define(labels, land.coordinates)
        self.values["base_revenue"][...] = land.revenue[:, :-1]
        self.step()

    def _totals(self, area: Array) -> Array:
        """Over all agents: the area of each crop, then sales, then water."""
        land = self._land
        return np.append(area.sum(0)[:-1], [(area * land.revenue).sum(), (area * land.water).sum()])

    def _sample(self, name: str, situation: Situation) -> Array:
        """By draw, the change in the totals."""
        area, uses, draws = self._land.area, len(self._land.uses), self.options.draws
        if situation.answers is None:
            return np.tile(self._totals(area @ situation.shares - area), (draws, 1))
        # Seeding by name keeps a situation's interval the same whichever others there are.
        generator = np.random.default_rng([self.options.seed, zlib.crc32(name.encode())])
        samples = []
        for counts in resampled_counts(situation.answers, uses, draws, generator):
            shares = transition_shares(situation.answers, uses, counts)
            samples.append(self._totals(area @ np.where(np.isnan(shares), situation.shares, shares) - area))
        return np.array(samples)

    def check_inputs(self) -> None:
        self.update()

    def step(self) -> None:
        land, values, exposure = self._land, self.values, self.values["exposure"]
        if exposure.sum() > 1 + 1e-9:
            raise InputError(
                f"the input 'exposure' adds up to {exposure.sum():g} over the situations. Keep it to 1, by "
                "choosing one with 'where: {situation: NAME}'."
            )
        area = np.maximum(land.area + np.tensordot(exposure, self._changes, 1), 0)
        values["crop_area"][...], values["idle_area"][...] = area[:, :-1], area[:, -1]
        # Stated choices do not answer to supply, so a shortage cuts every crop's water alike.
        asked = (area * land.water)[:, :-1] * values["expected_need_ratio"]
        values["water_allotment"][...] = wanted = asked.sum(1)
        met = np.divide(
            values["water_supply"], wanted, out=np.ones_like(wanted), where=wanted > values["water_supply"]
        )
        values["irrigation"][...] = asked * met[:, None] * values["water_use_ratio"]
        values["water_use"][...] = values["irrigation"].sum(1)
        values["crop_output"][...] = (area * land.revenue)[:, :-1] * values["harvest_ratio"]
        if self._samples is not None:
            tail = (1 - self.options.confidence) / 2
            samples = self._totals(land.area) + np.tensordot(exposure, self._samples, 1)
            bounds = np.maximum(np.quantile(samples, [tail, 1 - tail], axis=0), 0)
            values["crop_area_interval"][...] = bounds[:, :-2]
            values["crop_output_interval"][...], values["water_use_interval"][...] = bounds[:, -2:].T
