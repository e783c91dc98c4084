"""Paths of GDP, population, labour, land and productivity, from a plain table or the IAMC layout."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import Cells, Column, InputError, Schema, Table, TableSource, read_cells, read_table
from coupler_macro.gtap.database import Array

QUANTITIES = ("gdp", "population", "labour", "land", "productivity")
OTHER_REGIONS = "*"

PLAIN = Schema(
    "paths",
    (
        Column("region", "label"),
        Column("year", "integer", minimum=1000, maximum=9999),
        *(
            Column(name, required=False, gaps=True, aliases=("labor",) if name == "labour" else ())
            for name in QUANTITIES
        ),
    ),
    key=("region", "year"),
)
_IAMC_VARIABLES = {"gdp|ppp": "gdp", "gdp|mer": "gdp", "gdp": "gdp", "population": "population"}
_IAMC_YEAR = re.compile(r"[xy]?(\d{4})")
_ROWS_SEARCHED = 100


@dataclass(frozen=True)
class Paths:
    """Ratios to the first year, by quantity, as (year, region) arrays of one length."""

    place: str
    first_year: int
    ratios: dict[str, Array]

    def after(self, years: int) -> dict[str, Array]:
        covered = len(next(iter(self.ratios.values())))
        if years >= covered:
            raise InputError(
                f"{self.place}: the paths end in {self.first_year + covered - 1}, but the study reaches "
                f"{self.first_year + years}. Extend them, or run fewer years."
            )
        return {name: ratios[years] for name, ratios in self.ratios.items()}


def read_paths(
    source: TableSource, regions: Sequence[str], first_year: int, names: Mapping[str, str | Sequence[str]]
) -> Paths:
    """`names` gives the table's region, or a list to add up, for any of ours that it calls otherwise."""
    for region in names.keys() - {*regions, OTHER_REGIONS}:
        raise InputError(f"path_regions: '{region}' is not a region. Use one of: {', '.join(regions)}.")
    table, points = _read_points(source)
    quantities = [name for name in QUANTITIES if (points["quantity"] == name).any()]
    if not quantities:
        raise table.error(None, None, "it holds no path", f"give one of {', '.join(QUANTITIES)}")
    if {"gdp", "productivity"} <= set(quantities):
        raise table.error(None, "productivity", "a GDP path decides productivity", "remove one of the two")
    members = _members(table, regions, names)
    points = points[points["region"].isin({label for own in members for label in own})]
    _check_points(table, points)
    groups = dict(list(points.groupby(["quantity", "region"])))
    series = {
        (name, label): _yearly(table, groups.get((name, label)), f"{name} in '{label}'", first_year)
        for name in quantities
        for own in members
        for label in own
    }
    years = min(map(len, series.values()))
    ratios = {}
    for name in quantities:
        levels = np.array(
            [np.sum([series[name, label][:years] for label in own], axis=0) for own in members]
        ).T
        ratios[name] = levels / levels[0]
    return Paths(table.place, first_year, ratios)


def _read_points(source: TableSource) -> tuple[Table, pd.DataFrame]:
    """One row for each number: region, quantity, year, value, unit, and the column that it stood in."""
    cells = read_cells(source, sheet_hint=PLAIN.name)
    years = _iamc_years(cells)
    if years:
        labels = (Column("region", "label"), Column("variable", "label"), Column("unit", "label", default=""))
        table = read_table(
            source, Schema(PLAIN.name, (*labels, *(Column(name, gaps=True) for name in years)))
        )
        frame = table.frame.assign(quantity=table.frame["variable"].str.lower().map(_IAMC_VARIABLES))
        points = frame.melt(["region", "quantity", "unit"], list(years), "column", ignore_index=False)
        points["year"] = points["column"].map(years)
    else:
        table = read_table(source, PLAIN)
        given = [name for name in QUANTITIES if name in table.frame]
        points = table.frame.melt(["region", "year"], given, "column", ignore_index=False)
        points = points.assign(quantity=points["column"], unit="")
    return table, points.dropna(subset=["quantity", "value"])


def _iamc_years(cells: Cells) -> dict[str, int]:
    """The year of each year column, if the table has the IAMC's header."""
    for row in cells.rows[:_ROWS_SEARCHED]:
        headings = [f"{cell:g}" if isinstance(cell, float) else str(cell).lower() for cell in row]
        if {"region", "variable"} <= set(headings):
            return {match[0]: int(match[1]) for match in map(_IAMC_YEAR.fullmatch, headings) if match}
    return {}


def _members(
    table: Table, regions: Sequence[str], names: Mapping[str, str | Sequence[str]]
) -> list[list[str]]:
    """For each of our regions, the table's own spelling of those that stand for it."""
    known = table.labels("region")

    def spelling(label: str) -> str | None:
        asked = Table(table.place, pd.DataFrame({"region": [label]}), {})
        try:
            return known[asked.positions("region", known)[0]]
        except InputError:
            return None

    members = []
    for region in regions:
        given = names.get(region) or spelling(region) or names.get(OTHER_REGIONS) or region
        labels = [given] if isinstance(given, str) else given
        found = [spelling(label) for label in labels]
        if None in found:
            remedy = f"add its rows, or name one of the table's regions in 'path_regions: {{{region}: ...}}'"
            raise table.error(None, "region", f"there is no path for '{labels[found.index(None)]}'", remedy)
        members.append(sorted(map(str, set(found))))
    return members


def _check_points(table: Table, points: pd.DataFrame) -> None:
    choose = "keep one model, scenario and variable, as in 'paths: {file: ..., where: {scenario: SSP2}}'"
    key = ["quantity", "region", "year"]
    faults = (
        (points["value"] <= 0, "a path must be positive", "correct it, or leave the cell blank"),
        (points["unit"] != points.groupby("quantity")["unit"].transform("first"), "the units differ", choose),
        (points["value"] != points.groupby(key)["value"].transform("first"), "another row differs", choose),
    )
    for wrong, problem, remedy in faults:
        for row, point in points[wrong].head(1).iterrows():
            raise table.error(
                row, point["column"], f"{problem} for {point['quantity']} in '{point['region']}'", remedy
            )


def _yearly(table: Table, points: pd.DataFrame | None, what: str, first_year: int) -> Array:
    """Levels from the first year to the last one given, at constant growth between the given years."""
    if points is None:
        raise table.error(None, None, f"there is no path of {what}", "give each quantity for every region")
    points = points.drop_duplicates("year").sort_values("year")
    years = points["year"].to_numpy(dtype=int)
    if not years[0] <= first_year <= years[-1]:
        problem = (
            f"the path of {what} runs from {years[0]} to {years[-1]}, but the benchmark year is {first_year}"
        )
        raise table.error(None, None, problem, "extend it, or change 'first_year'")
    return np.exp(np.interp(np.arange(first_year, years[-1] + 1), years, np.log(points["value"].to_numpy())))
