"""A country's accounts in the builder's sectors."""

from dataclasses import dataclass

from coupler_macro.gtap.database import Array


@dataclass(frozen=True)
class NationalAccounts:
    """Balanced, at basic prices. Buyers are the sectors, then households, government and investment."""

    domestic: Array  # (product, buyer)
    imported: Array  # (product, buyer), with freight but without tariffs
    exports: Array
    product_taxes: Array  # by buyer, net of subsidies and with tariffs
    export_taxes: float
    labour: Array
    production_taxes: Array
    surplus: Array

    @property
    def output(self) -> Array:
        return self.domestic.sum(1) + self.exports

    @property
    def value_added(self) -> Array:
        return self.labour + self.production_taxes + self.surplus
