"""The role `macro`: the economy around the farms."""

from __future__ import annotations

from math import inf

from coupler.model.variables import Input, Output
from coupler.roles import conditions as only
from coupler.roles.contract import Dimension, Role, Term, needed_by, used_by

_REGION, _CELLS = ("region",), ("region", "category")
# The most that the farms may have of a sector: two sources, or a calibration, may differ by this much.
WHOLE = 1.1
_MARKETS = ("land_use", "price", "yield", "accounts")


def _ratio(name: str, dims: tuple[str, ...], description: str, most: float) -> Input:
    return Input(name, "1", dims, description, default=1.0, bounds=(0, most))


def _index(name: str, description: str) -> Output:
    return Output(name, "1", _CELLS, description, default=1.0)


def _change(name: str, dims: tuple[str, ...], description: str) -> Input:
    return Input(name, "{currency}", dims, description, total=True)


def _in_the_data(name: str, description: str) -> Output:
    return Output(name, "{currency}", _CELLS, description, total=True, constant=True, saved=False)


_BOOKS = (needed_by("accounts", when=only.KEEPS_BOOKS),)
_FURTHER_BOOKS = (used_by("accounts", when=only.KEEPS_BOOKS),)

MACRO = Role(
    "macro",
    "Economy",
    (
        Term(Dimension("region", "The economy's regions"), (needed_by(*_MARKETS),)),
        Term(Dimension("category", "The sectors that grow crops"), (needed_by(*_MARKETS),)),
        Term(
            _ratio("land_ratio", _CELLS, "Land over its benchmark, before any trend", 1e3),
            (needed_by("land_use", when=only.does_not_take("macro", "farm_output_ratio")),),
            neutral=True,
        ),
        Term(
            Input(
                "land_fixed",
                "1",
                _CELLS,
                "1: the crop uses just that land; 0: the land joins the market",
                bounds=(0, 1),
            ),
            (used_by("land_use"),),
        ),
        Term(
            _ratio("farm_output_ratio", _CELLS, "Farm output over the benchmark", 1e9),
            (
                used_by("land_use", when=only.does_not_take("macro", "land_ratio")),
                used_by("accounts", when=only.does_not_take("macro", "farm_share")),
            ),
            neutral=True,
        ),
        Term(
            Input("farm_share", "1", _CELLS, "The farms' share of the benchmark's output", bounds=(0, WHOLE)),
            (needed_by("accounts", when=only.does_not_take("macro", "farm_output_ratio")),),
        ),
        Term(
            _change("farm_sales_change", _CELLS, "Change in the farms' output, at benchmark prices"), _BOOKS
        ),
        Term(_change("farm_cost_change", _CELLS, "Change in their purchases, at benchmark prices"), _BOOKS),
        Term(_change("unpriced_cost_change", _REGION, "Change in their risk and toil, in money"), _BOOKS),
        Term(
            _change("public_receipts", _REGION, "Change in their charges less their subsidies"),
            _FURTHER_BOOKS,
        ),
        Term(
            _ratio("green_water_ratio", _REGION, "Green water over the baseline", inf),
            (used_by("water_cuts"),),
            neutral=True,
        ),
        Term(
            _ratio("blue_water_ratio", _REGION, "Blue water over the baseline", inf),
            (used_by("water_cuts"),),
            neutral=True,
        ),
        Term(
            Output("land_area", "ha", _CELLS, "Land by crop category", total=True, constant=True),
            (needed_by("land_use", when=only.NO_COVERAGE), needed_by("accounts", when=only.OUTPUT_BY_LAND)),
            benchmark=True,
        ),
        Term(
            _index("price_ratio", "Crop price over the region's consumer prices"),
            (used_by("price", "accounts", when=only.both_have("price_ratio", "micro", "macro")),),
        ),
        Term(
            _index("yield_ratio", "Crop output per unit of land"), (used_by("yield", when=only.YIELDS_PASS),)
        ),
        Term(_in_the_data("category_output", "Benchmark output at market prices"), _BOOKS),
        Term(_in_the_data("category_cost", "Benchmark cost of goods and hired factors"), _BOOKS),
        Term(_in_the_data("category_subsidy", "Benchmark subsidies less taxes on output"), _FURTHER_BOOKS),
        Term(
            Output(
                "covered_output",
                "{currency}",
                _CELLS,
                "The farms' output in the economy's books",
                total=True,
                saved=False,
            ),
            _BOOKS,
        ),
        Term(
            Output(
                "input_price_ratio",
                "1",
                _CELLS,
                "Price of farm inputs over consumer prices",
                default=1.0,
                saved=False,
            ),
            (used_by("accounts", when=only.both_have("input_price_ratio", "micro", "macro")),),
        ),
        Term(
            Output(
                "equivalent_variation",
                "{currency}",
                _REGION,
                "Gain in welfare, as income at benchmark prices",
                total=True,
            )
        ),
        Term(Output("employment", "1", _REGION, "Jobs", total=True)),
        Term(Output("sector_employment", "1", ("region", "sector"), "Jobs at each sector's benchmark pay")),
        Term(Output("gdp", "{currency}", _REGION, "Real GDP", total=True)),
        Term(
            Output(
                "sector_output", "{currency}", ("region", "sector"), "Output at benchmark prices", total=True
            )
        ),
    ),
)
