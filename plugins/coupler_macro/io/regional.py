"""Regional tables by location quotients: equations 4 to 12 of Fleskens et al. (2013)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, get_args

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_macro.io.leontief import technical_coefficients
from coupler_macro.io.solving import LeontiefSystem
from coupler_macro.iotables.labels import Array, BySector, aligned, quoted, ratio, require_known
from coupler_macro.iotables.table import IOTable

Method = Literal["slq", "cilq", "flq", "aflq"]
REGIONAL_IMPORTS = "imports_from_other_regions"


def location_quotients(
    regional: pd.Series, national: BySector, method: Method = "flq", delta: float = 0.1
) -> pd.DataFrame:
    """The factor on each national coefficient, from the sectors' sizes, such as their employment.

    Factors are capped at 1, except where AFLQ allows for a buyer in which the region specialises.
    """
    if method not in get_args(Method):
        raise InputError(f"the method '{method}' is not known. Use one of {quoted(get_args(Method))}.")
    if not 0 <= delta < 1:
        raise InputError(f"delta is {delta:g}. Give a value from 0 up to, but not including, 1.")
    sectors = regional.index
    own, whole = aligned(regional, sectors, "regional sizes"), aligned(national, sectors, "national sizes")
    if (wrong := (own < 0) | (own > whole * (1 + 1e-9))).any():
        raise InputError(
            f"the regional size of {quoted(sectors[wrong])} is not between 0 and the national one. Give both "
            "in the same unit."
        )
    if not own.any():
        raise InputError("every regional size is 0. Give the size of the region's sectors.")
    share = own.sum() / whole.sum()
    simple = ratio(own, whole) / share
    # A sector that the region lacks buys nothing, so its column does not matter.
    quotients = np.outer(simple, np.ones(len(simple)) if method == "slq" else ratio(1.0, simple))
    if method in ("flq", "aflq"):
        np.fill_diagonal(quotients, simple)
        quotients *= np.log2(1 + share) ** delta
    factors = np.minimum(quotients, 1)
    if method == "aflq":
        specialised = (simple > 1) & ~np.eye(len(simple), dtype=bool)
        factors = np.where(specialised, quotients * np.log2(1 + simple), factors)
    return pd.DataFrame(factors, sectors, sectors)


def regionalise(
    table: IOTable,
    regional: BySector,
    national: BySector | None = None,
    method: Method = "flq",
    delta: float = 0.1,
) -> IOTable:
    """The table of a region whose sectors have the sizes `regional`, out of `national`, or else of output.

    Output is the nation's in that proportion. Final demand is what is left, sales to other regions included.
    """
    if table.locations is not None:
        raise InputError("the table has several regions already. Regionalise the table of one country.")
    sectors = table.sectors
    own = aligned(regional, sectors, "regional sizes")
    whole = table.output.to_numpy() if national is None else aligned(national, sectors, "national sizes")
    factors = location_quotients(pd.Series(own, sectors), whole, method, delta)
    share = ratio(own, whole)
    output = table.output * share
    flows = technical_coefficients(table) * factors * output
    bought_elsewhere = table.flows.sum() * share - flows.sum()
    inputs = pd.concat([bought_elsewhere.to_frame(REGIONAL_IMPORTS).T, table.primary_inputs * share])
    demand = output - flows.sum(axis=1)
    setting = f" at delta {delta:g}" if method in ("flq", "aflq") else ""
    notes = [f"Regionalised by {method.upper()}{setting}, for {own.sum() / whole.sum():.2%} of the nation."]
    doubts = {
        "Sales within the region exceed output, so final demand is negative, in": demand < 0,
        "Purchases within the region exceed all the inputs that the national table allows, in": (
            bought_elsewhere + table.inputs_of("imports") * share < -1e-9 * output
        ),
    }
    notes += [f"{doubt} {quoted(sectors[where])}." for doubt, where in doubts.items() if where.any()]
    return IOTable(
        flows,
        demand.to_frame("final_demand"),
        inputs,
        output,
        employment=None if table.employment is None else table.employment * share,
        names=table.names,
        input_kinds={**table.input_kinds, REGIONAL_IMPORTS: "imports"},
        unit=table.unit,
        notes=(*table.notes, *notes),
    )


def multiplier_errors(estimated: pd.Series, surveyed: pd.Series) -> tuple[float, float]:
    """The mean error and the mean absolute error, in %, over the sectors of `surveyed` (equations 11, 12)."""
    require_known(surveyed.index, estimated.index, "the surveyed multipliers")
    known = aligned(surveyed, surveyed.index, "the surveyed multipliers")
    if not (known.size and (known > 0).all()):
        raise InputError("the surveyed multipliers must be positive, and at least one must be given.")
    errors: Array = 100 * (estimated[surveyed.index].to_numpy() - known) / known
    return float(errors.mean()), float(np.abs(errors).mean())


def search_delta(
    table: IOTable,
    surveyed: pd.Series,
    regional: BySector,
    national: BySector | None = None,
    deltas: Iterable[float] | None = None,
) -> pd.DataFrame:
    """The errors of every method and delta against surveyed backward multipliers, the least first.

    A choice that gives no productive table has no errors and comes last.
    """
    deltas = np.arange(100) / 100 if deltas is None else list(deltas)
    choices: list[tuple[Method, float]] = [("slq", np.nan), ("cilq", np.nan)]
    choices += [(method, delta) for delta in deltas for method in get_args(Method)[2:]]
    rows = []
    for method, delta in choices:
        candidate = regionalise(table, regional, national, method, float(np.nan_to_num(delta)))
        try:
            estimated = pd.Series(LeontiefSystem(candidate).backward, table.sectors)
        except InputError:
            rows.append((method, delta, np.nan, np.nan))
        else:
            rows.append((method, delta, *multiplier_errors(estimated, surveyed)))
    found = pd.DataFrame(rows, columns=["method", "delta", "mean_error", "mean_absolute_error"])
    return found.sort_values("mean_absolute_error", kind="stable", ignore_index=True)
