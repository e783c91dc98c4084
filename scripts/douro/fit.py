"""Fits the Douro's basin on AEMET's weather: `python -m scripts.douro.fit REFERENCE_DATA`.

It reads no storage after 2001. The record is too thin to settle every figure, so each is held near a first
guess, and the search finds the most probable set. `coupler calibrate` fits no dam's rules, hence this script.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from coupler_hydro.basin.management import HM3_A_YEAR
from coupler_hydro.bucket.model import Bucket
from coupler_hydro.model import BasinModel
from coupler_hydro.simulation import Result
from coupler_hydro.swat_like.model import SwatLike
from coupler_micro.pmaup.model import Pmaup

from . import record
from .basin import write_tables
from .basin_sites import DAMS, GAUGES, OTHER_IRRIGATORS, POWER_DAMS
from .facts import FOLDER
from .works import Works

BASIN = FOLDER / "basin"
# Its record starts with its filling, in 1999.
FIRST_READING = {"castro_de_las_cogotas": 2000}
# Land that drains to no gauge is taken to be like that of one.
UNGAUGED = {"tamega": "valparaiso", "agueda": "tormes"}
# The seasonal gradient is that between the normals of Segovia and Navacerrada.
FIXED = {"precipitation_gradient": 0.96, "gradient_seasonality": 0.56}
NUDGE, MOST_STEPS = 0.05, 12
# What counts as one error: in a mean flow; and, in capacities, in a dam's level and in its monthly change.
FLOW_ERROR, LEVEL_ERROR, CHANGE_ERROR = 0.02, 0.3, 0.12
# The same for the share of their demand that other irrigators lack, lest it be put where it cannot be met.
UNMET_ERROR = 0.07


class Guess(NamedTuple):
    """A figure at each of its `sites`. `doubt` is the standard error of its logarithm, unless it `adds`."""

    name: str
    sites: tuple[str, ...]
    value: float
    doubt: float
    adds: bool = False


_ZONES, _ALL_DAMS, _BASIN = tuple(GAUGES.values()), (*DAMS, *POWER_DAMS), ("",)
_SHARED = (
    Guess("precipitation_scale", _ZONES, 1, 0.1),
    Guess("precipitation_scale", (*DAMS, "valparaiso"), 1.1, 0.3),
    Guess("precipitation_gradient", _ZONES, FIXED["precipitation_gradient"], 0.3),
    Guess("melt_temperature", _BASIN, 0, 0.7, adds=True),
    Guess("pet_factor", _BASIN, 1, 0.1),
    Guess("recharge_share", _BASIN, 0.25, 0.3),
    Guess("aquifer_days", _BASIN, 450, 0.5),
)
# The aquifer's, the bypass's, the slopes' and the roots' are near the medians of seven French catchments.
GUESSES = {
    SwatLike: (
        *_SHARED,
        Guess("soil_factor", _BASIN, 1, 0.2),
        Guess("stress_level", _BASIN, 0.37, 0.4),
        Guess("vadose_days", _BASIN, 5, 0.7),
        Guess("baseflow_days", _BASIN, 20, 0.5),
        Guess("lateral_factor", _BASIN, 5, 1),
        Guess("bypass_share", _BASIN, 0.35, 0.3),
    ),
    Bucket: (*_SHARED, Guess("soil_factor", _BASIN, 2.5, 0.4), Guess("runoff_capacity", _BASIN, 90, 0.5)),
}
# The steady release and the outlet's size are in capacities a year. `works` says what the others mean.
RULES = (
    Guess("release", _ALL_DAMS, 0.12, 0.7),
    Guess("outlet", tuple(DAMS), 1, 0.8),
    Guess("outlet", tuple(POWER_DAMS), 2, 1),
    Guess("level", _ALL_DAMS, 0, 0.8, adds=True),
    Guess("others", tuple(OTHER_IRRIGATORS), 1, 0.6),
)


def farmed(kind: type[BasinModel], farms: Pmaup, weather: Path) -> BasinModel:
    """The basin under the farms' calibrated plan, the same in every year."""
    years = (record.FIRST_WEATHER, record.FITTING_YEARS[1])
    model = kind.create(data=BASIN, weather=weather, weather_years=years)
    herus = model.simulation.basin.herus
    agents, crops = (pd.Index(farms.labels[dim]).get_indexer(model.labels[dim]) for dim in ("agent", "crop"))
    shares = (herus["area"] / herus.groupby("agent")["area"].transform("sum")).to_numpy()[:, None]
    for name in ("crop_area", "irrigation"):
        model.values[name][...] = shares * farms.values[name][np.ix_(agents[herus["agent"]], crops)]
    for name in ("water_allotment", "irrigation_efficiency"):
        model.values[name][...] = farms.values[name][agents]
    return model


def figures_at(guesses: tuple[Guess, ...], offsets: np.ndarray | float = 0.0) -> pd.Series:
    """By name and site. `offsets` are in standard errors from the guesses."""
    rows = pd.DataFrame(guesses).explode("sites").set_index(["name", "sites"])
    moves = offsets * rows["doubt"]
    return (rows["value"] + moves).where(rows["adds"], rows["value"] * np.exp(moves)).sort_index()


class Fit:
    def __init__(self, model: BasinModel, works: Works, means: pd.DataFrame, storage: pd.DataFrame) -> None:
        self.model, self.works, self.means, self.storage = model, works, means, storage
        self.names, below = pd.Index(model.labels["subbasin"]), model.simulation.downstream
        paths: dict[int, list[str]] = {}
        for index in reversed(range(len(below))):
            paths[index] = [self.names[index], *paths.get(below[index], ())]
        sites = {*_ZONES, *DAMS, "valparaiso"}
        self.sites = pd.Series(
            [
                next((name for name in paths[at] if name in sites), UNGAUGED.get(paths[at][-1]))
                for at in sorted(paths)
            ],
            self.names,
        )
        self.others = [user.kind == "other_irrigation" for user in model.simulation.basin.management.users]
        self.limits = {each.name: (each.low, each.high) for each in model.simulation.parameters}

    def parameters(self, figures: pd.Series) -> pd.DataFrame:
        """By sub-basin, which takes the figures of the first gauge or dam that it drains to."""
        values = pd.DataFrame(FIXED, self.names)
        for name in figures.index.unique(0).intersection(self.limits):
            own = figures[name]
            local = own[""] if "" in own else self.sites.map(own).fillna(FIXED.get(name, np.nan))
            values[name] = np.clip(local, *self.limits[name])
        return values

    def policy(self, figures: pd.Series) -> dict[str, np.ndarray]:
        model, works = self.model, self.works
        policy, dams = model.simulation.managed.policy_in(None), list(model.labels["reservoir"])
        if "others" in figures:
            others = works.other_irrigation(figures["others"])
            policy["required_flow"][pd.Index(model.labels["user"]).get_indexer(others.index)] = (
                others / HM3_A_YEAR
            )
            policy["reservoir_release"][:] = works.flow(figures["release"])[dams].to_numpy()[:, None]
            policy["turbine_capacity"][:] = works.flow(figures["outlet"])[dams]
            policy["reservoir_target"][:] = 1e6 * works.targets(figures["level"])[dams].T
        return policy

    def run(self, figures: pd.Series, like: tuple[pd.Series, Result] | None = None) -> Result:
        """Land whose parameters are as they were in the run `like` it is not computed again."""
        values, known = self.parameters(figures), None
        if like:
            same = np.flatnonzero((values == self.parameters(like[0])).all(axis=1))
            known = {index: like[1].outcomes[index] for index in same}
        given = {name: each.to_numpy() for name, each in values.items()}
        farming, policy = self.model.farming(), self.policy(figures)
        return self.model.simulation.run(given, farming, policy=policy, known=known, catching_up=False)

    def flow_errors(self, result: Result) -> pd.Series:
        daily = pd.DataFrame(result.flow.T, self.model.simulation.weather.dates, self.names)
        found = {
            row.Index: daily.loc[str(row.first_year) : str(row.last_year), row.Index].mean()
            for row in self.means.itertuples()
        }
        return pd.Series(found) / self.means["flow [m3/s]"] - 1

    def stored(self, result: Result) -> pd.DataFrame:
        dates, dams = self.model.simulation.weather.dates, self.storage.columns
        daily = [result.outcomes[index].storage / 1e6 for index in self.names.get_indexer(dams)]
        return (
            pd.DataFrame(np.transpose(daily), dates.to_period("M"), dams)
            .groupby(level=0)
            .mean()
            .loc[self.storage.index]
        )

    def errors(self, result: Result) -> np.ndarray:
        """A dam counts by the root of its size, and a power dam, which follows the market, far less."""
        capacity = self.works.capacity
        weight = (capacity / capacity[list(DAMS)].mean()) ** 0.25
        weight[list(POWER_DAMS)] = 0.4
        missed = (self.stored(result) - self.storage) * weight / capacity
        parts = (self.flow_errors(result) / FLOW_ERROR, missed / LEVEL_ERROR, missed.diff() / CHANGE_ERROR)
        allocation, others = result.allocation, self.others
        unmet = 1 - np.average(allocation.flows.served[:, others], 0, allocation.demand[:, others])
        return np.nan_to_num(np.concatenate([np.ravel(each) for each in (*parts, unmet / UNMET_ERROR)]))

    def search(self, guesses: tuple[Guess, ...]) -> pd.Series:
        def errors(offsets: np.ndarray) -> np.ndarray:
            return np.concatenate([self.errors(self.run(figures_at(guesses, offsets))), offsets])

        def slopes(offsets: np.ndarray) -> np.ndarray:
            figures = figures_at(guesses, offsets)
            base, identity = self.run(figures), np.eye(len(offsets))
            self.show(base)
            moved = [
                self.errors(self.run(figures_at(guesses, offsets + NUDGE * each), (figures, base)))
                for each in identity
            ]
            return np.vstack([(moved - self.errors(base)).T / NUDGE, identity])

        start = np.full(len(figures_at(guesses)), 0.3)  # The first step may be as long as this.
        figures = figures_at(guesses, least_squares(errors, start, slopes, ftol=3e-3, max_nfev=MOST_STEPS).x)
        for name, own in figures.groupby(level=0):
            print(f"{name}:", own[name].round(2).to_dict())
        return figures

    def show(self, result: Result) -> None:
        stored, flows = self.stored(result), self.flow_errors(result)
        each = pd.Series({name: record.efficiency(stored[name], self.storage[name]) for name in DAMS})
        summed = record.summed_efficiency(stored, self.storage)
        print(f"Mean flows out by up to {flows.abs().max():.1%}.", end=" ")
        print(f"NSE of storage {summed:.3f} summed, {each.median():.2f} at the median dam.", flush=True)


def as_rows(values: pd.DataFrame, model: str) -> pd.DataFrame:
    """A value that all sub-basins share takes one row. Any further model gets the rain of `swat_like`."""
    rows = values.round(3).rename_axis("subbasin").reset_index().melt("subbasin", var_name="parameter")
    is_shared = rows["parameter"].map(values.nunique() == 1)
    is_for_all = rows["parameter"].isin([*FIXED, "precipitation_scale"]) & (model == "swat_like")
    subbasins, models = rows["subbasin"].mask(is_shared, ""), np.where(is_for_all, "", model)
    return rows.assign(subbasin=subbasins, model=models).drop_duplicates()


def main(reference_data: Path) -> None:
    maps, weather = (reference_data / "water" / name for name in ("duero_basin", "aemet_duero"))
    means, storage = (
        record.mean_flows(maps).set_index("subbasin"),
        record.monthly_storage(maps, record.FITTING_YEARS),
    )
    for name, year in FIRST_READING.items():
        storage.loc[: str(year - 1), name] = np.nan
    farms = Pmaup.create(data=FOLDER / "farms")
    works, tables = Works(storage, record.capacities(maps), farms.values["irrigation"].sum() / 1e6), []
    (BASIN / "parameters.csv").unlink(missing_ok=True)
    write_tables(works.tables(figures_at(RULES)), BASIN)
    # The dams' rules are the same for both models. Each one's land is then fitted to the rules as written.
    fit = Fit(farmed(SwatLike, farms, weather), works, means, storage)
    write_tables(works.tables(fit.search((*GUESSES[SwatLike], *RULES))), BASIN)
    for kind, guesses in GUESSES.items():
        fit = Fit(farmed(kind, farms, weather), works, means, storage)
        tables.append(as_rows(fit.parameters(fit.search(guesses)), fit.model.land.name))
    write_tables({"parameters": pd.concat(tables)[["model", "subbasin", "parameter", "value"]]}, BASIN)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
