"""Multipliers of output, water and other accounts, and the price effect of a water charge."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_macro.io.households import Households, NoHouseholdsError
from coupler_macro.io.solving import LeontiefSystem
from coupler_macro.iotables.labels import Array, BySector, aligned, quoted, ratio, require_known
from coupler_macro.iotables.table import IOTable


def multipliers(table: IOTable, water: BySector | None = None) -> pd.DataFrame:
    """Backward and forward multipliers of output and, given its use by sector, of water.

    Water follows equations 14 and 15 of Fleskens et al. (2013), in a form that holds where a sector uses
    none. Such a sector passes its suppliers' water along, and its own multipliers are NaN.
    """
    output, system = table.output.to_numpy(), LeontiefSystem(table)
    columns = {
        "output_backward": system.backward,
        "output_forward": ratio(system.required(output), output, 1.0),
    }
    if water is not None:
        used = water_use(table, water)
        direct = ratio(used, output)
        columns["water_backward"] = ratio(system.upstream(direct), direct, np.nan)
        columns["water_forward"] = ratio(system.required(used), used, np.nan)
    return pd.DataFrame(columns, table.sectors.rename("sector"))


def account_multipliers(
    table: IOTable, account: BySector, *, induced: bool = False, household_income: float | None = None
) -> pd.DataFrame:
    """For an account by sector, such as value added or jobs, per unit of output or of final demand.

    `direct` is the sector's own; `effect` adds its suppliers'; `multiplier` is their ratio, or NaN.
    `induced` gives type II: households spend their wages as they do `household_income`, or else value added.
    """
    if household_income is not None and not induced:
        raise InputError("household_income is for type II multipliers. Add induced=True, or leave it out.")
    households = Households.of(table, household_income) if induced else None
    return _multiplied(table, LeontiefSystem(table), _account(table, account, "the account"), households)


def accounts_of(table: IOTable, employment: pd.Series | None = None) -> dict[str, Array]:
    """Value added, wages and employment by sector, as far as they are known."""
    kinds = {table.input_kind(label) for label in table.primary_inputs.index}
    known = {
        # Otherwise all that is not bought at home would pass for value added.
        "value_added": table.value_added if kinds & {"capital", "value_added", "imports"} else None,
        "wages": table.inputs_of("labour") if "labour" in kinds else None,
        "employment": table.employment if employment is None else employment,
    }
    return {name: _account(table, values, name) for name, values in known.items() if values is not None}


def impact_multipliers(
    table: IOTable, accounts: dict[str, Array], household_income: float | None = None
) -> tuple[pd.DataFrame, str]:
    """The effects and multipliers of `accounts`, and type II if the table allows it; and a note on that."""
    system, columns = LeontiefSystem(table), {}
    closures: dict[str, Households | None] = {"": None}
    try:
        closures["_type_2"] = households = Households.of(table, household_income)
        note = households.note
    except NoHouseholdsError as lack:
        if household_income is not None:
            raise
        note = f"Type I only: {lack}"
    for suffix, closure in closures.items():
        if closure is not None:
            ones = np.ones(len(table.sectors))
            columns[f"output{suffix}"] = system.backward + closure.induced_effect(system, ones)
        for name, amounts in accounts.items():
            found = _multiplied(table, system, amounts, closure)
            columns |= {f"{name}_{part}{suffix}": found[part].to_numpy() for part in ("effect", "multiplier")}
    return pd.DataFrame(columns, table.sectors.rename("sector")), note


def _multiplied(
    table: IOTable, system: LeontiefSystem, amounts: Array, households: Households | None
) -> pd.DataFrame:
    direct = ratio(amounts, table.output)
    effect = system.upstream(direct)
    if households is not None:
        effect = effect + households.induced_effect(system, direct)
    columns = {"direct": direct, "effect": effect, "multiplier": ratio(effect, direct, np.nan)}
    return pd.DataFrame(columns, table.sectors.rename("sector"))


def direct_water_use(table: IOTable, water: BySector) -> pd.Series:
    """Water for each unit of output (equation 13)."""
    return pd.Series(ratio(water_use(table, water), table.output), table.sectors)


def virtual_water(table: IOTable, water: BySector, sectors: Iterable[str] | None = None) -> pd.Series:
    """The water of `sectors`, or of all, that one unit of each product embodies (equation 20)."""
    direct = direct_water_use(table, water).to_numpy()
    if sectors is not None:
        chosen = [sectors] if isinstance(sectors, str) else list(sectors)
        require_known(chosen, table.sectors, "the charged sectors")
        direct = direct * table.sectors.isin(chosen)
    return pd.Series(LeontiefSystem(table).upstream(direct), table.sectors)


def price_effect(
    table: IOTable, water: BySector, charge: float, sectors: Iterable[str] | None = None
) -> pd.Series:
    """The relative rise of each price if `sectors` pay `charge` more and all pass it on.

    `charge` is in the table's money for one unit of `water`.
    """
    if not np.isfinite(charge):
        raise InputError(f"the charge is {charge}. Give a number.")
    return charge * virtual_water(table, water, sectors)


def water_use(table: IOTable, water: BySector) -> Array:
    used = _account(table, water, "water")
    if (used < 0).any():
        raise InputError(f"water: the use of {quoted(table.sectors[used < 0])} is negative. Correct it.")
    return used


def _account(table: IOTable, account: BySector, what: str) -> Array:
    values = aligned(account, table.sectors, what, missing=0.0)
    if (idle := (table.output.to_numpy() == 0) & (np.abs(values) > 1e-9 * np.abs(values).sum())).any():
        raise InputError(
            f"{what}: {quoted(table.sectors[idle])} has no output to account for it. Set it to 0."
        )
    return values * (table.output.to_numpy() > 0)
