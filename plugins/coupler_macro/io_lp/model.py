"""The `io_lp` model."""

import numpy as np
import pandas as pd
from pydantic import Field

from coupler import Input, InputError, Model, Output, role_variables
from coupler_macro.io.options import TableOptions
from coupler_macro.io.source import from_economy, from_table, income, read_own_table
from coupler_macro.io_lp.allocator import OBJECTIVES, Allocation, Allocator
from coupler_macro.io_lp.limits import Drought
from coupler_macro.iotables.labels import Array, quoted, ratio, require_known
from coupler_macro.iotables.reading.water import WATER_GROUPS

_ROLE = role_variables("macro")
_MONEY, _PRICE = "{currency}", "{currency} m-3"
_REGIONS, _GROUPS = ("region",), ("water_group",)
_FARMS, _SECTORS = ("region", "category"), ("region", "sector")


class DroughtOptions(TableOptions):
    strict: bool = Field(False, description="Keep net output from falling below zero, so imports cannot grow")


def _share(
    name: str, dims: tuple[str, ...], description: str, default: float = 0.0, most: float = 1.0
) -> Input:
    return Input(name, "1", dims, description, default=default, bounds=(0, most))


class DroughtProgramme(Model[DroughtOptions]):
    """Input-output linear programme that allocates water among sectors in a drought."""

    role = "macro"
    options_type = DroughtOptions
    variables: tuple[Input | Output, ...] = (
        _share("climate_green_cut", _GROUPS, "Green water lost to the weather"),
        _share("climate_blue_cut", _GROUPS, "Blue water lost to the weather"),
        _share("policy_blue_cut", _GROUPS, "Blue water withheld by restrictions"),
        _share("green_cut", _SECTORS, "Green water lost by one sector"),
        _share("blue_cut", _SECTORS, "Blue water lost by one sector"),
        _ROLE["green_water_ratio"],
        _ROLE["blue_water_ratio"],
        _share("pooled", (), "1 if a region's blue water is allocated optimally, 0 if cuts are fixed", 1),
        _share("max_loss", _SECTORS, "The most of its output that a sector may lose", 1),
        _share("labour_available", _SECTORS, "Labour over the benchmark", 1),
        _ROLE["farm_output_ratio"],
        _share("output_weight", (), "Weight of output in the objective", 1, 1e9),
        _share("value_added_weight", (), "Weight of value added in the objective", 0, 1e9),
        _share("employment_weight", (), "Weight of employment in the objective", 0, 1e9),
        _ROLE["land_area"],
        _ROLE["gdp"],
        _ROLE["sector_output"],
        Output("sector_output_change", "%", _SECTORS, "Change in each sector's output"),
        Output("total_output_change", "%", _REGIONS, "Change in total output"),
        Output("total_value_added_change", "%", _REGIONS, "Change in value added"),
        Output("total_employment_change", "%", _REGIONS, "Change in employment"),
        Output("total_blue_water_change", "%", _REGIONS, "Change in blue water use"),
        Output("blue_water_use", "m3", _SECTORS, "Blue water allocated", total=True),
        Output("green_water_use", "m3", _SECTORS, "Green water used", total=True),
        Output("blue_shadow_price", _PRICE, _SECTORS, "Worth of one more m3 of blue water"),
        Output("green_shadow_price", _PRICE, _SECTORS, "Worth of one more m3 of green water"),
    )

    def setup(self) -> None:
        has_table = self.options.table is not None
        source = from_table(self, read_own_table(self)) if has_table else from_economy(self)
        if source.water is None:
            remedy = (
                "'table' needs 'water' too: a file with the columns sector, blue and green."
                if has_table
                else "Add water.csv, with the columns region, sector, blue and green, to the economy's "
                "folder, or name its file under 'tables: {water: ...}'."
            )
            raise InputError(f"the drought programme needs water use. {remedy}")
        self._water, self._gdp, self._income = source.water, source.gdp, income(source.table)
        self._allocator = Allocator(source.table, source.water, self.options.strict)
        self._shape = len(source.regions), len(source.sectors)
        self._farms = [source.sectors.index(category) for category in source.categories]
        self._in_group = self._groups().to_numpy()[:, None] == np.array(WATER_GROUPS)
        absent = set() if source.categories else {"land_area", "farm_output_ratio"}
        absent |= set() if "employment" in self._allocator.base else {"total_employment_change"}
        self.variables = tuple(variable for variable in type(self).variables if variable.name not in absent)
        labels = {"region": source.regions, "sector": source.sectors, "category": source.categories}
        self.define({**labels, "water_group": WATER_GROUPS})
        if source.categories:
            self.values["land_area"][...] = source.land_area
        self._solved: bytes | None = None
        self.step()

    def _groups(self) -> pd.Series:
        given = self._water.get("group", pd.Series("", self._water.index))
        groups = given.str.lower().str.replace(" ", "_")
        require_known(sorted(set(groups) - {""}), WATER_GROUPS, "water", "use for the group")
        return groups

    def check_inputs(self) -> None:
        self._drought()

    def step(self) -> None:
        # The coupler passes the same inputs again and again while the other models settle.
        inputs = b"".join(
            self.values[each.name].tobytes() for each in self.variables if isinstance(each, Input)
        )
        if inputs != self._solved:
            weights = {name: float(self.values[f"{name}_weight"]) for name in OBJECTIVES}
            self._allocation = self._allocator.allocate(self._drought(), weights)
            self._solved = inputs
        self._report(self._allocation)

    def _drought(self) -> Drought:
        values = self.values
        if values["pooled"] not in (0, 1):
            raise InputError(f"the input 'pooled' is {values['pooled']:g}. Give 0 or 1.")
        capacity = np.ones(self._shape)
        if self._farms:
            capacity[:, self._farms] = values["farm_output_ratio"]
        return Drought(
            blue_cut=self._cut("blue", np.maximum(values["climate_blue_cut"], values["policy_blue_cut"])),
            green_cut=self._cut("green", values["climate_green_cut"]),
            pooled=bool(values["pooled"]),
            max_loss=values["max_loss"].ravel(),
            labour=values["labour_available"].ravel(),
            capacity=capacity.ravel(),
        )

    def _cut(self, colour: str, by_group: Array) -> Array:
        """Each sector's largest cut: its group's, its own, or its region's."""
        water = self._water
        if by_group.any() and (astray := (water[colour] > 0) & ~self._in_group.any(1)).any():
            raise InputError(
                f"{colour} water is cut by group, but {quoted(water.index[astray])} is in none. In the water "
                f"table, fill a column 'group' with {', '.join(WATER_GROUPS)}."
            )
        own = np.maximum(self.values[f"{colour}_cut"], 1 - self.values[f"{colour}_water_ratio"][:, None])
        return np.maximum(own.ravel(), self._in_group @ by_group)

    def _report(self, allocation: Allocation) -> None:
        base, plan = self._allocator.base, allocation.sectors.rename(columns={"output_after": "output"})
        change = ratio(plan["output"] - base["output"], base["output"])
        by_sector = {
            "sector_output": plan["output"],
            "sector_output_change": 100 * change,
            "blue_water_use": plan["blue_water"],
            "green_water_use": plan["green_water"],
            "blue_shadow_price": plan["blue_shadow_price"],
            "green_shadow_price": plan["green_shadow_price"],
        }
        for name, values in by_sector.items():
            self.values[name][...] = np.reshape(np.asarray(values), self._shape)
        self.values["gdp"][...] = self._gdp + (self._income * change).reshape(self._shape).sum(1)
        for name in base.columns.drop("green_water"):
            before, after = (each[name].to_numpy().reshape(self._shape).sum(1) for each in (base, plan))
            self.values[f"total_{name}_change"][...] = 100 * ratio(after - before, np.abs(before))
