"""The role `micro`: agents who choose what to plant and how much water to take."""

from __future__ import annotations

from math import inf

from coupler.model.variables import Input, Output
from coupler.roles import conditions as only
from coupler.roles.contract import Coordinate, Dimension, Role, Term, needed_by, used_by

_AGENT, _FIELDS = ("agent",), ("agent", "crop")
_SOURCES = ("agent", "source")
_MONEY, _WATER_PRICE = "{currency}", "{currency} m-3"
_FINITE = (0, 1e18)
_MARKETS = ("land_use", "price", "yield", "accounts")
_BOOKS = (used_by("accounts", when=only.KEEPS_BOOKS),)


def _ratio(name: str, description: str) -> Input:
    return Input(name, "1", _FIELDS, description, default=1, bounds=_FINITE)


def _by_agent(name: str, unit: str, description: str) -> Output:
    return Output(name, unit, _AGENT, description, total=True)


def _by_crop(name: str, unit: str, description: str) -> Output:
    return Output(name, unit, _FIELDS, description, total=True)


MICRO = Role(
    "micro",
    "Farms",
    (
        Term(Dimension("agent", "Farms, or groups of farms"), (needed_by(*_MARKETS, "heru"),)),
        Term(Dimension("crop", "What the agents may plant"), (needed_by(*_MARKETS, "heru"),)),
        Term(
            Coordinate("agent_region", "agent", "Each agent's region in the economy"),
            (
                needed_by(*_MARKETS, when=only.SEVERAL_REGIONS),
                needed_by("water_cuts", when=only.RATIONED_REGIONS),
            ),
        ),
        Term(
            Coordinate("crop_category", "crop", "Each crop's category in the economy"),
            (needed_by(*_MARKETS, when=only.NO_CATEGORY_TABLE),),
        ),
        Term(
            Coordinate("crop_parent", "crop", "The crop that other models know a variant as"),
            (used_by(*_MARKETS, "heru"),),
        ),
        Term(Coordinate("irrigated", "crop", "Whether the crop is irrigated", is_flag=True)),
        Term(
            Input("water_charge", _WATER_PRICE, _AGENT, "Charge on withdrawals", bounds=_FINITE),
        ),
        Term(
            Input(
                "water_supply",
                "m3",
                _AGENT,
                "What the source can supply",
                total=True,
                default=inf,
                bounds=(0, inf),
            ),
            (needed_by("heru"),),
        ),
        Term(
            Input(
                "allotment",
                "m3",
                _AGENT,
                "Right to withdraw; a cap sets or scales it",
                total=True,
                bounds=_FINITE,
            ),
            (used_by("heru"),),
        ),
        Term(
            Input(
                "source_supply",
                "m3",
                _SOURCES,
                "What each of river, reservoir and aquifer can supply",
                total=True,
                default=inf,
                bounds=(0, inf),
            ),
            (used_by("heru"),),
        ),
        Term(
            Input(
                "pumping_lift", "m", _AGENT, "Lift of its wells, above the benchmark's", bounds=(-1e4, 1e4)
            ),
            (used_by("heru"),),
        ),
        Term(
            Input(
                "source_use_ratio",
                "1",
                _SOURCES,
                "Water withdrawn from each source over that planned",
                default=1,
                bounds=_FINITE,
            ),
            (used_by("crop_water"),),
            neutral=True,
        ),
        Term(
            Input(
                "irrigation_efficiency",
                "1",
                _AGENT,
                "Share of withdrawals that the crop uses",
                default=1,
                bounds=(0.05, 1),
            ),
            (used_by("heru", when=only.both_have("irrigation_efficiency", "micro", "hydro")),),
        ),
        Term(
            _ratio("price_ratio", "Prices over the benchmark, from the economy"),
            (used_by("price", "accounts", when=only.both_have("price_ratio", "micro", "macro")),),
            neutral=True,
        ),
        Term(
            _ratio("input_price_ratio", "Prices of inputs over the benchmark, from the economy"),
            (used_by("accounts", when=only.both_have("input_price_ratio", "micro", "macro")),),
            neutral=True,
        ),
        Term(
            _ratio("yield_ratio", "Yields over the benchmark, from the economy; costs follow"),
            (used_by("yield", when=only.YIELDS_PASS),),
            neutral=True,
        ),
        Term(
            _ratio("expected_yield_ratio", "Yields that the climate leads farms to expect, at the same cost"),
            (used_by("crop_water"),),
            neutral=True,
        ),
        Term(
            _ratio("expected_need_ratio", "Water needs that the climate leads farms to expect"),
            (used_by("crop_water"),),
            neutral=True,
        ),
        Term(
            Input(
                "planted",
                "1",
                _AGENT,
                "1 for all: keep the plan of the last update at 0, and harvest it",
                bounds=(0, 1),
            ),
            (used_by("crop_water"),),
        ),
        Term(
            Input("planned_area", "ha", _FIELDS, "Once planted, that plan's crop_area", total=True),
            (used_by("crop_water"),),
        ),
        Term(
            Input("planned_irrigation", "m3", _FIELDS, "Once planted, that plan's irrigation", total=True),
            (used_by("crop_water"),),
        ),
        Term(
            _ratio("harvest_ratio", "Yield harvested over yield budgeted, at the same cost"),
            (needed_by("crop_water"),),
            neutral=True,
        ),
        Term(
            _ratio("water_use_ratio", "Water withdrawn over water planned"),
            (used_by("crop_water"),),
            neutral=True,
        ),
        Term(_by_crop("crop_area", "ha", "Area planted"), (needed_by(*_MARKETS, "heru"),), benchmark=True),
        Term(_by_crop("irrigation", "m3", "Water withdrawn for each crop"), (needed_by("heru"),)),
        Term(
            _by_agent("water_allotment", "m3", "Allotment after caps and buyback"),
            (needed_by("heru"),),
            benchmark=True,
        ),
        Term(
            Output(
                "source_allotment", "m3", _SOURCES, "The most that it may take from each source", total=True
            ),
            (used_by("heru"),),
        ),
        Term(
            Output("source_withdrawal", "m3", _SOURCES, "Water withdrawn from each source", total=True),
            (used_by("heru"),),
        ),
        Term(
            Input(
                "claim_limit",
                "1",
                _AGENT,
                "The most that purchases may raise its claim_ratio to",
                default=inf,
                bounds=(1, inf),
            ),
            (used_by("heru"),),
        ),
        Term(
            Output("claim_ratio", "1", _AGENT, "Its claim on the river after trade, over that before"),
            (used_by("heru"),),
        ),
        Term(
            Output(
                "source_claim_ratio", "1", _SOURCES, "Its claim on each source after trade, over that before"
            ),
            (used_by("heru"),),
        ),
        Term(
            _by_crop("crop_output", _MONEY, "Sales at benchmark prices and current yields"),
            (needed_by("land_use", when=only.takes("macro", "farm_output_ratio")), needed_by("accounts")),
            benchmark=True,
        ),
        Term(
            _by_crop("crop_cost", _MONEY, "Inputs bought, at benchmark prices"),
            (needed_by("accounts", when=only.NO_BASE_REVENUE), *_BOOKS),
            benchmark=True,
        ),
        Term(
            Output(
                "base_revenue",
                "{currency} ha-1",
                _FIELDS,
                "Sales at benchmark prices and yields",
                constant=True,
            ),
            (needed_by("land_use", when=only.LAND_BY_REVENUE), used_by("accounts")),
            benchmark=True,
        ),
        Term(
            Output("observed_area", "ha", _FIELDS, "Area in the data", total=True, constant=True),
            (used_by("land_use", "accounts"),),
            benchmark=True,
        ),
        Term(Output("observed_water", "m3", _AGENT, "Withdrawal in the data", total=True, constant=True)),
        Term(_by_agent("water_use", "m3", "Water withdrawn")),
        Term(_by_agent("profit", _MONEY, "Gross margin after water charges")),
        Term(_by_agent("farm_surplus", _MONEY, "The farm's own objective in money, with all payments")),
        Term(_by_agent("unpriced_cost", _MONEY, "What that objective counts for risk and toil"), _BOOKS),
        Term(_by_agent("farm_jobs", "1", "Full-time jobs, the farmers' own included")),
        Term(_by_crop("crop_revenue", _MONEY, "Sales at current prices and yields")),
        Term(_by_agent("idle_area", "ha", "Land left idle")),
        Term(_by_agent("unwatered_area", "ha", "Irrigated crops kept without water or harvest")),
        Term(_by_agent("water_available", "m3", "The lesser of supply and allotment, after trade")),
        Term(
            Output(
                "water_shadow_price", _WATER_PRICE, _AGENT, "Worth of one more cubic metre, beyond the charge"
            )
        ),
        Term(Output("market_price", _WATER_PRICE, _AGENT, "Price at which water trades in its market")),
        Term(_by_agent("water_bought", "m3", "Water bought from other farms")),
        Term(_by_agent("water_sold", "m3", "Water sold by choice, to other farms or the state")),
        Term(_by_agent("charge_revenue", _MONEY, "Water charges paid"), _BOOKS),
        Term(_by_agent("charge_refund", _MONEY, "Water charges paid back by the hectare"), _BOOKS),
        Term(_by_agent("crop_subsidy", _MONEY, "Subsidies on the area planted"), _BOOKS),
        Term(_by_agent("buyback_payment", _MONEY, "Water bought back times its price"), _BOOKS),
        Term(_by_agent("buyback_compensation", _MONEY, "Profit forgone through the buyback")),
        Term(_by_agent("subsidy_cost", _MONEY, "Public cost of modernising irrigation"), _BOOKS),
        Term(
            Output(
                "calibration_error",
                "%",
                _AGENT,
                "Land that the benchmark uses otherwise than observed",
                constant=True,
            )
        ),
    ),
)
