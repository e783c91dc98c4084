"""A run beside a record: the two series, their band of uncertainty and their scores."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler_hydro.river.subbasin import Outcome

from . import scores
from .band import LEAST_PAIRS, band
from .targets import WARM_UP_DAYS, Record, Target


@dataclass(frozen=True)
class Comparison:
    """`series` has `observed`, `simulated` and, with a band, `lower` and `upper`, in the record's unit.

    It is by day, or by the first day of each month for a monthly record.
    """

    record: Record
    series: pd.DataFrame
    scores: pd.DataFrame


def compare(
    record: Record,
    outcome: Outcome,
    dates: pd.DatetimeIndex,
    periods: Mapping[str, range],
    targets: Mapping[str, Target],
) -> Comparison:
    """`targets` are the record in those of the `periods` in which it can be scored."""
    simulated = record.counterpart(outcome) / record.scale
    series = pd.DataFrame({"observed": record.values, "simulated": simulated}, dates)
    periods = {period: periods[period] for period in targets}
    pairs = {
        period: (target.observed / record.scale, target.at_its_step(simulated))
        for period, target in targets.items()
    }
    if record.kind == "mean":
        series["observed"] = np.nan
        rows = [
            scores.score_row(period, periods[period], "mean", pd.DataFrame({"observed": o, "simulated": s}))
            for period, (o, s) in pairs.items()
        ]
        return Comparison(record, series, pd.DataFrame(rows))

    scored_from = dates[WARM_UP_DAYS]
    if record.kind == "monthly":
        # A month that the record covers in part is compared on those days.
        covered = series["observed"].notna()
        series = series[covered | ~covered.groupby(dates.to_period("M")).transform("any")]
        series, scored_from = series.resample("MS").mean(), scored_from.replace(day=1)
    if "fit" in pairs and len(pairs["fit"][0]) >= LEAST_PAIRS:
        series["lower"], series["upper"] = band(*pairs["fit"], series["simulated"].to_numpy())
    steps = ("daily", "monthly") if record.kind == "daily" else (record.kind,)
    return Comparison(record, series, scores.score_table(series[scored_from:], periods, steps))
