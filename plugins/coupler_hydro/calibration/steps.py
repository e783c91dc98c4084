"""Tells monthly flow from daily flow, so that a month's mean is never fitted as one day's."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import InputError

from .scores import LEAST_DAYS_IN_MONTH
from .targets import Record

MONTHS_IN_A_ROW = 4  # with one value each, which no daily record has by chance
LONGEST_STEP = 62  # days


@dataclass(frozen=True)
class Timing:
    """The weather's `dates`, the `years` that are scored, and the time `step` if the user has named it."""

    dates: pd.DatetimeIndex
    years: Collection[int]
    step: str | None = None

    def record(
        self, subbasin: str, flow: pd.Series, place: str, note: Callable[[str], None], *, totals: bool = False
    ) -> Record:
        """`flow` is by date, in m3/s. `totals` of a row's day or month are given as if each were a day's."""
        flow = flow.dropna().sort_index()
        step = self.step or _step_of(flow[flow.index.year.isin(self.years)], f"{place}: '{subbasin}'", note)
        if step == "daily":
            return Record(subbasin, flow.reindex(self.dates).to_numpy())
        months = flow.groupby(flow.index.to_period("M"))
        means, counts = months.mean(), months.size()
        # A run of days may begin or end with one day of a month, which is not that month's mean.
        day = pd.Timedelta(days=1)
        in_run = flow.index.isin(flow.index + day) | flow.index.isin(flow.index - day)
        alone = (counts == 1) & ~counts.index.isin(flow.index[in_run].to_period("M"))
        if totals:
            means = means.where(~alone, means / means.index.days_in_month)
        own = self.dates.to_period("M")
        whole = alone.reindex(own, fill_value=False).to_numpy()
        enough = (counts >= LEAST_DAYS_IN_MONTH).reindex(own, fill_value=False).to_numpy()
        covered = whole | (enough & self.dates.isin(flow.index))
        return Record(subbasin, np.where(covered, means.reindex(own), np.nan), "monthly")


def _step_of(flow: pd.Series, who: str, note: Callable[[str], None]) -> str:
    if len(flow) < 2:
        return "daily"
    gap = np.median(np.diff(flow.index) / np.timedelta64(1, "D"))
    if gap > LONGEST_STEP:
        raise InputError(
            f"{who} has a flow every {gap:.0f} days or so, which is neither daily nor monthly. Give yearly "
            "means to 'calibrate basin --means', or say what the rows are with --step."
        )
    months = flow.resample("MS").agg(["count", "min", "max"])
    # A month's mean may have been copied to each of its days. A dry or rounded spell does not change.
    copied = (months["min"] == months["max"]) & (months["max"] != months["max"].shift())
    single = (months["count"] == 1) | copied
    if single.sum() > (months["count"] > 0).sum() / 2 or single.rolling(MONTHS_IN_A_ROW).min().any():
        note(
            f"{who} has a single value in {single.sum()} of its {(months['count'] > 0).sum()} months, so "
            "it is compared by monthly means. If those are readings of single days, add --step daily."
        )
        return "monthly"
    if gap > 1:
        note(
            f"{who} has a flow every {gap:.0f} days or so. Each is taken as that day's: if they are means, "
            "give monthly ones instead."
        )
    return "daily"
