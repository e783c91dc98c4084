"""Signs that a good score was bought with parameters that should not be trusted."""

from collections.abc import Mapping, Sequence

import numpy as np

from coupler import listing
from coupler_hydro.parameters import Parameter
from coupler_hydro.simulation import Result

from .targets import M3_PER_HM3

LARGE_EXCHANGE = 0.1  # of the water that the land yields by itself
NEAR_BOUND = 0.002  # of the range, as it is searched
_REMEDIES = {"bucket": "exchange_rate", "swat_like": "deep_loss"}


def at_bounds(parameters: Sequence[Parameter], fitted: Mapping[str, Mapping[str, float]]) -> list[str]:
    """`fitted` is by region. A bound that is also the default only turns a process off."""
    found: dict[str, list[str]] = {}
    for each in parameters:
        stretch = np.log if each.logarithmic else float
        margin = NEAR_BOUND * (stretch(each.high) - stretch(each.low))
        for bound in {each.low, each.high} - {each.default}:
            for region, values in fitted.items():
                if each.name in values and abs(stretch(values[each.name]) - stretch(bound)) <= margin:
                    found.setdefault(f"{each.name} = {bound:g}", []).append(region)
    if not found:
        return []
    listed = (f"{text} ({listing(own)})" if len(fitted) > 1 else text for text, own in found.items())
    return [
        f"Fitted at a bound: {', '.join(listed)}. Such a value may be making up for an error in the weather, "
        "the area or the abstractions."
    ]


def large_exchanges(run: Result, days: int, regions: Mapping[str, Sequence[int]], model: str) -> list[str]:
    """Of groundwater with the world outside the basin. Gains and losses within a region do not cancel."""
    per_year = 365.25 / days / M3_PER_HM3
    exchange = run.total("exchange") * per_year
    own_yield = run.total("natural_yield") * per_year - exchange
    found = []
    for name, own in regions.items():
        moved, yielded = exchange[list(own)], own_yield[list(own)].sum()
        if np.abs(moved).sum() > LARGE_EXCHANGE * yielded > 0:
            sides = (("gains", moved[moved > 0].sum()), ("loses", -moved[moved < 0].sum()))
            amounts = " and ".join(f"{verb} {_rounded(amount)}" for verb, amount in sides if amount)
            found.append(f"'{name}' {amounts} hm3 a year ({np.abs(moved).sum() / yielded:.0%} of its yield)")
    if not found:
        return []
    return [
        f"Large exchanges of groundwater with the outside: {'; '.join(found)}. Unless the geology bears that "
        f"out, check the precipitation and the area, share parameters more widely, or --hold "
        f"{_REMEDIES[model]}."
    ]


def _rounded(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.2g}" if amount < 10 else f"{amount:.0f}"
