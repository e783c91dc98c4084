"""Seasons on a year of 365 days, in which 29 February counts as the 28th."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from coupler_hydro.arrays import Floats, Indices

DAYS = 365
DAYS_IN_MONTH = (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def day_of_year(dates: pd.DatetimeIndex) -> Indices:
    day = dates.day_of_year.to_numpy().astype(np.intp)
    return day - (dates.is_leap_year & (day >= 60))


def season_length(first: ArrayLike, last: ArrayLike) -> Floats:
    """Both ends count. A season may run over the new year."""
    return (np.asarray(last, float) - np.asarray(first, float)) % DAYS + 1


def irrigation_calendar(dates: pd.DatetimeIndex, first: float, last: float) -> Floats:
    """The share of a year's water used on each date: half a sine wave, adding up to 1 in every year."""
    elapsed = (np.arange(1, DAYS + 1) - first) % DAYS
    length = season_length(first, last)
    wave = np.where(elapsed < length, np.sin(np.pi * (elapsed + 0.5) / length), 0.0)
    day = day_of_year(dates)
    return (wave / wave.sum())[day - 1] * np.where(dates.is_leap_year & (day == 59), 0.5, 1.0)
