"""Tables from pymrio's objects, which is the way in for EXIOBASE. pymrio itself is never imported."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_macro.iotables.labels import aligned, require_known
from coupler_macro.iotables.table import REGION_SEPARATOR, IOTable, locate
from coupler_macro.iotables.vocabulary import kind_of, money_unit, settled_kind


def from_pymrio(system: Any) -> IOTable:
    """The table of an object with `Y` and either `Z` or `A`. Primary inputs are what is left of output."""
    flows, coefficients, demand, output = (getattr(system, name, None) for name in ("Z", "A", "Y", "x"))
    square = flows if flows is not None else coefficients
    if not isinstance(square, pd.DataFrame) or not isinstance(demand, pd.DataFrame):
        raise InputError("this is not a pymrio system with Y and either Z or A. Load or parse it first.")
    for name, labels in (("the columns of Z or A", square.columns), ("the rows of Y", demand.index)):
        if not labels.equals(square.index):
            raise InputError(f"{name} differ from the rows of Z or A. Give them the same labels and order.")
    values, uses = square.to_numpy(dtype=float), demand.to_numpy(dtype=float)
    if output is not None:
        total, origin = aligned(pd.DataFrame(output).iloc[:, 0], square.index, "x"), "x"
    elif flows is not None:
        total, origin = values.sum(1) + uses.sum(1), "the sums of Z and Y"
    else:
        total, origin = np.linalg.solve(np.eye(len(values)) - values, uses.sum(1)), "solved from A and Y"
        total[np.abs(total) < 1e-12 * np.abs(total).max()] = 0.0
    values = values if flows is not None else values * total

    locations = None
    if square.index.nlevels == 2:
        locations = locate(*(square.index.get_level_values(level).astype(str).tolist() for level in (0, 1)))
    sectors, users = _flat(square.index), _flat(demand.columns)
    kinds = (kind_of("column", str(label)) for label in demand.columns.get_level_values(-1))
    units = getattr(system, "unit", None)
    stated = [] if units is None else list(pd.DataFrame(units).iloc[:, 0].astype(str).unique())
    if len(stated) > 1:
        raise InputError(f"the sectors have different units ({', '.join(stated[:3])}). Use a table in money.")
    return IOTable(
        pd.DataFrame(values, sectors, sectors, copy=False),
        pd.DataFrame(uses, sectors, users),
        pd.DataFrame([total - values.sum(0)], ["value_added"], sectors),
        pd.Series(total, sectors),
        locations=locations,
        use_kinds={user: settled_kind("column", kind) for user, kind in zip(users, kinds, strict=True)},
        unit=money_unit(stated) or next(iter(stated), None),
        notes=(
            f"Flows: {'Z' if flows is not None else 'A times output'}. Final demand: Y. Output: {origin}.",
        ),
    )


def pymrio_account(extension: Any, *stressors: Any) -> pd.Series:
    """By sector, the sum of these rows of a pymrio extension's `F`, in the extension's own unit."""
    account = getattr(extension, "F", None)
    if not isinstance(account, pd.DataFrame) or not stressors:
        raise InputError("give a pymrio extension that has F, and at least one of its rows.")
    require_known(stressors, account.index, "the extension", "row")
    return account.loc[list(stressors)].sum().set_axis(_flat(account.columns))


def _flat(labels: pd.Index) -> pd.Index:
    return pd.Index(
        [
            REGION_SEPARATOR.join(map(str, label)) if isinstance(label, tuple) else str(label)
            for label in labels
        ]
    )
