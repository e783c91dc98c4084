"""All that is given to the economy from outside."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler_macro.cge.farm_accounts import Farms
from coupler_macro.gtap.database import Array, Database


@dataclass(frozen=True, eq=False)
class Shocks:
    """Logs of ratios to the benchmark, then the settings that change the form of the equations."""

    endowment: Array  # (factor, sector, region): what each sector brings to its factor's market
    population: Array  # (region)
    productivity: Array  # (sector, region): output per unit of all inputs
    taste: Array  # (sector, region): the weight of a good in private demand
    thrift: Array  # (region): the weight of saving in the regional household's utility
    tariff: Array  # (exporter, importer, sector): one plus the tariff rate
    # The other taxes likewise. Each may be a single zero, which keeps the equations quick.
    export_tax: Array  # (exporter, importer, sector)
    output_tax: Array  # (sector, region)
    factor_tax: Array  # (factor, sector, region)
    income_tax: Array  # (factor, sector, region): income before tax over income after it
    domestic_purchase_tax: Array  # (sector, buyer, region)
    imported_purchase_tax: Array  # (sector, buyer, region)

    growth: Array  # (region): the productivity of value added, or real GDP if `growth_is_gdp`
    numeraire: Array  # ()
    labour_rebate: Array  # (region): not a log, but the real sum by which the tax on labour is cut

    pinned: NDArray[np.bool_]  # (factor, sector, region): the sector uses exactly what it brings
    growth_is_gdp: bool = False
    trade_scale: float = 1.0
    factor_scale: float = 1.0
    labour_elasticity: float = 0.0
    farms: Farms | None = None

    @classmethod
    def none(cls, data: Database) -> "Shocks":
        regions, sectors = len(data.regions), len(data.sectors)
        return cls(
            endowment=np.zeros(data.evfp.shape),
            population=np.zeros(regions),
            productivity=np.zeros((sectors, regions)),
            taste=np.zeros((sectors, regions)),
            thrift=np.zeros(regions),
            tariff=np.zeros((regions, regions, sectors)),
            export_tax=np.zeros(()),
            output_tax=np.zeros(()),
            factor_tax=np.zeros(()),
            income_tax=np.zeros(()),
            domestic_purchase_tax=np.zeros(()),
            imported_purchase_tax=np.zeros(()),
            growth=np.zeros(regions),
            numeraire=np.zeros(()),
            labour_rebate=np.zeros(regions),
            pinned=np.zeros(data.evfp.shape, dtype=bool),
        )

    @property
    def form(self) -> tuple[object, ...]:
        """Shocks of one form have much the same Jacobian."""
        scales = self.trade_scale, self.factor_scale, self.labour_elasticity
        return self.pinned.tobytes(), self.growth_is_gdp, *scales, self.farms and self.farms.share.tobytes()

    def scaled(self, fraction: float) -> "Shocks":
        """A part of the way from the benchmark, which solves the equations in every form."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.type is Array}
        parts: dict[str, Any] = {name: fraction * value for name, value in values.items()}
        return replace(self, **parts, farms=self.farms and self.farms.scaled(fraction))
