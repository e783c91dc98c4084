"""Checks on a whole record, for the wrong units that no single day gives away."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_hydro.arrays import Indices
from coupler_hydro.weather.observations import Observations
from coupler_hydro.weather.series import QUANTITIES, ROUNDING

YEAR = 365.25
LEAST_DAYS = 330  # of a record or a year, for its mean to be judged
# A year's wettest day, in mm. Under the first it only drizzles; the second is rare outside the tropics.
WETTEST_DAY = (6, 250)
ODD_YEAR = 7  # times the median year's precipitation, or that many times less


class Means(NamedTuple):
    """A record's mean is refused outside the `possible`, and noted outside the `usual`."""

    possible: tuple[float, float]
    usual: tuple[float, float]
    mistakes: str


MEANS = {
    "precipitation": Means((2, 15_000), (100, 3500), "m, inches, tenths of a mm and means of hourly totals"),
    "pet": Means((50, 6000), (200, 2800), "m, inches, tenths of a mm and evaporation counted negative"),
    "temperature": Means((-65, 38), (-20, 32), "degF and tenths of a degree"),
    "tmin": Means((-70, 32), (-25, 28), "degF and tenths of a degree"),
    "tmax": Means((-60, 45), (-15, 39), "degF and tenths of a degree"),
    "radiation": Means((2, 35), (6.5, 27), "kWh m-2 and means of hourly totals"),
    "sunshine": Means((1, 13), (2, 11.5), "shares of the day and the day's length"),
    "humidity": Means((5, 105), (20, 100), "fractions and vapour pressure"),
    "wind": Means((0, 25), (0.3, 8), "km/h, knots and tenths"),
}


def mended(observations: Observations, note: Callable[[str], None]) -> Observations:
    """Without the small negative values of dew and rounding, or extremes that are only the mean again."""
    series = dict(observations.series)
    if "pet" in series and (dewy := int((series["pet"] < -ROUNDING).sum())):
        if np.nansum(series["pet"]) < 0:
            raise InputError(
                f"{observations.place}: the pet is mostly negative, as ERA5 counts it. Change its sign, or "
                "set 'pet: hargreaves'."
            )
        note(
            f"The pet is negative on {dewy:,} station-days, down to {np.nanmin(series['pet']):.2g} mm. That "
            "is dew, and is taken as 0."
        )
    for name, values in series.items():
        if (values < QUANTITIES[name].low).any():
            series[name] = np.maximum(values, QUANTITIES[name].low)
    if "tmin" in series and "tmax" in series:
        spread = np.abs(series["tmax"] - series["tmin"])
        if (spread == 0).any() and not (spread > 0).any():
            note(
                "The weather's tmin equals its tmax on every day, so they are taken as the mean temperature."
            )
            series.setdefault("temperature", series["tmin"])
            del series["tmin"], series["tmax"]
    return replace(observations, series=series)


def check_means(observations: Observations, name: str, points: Indices, note: Callable[[str], None]) -> None:
    """Of the `points` that are used. One note tells of all that are unusual."""
    days = pd.DataFrame(observations.series[name][points].T, observations.dates, points)
    days = days.loc[:, days.count() >= LEAST_DAYS]
    (possible, usual, mistakes), unit = MEANS[name], QUANTITIES[name].unit
    means = days.mean() * (YEAR if unit == "mm" else 1)
    remedy = (
        f"Check its unit, as {mistakes} are common mistakes. Give it in the header, or by "
        f"'units: {{{name}: ...}}' for this table in the study."
    )

    def told(odd: pd.Series) -> str:
        first, others = odd.idxmax(), f" (and {odd.sum() - 1} more like it)" if odd.sum() > 1 else ""
        amount = f"{means[first]:,.{0 if abs(means[first]) >= 100 else 1 if abs(means[first]) >= 1 else 4}f}"
        where = f"{name} at '{observations.names[first]}'{others}"
        return f"{where} averages {amount} {'mm a year' if unit == 'mm' else unit}"

    # Nothing at all is no mistake of unit, and makes a good experiment.
    if (odd := ~means.between(*possible) & (means != 0)).any():
        raise InputError(f"{observations.place}: the {told(odd)}, which no climate does. {remedy}")
    if (odd := ~means.between(*usual)).any():
        note(f"The {told(odd)}, which is rare. {remedy}")
    elif name == "precipitation" and len(means):
        years = days.groupby(days.index.year)
        whole = years.count() >= LEAST_DAYS
        wettest, totals = years.max()[whole].median(), YEAR * years.mean()[whole]
        ratios = totals / totals.median()
        if (odd := ((wettest < WETTEST_DAY[0]) & (means < 300)) | (wettest > WETTEST_DAY[1])).any():
            note(f"The {told(odd)}, with {wettest[odd.idxmax()]:.1f} mm on a year's wettest day. {remedy}")
        for row, column in np.argwhere(((ratios > ODD_YEAR) | (ratios < 1 / ODD_YEAR)).to_numpy())[:1]:
            note(
                f"The precipitation at '{observations.names[totals.columns[column]]}' is "
                f"{totals.iat[row, column]:,.0f} mm in {totals.index[row]}, and "
                f"{totals.median().iloc[column]:,.0f} mm in the median year. Check that the unit never "
                "changes, and that no gap is written as 0."
            )
