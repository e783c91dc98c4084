"""Input-output analysis of labelled tables, after Fleskens et al. (2013)."""

from coupler_macro.io.impacts import land_use_change, output_effects
from coupler_macro.io.leontief import (
    allocation_coefficients,
    ghosh_inverse,
    ghosh_output,
    leontief_inverse,
    leontief_output,
    technical_coefficients,
)
from coupler_macro.io.linkages import (
    account_multipliers,
    direct_water_use,
    multipliers,
    price_effect,
    virtual_water,
)
from coupler_macro.io.regional import location_quotients, multiplier_errors, regionalise, search_delta

__all__ = [
    "account_multipliers",
    "allocation_coefficients",
    "direct_water_use",
    "ghosh_inverse",
    "ghosh_output",
    "land_use_change",
    "leontief_inverse",
    "leontief_output",
    "location_quotients",
    "multiplier_errors",
    "multipliers",
    "output_effects",
    "price_effect",
    "regionalise",
    "search_delta",
    "technical_coefficients",
    "virtual_water",
]
