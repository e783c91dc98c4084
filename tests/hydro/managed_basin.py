"""Managed rivers: bare ones with given inflows, the small basin with every feature, and two small studies."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml

from benchmarks.random_river import operator_of
from coupler_hydro.basin.seasons import day_of_year
from coupler_hydro.river import allocation
from hydro import small_basin
from hydro.small_basin import rows

DAY = 86_400  # m3 a day in 1 m3/s
MONTHS = range(1, 13)


class Days(NamedTuple):
    """By day: deliveries and outflows in m3/s, storage and groundwater in hm3."""

    delivery: pd.DataFrame
    outflow: pd.DataFrame
    storage: pd.DataFrame
    groundwater: pd.DataFrame
    turbined: pd.Series


def chain(*names, **columns):
    below = [*names[1:], ""]
    return pd.DataFrame({"subbasin": names, "downstream": below, "latitude": 40, "longitude": 0} | columns)


def operate(tables, days, *, runoff=(), recharge=(), aquifer=None, **parameters):
    """From 1 January, with each sub-basin's `runoff` and `recharge` in m3/s, and `aquifer` in hm3."""
    operator, reaches = operator_of(tables, **parameters)
    network, dates = operator.network, pd.date_range("2001-01-01", periods=days)
    day, inflows = day_of_year(dates), np.zeros((days, len(reaches), 4))
    for column, given in ((allocation.RUNOFF, runoff), (allocation.RECHARGE, recharge)):
        for name, flow in dict(given).items():
            inflows[:, reaches.get_loc(name), column] = DAY * np.asarray(flow)
    demand = network.demands(day, np.zeros(days))
    given, stores = (day, inflows, demand, np.zeros_like(demand)), None
    if aquifer is not None:
        stores = operator.cold_stores(*given)
        stores[:, allocation.AQUIFER] = 1e6 * aquifer
    flows = operator.run(*given, stores)
    outflow, storage, groundwater = (
        pd.DataFrame(each, dates, reaches) for each in flows.series.transpose(2, 0, 1)
    )
    delivery = pd.DataFrame(
        flows.served * demand / DAY, dates, [user.name for user in network.management.users]
    )
    turbined = pd.Series(flows.totals[:, allocation.TURBINED] / 1e6, reaches)
    return Days(delivery, outflow / DAY, storage / 1e6, groundwater / 1e6, turbined)


def every_feature():
    """The tables that change in the small basin."""
    summer = [1, 1, 1, 2, 3, 4, 4, 4, 3, 2, 1, 1]
    curves = {"reserve": np.linspace(1, 3, 12), "flood_room": 0.5 * (4 - np.array(summer)), "target": 6.0}
    return {
        "reservoirs": rows(
            "subbasin reservoir capacity dead_storage surface_area local_share upstream_share release "
            "carry_over turbine_capacity turbine_head",
            ("north", "high", 8, 0.5, 90, 0.7, 1, 0.1, 0.2, 0.6, 40),
            ("east", "side", 2, 0.1, 30, 0.5, 0, 0, None, None, None),
            ("plain", "weir", 1, 0, 50, 0.3, 1, 0, None, None, None),
        ),
        "rule_curves": pd.DataFrame({"reservoir": "high", "month": MONTHS} | curves),
        "herus": rows(
            "agent hru source area reservoir transfer priority",
            ("dam", "valley", "reservoir", 1500, "", "", None),
            ("ditch", "meadows", "reservoir", 2000, "high+side", "", 4.5),
            ("ditch", "terrace", "aquifer", 500, "", "", None),
            ("stream", "hills", "river", 800, "", "canal", None),
            ("well", "terrace", "aquifer", 1000, "", "", None),
        ),
        "demands": rows(
            "user kind subbasin flow pattern source reservoir transfer return_share returns_to",
            ("city", "town", "plain", 0.1, "summer", "river", "all", "", 0.8, ""),
            ("village", "town", "east", 0.02, "", "aquifer", "", "", 0.5, "plain"),
            ("mill", "industry", "east", 0.05, "", "river", "", "canal", 0.9, ""),
            ("port", "town", "plain", 0.03, "", "river", "", "desalination", 0.6, ""),
            ("marsh", "environment", "plain", 0.3, "summer", "river", "high", "", 0, ""),
            ("plant", "hydropower", "north", 0.2, "", "river", "", "", 0, ""),
        ),
        "patterns": pd.DataFrame({"pattern": "summer", "month": MONTHS, "factor": summer}),
        "transfers": rows(
            "transfer from to capacity loss flow reservoir",
            ("canal", "north", "", 0.3, 0.15, None, "high"),
            ("tunnel", "north", "east", 0.1, 0.05, 0.08, ""),
            ("export", "plain", "", None, 0.1, 0.05, "weir"),
            ("import", "", "north", 0.04, 0.1, 0.05, ""),
            ("desalination", "", "", 0.02, 0.05, None, ""),
        ),
        "aquifers": rows(
            "subbasin stock overdraft specific_yield", ("plain", 12, 1, 0.05), ("east", 1, 0, 0.1)
        ),
    }


def district(folder, *, hills=500, plain=60, farms=(), hydro=(), study=(), **changed):
    """A study of 4,000 ha of maize, allotted 24 hm3, on a plain below hills. Areas are in km2."""
    dates = pd.date_range("2001-01-01", "2006-12-31")
    weather = small_basin.draw_weather(3, dates.shape)
    weather["precipitation"] *= ~dates.month.isin((6, 7, 8))
    basin = {
        "subbasins": chain("upper", "lower", latitude=42, longitude=-5),
        "hrus": rows(
            "hru subbasin area elevation soil cover",
            ("hills", "upper", 100 * hills, 800, "loam", "grass"),
            ("plain", "lower", 100 * plain, 800, "loam", "grass"),
        ),
        "soils": rows("soil depth available_water", ("loam", 300, 0.16), ("loam", 900, 0.13)),
        "covers": rows(
            "cover root_depth min_leaf_area max_leaf_area sowing_day harvest_day irrigation_start "
            "irrigation_end",
            ("grass", 600, 2, 3, 1, 365, 1, 365),
            ("maize", 900, 0, 4, 120, 270, 166, 250),
        ),
        "crops": rows("crop cover irrigated", ("maize", "maize", True), ("barley", "grass", False)),
        "herus": rows("agent hru area source", ("district", "plain", 5000, "river")),
        "stations": rows("station latitude longitude elevation", ("only", 42, -5, 800)),
        "weather": pd.DataFrame({"date": dates, **weather}),
    }
    own = {
        "activities": rows(
            "agent crop area price yield cost water",
            ("district", "maize", 4000, 200, 12, 1400, 6000),
            ("district", "barley", 1000, 180, 3, 350, 0),
        ),
        "agents": rows("agent irrigation_efficiency allotment", ("district", 0.8, 24e6)),
    }
    for name, tables in (("basin", basin | changed), ("farms", own | dict(farms))):
        (folder / name).mkdir(parents=True, exist_ok=True)
        for stem, table in tables.items():
            table.to_csv(folder / name / f"{stem}.csv", index=False)
    models = {
        "micro": {"plugin": "pmp", "data": "farms"},
        "hydro": {"plugin": "swat_like", "data": "basin", "warm_up_years": 1} | dict(hydro),
    }
    (folder / "study.yaml").write_text(yaml.safe_dump({"models": models} | dict(study), sort_keys=False))
    return folder / "study.yaml"
