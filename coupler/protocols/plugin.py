"""Registers the standard protocols and the model `forcing`, as any plugin would."""

from coupler.hooks import hookimpl


@hookimpl
def coupler_models() -> dict[str, str]:
    return {"forcing": "coupler.external.forcing_table:TableForcing"}


@hookimpl
def coupler_protocols() -> dict[str, str]:
    return {
        "land_use": "coupler.protocols.markets:land_use",
        "accounts": "coupler.protocols.accounts:accounts",
        "price": "coupler.protocols.markets:price",
        "yield": "coupler.protocols.markets:crop_yield",
        "heru": "coupler.protocols.water:heru",
        "crop_water": "coupler.protocols.weather:crop_water",
        "water_cuts": "coupler.protocols.water:water_cuts",
    }
