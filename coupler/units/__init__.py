"""Units and quantities: one strict grammar over a short vocabulary, with currencies kept apart."""

from coupler.units.converting import (
    adds_up,
    conversion,
    conversion_factor,
    currencies_in,
    is_unit,
    product_of,
    typed_conversion,
)
from coupler.units.quantities import may_be_thousands, split_quantity
from coupler.units.vocabulary import CURRENCIES

__all__ = [
    "CURRENCIES",
    "adds_up",
    "conversion",
    "conversion_factor",
    "currencies_in",
    "is_unit",
    "may_be_thousands",
    "product_of",
    "split_quantity",
    "typed_conversion",
]
