"""The parameters of a farm model that a panel of years can fit, and how fitted values are put to use."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import pandas as pd

from coupler import InputError, Table
from coupler_micro.farms.options import FarmOptions

OptionsT = TypeVar("OptionsT", bound=FarmOptions)
# By parameter and crop. A blank crop stands for the option.
Response = Mapping[tuple[str, str], float]

# They say which farms are modelled and what is known of them, not how they respond.
_NOT_BEHAVIOUR = {
    "data", "tables", "currency", "strict_units", "benchmark_years", "fitted_years", "backtests", "draw",
    "hours_per_job", "tiers", "faostat_prices", "exchange_rate", "provincial_yields",
}  # fmt: skip
_NOT_OF_CROPS = ["category", "price_series", "yield_series"]


@dataclass(frozen=True)
class Parameter:
    """An option, and if `by_crop` a column of the crops table too. The fit starts from `usual`.

    `doubt` is the prior's standard deviation, in the logit of the value's place between its limits.
    """

    name: str
    low: float
    high: float
    usual: float
    doubt: float = 1.0
    by_crop: bool = False
    of_rain: bool = False
    calibrates: bool = True  # whether the calibration depends on it


SUPPLY_ELASTICITY = Parameter("supply_elasticity", 0.01, 30.0, usual=1.0, by_crop=True)
SHARED = (
    Parameter("price_foresight", 0.0, 1.0, usual=0.5, doubt=2.0, calibrates=False),
    Parameter("effective_rain", 0.0, 1.5, usual=0.5, by_crop=True, of_rain=True, calibrates=False),
)


def with_response(
    response: Response, options: OptionsT, crops: pd.DataFrame
) -> tuple[OptionsT, pd.DataFrame]:
    """`crops` is indexed by crop. A crop that a fitted parameter leaves out takes its option."""
    settings = {name: float(value) for (name, crop), value in response.items() if not crop}
    columns = {
        name: [response.get((name, crop), float("nan")) for crop in crops.index]
        for name in dict.fromkeys(name for name, crop in response if crop)
    }
    stale = [name for name in settings if name in crops and name not in columns]
    return options.model_copy(update=settings), crops.drop(columns=stale).assign(**columns)


def drawn(draws: Table, draw: float, parameters: tuple[Parameter, ...], crops: pd.Index) -> Response:
    """The draw that a number from 0 to 1 picks."""
    frame, numbers = draws.frame.copy(), sorted(set(draws.frame["draw"]))
    own = draws.positions("parameter", [each.name for each in parameters])
    frame["parameter"] = [parameters[position].name for position in own]
    for row, position, value in zip(frame.index, own, frame["value"], strict=True):
        low, high = parameters[position].low, parameters[position].high
        if not low <= value <= high:
            raise draws.error(row, "value", f"{value:g} is not between {low:g} and {high:g}", "Fit again")
    named = frame["crop"] != ""
    frame.loc[named, "crop"] = crops[replace(draws, frame=frame[named]).positions("crop", crops)]
    rows = frame[frame["draw"] == numbers[min(int(draw * len(numbers)), len(numbers) - 1)]]
    return dict(zip(zip(rows["parameter"], rows["crop"], strict=True), rows["value"], strict=True))


def require_draws(draws: Table | None) -> Table:
    if draws is None:
        raise InputError(
            "draw: there is no table 'draws'. Use the study that `coupler calibrate farms` writes."
        )
    return draws


def signature(options: FarmOptions, crops: Table | None) -> str:
    """Equal for two models of one kind only if they respond alike."""
    cells = []
    if crops is not None:
        frame = crops.frame.drop(columns=_NOT_OF_CROPS, errors="ignore").set_index("crop").astype(float)
        cells = [(*place, f"{value:.8g}") for place, value in frame.stack().dropna().sort_index().items()]
    settings = options.model_dump(mode="json", exclude=_NOT_BEHAVIOUR)
    return "s" + hashlib.sha256(json.dumps([settings, cells], sort_keys=True).encode()).hexdigest()[:12]
