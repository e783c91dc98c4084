"""A social accounting matrix: every account has a row of receipts and a column of payments."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from coupler import InputError
from coupler_macro.iotables.labels import Array, quoted, ratio
from coupler_macro.iotables.reading.grid import Grid, Line, rounding_step
from coupler_macro.iotables.reading.layout import Layout, how_to_settle
from coupler_macro.iotables.reading.sectors import stated_roles
from coupler_macro.iotables.reading.sums import rounding_allowance
from coupler_macro.iotables.vocabulary import is_sum, kind_of, with_kinds, words

# The first pattern that fits decides. The short codes are those usual in CGE models.
_NAMES = {
    "sector": r"^(a|c|act|com|activity|activities|commodity|commodities) \w"
    r"|\b(services|products|employers)\b",
    "product_taxes": r"^([smev]tax|vat|tar|trf|tariffs?)\b"
    r"|(sales|import|export|added|product) (tax|dut|tariff)|tax.* on (products|imports|sales)",
    "taxes": r"tax|subsid|^(idt|dtx)$|impuesto",
    "abroad": r"^(row|ext|world|foreign|imports?|exports?)\b|rest of |resto del|foreign|external",
    "inventories": r"^dstk$|\bstocks?\b|inventor|existencias",
    "investment": r"^(s i|i s|inv|sav|gfcf)$|saving|invest|capital (account|formation)|accumulation|ahorro",
    "households": r"^(hhd?|hoh)|household|hogar",
    "government": r"^go[vb]|government|^aapp$",
    "firms": r"^(ent|firms?|corp)\b|enterprise|corporation|empresas",
    "labour": r"^f?lab\b|labou?r|wages|compensation|skilled|trabajo",
    "capital": r"^f?(cap|lnd)\b|^land$|capital|surplus|natural resources|tierra",
    "value_added": r"^(factors?|va|value added)$",
}
_FACTORS = ("labour", "capital", "value_added")
# What an account is as a row of inputs, and as a column of final uses.
_INPUTS = {"abroad": "imports", "investment": "capital"} | dict.fromkeys(
    ("taxes", "government"), "production_taxes"
)
_USES = {"abroad": "exports"} | {
    kind: kind for kind in ("households", "npish", "government", "investment", "inventories")
}
_ACCOUNT_OF_ROLE = {
    **dict.fromkeys(("imports", "imported_products", "exports"), "abroad"),
    "production_taxes": "taxes",
    "final_demand": "households",
    "other": "firms",
}


def recognises(grid: Grid) -> bool:
    """Every account on both sides, a factor and an institution among them, and most in balance."""
    rows, columns = (_accounts(grid, side) for side in ("row", "column"))
    kinds = {_kind(grid.rows[n]) for n in rows.values()} if rows.keys() == columns.keys() else set()
    if not (kinds & set(_FACTORS) and "households" in kinds):
        return False
    payments = np.nan_to_num(grid.values[np.ix_(list(rows.values()), [columns[key] for key in rows])])
    return bool(np.isclose(payments.sum(0), payments.sum(1), rtol=0.1).mean() >= 0.5)


def parse(grid: Grid, layout: Layout) -> Grid:
    """The table of the activities. What is paid for a commodity goes on to those whom the commodity pays."""
    if layout.imports == "keep":
        raise InputError(f"{grid.place}: a SAM gives a domestic table only. Leave 'imports' out.")
    rows, columns = (_accounts(grid, side) for side in ("row", "column"))
    if lone := [grid.rows[rows[key]].label for key in rows.keys() - columns.keys()] + [
        grid.columns[columns[key]].label for key in columns.keys() - rows.keys()
    ]:
        raise InputError(f"{grid.place}: {quoted(sorted(lone))} needs both a row and a column in a SAM.")
    lines, across = [grid.rows[n] for n in rows.values()], [columns[key] for key in rows]
    grid.require_numbers(list(rows.values()), across)
    payments = np.nan_to_num(grid.values[np.ix_(list(rows.values()), across)])
    _require_balance(grid, lines, payments, layout)
    stated = {
        grid.lines(side)[n].key: role
        for side, roles in (("column", layout.columns), ("row", layout.rows))
        for n, role in stated_roles(grid, side, roles).items()
    }
    roles = [stated.get(line.key) for line in lines]
    kinds = _sorted_accounts(grid, lines, roles, payments)
    activities, commodities = (np.flatnonzero(kinds == kind) for kind in ("activity", "commodity"))
    others = np.flatnonzero(~np.isin(kinds, ("activity", "commodity")))

    shares = ratio(payments[:, commodities], payments[:, commodities].sum(0))
    try:
        passed_on = shares @ np.linalg.solve(
            np.eye(len(commodities)) - shares[commodities], payments[commodities]
        )
    except np.linalg.LinAlgError:
        raise InputError(
            f"{grid.place}: some commodities pay only each other. Check their columns."
        ) from None
    total = payments + passed_on
    uses = [n for n in others if total[activities, n].any()]
    users = [*activities, *uses]
    # Beside its purchases, an institution's column holds transfers, which are no part of production.
    direct = payments * (kinds == "activity")
    sell_directly = not commodities.size or payments[np.ix_(activities, activities)].any()
    inputs: list[tuple[Line, Array]] = []
    for n in others:
        label, kind = lines[n].label, _INPUTS.get(kinds[n], kinds[n])
        if kind == "imports":
            if direct[n].any() and sell_directly and roles[n] not in ("imports", "imported_products"):
                raise InputError(
                    f"{grid.place}: this SAM's sectors trade directly, so the row '{label}' may be "
                    "each sector's imported inputs or the imports of its product. "
                    + how_to_settle("row", label, "imports or imported_products")
                )
            meaning = "imported_products" if roles[n] == "imported_products" else kind
            inputs.append((Line("row", label, meaning=meaning), direct[n] + passed_on[n]))
            continue
        meaning = kind if kind in (*_FACTORS, "product_taxes", "production_taxes") else "value_added"
        inputs.append((Line("row", label, meaning=meaning), direct[n]))
        label += " on products" * bool(direct[n].any())
        inputs.append((Line("row", label, meaning="product_taxes"), passed_on[n]))
    inputs = [(line, amounts[users]) for line, amounts in inputs if amounts[users].any()]
    output = payments.sum(0) * (kinds == "activity")
    for n in (n for n in others if roles[n] == "imported_products"):
        output -= direct[n]

    sectors = [replace(lines[n], is_sector=True) for n in activities]
    notes = [
        f"The {len(commodities)} accounts of commodities and margins were folded into the activities: every "
        "buyer of one, exports included, pays the same shares to makers, imports and taxes."
    ] * bool(commodities.size)
    households = kinds == "households"
    income = payments[households].sum() - payments[np.ix_(households, households)].sum()
    named = with_kinds({lines[n].label: kinds[n] for n in others})
    notes.append(
        f"Other accounts: {named}. Their transfers are left out. Households' income is {income:,.10g}."
    )
    return Grid(
        grid.place,
        [*sectors, *(line for line, _ in inputs), Line("row", "output of activities", meaning="output")],
        [replace(line, side="column") for line in sectors]
        + [Line("column", lines[n].label, meaning=_USES.get(kinds[n], "other")) for n in uses],
        np.vstack([total[np.ix_(activities, users)], *(amounts for _, amounts in inputs), output[users]]),
        grid.titles,
        layout="social accounting matrix",
        notes=(*grid.notes, *notes),
        step=rounding_step(payments),
    )


def _accounts(grid: Grid, side: str) -> dict[str, int]:
    """The position of each line that is labelled, and neither empty nor a total."""
    filled = np.count_nonzero(np.nan_to_num(grid.along(side)), axis=1)
    return {
        line.key: n
        for n, line in enumerate(grid.lines(side))
        if filled[n] and not (line.is_unlabelled or is_sum(*line.texts))
    }


def _kind(line: Line) -> str:
    for text in map(words, line.texts[::-1]):
        for kind, pattern in _NAMES.items():
            if re.search(pattern, text):
                return "npish" if kind_of("column", text) == "npish" else kind
    return "sector"


def _require_balance(grid: Grid, lines: list[Line], payments: Array, layout: Layout) -> None:
    received, paid = payments.sum(1), payments.sum(0)
    allowance = layout.tolerance * np.abs(paid) + rounding_allowance(
        paid, rounding_step(payments), len(lines)
    )
    if (excess := np.abs(received - paid) - allowance).max() > 0:
        at = int(excess.argmax())
        raise InputError(
            f"{grid.place}: this is a SAM, but '{lines[at].label}' receives {received[at]:.8g} and pays "
            f"{paid[at]:.8g}. Correct the cell, or raise --tolerance (in a study, under 'layout:')."
        )


def _sorted_accounts(grid: Grid, lines: list[Line], roles: list[str | None], payments: Array) -> np.ndarray:
    """Each account's kind: from its name, unless what it pays shows it to be an activity or a commodity."""
    kinds = np.array(
        [
            _ACCOUNT_OF_ROLE.get(role, role) if role else _kind(line)
            for line, role in zip(lines, roles, strict=True)
        ],
        dtype=object,
    )
    if (unusable := np.isin(kinds, ("ignore", "output", "employment"))).any():
        raise InputError(
            f"{grid.place}: '{lines[unusable.argmax()].label}' is an account of a SAM, which would not "
            "balance without it. Give it the role of a sector, an input or a final use."
        )
    is_open = np.array([role is None for role in roles])

    def share_to(*wanted: str) -> Array:
        return ratio(np.abs(payments)[np.isin(kinds, wanted)].sum(0), np.abs(payments).sum(0))

    # A factor buys no goods, so `Capital` that does is investment, and `Capital goods` is a sector.
    buys = is_open & np.isin(kinds, _FACTORS) & (share_to("sector") > 0)
    if (buys == np.isin(kinds, _FACTORS)).all():
        raise InputError(
            f"{grid.place}: this is a SAM, but its factors pay sectors. Columns must pay rows: transpose it."
        )
    for n in np.flatnonzero(buys):
        kinds[n] = "investment" if words(lines[n].label) in ("capital", "cap") else "sector"
    kinds[(kinds == "sector") & (share_to(*_FACTORS) != 0)] = "activity"
    # Rounding may leave a small activity with no payment to a factor.
    named = [any(re.match(r"activit(y|ies) ", words(text)) for text in line.texts) for line in lines]
    kinds[(kinds == "sector") & named & (share_to("activity") == 0)] = "activity"
    if ((kinds == "sector") & (share_to("activity") > 0)).any():
        # Where there are commodities, they alone pay most of what they get to activities.
        kinds[is_open & ~np.isin(kinds, ("abroad", "activity")) & (share_to("activity") > 0.5)] = "sector"
    earned = np.abs(payments)[:, np.isin(kinds, (*_FACTORS, "taxes", "product_taxes"))].sum(1)
    doubtful = (np.isin(kinds, ("sector", "activity")) & (earned > 0)) | (
        (kinds == "sector") & (share_to("households", "npish", "firms", "investment") > 0)
    )
    # A commodity pays its makers, importers or other commodities. An account of taxes pays none of them.
    doubtful |= (kinds == "sector") & (share_to("activity", "sector", "abroad") == 0) & payments.any(0)
    if (doubtful & is_open).any():
        label = lines[(doubtful & is_open).argmax()].label
        raise InputError(
            f"{grid.place}: this is a SAM, and its account '{label}' is of no known kind. "
            + how_to_settle(
                "row",
                label,
                "labour, capital, product_taxes, production_taxes, sector, or with --column households, ...",
            )
        )
    kinds[kinds == "sector"] = "commodity"
    if (kinds == "activity").sum() < 2:
        raise InputError(f"{grid.place}: this is a SAM, but fewer than two of its accounts pay for a factor.")
    return kinds
