"""The drought programme of one economy: its best plan, shadow prices and trade-offs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from coupler import InputError, SolveError
from coupler_macro.io_lp.limits import BLUE, GREEN, Drought, describe_conflict
from coupler_macro.io_lp.programme import Bounds, Hold, Infeasible, Programme, Solution
from coupler_macro.iotables import IOTable
from coupler_macro.iotables.labels import Array, aligned, quoted, ratio

OBJECTIVES = ("output", "value_added", "employment")
# Shadow prices are read with this share of more water, so that at a kink they are those of more, not less.
_RELIEF = 1e-7
_TIE = 1e-9
# Room for rounding when an optimum becomes a constraint, as a share of the base total.
_HOLD_MARGIN = 1e-13


@dataclass(frozen=True, eq=False)
class Allocation:
    """The best plan under a drought. Money is in the table's unit and water in m3.

    `sectors` has the columns output_before, output_after, blue_water, green_water, value_added, employment
    (if known), net_output, blue_shadow_price, green_shadow_price and limited_by. `before` and `after` are
    the totals of output, value added, employment, blue_water and green_water.
    """

    sectors: pd.DataFrame
    before: pd.Series
    after: pd.Series

    @property
    def change(self) -> pd.Series:
        """The change in each total, in %."""
        return pd.Series(100 * ratio(self.after - self.before, self.before.abs()), self.before.index)


class Allocator:
    """Builds the programme once. Each region of a multi-regional table has its own pool of blue water."""

    def __init__(self, table: IOTable, water: pd.DataFrame, strict: bool = False) -> None:
        self.sectors, self._flows = table.sectors, table.flows.to_numpy()
        self.base = _base_year(table, water)
        regions = [""] * len(self.sectors) if table.locations is None else table.locations["region"]
        self._pool_of, self._pools = pd.factorize(pd.Index(regions))
        self._output, self._blue, self._green = (
            self.base[name].to_numpy() for name in ("output", "blue_water", "green_water")
        )
        self._programme = Programme(self._flows, self._output, self._pool_of, strict)

    def allocate(self, drought: Drought, weights: Mapping[str, float]) -> Allocation:
        worth = self._worth(weights)
        solution = self._maximise(worth, drought)
        if not weights.get("output"):
            # Otherwise a sector that adds nothing to the objective could be shut for no gain.
            solution = self._maximise(self._output, drought, _hold(worth, worth @ solution.ratio))
        after = self._totals(solution.ratio, drought)
        output = after["output"].to_numpy()
        sectors = after.rename(columns={"output": "output_after"}).assign(
            net_output=output - self._flows @ np.where(self._output > 0, solution.ratio, 0),
            blue_shadow_price=self._shadow_price(worth, drought, BLUE),
            green_shadow_price=self._shadow_price(worth, drought, GREEN),
            limited_by=self._limited_by(solution.ratio, drought),
        )
        sectors.insert(0, "output_before", self._output)
        return Allocation(sectors.rename_axis("sector"), self.base.sum(), after.sum())

    def trade_off(self, drought: Drought, first: str, second: str, points: int) -> pd.DataFrame:
        """Totals at efficient plans, from the best for `first` to the best for `second`."""
        if first == second or points < 2:
            raise InputError("a trade-off needs two different objectives and at least two points.")
        one, other = self._worth({first: 1.0}), self._worth({second: 1.0})
        best = one @ self._maximise(one, drought).ratio
        least, most = (
            other @ self._maximise(other, drought, hold).ratio for hold in (_hold(one, best), None)
        )
        plans = (
            self._maximise(one, drought, _hold(other, level)) for level in np.linspace(least, most, points)
        )
        return pd.DataFrame([self._totals(plan.ratio, drought).sum() for plan in plans]).rename_axis("point")

    def _worth(self, weights: Mapping[str, float]) -> Array:
        """What each sector's base output adds to the objective, in money."""
        for name, weight in weights.items():
            if name not in OBJECTIVES:
                raise InputError(f"'{name}' is not an objective. Use one of: {', '.join(OBJECTIVES)}.")
            if not 0 <= weight < np.inf:
                raise InputError(f"the weight of {name} is {weight:g}. Give a number of zero or more.")
        total = sum(weights.values())
        if total == 0:
            raise InputError("the objective has no weight. Give output, value added or employment some.")
        worth = np.zeros(len(self.sectors))
        for name, weight in weights.items():
            if weight and not (name in self.base and self.base[name].sum() > 0):
                remedy = "Add that column to the water table." if name == "employment" else "Check the table."
                raise InputError(f"the objective needs {name} by sector, and there is none. {remedy}")
            if weight:
                per_unit = self._output.sum() / self.base[name].sum() if name == "employment" else 1.0
                worth += weight / total * per_unit * self.base[name].to_numpy()
        return worth

    def _bounds(self, drought: Drought) -> Bounds:
        ceiling = np.min(list(drought.ceilings(self._blue, self._green).values()), axis=0)
        pooled, active = self._blue * drought.pooled, self._output > 0
        return Bounds(
            floor=(1 - drought.max_loss) * active,
            ceiling=ceiling,
            extra_demand=drought.gain - 1,
            draw=pooled / drought.gain,
            supply=np.bincount(self._pool_of, pooled * (1 - drought.blue_cut)).astype(float),
        )

    def _maximise(self, worth: Array, drought: Drought, hold: Hold | None = None) -> Solution:
        bounds = self._bounds(drought)
        try:
            return self._programme.maximise(worth, bounds, hold)
        except Infeasible as infeasible:
            rows = infeasible.rows
        if hold is not None:
            raise SolveError("HiGHS could not find its own optimum again. Give 'output' a small weight.")
        # The plainest conflict, where there is one, is within a single sector.
        for position in np.flatnonzero(bounds.floor > bounds.ceiling + _TIE)[:1]:
            rows = [("floor", int(position)), ("ceiling", int(position))]
        ceilings = drought.ceilings(self._blue, self._green)
        raise SolveError(describe_conflict(rows, self.sectors, self._pools, drought, ceilings, bounds.supply))

    def _totals(self, share: Array, drought: Drought) -> pd.DataFrame:
        money = self.base.columns.isin(["output", "value_added"])
        return self.base * np.where(money, share[:, None], (share / drought.gain)[:, None])

    def _shadow_price(self, worth: Array, drought: Drought, colour: str) -> Array:
        """The objective's gain from one more m3: nothing, if another limit binds at the same output."""
        cut, use = (drought.blue_cut, self._blue) if colour == BLUE else (drought.green_cut, self._green)
        if not (cut * use).any():
            return np.zeros_like(use)
        eased = (
            replace(drought, blue_cut=cut - _RELIEF)
            if colour == BLUE
            else replace(drought, green_cut=cut - _RELIEF)
        )
        solution = self._maximise(worth, eased)
        if colour == BLUE and drought.pooled:
            return solution.supply_price[self._pool_of]
        ceilings = eased.ceilings(self._blue, self._green)
        binds_alone = ceilings.pop(colour) < np.min(list(ceilings.values()), axis=0)
        return binds_alone * ratio(solution.ceiling_price * drought.gain, use)

    def _limited_by(self, share: Array, drought: Drought) -> list[str]:
        """What holds each sector below its base output: its own limits, else its buyers, else the pool."""
        ceilings = drought.ceilings(self._blue, self._green)
        lost = self._output * (1 - share)
        has_no_buyer = lost - self._flows @ (1 - share) <= (_TIE + 1 - drought.gain) * self._output
        causes = []
        for i in range(len(share)):
            own = [cause for cause, values in ceilings.items() if values[i] <= share[i] + _TIE]
            if lost[i] <= _TIE * self._output[i]:
                causes.append("")
            else:
                causes.append(" and ".join(own) or ("demand" if has_no_buyer[i] else "allocation"))
        return causes


def _hold(worth: Array, level: float | Array) -> Hold:
    return Hold(worth, float(level - _HOLD_MARGIN * np.abs(worth).sum()))


def _base_year(table: IOTable, water: pd.DataFrame) -> pd.DataFrame:
    if "blue" not in water:
        raise InputError("water: there is no column 'blue'. Give the columns blue and green, in m3.")
    if any(table.use_kind(label) == "imports" for label in table.final_demand.columns):
        raise InputError('the table\'s flows include imports. Read it without "imports: keep".')
    given = {
        "blue_water": water["blue"],
        "green_water": water.get("green", {}),
        "value_added": table.value_added,
        "employment": water.get("employment", table.employment),
    }
    base = pd.DataFrame({"output": table.output})
    for name, values in given.items():
        if values is not None:
            base[name] = aligned(values, table.sectors, name, missing=0.0)
    amounts = base.drop(columns="value_added")
    if (negative := (amounts < 0).any(axis=1)).any():
        raise InputError(f"water or employment is negative for {quoted(base.index[negative])}. Correct it.")
    if (idle := (base["output"] == 0) & base[["blue_water", "green_water"]].any(axis=1)).any():
        raise InputError(f"{quoted(base.index[idle])} uses water but has no output. Set its water to zero.")
    if not base["output"].any():
        raise InputError("the table has no output. Check that it is the right file.")
    return base
