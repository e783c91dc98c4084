"""A basin of three sub-basins, as rows and as files, and a single plot of land."""

import numpy as np
import pandas as pd

from coupler_hydro.basin.in_memory import build_basin
from coupler_hydro.bucket.model import Bucket
from coupler_hydro.simulation import Simulation
from coupler_hydro.swat_like.model import SwatLike
from coupler_hydro.weather.series import Weather

MODELS = {"bucket": Bucket, "swat_like": SwatLike}
DATES = pd.date_range("2003-01-01", "2006-12-31")


def rows(columns, *values):
    return pd.DataFrame(values, columns=columns.split())


def tables():
    return {
        "subbasins": rows(
            "subbasin downstream latitude longitude travel_time environmental_flow",
            ("north", "plain", 42.0, -5.0, 0.5, 0.05),
            ("east", "plain", 41.5, -4.0, 0.0, 0.0),
            ("plain", "", 41.0, -5.0, 1.5, 0.2),
        ),
        "hrus": rows(
            "hru subbasin area elevation relief slope soil cover",
            ("peaks", "north", 6000, 1600, 900, 0.3, "thin", "forest"),
            ("valley", "north", 3000, 900, 0, 0.03, "loam", "grass"),
            ("hills", "east", 5000, 1000, 300, 0.1, "thin", "grass"),
            ("meadows", "plain", 4000, 700, 0, 0.02, "loam", "grass"),
            ("terrace", "plain", 2500, 750, 0, 0.04, "thin", "grass"),
        ),
        "soils": rows(
            "soil depth available_water conductivity group",
            ("loam", 300, 0.16, 15, "b"),
            ("loam", 1100, 0.13, 6, "b"),
            ("thin", 450, 0.11, 30, "c"),
        ),
        "covers": rows(
            "cover sowing_day harvest_day root_depth max_leaf_area min_leaf_area crop_coefficient",
            ("forest", 1, 365, 1500, 4, 3, 1.0),
            ("grass", 60, 320, 500, 2.5, 0.5, 0.9),
            ("maize", 115, 280, 1100, 5, 0, 1.2),
            ("wheat", 300, 190, 900, 4, 0, 1.1),
        ),
        "crops": rows(
            "crop cover irrigated",
            ("dry_wheat", "wheat", False),
            ("maize", "maize", True),
            ("wheat", "wheat", True),
        ),
        "herus": rows(
            "agent hru source area",
            ("dam", "valley", "reservoir", 1500),
            ("ditch", "meadows", "river", 2000),
            ("ditch", "terrace", "river", 500),
            ("stream", "hills", "river", 800),
            ("well", "terrace", "aquifer", 1000),
        ),
        "reservoirs": rows(
            "subbasin capacity dead_storage surface_area local_share release", ("north", 8, 0.5, 90, 0.7, 0.1)
        ),
        "stations": rows(
            "station latitude longitude elevation", ("high", 42.0, -5.0, 1100), ("low", 41.0, -4.8, 700)
        ),
        "weather": pd.concat(
            [
                pd.DataFrame({"station": name, "date": DATES, **draw_weather(seed)})
                for seed, name in enumerate(("high", "low"))
            ],
            ignore_index=True,
        ),
    }


def draw_weather(seed, shape=DATES.shape, wetness=1.0, warmth=11.0):
    rng, days = np.random.default_rng(seed), np.arange(shape[-1])
    winter = np.cos(2 * np.pi * days / 365.25)
    rain = wetness * rng.gamma(0.7, 9, shape) * (rng.random(shape) < 0.3 + 0.2 * winter)
    middle = warmth - 9 * winter + rng.normal(0, 3, shape)
    half = rng.uniform(1, 8, shape)
    return {
        "precipitation": rain.round(1),
        "tmin": (middle - half).round(1),
        "tmax": (middle + half).round(1),
    }


def write(folder, **changed):
    """A table changed to None is left out."""
    folder.mkdir(exist_ok=True)
    for name, table in (tables() | changed).items():
        if table is not None:
            table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def plant(model, shares=(0.3, 0.4, 0.2), depth=4000.0, allotment=1.5):
    """Each HERU's shares under dry wheat, maize and wheat; m3/ha; and allotments over that water."""
    values = model.values
    values["crop_area"][...] = np.outer(model.coordinates["heru_area"][1], shares)
    values["irrigation"][...] = values["crop_area"] * (0, depth, depth / 2)
    values["water_allotment"][...] = allotment * by_agent(model, values["irrigation"].sum(axis=1))
    values["irrigation_efficiency"][...] = 0.7
    return model


def by_agent(model, amounts):
    owners = model.coordinates["heru_agent"][1]
    return np.array([amounts[owners == agent].sum() for agent in model.labels["agent"]])


def outputs(model):
    model.update()
    return {name: model.values[name].copy() for name in model.get_output_var_names()}


def assert_same(found, expected, rtol=0.0):
    for name in expected.keys() - {"water_balance_error"}:
        np.testing.assert_allclose(found[name], expected[name], rtol=rtol, atol=rtol, err_msg=name)


def plot(plugin, days, *, cover=(), soil=(), hru=(), **weather):
    """100 ha, on which a millimetre is 1,000 m3. By default it is bare, warm, dry and without PET."""
    basin = build_basin(
        subbasins=[{"subbasin": "plot", "downstream": "", "latitude": 0, "longitude": 0}],
        hrus=[
            {"hru": "plot", "subbasin": "plot", "area": 100, "elevation": 0, "soil": "loam", "cover": "bare"}
            | dict(hru)
        ],
        soils=[{"soil": "loam", "depth": 1000, "available_water": 0.15} | dict(soil)],
        covers=[{"cover": "bare", "max_leaf_area": 0} | dict(cover)],
    )
    given = {"precipitation": 0.0, "temperature": 20.0, "pet": 0.0} | weather
    series = {name: np.broadcast_to(values, days) for name, values in given.items()}
    return Simulation(
        basin, Weather.of(pd.date_range("2001-01-01", periods=days), **series), MODELS[plugin].land
    )
