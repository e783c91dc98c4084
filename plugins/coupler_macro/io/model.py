"""The `io` model: changes in farm output, one way, through an input-output table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from coupler import InputError, Model, Output, role_variables
from coupler_macro.io.households import Households
from coupler_macro.io.impacts import EFFECTS, induced_response, responses
from coupler_macro.io.linkages import accounts_of, impact_multipliers, multipliers, virtual_water
from coupler_macro.io.options import InputOutputOptions
from coupler_macro.io.published import MULTIPLIERS, load_source
from coupler_macro.io.regional import multiplier_errors
from coupler_macro.io.source import Source, income
from coupler_macro.iotables.labels import Array, quoted, ratio

_ROLE = role_variables("macro")
_MONEY, _FARMS, _SECTORS = "{currency}", ("region", "category"), ("region", "sector")
_BY_EFFECT = ("region", "effect")
_ACCOUNTS = {"value_added": "1", "wages": "1", "employment": "{currency}-1"}
_CONSTANTS = {
    "output_backward": ("1", "Backward output multiplier"),
    "output_forward": ("1", "Forward output multiplier"),
    "water_backward": ("1", "Backward water multiplier"),
    "water_forward": ("1", "Forward water multiplier"),
    "virtual_water": ("m3 {currency}-1", "Farm water embodied in each sector's product"),
    "price_effect": ("%", "Rise in prices from dearer farm water"),
    "output_type_2": ("1", "Type II output multiplier"),
    **{
        f"{account}_{part}{suffix}": (
            unit if part == "effect" else "1",
            f"{kind} {account.replace('_', ' ')} {part}",
        )
        for suffix, kind in (("", "Type I"), ("_type_2", "Type II"))
        for account, unit in _ACCOUNTS.items()
        for part in ("effect", "multiplier")
    },
}
_COMPARED = (*MULTIPLIERS, "virtual_water")


class InputOutput(Model[InputOutputOptions]):
    """Backward and forward effects of farm output on the economy and its water, at fixed prices."""

    role = "macro"
    options_type = InputOutputOptions
    variables = (
        _ROLE["farm_output_ratio"],
        _ROLE["land_area"],
        _ROLE["gdp"],
        _ROLE["sector_output"],
        _ROLE["employment"],
        replace(_ROLE["sector_employment"], description="Jobs, in proportion to each sector's output"),
        Output("farm_output", _MONEY, _FARMS, "Farm output, before indirect effects", total=True),
        Output("farm_output_change", "%", ("region",), "Direct change in farm output"),
        Output("output_change", _MONEY, _BY_EFFECT, "Change in the economy's output", total=True),
        Output("water_change", "m3", _BY_EFFECT, "Change in the economy's water use", total=True),
        Output("value_added_change", _MONEY, _BY_EFFECT, "Change in the economy's value added", total=True),
        Output("employment_change", "1", _BY_EFFECT, "Change in the economy's jobs", total=True),
        Output(
            "output_per_water", "{currency} m-3", (), "Change in output for each m3 of change in water use"
        ),
        *(
            Output(name, unit, _SECTORS, text, constant=True, gaps=True)
            for name, (unit, text) in _CONSTANTS.items()
        ),
        *(
            Output(f"{name}_compared", unit, ("compared_sector", "origin"), text, constant=True, gaps=True)
            for name, (unit, text) in _CONSTANTS.items()
            if name in _COMPARED
        ),
    )

    _responses: dict[str, Array]
    _jobs: Array | None = None

    def setup(self) -> None:
        source, published = load_source(self)
        if not source.categories:
            raise InputError(f"categories: name the farm sectors, from {quoted(source.sectors)}.")
        has_flows = published is None or self.options.table is not None
        table, shape = source.table, (len(source.regions), len(source.sectors))
        cells = np.arange(len(table.sectors)).reshape(shape)
        farms = cells[:, [source.sectors.index(category) for category in source.categories]].ravel()
        self._output = table.output.to_numpy().reshape(shape)
        self._farm_output = table.output.to_numpy()[farms].reshape(shape[0], -1)
        self._gdp = source.gdp
        self._income = ratio(income(table), table.output).reshape(shape)
        water = None if source.water is None else source.water["blue"].to_numpy()
        self._counted = np.array([self.options.linkages in ("both", effect) for effect in EFFECTS])
        self._counted[0] = True
        if published is None or has_flows:
            constants = self._from_flows(source, water, farms)
        else:
            constants = self._from_published(published, water, farms)
        if "virtual_water" in constants:
            constants["price_effect"] = 100 * self.options.water_price_rise * constants["virtual_water"]

        fixed = {name: values.to_numpy().reshape(shape) for name, values in constants.items()}
        labels = {
            "region": source.regions,
            "sector": source.sectors,
            "category": source.categories,
            "effect": (*EFFECTS, "induced") if self.options.induced else EFFECTS,
        }
        if published is not None:
            origins = ({"computed": constants} if has_flows else {}) | {"published": published}
            labels |= {"compared_sector": tuple(published.index), "origin": tuple(origins)}
            fixed |= self._compare(origins)
        absent = {name for base in _CONSTANTS for name in (base, f"{base}_compared")} - fixed.keys()
        absent |= set() if has_flows else {"gdp", "sector_output"}
        absent |= {"water_change", "value_added_change", "employment_change"} - self._responses.keys()
        absent |= {"employment", "sector_employment"} if "employment_change" in absent else set()
        absent |= {"output_per_water"} if "water_change" in absent else set()
        self.variables = tuple(variable for variable in type(self).variables if variable.name not in absent)
        self.define(labels)
        for name, values in (fixed | {"land_area": source.land_area}).items():
            self.values[name][...] = values
        self.step()

    def _from_flows(self, source: Source, water: Array | None, farms: np.ndarray) -> pd.DataFrame:
        """Sets what a doubling of each farm sector changes, by effect, and returns the multipliers."""
        table, count = source.table, len(source.table.sectors)
        changes = np.zeros((count, len(farms)))
        changes[farms, np.arange(len(farms))] = self._farm_output.ravel()
        held = np.isin(np.arange(count), farms) if self.options.hold_farm_output else None
        by_sector, earned = (
            self._counted[:, None, None] * responses(table, changes, held),
            self.options.household_income,
        )
        accounts = accounts_of(table, None if source.water is None else source.water.get("employment"))
        if "employment" in accounts:
            self._jobs = accounts["employment"].reshape(self._output.shape)
        further, note = impact_multipliers(table, accounts, earned)
        if self.options.induced:
            induced = induced_response(table, Households.of(table, earned), by_sector.sum(0), held)
            by_sector = np.concatenate([by_sector, induced[None]])
        if "output_type_2" in further:
            self.note(note)

        def by_region(values: Array) -> Array:
            return values.reshape(len(by_sector), len(source.regions), -1, len(farms)).sum(2)

        self._responses = {"sector_output": by_sector, "output_change": by_region(by_sector)}
        for name, amounts in (accounts | {"water": water}).items():
            if name != "wages" and amounts is not None:
                self._responses[f"{name}_change"] = by_region(
                    ratio(amounts, table.output)[:, None] * by_sector
                )
        if water is None:
            return multipliers(table).join(further)
        self.note(
            "water_change keeps each sector's water for a unit of output fixed, so it misses a switch from "
            "irrigated to rainfed crops within a category."
        )
        embodied = virtual_water(table, water, table.sectors[farms])
        return multipliers(table, water).join(further).assign(virtual_water=embodied)

    def _from_published(
        self, published: pd.DataFrame, water: Array | None, farms: np.ndarray
    ) -> pd.DataFrame:
        output = self._farm_output.ravel()
        for name in ("hold_farm_output", "induced", "household_income"):
            if getattr(self.options, name):
                raise InputError(
                    f"{name}: this needs the flows between sectors. Add 'table', or leave it out."
                )
        if not output.all():
            raise InputError(
                f"multipliers: {quoted(published.index[farms][output == 0])} has no output. Give it."
            )

        def effects(account: str, direct: Array) -> Array:
            given = published[[f"{account}_{effect}" for effect in EFFECTS[1:]]].iloc[farms]
            if (blank := given.isna().any(axis=1)).any():
                raise InputError(
                    f"multipliers: the water multipliers of {quoted(given.index[blank])} are blank, so the "
                    "water of its suppliers and buyers is unknown. Give both, or add 'table'."
                )
            indirect = direct * (given.to_numpy().T - 1)
            return (self._counted[:, None] * np.vstack([direct, indirect]))[:, None]

        self._responses = {"output_change": effects("output", output)}
        if water is not None:
            if not set(MULTIPLIERS) <= set(published):
                raise InputError("multipliers: with 'water', give water_backward and water_forward too.")
            self._responses["water_change"] = effects("water", water[farms])
        return published.drop(columns="output")

    def _compare(self, origins: dict[str, pd.DataFrame]) -> dict[str, Array]:
        """Each kind of multiplier that all origins have, by published sector and origin."""
        published, compared = origins["published"], {}
        for name in (name for name in _COMPARED if all(name in each for each in origins.values())):
            columns = [each[name][published.index] for each in origins.values()]
            compared[f"{name}_compared"] = np.column_stack(columns)
            defined = ~np.isnan(compared[f"{name}_compared"]).any(1)
            if len(columns) == 2 and name in MULTIPLIERS and defined.any():
                mean, absolute = multiplier_errors(*(column[defined] for column in columns))
                self.note(
                    f"{_CONSTANTS[name][1]}s against the published ones: mean error {mean:+.1f}%, "
                    f"mean absolute error {absolute:.1f}%."
                )
        return compared

    def step(self) -> None:
        values, change = self.values, self.values["farm_output_ratio"] - 1
        values["farm_output"][...] = self._farm_output * values["farm_output_ratio"]
        values["farm_output_change"][...] = 100 * ratio(
            (self._farm_output * change).sum(1), self._farm_output.sum(1)
        )
        effects = {name: response @ change.ravel() for name, response in self._responses.items()}
        for name in effects.keys() - {"sector_output"}:
            values[name][...] = effects[name].T
        if "sector_output" in effects:
            moved = effects["sector_output"].sum(0).reshape(self._output.shape)
            values["sector_output"][...] = self._output + moved
            if (values["sector_output"] < -1e-9 * self._output).any():
                self.note(
                    "Added up, the effects take some sector's output below zero. hold_farm_output: true "
                    "keeps them off the farms."
                )
            values["gdp"][...] = self._gdp + (self._income * moved).sum(1)
            if self._jobs is not None:
                values["sector_employment"][...] = self._jobs * (1 + ratio(moved, self._output))
                values["employment"][...] = values["sector_employment"].sum(1)
        if "water_change" in effects:
            # A change within the farms' solver noise has no meaningful ratio.
            water = effects["water_change"].sum() * (np.abs(change).max() > 1e-9)
            values["output_per_water"][...] = ratio(effects["output_change"].sum(), water)
