"""Splitting the national table's sectors into finer ones, such as agriculture into crops and livestock."""

import numpy as np
import pandas as pd

from coupler import Column, Schema, Table
from coupler_macro.economy.accounts import NationalAccounts
from coupler_macro.economy.geography import FINAL_BUYERS
from coupler_macro.gtap.database import Array
from coupler_macro.iotables import ras

SPLIT_WEIGHTS = Schema(
    "split_weights",
    (Column("seller", "label"), Column("buyer", "label"), Column("weight", minimum=1e-3, maximum=1e3)),
    key=("seller", "buyer"),
)
_FACTORS = ("labour", "surplus")


def read_weights(table: Table | None, sectors: pd.DataFrame) -> pd.DataFrame:
    """Weights by seller and buyer; one wherever the table is silent."""
    parts = sectors.index[sectors["parent"] != sectors.index]
    sellers = list(dict.fromkeys([*sectors.index, *sectors["parent"], *_FACTORS]))
    buyers = [*sectors.index, *FINAL_BUYERS, "exports", "imports"]
    weights = np.ones((len(sellers), len(buyers)))
    if table is not None:
        cells = table.positions("seller", sellers), table.positions("buyer", buyers)
        for row, seller, buyer in zip(table.frame.index, *cells, strict=True):
            if sellers[seller] not in parts and buyers[buyer] not in parts:
                problem = "neither the seller nor the buyer is split from a parent"
                raise table.error(row, "weight", problem, "remove the row, as it can change nothing")
        weights[cells] = table.frame["weight"]
    return pd.DataFrame(weights, index=sellers, columns=buyers)


def split(nation: NationalAccounts, sectors: pd.DataFrame, weights: pd.DataFrame) -> NationalAccounts:
    """From the parents, in order of first appearance, to the sectors. Every cell's parts add up to it."""
    parent_of, parents = pd.factorize(sectors["parent"])
    count, share = len(parents), sectors["parent_share"].to_numpy()
    families = [np.flatnonzero(parent_of == parent) for parent in range(count)]

    inputs = np.vstack(
        [nation.domestic[:, :count], nation.imported[:, :count], nation.labour, nation.surplus]
    )
    leaning = weights.loc[[*parents, *parents, *_FACTORS], sectors.index].to_numpy()
    costs = np.zeros_like(leaning)
    for parent, parts in enumerate(families):
        costs[:, parts] = _divide(inputs[:, parent], share[parts], leaning[:, parts])

    uses = np.column_stack([costs[:count], nation.domestic[:, count:], nation.exports])
    imports = np.column_stack([costs[count : 2 * count], nation.imported[:, count:]])
    leaning = weights.loc[sectors.index].to_numpy()
    sales = np.zeros((len(sectors), uses.shape[1]))
    imported = leaning[:, :-2] * (leaning[:, -1] * share)[:, None]
    for parent, parts in enumerate(families):
        sales[parts] = _divide(uses[parent], share[parts], leaning[parts, :-1].T).T
        imported[parts] *= imports[parent] / imported[parts].sum(0)

    return NationalAccounts(
        domestic=sales[:, :-1],
        imported=imported,
        exports=sales[:, -1],
        product_taxes=np.concatenate([nation.product_taxes[parent_of] * share, nation.product_taxes[count:]]),
        export_taxes=nation.export_taxes,
        labour=costs[-2],
        production_taxes=nation.production_taxes[parent_of] * share,
        surplus=costs[-1],
    )


def _divide(cells: Array, shares: Array, weights: Array) -> Array:
    """Each cell's parts, as (cell, part), such that each part has its share of the total."""
    if len(shares) == 1:
        return cells[:, None]
    return ras(np.outer(cells, shares) * weights, cells, shares * cells.sum(), tolerance=1e-13)
