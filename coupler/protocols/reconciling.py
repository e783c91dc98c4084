"""The farms' benchmark against the economy's. Both count in money, and the farms' figures stand as given."""

from __future__ import annotations

import numpy as np

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.wiring import Wiring
from coupler.errors import InputError
from coupler.protocols.geography import Geography
from coupler.roles.macro import WHOLE

_MOST_NAMED = 5
# A smaller difference in the rate of subsidy is not worth a sentence.
_LEAST_RATE = 0.005


def share_of(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)


class Books:
    """Arrays by the cells of `geography`. `share` is the farms' part of each sector's output."""

    def __init__(self, wiring: Wiring, micro: Driver, macro: Driver, geography: Geography) -> None:
        self._wiring, self._micro, self._macro, self.geography = wiring, micro, macro, geography
        self.farm_output = self._of_farms("crop_output")
        self.sector_output = self.of_economy("category_output")
        self.share = share_of(self.farm_output, self.sector_output)

    def _of_farms(self, name: str) -> Floats:
        return self.geography.gather(self._wiring.port(self._micro, name).benchmark)

    def of_economy(self, name: str) -> Floats:
        return self._wiring.port(self._macro, name).benchmark[self.geography.regions]

    def _money(self, amount: float) -> str:
        return f"{amount:,.0f} {self._wiring.study.currency}"

    def _beyond(self, farms: Floats, sector: Floats, verb: str, remedy: str) -> list[str]:
        regions = [self._macro.model.labels["region"][region] for region in self.geography.regions]
        return [
            f"the two sets of data cannot be reconciled: the farms of model '{self._micro.name}' {verb} "
            f"{self.geography.categories[column]} in {regions[row]} for {self._money(farms[row, column])}, "
            f"and the whole sector of model '{self._macro.name}' for {self._money(sector[row, column])}. "
            f"{remedy}"
            # One unit of money allows for a solver's slack in a crop that nobody grows.
            for row, column in np.argwhere(farms > WHOLE * sector + 1)[:_MOST_NAMED]
        ]

    def reconcile(self) -> str:
        """Refuses farms that do not fit inside their sectors, and else says how far the two differ."""
        if not self.farm_output.any():
            raise InputError(
                f"model '{self._micro.name}' sells nothing with nothing changed, so it has no share of the "
                "economy. Give its crop_output its benchmark value when it starts."
            )
        remedy = (
            "Check the units of both, the farms' prices and yields, and the crops' categories and regions."
        )
        if problems := self._beyond(self.farm_output, self.sector_output, "sell", remedy):
            raise InputError(*problems)
        shares = 100 * self.share[self.share > 0]
        sales, whole = self.farm_output.sum(), self.sector_output[self.share > 0].sum()
        spread = f" ({shares.min():.1f}% to {shares.max():.1f}% by crop)" if shares.size > 1 else ""
        beyond = np.maximum(self.farm_output - self.sector_output, 0).sum()
        excess = f" The {self._money(beyond)} beyond a whole sector is held fixed." if beyond > 1 else ""
        return (
            f"The farms sell {self._money(sales)}, which is {100 * sales / whole:.3g}% of their sectors' "
            f"output{spread}.{excess}{self._costs()}{self._subsidies()}"
        )

    def _costs(self) -> str:
        if not self._wiring.cast.gives("micro", "crop_cost"):
            return ""
        farms, sector = self._of_farms("crop_cost"), self.of_economy("category_cost")
        remedy = "Check the farms' costs, which should leave out rent, and the sector's inputs."
        if problems := self._beyond(farms, sector, "buy inputs to grow", remedy):
            raise InputError(*problems)
        return (
            f" They buy inputs for {self._money(farms.sum())}, where the economy's data give that share "
            f"{self._money((self.share * sector).sum())}; the difference is held fixed."
        )

    def _subsidies(self) -> str:
        cast, sales = self._wiring.cast, self.farm_output.sum()
        if not cast.gives("macro", "category_subsidy"):
            return ""
        theirs = (self.share * self.of_economy("category_subsidy")).sum() / sales
        is_given = cast.gives("micro", "crop_subsidy")
        own = self._wiring.port(self._micro, "crop_subsidy").benchmark.sum() / sales if is_given else 0.0
        if abs(theirs - own) < _LEAST_RATE:
            return ""
        return (
            f" Subsidies less taxes are {100 * own:.1f}% of their sales, but {100 * theirs:.1f}% in the "
            f"economy's data, so crops that other growers supply in their place "
            f"{'cost' if theirs > own else 'bring'} taxpayers more."
        )
