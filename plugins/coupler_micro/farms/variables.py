"""The variables that `ces`, `pmaup`, `pmp` and `lp` share."""

from math import inf

from coupler import Input, Output, role_variables

_ROLE = role_variables("micro")
_AGENT, _CROP = ("agent",), ("agent", "crop")
_SOURCE, _TIER = ("agent", "source"), ("agent", "tier")
_MONEY, _WATER_PRICE = "{currency}", "{currency} m-3"
_FINITE = (0, 1e18)
WEATHER_INPUTS = (
    "expected_yield_ratio",
    "expected_need_ratio",
    "planted",
    "harvest_ratio",
    "water_use_ratio",
)


def _ratio(name: str, description: str) -> Input:
    return Input(name, "1", _CROP, description, default=1, bounds=_FINITE)


# Only farms with a table of sources have these.
SOURCE_VARIABLES = (
    Input("source_cap", "m3", _SOURCE, "Right to withdraw from each source", total=True, bounds=_FINITE),
    Input("source_charge", _WATER_PRICE, _SOURCE, "Further charge on each source", bounds=_FINITE),
    Input("source_cost", _WATER_PRICE, _SOURCE, "Cost of water at the benchmark's lift", bounds=_FINITE),
    *(
        _ROLE[name]
        for name in (
            "source_supply",
            "pumping_lift",
            "source_use_ratio",
            "source_allotment",
            "source_withdrawal",
        )
    ),
    _ROLE["source_claim_ratio"],
    Output("source_spending", _MONEY, _SOURCE, "Cost of pumping and delivery, without charges", total=True),
)

# Only farms whose history has the column of that name have these.
HISTORY_VARIABLES = (
    Input("water_price", _WATER_PRICE, _AGENT, "What water costs before further charges", bounds=_FINITE),
    Input("rain", "mm", _AGENT, "Rain that the farms plan on", bounds=(0, 15_000)),
)

SCORE_VARIABLES = tuple(
    Output(f"backtest_{name}_error", "%", ("backtest",), f"Error in {name}, on past years", constant=True)
    for name in ("area", "water")
)

_MARKET_VARIABLES = (
    Input("sell_limit", "1", _AGENT, "Share of its surface water that it may sell", bounds=(0, 1)),
    Input("buy_limit", "m3", _AGENT, "The most that it may buy", total=True, default=inf, bounds=(0, inf)),
    Input("trade_fee", _WATER_PRICE, _AGENT, "Fee on the water that it buys", bounds=_FINITE),
    Input("voluntary_share", "1", _AGENT, "Share of allotments that the state offers to buy", bounds=(0, 1)),
    _ROLE["claim_limit"],
    _ROLE["claim_ratio"],
    _ROLE["market_price"],
    _ROLE["water_bought"],
    _ROLE["water_sold"],
    Output("trade_income", _MONEY, _AGENT, "Water sold to other farms less water bought", total=True),
)

VARIABLES = (
    _ROLE["water_charge"],
    Input(
        "tier_start",
        "m3 ha-1",
        _TIER,
        "Use for each irrigable hectare at which a tier starts",
        bounds=_FINITE,
    ),
    Input("tier_charge", _WATER_PRICE, _TIER, "Further charge on the use beyond that", bounds=_FINITE),
    Input("area_charge", "{currency} ha-1", _CROP, "Charge on each hectare watered", bounds=_FINITE),
    _ROLE["water_supply"],
    _ROLE["allotment"],
    Input(
        "refund_share",
        "1",
        _AGENT,
        "Share of its charges that goes back to all by the hectare",
        bounds=(0, 1),
    ),
    Input("buyback_share", "1", _AGENT, "Share of the allotment that is bought back", bounds=(0, 1)),
    Input("buyback_price", _WATER_PRICE, _AGENT, "Yearly payment for the water bought back", bounds=_FINITE),
    _ROLE["irrigation_efficiency"],
    Input(
        "modernisation_cost",
        "{currency} ha-1",
        _AGENT,
        "Yearly cost of an efficiency gain of 1",
        bounds=_FINITE,
    ),
    Input(
        "efficiency_subsidy", "1", _AGENT, "Public share of the modernisation cost", default=1, bounds=(0, 1)
    ),
    Input("water_need_ratio", "1", _AGENT, "Water needs over the benchmark", default=1, bounds=(0.001, 1000)),
    _ROLE["price_ratio"],
    _ROLE["input_price_ratio"],
    _ROLE["yield_ratio"],
    _ratio("price_shock", "A further factor on prices"),
    _ratio("yield_shock", "A further factor on yields, at the same cost"),
    _ratio("cost_ratio", "Variable costs over the benchmark"),
    *(_ROLE[name] for name in WEATHER_INPUTS),
    _ROLE["crop_area"],
    _ROLE["idle_area"],
    _ROLE["unwatered_area"],
    Output("watered_area", "ha", _CROP, "Area that gets water", total=True),
    _ROLE["irrigation"],
    _ROLE["water_use"],
    _ROLE["water_allotment"],
    _ROLE["water_available"],
    _ROLE["water_shadow_price"],
    _ROLE["profit"],
    _ROLE["farm_surplus"],
    _ROLE["unpriced_cost"],
    _ROLE["farm_jobs"],
    _ROLE["crop_revenue"],
    _ROLE["crop_output"],
    _ROLE["crop_cost"],
    _ROLE["crop_subsidy"],
    _ROLE["charge_revenue"],
    _ROLE["charge_refund"],
    _ROLE["buyback_payment"],
    _ROLE["buyback_compensation"],
    _ROLE["subsidy_cost"],
    _ROLE["base_revenue"],
    _ROLE["observed_area"],
    _ROLE["observed_water"],
    _ROLE["calibration_error"],
    Output("young_area", "ha", _CROP, "Permanent crops that do not bear yet", total=True),
    *_MARKET_VARIABLES,
    *SOURCE_VARIABLES,
    *HISTORY_VARIABLES,
    *SCORE_VARIABLES,
)
