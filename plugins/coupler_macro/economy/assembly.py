"""From national accounts and a geography to a balanced GTAP-style database."""

from dataclasses import replace

import numpy as np

from coupler_macro.economy.abroad import close_world
from coupler_macro.economy.accounts import NationalAccounts
from coupler_macro.economy.geography import Geography
from coupler_macro.economy.home import regionalise
from coupler_macro.gtap.database import Array, Database
from coupler_macro.gtap.exact import balance_exactly
from coupler_macro.iotables.labels import ratio

# Kind, mobility and elasticity of transformation.
FACTORS = {
    "land": ("land", "sluggish", -1.0),
    "labour": ("labour", "mobile", 0.0),
    "capital": ("capital", "mobile", 0.0),
    "natural_resources": ("resource", "fixed", 0.0),
}
RETURN_FLEXIBILITY = 10.0


def build_database(nation: NationalAccounts, geography: Geography, money_unit: float) -> Database:
    """The world economy, in the national table's unit. Its home regions add up to the nation."""
    scale, flows = _goods(nation, geography, money_unit)
    flows |= _factors(nation, geography, scale[: len(geography.sectors)])
    database = Database.from_arrays(
        regions=geography.regions.index.tolist(),
        sectors=geography.sectors.index.tolist(),
        factors=list(FACTORS),
        margins=geography.sectors.index[geography.carriers].tolist(),
        factor_kinds=[kind for kind, _, _ in FACTORS.values()],
        mobility=[mobility for _, mobility, _ in FACTORS.values()],
        rdlt=True,
        pop=geography.regions["population"].to_numpy(),
        **flows,
        **_elasticities(geography),
    )
    database = replace(database, save=database.income - database.consumption)
    # The accounts balance by construction, so what is absorbed afterwards is only rounding.
    database.check_balance("the regional economy", tolerance=1e-9)
    return balance_exactly(database)


def _tariffs(geography: Geography) -> Array:
    """Rates by (product, source, destination)."""
    union = geography.regions["customs_union"].to_numpy(dtype=str)
    is_home = ~geography.regions["foreign"].to_numpy()
    free = ((union[:, None] == union) & (union != "")) | np.outer(is_home, is_home)
    return geography.sectors["tariff"].to_numpy()[:, None, None] * ~free


def _goods(
    nation: NationalAccounts, geography: Geography, money_unit: float
) -> tuple[Array, dict[str, Array]]:
    """Each buyer's size over the nation's, as (buyer, region), and all purchases and trade."""
    sectors, abroad = geography.sectors, geography.abroad
    at_home, foreign = slice(len(geography.home)), slice(len(geography.home), None)
    home = regionalise(nation, geography)
    tariff = _tariffs(geography)
    margin = np.zeros_like(tariff) + sectors["foreign_margin"].to_numpy()[:, None, None]
    margin[:, at_home, at_home] = sectors["regional_margin"].to_numpy()[:, None, None]
    export_tax = np.zeros_like(tariff)
    if nation.exports.any():
        export_tax[:, at_home, foreign] = nation.export_taxes / nation.exports.sum()
    markup = (1 + export_tax) * (1 + margin) * (1 + tariff)

    partners = abroad["trade_share"].to_numpy()
    imported = nation.imported[:, :, None] * home.scale
    vxsb = np.zeros_like(tariff)
    vxsb[:, at_home, at_home] = home.trade
    vxsb[:, at_home, foreign] = (nation.exports[:, None] * geography.shares)[:, :, None] * partners
    vxsb[:, foreign, at_home] = (
        partners[:, None] * imported.sum(1)[:, None] / (1 + margin[:, foreign, at_home])
    )
    freight = vxsb * (1 + export_tax) * margin
    world = close_world(
        nation,
        geography,
        spending=abroad["gdp"].to_numpy() / money_unit,
        from_home=(vxsb * markup)[:, at_home, foreign].sum(1),
        to_home=vxsb[:, foreign, at_home].sum(2),
        home_margins=freight[:, at_home, foreign].sum() + freight[:, foreign, at_home].sum(),
        tariffs=tariff[:, foreign, foreign],
    )
    vxsb[:, foreign, foreign] = world.trade / markup[:, foreign, foreign]
    vfob, vmsb = vxsb * (1 + export_tax), vxsb * markup

    use = nation.domestic + nation.imported
    foreign_use = use[:, :, None] * world.scale
    foreign_imports = foreign_use * ratio(vmsb[:, :, foreign].sum(1), foreign_use.sum(1))[:, None]
    with_tariff = 1 + np.einsum("f,ifr->ir", partners, tariff[:, foreign, at_home])
    domestic = np.concatenate([home.local, np.maximum(foreign_use - foreign_imports, 0)], axis=2)
    imports = np.concatenate([home.bought_in + imported * with_tariff[:, None], foreign_imports], axis=2)

    # Each buyer pays what it does in the national table, so its tax is net of the tariffs now in its imports.
    scale = np.hstack([home.scale, world.scale])
    taxed = ratio((use.sum(0) + nation.product_taxes)[:, None] * scale, (domestic + imports).sum(0))
    flows = {"vxsb": vxsb, "vfob": vfob, "vcif": vfob * (1 + margin), "vmsb": vmsb}
    if geography.carriers:
        flows |= {"vtwr": vfob * margin, "vst": np.concatenate([home.carriage, world.carriage])}
    for origin, basic in (("d", domestic), ("m", imports)):
        for price, values in (("b", basic), ("p", basic * taxed)):
            flows[f"v{origin}f{price}"] = values[:, : len(sectors)]
            for position, buyer in enumerate("pgi", len(sectors)):
                flows[f"v{origin}{buyer}{price}"] = values[:, position]
    return scale, flows


def _factors(nation: NationalAccounts, geography: Geography, scale: Array) -> dict[str, Array]:
    sectors, regions = geography.sectors, geography.regions
    land, labour, resources = (sectors[f"to_{name}"].to_numpy() for name in ("land", "labour", "resources"))
    capital = np.maximum(1 - land - labour - resources, 0)
    paid = np.stack([land, labour, capital, resources]) * nation.surplus
    paid[1] += nation.labour
    evfp = paid[:, :, None] * scale
    evfb = evfp.copy()
    evfb[1] /= 1 + regions["labour_tax"].to_numpy()
    stock = evfb[2].sum(0) / regions["capital_return"].to_numpy()
    return {
        "evfp": evfp,
        "evfb": evfb,
        "evos": evfb * (1 - regions["income_tax"].to_numpy()),
        "makb": nation.output[:, None] * scale,
        "maks": (nation.output - nation.production_taxes)[:, None] * scale,
        "vkb": stock,
        "vdep": stock * regions["depreciation"].to_numpy(),
    }


def _elasticities(geography: Geography) -> dict[str, Array | float]:
    def by_sector(column: str) -> Array:
        return geography.sectors[column].to_numpy()[:, None]

    is_home = ~geography.regions["foreign"].to_numpy()
    within, across = by_sector("regional_substitution"), by_sector("foreign_substitution")
    return {
        "esbv": by_sector("factor_substitution"),
        "esbd": by_sector("import_substitution"),
        "esbm": np.where(np.outer(is_home, is_home), within[:, None], across[:, None]),
        "incp": by_sector("cde_expansion"),
        "subp": by_sector("cde_substitution"),
        "etre": np.array([[transformation] for *_, transformation in FACTORS.values()]),
        **dict.fromkeys(("esbt", "esbc", "esbi"), 0.0),
        **dict.fromkeys(("esbg", "esbs"), 1.0),
        "rflx": RETURN_FLEXIBILITY,
    }
