"""Multipliers of output, water and other accounts, and the price effect of a water charge."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_macro.io.solving import LeontiefSystem
from coupler_macro.iotables.labels import Array, BySector, aligned, quoted, ratio, require_known
from coupler_macro.iotables.table import IOTable


def multipliers(table: IOTable, water: BySector | None = None) -> pd.DataFrame:
    """Backward and forward multipliers of output and, given its use by sector, of water.

    Water follows equations 14 and 15 of Fleskens et al. (2013): a sector that uses none has multipliers
    of 1 and passes none along.
    """
    output, system = table.output.to_numpy(), LeontiefSystem(table)
    columns = {
        "output_backward": system.backward,
        "output_forward": ratio(system.required(output), output, 1.0),
    }
    if water is not None:
        used = water_use(table, water)
        if not np.array_equal(used > 0, output > 0):
            del system
            system = LeontiefSystem(table, within=used > 0)
        direct = ratio(used, output)
        columns["water_backward"] = ratio(system.upstream(direct), direct, 1.0)
        columns["water_forward"] = ratio(system.required(used), used, 1.0)
    return pd.DataFrame(columns, table.sectors.rename("sector"))


def account_multipliers(table: IOTable, account: BySector) -> pd.DataFrame:
    """For an account by sector, such as value added or jobs, per unit of output or of final demand.

    `direct` is the sector's own; `effect` adds its suppliers'; `multiplier` is their ratio, or NaN.
    """
    direct = ratio(_account(table, account, "the account"), table.output)
    effect = LeontiefSystem(table).upstream(direct)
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
