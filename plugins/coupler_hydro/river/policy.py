"""What a scenario may set on a managed river. The tables give each input its benchmark."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from coupler import Input, InputError
from coupler_hydro.arrays import Floats
from coupler_hydro.basin.dams import faults_of_rules
from coupler_hydro.basin.management import IN_STREAM, Management
from coupler_hydro.basin.schemas import LAST_PRIORITY

Policy = Mapping[str, Floats]

_USER, _DAM, _MONTHS, _CANAL = ("user",), ("reservoir",), ("reservoir", "month"), ("transfer",)
_RANK, _SHARE, _AMOUNT, _LIMIT = (0, LAST_PRIORITY), (0, 1), (0, 1e18), (0, np.inf)
_FLOW = "m3 s-1"

POLICY = (
    Input("priority", "1", _USER, "Lower numbers are served first", bounds=_RANK),
    Input("required_flow", _FLOW, _USER, "Mean demand of a user other than irrigators", bounds=_AMOUNT),
    Input("demand_pattern", "1", ("user", "month"), "Each month's demand over required_flow", bounds=_AMOUNT),
    Input("return_share", "1", _USER, "Share of a listed user's water that returns", bounds=_SHARE),
    Input("reservoir_capacity", "m3", _DAM, "Content when full", total=True, bounds=_AMOUNT),
    Input("dead_storage", "m3", _DAM, "Content that is never released", total=True, bounds=_AMOUNT),
    Input(
        "reservoir_reserve", "m3", _MONTHS, "Content kept from users after reserve_priority", bounds=_AMOUNT
    ),
    Input("flood_room", "m3", _MONTHS, "Room kept empty", bounds=_AMOUNT),
    Input("reservoir_target", "m3", _MONTHS, "Content above which the turbines run", bounds=_LIMIT),
    Input("reservoir_release", _FLOW, _MONTHS, "The least that the dam lets out", bounds=_AMOUNT),
    Input("carry_over", "1", _DAM, "Share of the live storage kept for later years", bounds=_SHARE),
    Input("reserve_priority", "1", _DAM, "Priority of the reserve and the carry-over", bounds=_RANK),
    Input("filling_priority", "1", _DAM, "Dams with lower numbers are drawn last", bounds=_RANK),
    Input("turbine_capacity", _FLOW, _DAM, "The most that the turbines pass", bounds=_AMOUNT),
    Input("transfer_capacity", _FLOW, _CANAL, "The most that enters a transfer or canal", bounds=_LIMIT),
    Input("transfer_loss", "1", _CANAL, "Share lost on the way", bounds=(0, 0.95)),
    Input(
        "overdraft_limit", "m3", ("subbasin",), "Overdraft at which wells stop", total=True, bounds=_AMOUNT
    ),
    Input(
        "announcement_risk", "1", (), "Share of past years that would fail the announcement", bounds=_SHARE
    ),
)
# Each rule of a dam, and its input.
_RULES = {"reserve": "reservoir_reserve", "flood_room": "flood_room", "target": "reservoir_target"}


def benchmark_policy(management: Management) -> dict[str, Floats]:
    users, dams, rules = management.users, management.dams.frame, management.dams.rules
    given = {
        "priority": [user.priority for user in users],
        "required_flow": [user.flow for user in users],
        "demand_pattern": np.reshape([user.pattern for user in users], (-1, 12)),
        "return_share": [user.return_share for user in users],
        "reservoir_capacity": dams["capacity"] * 1e6,
        "dead_storage": dams["dead_storage"] * 1e6,
        **{name: rules[rule] * 1e6 for rule, name in _RULES.items()},
        "reservoir_release": rules["release"],
        **{
            name: dams[name]
            for name in ("carry_over", "reserve_priority", "filling_priority", "turbine_capacity")
        },
        "transfer_capacity": management.transfers["capacity"],
        "transfer_loss": management.transfers["loss"],
        "overdraft_limit": management.aquifers["stock"] * 1e6,
        "announcement_risk": 0.5,
    }
    return {name: np.array(values, float) for name, values in given.items()}


def check_policy(management: Management, policy: Policy) -> None:
    """Refuses what cannot be kept, and what would have no effect."""
    for user, flow, share in zip(
        management.users, policy["required_flow"], policy["return_share"], strict=True
    ):
        if user.kind == "irrigation" and flow:
            raise InputError(
                f"required_flow is set for the irrigators '{user.name}', whose demand comes from the farms. "
                "Select other users, as with 'where: {user_kind: town}'."
            )
        if user.kind in ("irrigation", "transfer", *IN_STREAM) and share != user.return_share:
            raise InputError(
                f"return_share is set for '{user.name}', but only towns, industry and other_irrigation have "
                "one. Select those, as with 'where: {user_kind: [town, industry]}'."
            )
    works = (policy["reservoir_capacity"], policy["dead_storage"], policy["turbine_capacity"])
    rules = {rule: policy[name] for rule, name in _RULES.items()}
    for dam, month, _, problem in faults_of_rules(*works, rules):
        raise InputError(
            f"at the dam '{management.dams.frame.index[dam]}' in month {month + 1}, {problem}. Set its "
            "capacity and its rules so that they agree."
        )
