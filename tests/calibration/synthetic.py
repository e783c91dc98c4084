"""Seeded weather, and the flow that a model with known parameters makes of it."""

import numpy as np
import pandas as pd

from coupler_hydro.basin.in_memory import build_basin
from coupler_hydro.calibration.workflows import LAND_PHASES, lumped_tables
from coupler_hydro.simulation import Simulation, parameters_of
from coupler_hydro.weather.series import Weather

AREA, LATITUDE = 432.0, 45.0
MM_A_DAY = 5.0  # m3/s from that area
PERIODS = ("--fit", "2001:2002", "--check", "2003:2003")


def weather():
    dates, generator = pd.date_range("2000-01-01", "2003-12-31"), np.random.default_rng(3)
    summer = -np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    rain = generator.gamma(0.8, 9, len(dates)) * (generator.random(len(dates)) < 0.4)
    warmth = 11 + 8 * summer + generator.normal(0, 2, len(dates))
    series = {"precipitation": rain, "temperature": warmth, "pet": 2 + 1.6 * summer}
    return pd.DataFrame(series, dates.rename("date")).round(1)


def gauge(plugin, truth):
    """The table of a gauge file, with flow in mm/d."""
    table = weather()
    basin = build_basin(**lumped_tables(AREA, LATITUDE))
    simulation = Simulation(basin, Weather.of(table.index, **table), LAND_PHASES[plugin])
    return table.assign(flow=simulation.daily_flow(truth)[0] / MM_A_DAY)


def all_but(plugin, free):
    """The flags that hold every other parameter."""
    held = [each.name for each in parameters_of(LAND_PHASES[plugin]) if each.name not in free]
    return [word for name in held for word in ("--hold", name)]


def fitted(folder):
    return pd.read_csv(folder / "parameters.csv", keep_default_na=False)
