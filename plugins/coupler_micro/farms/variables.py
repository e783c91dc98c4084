"""The variables that `pmaup`, `pmp` and `lp` share."""

from math import inf

from coupler import Input, Output

_AGENT, _CROP = ("agent",), ("agent", "crop")
_MONEY, _WATER_PRICE = "{currency}", "{currency} m-3"
_FINITE = (0, 1e18)


def _ratio(name: str, description: str) -> Input:
    return Input(name, "1", _CROP, description, default=1, bounds=_FINITE)


VARIABLES = (
    Input("water_charge", _WATER_PRICE, _AGENT, "Charge on withdrawals", bounds=_FINITE),
    Input(
        "water_supply", "m3", _AGENT, "What the source can supply", total=True, default=inf, bounds=(0, inf)
    ),
    Input(
        "allotment", "m3", _AGENT, "Right to withdraw; a cap sets or scales it", total=True, bounds=_FINITE
    ),
    Input("buyback_share", "1", _AGENT, "Share of the allotment that is bought back", bounds=(0, 1)),
    Input("buyback_price", _WATER_PRICE, _AGENT, "Yearly payment for the water bought back", bounds=_FINITE),
    Input(
        "irrigation_efficiency",
        "1",
        _AGENT,
        "Share of withdrawals that the crop uses",
        default=1,
        bounds=(0.05, 1),
    ),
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
    _ratio("price_ratio", "Prices over the benchmark, from the economy"),
    _ratio("yield_ratio", "Yields over the benchmark, from the economy; costs follow"),
    _ratio("price_shock", "A further factor on prices"),
    _ratio("yield_shock", "A further factor on yields, at the same cost"),
    _ratio("cost_ratio", "Variable costs over the benchmark"),
    Output("crop_area", "ha", _CROP, "Area planted", total=True),
    Output("idle_area", "ha", _AGENT, "Land left idle", total=True),
    Output("unwatered_area", "ha", _AGENT, "Irrigated crops kept without water or harvest", total=True),
    Output("irrigation", "m3", _CROP, "Water withdrawn for each crop", total=True),
    Output("water_use", "m3", _AGENT, "Water withdrawn", total=True),
    Output("water_allotment", "m3", _AGENT, "Allotment after caps and buyback", total=True),
    Output("water_available", "m3", _AGENT, "The lesser of supply and allotment", total=True),
    Output("water_shadow_price", _WATER_PRICE, _AGENT, "Worth of one more cubic metre, beyond the charge"),
    Output("profit", _MONEY, _AGENT, "Gross margin after water charges", total=True),
    Output("crop_revenue", _MONEY, _CROP, "Sales at current prices and yields", total=True),
    Output("crop_output", _MONEY, _CROP, "Sales at benchmark prices and current yields", total=True),
    Output("charge_revenue", _MONEY, _AGENT, "Water charges paid", total=True),
    Output("buyback_payment", _MONEY, _AGENT, "Water bought back times its price", total=True),
    Output("buyback_compensation", _MONEY, _AGENT, "Profit forgone through the buyback", total=True),
    Output("subsidy_cost", _MONEY, _AGENT, "Public cost of modernising irrigation", total=True),
    Output("base_revenue", "{currency} ha-1", _CROP, "Sales at benchmark prices and yields", constant=True),
    Output("observed_area", "ha", _CROP, "Area in the data", total=True, constant=True),
    Output(
        "calibration_error",
        "%",
        _AGENT,
        "Land that the benchmark uses otherwise than observed",
        constant=True,
    ),
)
