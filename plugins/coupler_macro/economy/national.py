"""From a published input-output table to national accounts in the builder's sectors."""

from collections.abc import Callable, Sequence

import numpy as np

from coupler import InputError
from coupler_macro.economy.accounts import NationalAccounts
from coupler_macro.economy.geography import FINAL_BUYERS
from coupler_macro.gtap.database import Array
from coupler_macro.iotables import IOTable

_BUYER_OF_USE = {
    "households": "households",
    "npish": "households",
    "government": "government",
    "investment": "investment",
    "inventories": "investment",
    "other": "investment",
    "exports": "exports",
}
_USES = (*FINAL_BUYERS, "exports")
# Changes to the table below this share of a sector's output are rounding, and go unreported.
_ROUNDING = 1e-4


def condense(
    table: IOTable, members: Array, sectors: Sequence[str], place: str, note: Callable[[str], None]
) -> NationalAccounts:
    """Adds industries up by `members` (sector, industry), and removes what a CGE cannot hold."""
    uses = _final_uses(table, place, note)
    buyers = np.block(
        [[members.T, np.zeros((len(members.T), len(_USES)))], [np.zeros((len(uses), len(members))), uses]]
    )
    domestic = members @ np.hstack([table.flows, table.final_demand]) @ buyers
    imported = (members @ _imports(table, place, note) @ buyers)[:, :-1]
    taxes = (
        np.concatenate([table.inputs_of("product_taxes"), table.final_inputs_of("product_taxes")]) @ buyers
    )
    labour, production_taxes = (
        members @ table.inputs_of(kind).to_numpy() for kind in ("labour", "production_taxes")
    )
    if not labour.any() or (labour < 0).any():
        raise InputError(
            f"{place}: the builder needs a row of compensation of employees, with no negative value. Add "
            "one, or say which row it is under 'layout: rows:'."
        )

    published = members @ table.output.to_numpy()
    dropped = -np.minimum(domestic, 0).sum(1) - np.minimum(imported, 0).sum(1)
    for sector in np.flatnonzero(dropped > _ROUNDING * published).tolist():
        note(f"Negative uses of {sectors[sector]}, {dropped[sector]:,.6g} in all, were set to zero.")
    domestic, imported = np.maximum(domestic, 0), np.maximum(imported, 0)
    output, spent = domestic.sum(1), domestic[:, :-1].sum(0) + imported.sum(0)
    for sector in np.flatnonzero(output == 0).tolist():
        raise InputError(f"{place}: '{sectors[sector]}' has no output. Map its industries to another sector.")
    for buyer in np.flatnonzero(spent[len(sectors) :] == 0).tolist():
        raise InputError(
            f"{place}: no column is final demand by {FINAL_BUYERS[buyer]}. Add one, or say which column it "
            "is under 'layout: columns:'."
        )

    surplus = output - (spent + taxes[:-1])[: len(sectors)] - labour - production_taxes
    gap = surplus - members @ table.inputs_of("capital").to_numpy()
    for sector in np.flatnonzero(np.abs(gap) > _ROUNDING * output).tolist():
        note(f"The operating surplus of {sectors[sector]} was changed by {gap[sector]:+,.6g} to balance it.")
    for sector in np.flatnonzero(surplus < 0).tolist():
        note(f"The loss of {sectors[sector]}, {-surplus[sector]:,.6g}, was taken as met by a subsidy.")
    return NationalAccounts(
        domestic=domestic[:, :-1],
        imported=imported,
        exports=domestic[:, -1],
        product_taxes=taxes[:-1],
        export_taxes=float(taxes[-1]),
        labour=labour,
        production_taxes=production_taxes + np.minimum(surplus, 0),
        surplus=np.maximum(surplus, 0),
    )


def _final_uses(table: IOTable, place: str, note: Callable[[str], None]) -> Array:
    """The matrix (column of final demand, use) that adds the columns up."""
    matrix = np.zeros((table.final_demand.shape[1], len(_USES)))
    for position, label in enumerate(table.final_demand.columns):
        kind = table.use_kind(label)
        if kind not in _BUYER_OF_USE:
            raise InputError(
                f"{place}: the column '{label}' is none of {', '.join(_USES)}. Say which it is under "
                "'layout: columns:', or use a table that tells them apart."
            )
        if kind == "other":
            note(f"The column '{label}' was counted as investment.")
        matrix[position, _USES.index(_BUYER_OF_USE[kind])] = 1
    return matrix


def _imports(table: IOTable, place: str, note: Callable[[str], None]) -> Array:
    """Imports by product and user."""
    if table.imports is not None:
        users = table.sectors.append(table.final_demand.columns)
        return table.imports.reindex(columns=users, fill_value=0.0).to_numpy()
    totals = np.concatenate([table.inputs_of("imports"), table.final_inputs_of("imports")])
    if not totals.any():
        raise InputError(f"{place}: there are no imports. Add their row, or name it under 'layout: rows:'.")
    note(f"{place} does not give imports by product, so each user's are like its purchases at home.")
    bought = np.maximum(np.hstack([table.flows, table.final_demand]), 0)
    bought[:, ~bought.any(0)] = table.output.to_numpy()[:, None]
    return bought / bought.sum(0) * totals
