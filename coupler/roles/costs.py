"""What a scenario costs society, and whom, against the same year of the run's own baseline."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from coupler.errors import InputError
from coupler.model.variables import Output
from coupler.roles.effects import LEAST_SAVING, Floats
from coupler.units import conversion_factor

# What the farms pay into the public purse, and what they draw from it.
PURSE = {
    "charge_revenue": 1,
    "charge_refund": -1,
    "buyback_payment": -1,
    "subsidy_cost": -1,
    "crop_subsidy": -1,
}
# Depths of water that the river loses for good. Its other users may take up some of what the farms save.
USED_UP = ("evapotranspiration", "groundwater_et", "consumption")
# A model knows only its benchmark, so the results take the baseline's value off these.
AGAINST_BASELINE = ("equivalent_variation",)

Flags = NDArray[np.bool_]

_MONEY = "{currency}"
_COSTS = (
    Output("social_cost", _MONEY, (), "Cost to society"),
    Output("cost_to_farmers", _MONEY, (), "Cost to farmers, in their own objective"),
    Output("cost_to_purse", _MONEY, (), "Cost to the public purse"),
    Output("cost_to_others", _MONEY, (), "Cost to everyone else"),
    Output("consumption_saved", "m3", (), "Fall in the water that the basin uses up"),
    Output("social_cost_per_m3", "{currency} m-3", (), "Cost to society for each m3 no longer {used}"),
    Output("net_benefit", _MONEY, (), "Worth of the water no longer {used}, less the cost to society"),
    Output("farm_jobs_lost", "1", (), "Full-time jobs lost on the farms"),
)
_SALES = ("crop_revenue", "crop_output")
_SOURCES = {
    **dict.fromkeys(("farm_surplus", "equivalent_variation", "covered_output", *_SALES, *PURSE), _MONEY),
    "water_use": "m3",
    **dict.fromkeys(USED_UP, "m"),
    "subbasin_area": "m2",
    "farm_jobs": "1",
}


def untouched(
    changed: list[set[str]], roles: Mapping[str, str], links: list[tuple[str, str]]
) -> tuple[Flags, Flags]:
    """Which scenarios leave the river alone, and which reach the economy only through the farms.

    `changed` names the models whose inputs each scenario sets, and `roles` the model in each role.
    """
    economy = roles.get("macro")
    reach = {economy, *(source for source, target in links if target == economy)} - {roles.get("micro")}
    same_river = np.array([roles.get("hydro") not in each for each in changed])
    return same_river, np.array([not reach & each for each in changed])


class Costs:
    """`outputs` are those that results with these variables, in these units, allow.

    `water_value` is the worth of a cubic metre left in the river.
    """

    def __init__(self, units: Mapping[str, str], currency: str, water_value: float | None) -> None:
        self._water_value, self._factors = water_value, {}
        for name in _SOURCES.keys() & units.keys():
            try:
                self._factors[name] = conversion_factor(units[name], _SOURCES[name].format(currency=currency))
            except InputError:
                continue
        # Only with one set of books is the economy's welfare that of the farms too.
        self._is_general = self._has("equivalent_variation", "covered_output")
        self._has_river = self._has("evapotranspiration", "subbasin_area")
        is_split = self._has("farm_surplus")
        has_cost = is_split or self._is_general
        has_water = has_cost and self._has("water_use")
        given = {
            "social_cost": has_cost,
            **dict.fromkeys(("cost_to_farmers", "cost_to_purse", "cost_to_others"), is_split),
            "consumption_saved": has_water and self._has_river,
            "social_cost_per_m3": has_water,
            "net_benefit": has_water and water_value is not None,
            "farm_jobs_lost": self._has("farm_jobs"),
        }
        used = "consumed" if self._has_river else "withdrawn"
        self.outputs = {
            each.name: replace(
                each, unit=each.unit.format(currency=currency), description=each.description.format(used=used)
            )
            for each in _COSTS
            if given[each.name] and each.name not in units
        }

    def _has(self, *names: str) -> bool:
        return all(name in self._factors for name in names)

    def values(
        self, read: Callable[[str], Floats], same_river: Flags, same_economy: Flags
    ) -> dict[str, Floats]:
        """`read` gives a result over (scenario, year, ...), the baseline first, or a coordinate.

        Where a scenario is not on the `same_river` as the baseline, less rain would pass for water saved.
        Where it is not in the `same_economy`, the farms' books alone would miss most of its cost.
        """
        if not self.outputs:
            return {}

        def total(name: str, weights: Floats | float = 1.0) -> Floats:
            values = read(name) * weights * self._factors[name]
            return np.asarray(values.reshape(*values.shape[:2], -1).sum(axis=2))

        def fall(name: str, weights: Floats | float = 1.0) -> Floats:
            if name not in self._factors:
                return np.zeros(())
            values = total(name, weights)
            return np.asarray(values[0] - values)

        farmers = fall("farm_surplus")
        purse = sum((sign * fall(name) for name, sign in PURSE.items()), 0 * farmers)
        if self._is_general:
            cost = fall("equivalent_variation")
        else:
            # What the farms gain by higher prices, the buyers of their crops lose.
            cost = farmers + purse + (fall(_SALES[1]) - fall(_SALES[0]) if self._has(*_SALES) else 0.0)
            cost = np.where(same_economy[:, None], cost, np.nan)
        found = {
            "social_cost": cost,
            "cost_to_farmers": farmers,
            "cost_to_purse": purse,
            "cost_to_others": cost - (farmers + purse),
            "farm_jobs_lost": fall("farm_jobs"),
        }
        if self._has("water_use"):
            saved = fall("water_use")
            if self._has_river:
                area = read("subbasin_area") * self._factors["subbasin_area"]
                saved = np.asarray(sum(fall(name, area) for name in USED_UP))
            saved = np.where(same_river[:, None], saved, np.nan)
            is_saving = saved > LEAST_SAVING * total("water_use")[0]
            found |= {
                "consumption_saved": saved,
                "social_cost_per_m3": cost / np.where(is_saving, saved, np.nan),
                "net_benefit": (self._water_value or 0.0) * saved - cost,
            }
        return {name: found[name] for name in self.outputs}
