"""The options, inputs and outputs of the `cge` model."""

from pydantic import Field

from coupler import Input, Output, TableSource, role_variables
from coupler_macro.gtap.options import EconomyOptions

_ROLE = role_variables("macro")


class CgeOptions(EconomyOptions):
    dynamic: bool = Field(False, description="Each step is the next year: capital builds up and paths apply")
    fixed_capital: bool = Field(False, description="Hold capital at its benchmark even in a dynamic run")
    first_year: int | None = Field(None, description="The benchmark year, to which paths are relative")
    paths: TableSource | None = Field(
        None, description="A table of GDP, population, labour, land or productivity by region and year"
    )
    path_regions: dict[str, str | list[str]] = Field(
        {}, description="Our region -> the region of the paths table, or a list to add up; '*' for all others"
    )


def _ratio(name: str, dims: tuple[str, ...], description: str) -> Input:
    return Input(name, "1", dims, description, default=1.0, bounds=(1e-3, 1e3))


def _index(name: str, dims: tuple[str, ...], description: str) -> Output:
    return Output(name, "1", dims, description, default=1.0)


def _money(name: str, dims: tuple[str, ...], description: str) -> Output:
    return Output(name, "{currency}", dims, description, total=True)


_REGION, _SECTOR, _CATEGORY = ("region",), ("region", "sector"), ("region", "category")

VARIABLES = (
    _ROLE["land_ratio"],
    _ROLE["land_fixed"],
    *(_ROLE[name] for name in ("farm_share", "farm_sales_change", "farm_cost_change")),
    _ROLE["unpriced_cost_change"],
    _ROLE["public_receipts"],
    Input(
        "labour_tax_share",
        "1",
        _REGION,
        "Share of the public receipts that cuts the tax on labour; the rest is a lump sum",
        bounds=(0, 1),
    ),
    Input(
        "labour_supply_elasticity",
        "1",
        (),
        "Response of labour to the real wage after tax; 0 fixes employment",
        bounds=(0, 5),
    ),
    _ratio("demand_ratio", _SECTOR, "Weight of a good in private demand"),
    _ratio("productivity_ratio", _SECTOR, "Output per unit of all inputs"),
    _ratio("tariff_ratio", ("region", "sector", "exporter"), "One plus the tariff on the region's imports"),
    _ratio("export_tax_ratio", (*_SECTOR, "importer"), "One plus the tax on the region's exports"),
    _ratio("output_tax_ratio", _SECTOR, "One plus the tax on a sector's output"),
    _ratio("factor_tax_ratio", (*_SECTOR, "factor"), "One plus the tax on a sector's use of a factor"),
    _ratio("income_tax_ratio", (*_SECTOR, "factor"), "A factor's income before tax over that after it"),
    _ratio("domestic_purchase_tax_ratio", (*_SECTOR, "buyer"), "One plus the tax on buying a domestic good"),
    _ratio("imported_purchase_tax_ratio", (*_SECTOR, "buyer"), "One plus the tax on buying an imported good"),
    _ratio("labour_ratio", _REGION, "Labour supply, before any trend"),
    _ratio("saving_ratio", _REGION, "Weight of saving in the use of income"),
    _ratio("numeraire", (), "World index of factor prices"),
    Input(
        "trade_elasticity_scale",
        "1",
        (),
        "Multiplies the Armington and CRESH elasticities",
        default=1.0,
        bounds=(0.05, 20),
    ),
    Input(
        "factor_elasticity_scale",
        "1",
        (),
        "Multiplies the substitution between factors",
        default=1.0,
        bounds=(0.05, 20),
    ),
    Input(
        "baseline_productivity",
        "1",
        _REGION,
        "Productivity of value added; 0 leaves it to the paths",
        bounds=(0, 1e3),
        from_baseline="trend_productivity",
    ),
    _ROLE["land_area"],
    *(_ROLE[name] for name in ("category_output", "category_cost", "category_subsidy", "covered_output")),
    _ROLE["price_ratio"],
    _ROLE["input_price_ratio"],
    _ROLE["yield_ratio"],
    _index("land_use_ratio", _CATEGORY, "Land in use"),
    _ROLE["equivalent_variation"],
    _ROLE["employment"],
    _ROLE["sector_employment"],
    Output("labour_tax_cut", "%", _REGION, "Cut in the tax on labour, as a share of wages after tax"),
    _ROLE["gdp"],
    _money("nominal_gdp", _REGION, "GDP at current prices"),
    _ROLE["sector_output"],
    _money("commodity_output", _SECTOR, "With secondary products: a commodity's output from all its makers"),
    _index("sector_price", _SECTOR, "Basic price, in the numeraire"),
    _index("consumer_price", _REGION, "Consumer prices, in the numeraire"),
    _money("private_consumption", _REGION, "Real private consumption"),
    _money("investment", _REGION, "Real gross investment"),
    _money("capital_stock", _REGION, "Capital at the start of the year, at benchmark prices"),
    _index("trend_productivity", _REGION, "Productivity of value added"),
    Output("walras_error", "1", (), "World saving less net investment, as a share of world GDP"),
)
