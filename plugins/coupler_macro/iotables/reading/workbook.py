"""Reading a workbook of supply and use tables, such as INE's."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_macro.iotables.imports import KEPT, PRO_RATA, imported_use
from coupler_macro.iotables.labels import Array, quoted, ratio
from coupler_macro.iotables.reading.formats import bea
from coupler_macro.iotables.reading.grid import Grid, Line, rounding_step
from coupler_macro.iotables.reading.layout import Layout
from coupler_macro.iotables.reading.sectors import stated_roles
from coupler_macro.iotables.reading.sheets import sheet_of
from coupler_macro.iotables.reading.sums import adding_up, rounding_allowance
from coupler_macro.iotables.supply_use import SupplyUse
from coupler_macro.iotables.vocabulary import (
    is_memo,
    is_sum,
    money_unit,
    settled_kind,
    with_kinds,
    words,
)

_AFTER_PRODUCTS = ("sum", "output", "supply", "other", "product_taxes", "labour", "value_added")
# Columns of a supply table. Duties are taxes, though imports are in their name.
_TAXES = r"\btax(es)?\b|impuestos|import dut|dut(y|ies) on import|derechos .*importaci"
_IMPORTS, _MARGINS = rf"^(?!.*({_TAXES})).*import", "margin|margen"


@dataclass(frozen=True)
class _Sheet:
    """A grid whose products and industries are its first lines, up to a total or the like."""

    grid: Grid
    values: Array
    products: list[int]
    industries: list[int]
    later_rows: list[int]
    later_columns: list[int]
    memos: list[str]

    @classmethod
    def of(cls, grid: Grid, layout: Layout, most_industries: int | None = None) -> _Sheet:
        def first_lines(
            lines: list[Line], ignored: set[str], most: int | None
        ) -> tuple[list[int], list[int]]:
            kept = [
                n for n, line in enumerate(lines) if not is_memo(*line.texts) and line.label not in ignored
            ]
            count = next((count for count, n in enumerate(kept) if _closes_block(lines[n])), len(kept))
            return kept[: min(count, most or count)], kept[min(count, most or count) :]

        rows, columns = (
            {label for label, role in roles.items() if role == "ignore"}
            for roles in (layout.rows, layout.columns)
        )
        products, later_rows = first_lines(grid.rows, rows, None)
        industries, later_columns = first_lines(grid.columns, columns, most_industries)
        if not (products and industries):
            raise InputError(
                f"{grid.place}: no products or industries come before the totals. Check the sheet."
            )
        grid.require_numbers(products, industries + later_columns)
        memos = [f"{line.side} '{line.label}'" for line in grid.rows + grid.columns if is_memo(*line.texts)]
        return cls(grid, np.nan_to_num(grid.values), products, industries, later_rows, later_columns, memos)

    def block(self, columns: list[int]) -> Array:
        return self.values[np.ix_(self.products, columns)]

    def column(self, pattern: str) -> Array | None:
        """By product, the sum of the columns whose names fit `pattern`, or their stated total."""
        found = [n for n in self.later_columns if re.search(pattern, words(self.grid.columns[n].name))]
        totals = [n for n in found if is_sum(self.grid.columns[n].name)]
        return self.block(totals[:1] or found).sum(1) if found else None


def _closes_block(line: Line) -> bool:
    if line.is_sector or line.meaning:
        return not line.is_sector
    if is_sum(*line.texts):
        return True
    if line.side == "row":
        return line.label == line.name and line.kind in _AFTER_PRODUCTS
    # An industry may be called "Public administration" or "Activities of households".
    is_use = line.kind in ("output", "supply", "sum", "imports", "exports", "final_demand")
    return line.label == line.name and (
        is_use or "final" in words(line.name) or words(line.name) == "households"
    )


def supply_use(grids: dict[str, Grid], layout: Layout) -> SupplyUse:
    at_basic_prices = "use" in grids if layout.prices is None else layout.prices == "basic"
    role = "use" if at_basic_prices else "use_at_purchasers_prices"
    if role not in grids:
        raise InputError(
            f"{grids['supply'].place}: the workbook has no use table at {layout.prices} prices. Leave "
            "'prices' out."
        )
    made = _Sheet.of(grids["supply"], layout)
    used = _Sheet.of(grids[role], layout, len(made.industries))
    notes = [f"Supply: sheet '{sheet_of(made.grid.place)}'. Use: sheet '{sheet_of(used.grid.place)}'."]
    notes[0] += f" Layout: {used.grid.layout}." * bool(used.grid.layout)
    step = rounding_step(made.values)

    by_product = [made.column(pattern) for pattern in (_IMPORTS, _MARGINS, _TAXES)]
    imports, margins, taxes = (np.zeros(len(made.products)) if part is None else part for part in by_product)
    supply = made.block(made.industries)
    total = supply.sum(1) + imports + (0 if at_basic_prices else margins + taxes)
    merge_products, merge_industries = _merging(made, used, total, step, notes)
    supply, total = merge_products @ supply @ merge_industries.T, merge_products @ total
    imports, margins, taxes = (merge_products @ part for part in (imports, margins, taxes))

    uses, use_kinds = _adding_up(used, "column", total, step, layout)
    inputs, input_kinds = _adding_up(used, "row", supply.sum(0), step, layout)
    products, industries = (
        [used.grid.lines(side)[n] for n in block]
        for side, block in (("row", used.products), ("column", used.industries))
    )
    users = pd.Index([*(line.label for line in industries), *use_kinds])
    use = pd.DataFrame(used.block(used.industries + uses), [line.label for line in products], users)
    primary_inputs = pd.DataFrame(
        used.values[np.ix_(inputs, used.industries + uses)], list(input_kinds), users
    )
    kinds = np.array([""] * len(industries) + list(use_kinds.values()))
    notes += [
        f"{len(products)} products and {len(industries)} industries.",
        f"Primary inputs (rows): {with_kinds(input_kinds)}.",
        f"Final demand (columns): {with_kinds(use_kinds)}.",
        f"Left out: totals, subtotals{''.join(f', {memo}' for memo in used.memos)}.",
    ]
    if not at_basic_prices:
        if by_product[1] is None or by_product[2] is None:
            raise InputError(
                f"{made.grid.place}: without columns of margins and of taxes on products, use cannot be "
                "brought to basic prices. Add them, or a use table at basic prices."
            )
        use, paid = _to_basic_prices(use, margins, taxes, kinds)
        label = next(
            (label for label, kind in input_kinds.items() if kind == "product_taxes"), "product_taxes"
        )
        primary_inputs.loc[label], input_kinds[label] = paid, "product_taxes"
        notes.append(
            "Use was brought to basic prices by spreading margins and taxes over users in proportion."
        )

    # Imports may stand in the use table, as a negative final use, in place of the supply table.
    offsets = use.columns[kinds == "imports"]
    imports = imports - use[offsets].sum(axis=1).to_numpy()
    uses = [n for n, kind in zip(uses, use_kinds.values(), strict=True) if kind != "imports"]
    use, primary_inputs = (part.drop(columns=offsets) for part in (use, primary_inputs))
    kinds, use_kinds = kinds[kinds != "imports"], {k: v for k, v in use_kinds.items() if k not in offsets}
    if layout.imports == "keep" or (layout.imports is None and used.grid.layout == bea.NAME):
        # What nobody makes at home has no sector to stay with.
        is_made, label = supply.any(1), next(iter(offsets), "imported_products")
        use[label], primary_inputs[label], use_kinds[label] = -imports * is_made, 0.0, "imports"
        domestic = use.mul(is_made, axis=0)
        remedy = " That is BEA's practice; --imports separate gives the effects at home." * (
            not layout.imports
        )
        notes += [KEPT + remedy] * bool(imports.any())
    elif at_basic_prices and "domestic_use" in grids:
        domestic = _domestic_use(_Sheet.of(grids["domestic_use"], layout, len(industries)), used, uses, use)
        _check(
            grids["domestic_use"],
            "row",
            products,
            domestic.sum(axis=1).to_numpy(),
            supply.sum(1),
            step,
            layout,
        )
        notes.append(f"Domestic use: sheet '{sheet_of(grids['domestic_use'].place)}'.")
    else:
        domestic = use - imported_use(use, imports, (kinds == "exports").astype(float))
        notes += [PRO_RATA] * bool(imports.any())
    return SupplyUse(
        pd.DataFrame(supply, use.index, users[: len(industries)]),
        domestic,
        use - domestic,
        primary_inputs,
        pd.Series([line.name for line in products], use.index),
        pd.Series([line.name for line in industries], users[: len(industries)]),
        input_kinds,
        use_kinds,
        money_unit(used.grid.titles),
        tuple(notes),
    )


def _merging(made: _Sheet, used: _Sheet, supply: Array, step: float, notes: list[str]) -> tuple[Array, Array]:
    """Matrices that add the supply table's products and industries up to those of a coarser use table."""
    sides = (
        ("row", made.products, used.products, supply, used.later_columns, used.values.T, ("supply", "sum")),
        (
            "column",
            made.industries,
            used.industries,
            made.block(made.industries).sum(0),
            used.later_rows,
            used.values,
            ("output",),
        ),
    )
    matrices = []
    for side, fine, coarse, totals, later, values, kinds in sides:
        matrix: Array | None = np.eye(len(fine))
        if len(fine) != len(coarse):
            across = used.grid.lines("column" if side == "row" else "row")
            stated = [n for n in later if across[n].kind in kinds]
            matrix = _runs(totals, values[stated[-1], coarse], step) if stated else None
            noun = "products" if side == "row" else "industries"
            if matrix is None:
                raise InputError(
                    f"{used.grid.place}: has {len(coarse)} {noun} where the supply table has {len(fine)}, "
                    "and their totals do not show how they correspond. Give both tables the same ones."
                )
            notes.append(
                f"The supply table's {len(fine)} {noun} were merged into {len(coarse)}, by their totals."
            )
        assert matrix is not None
        matrices.append(matrix)
    return matrices[0], matrices[1]


def _runs(fine: Array, coarse: Array, step: float) -> Array | None:
    """Which consecutive items of `fine` make each item of `coarse`."""
    matrix, start = np.zeros((len(coarse), len(fine))), 0
    for number, total in enumerate(coarse):
        ends = np.flatnonzero(np.abs(fine[start:].cumsum() - total) <= 10 * step + 1e-6 * abs(total))
        if not ends.size:
            return None
        matrix[number, start : start + ends[0] + 1] = 1
        start += ends[0] + 1
    return None if fine[start:].any() else matrix


def _adding_up(
    sheet: _Sheet, side: str, total: Array, step: float, layout: Layout
) -> tuple[list[int], dict[str, str]]:
    """The final uses or the primary inputs: their positions, and their kinds by name."""
    is_row, lines = side == "row", sheet.grid.lines(side)
    later = sheet.later_rows if is_row else sheet.later_columns
    roles = {
        label: role for label, role in (layout.rows if is_row else layout.columns).items() if role != "ignore"
    }
    stated = stated_roles(sheet.grid, side, roles)
    # What follows output is employment and the like.
    end = next((count for count, n in enumerate(later) if is_row and lines[n].kind == "output"), len(later))
    later = [n for n in later[:end] if lines[n].kind not in ("memo", "supply", "output", "employment")]
    if is_row:
        sheet.grid.require_numbers(later, sheet.industries)
    values = sheet.values[np.ix_(later, sheet.industries)] if is_row else sheet.block(later).T
    intermediate = sheet.block(sheet.industries).sum(0 if is_row else 1)
    allowance = rounding_allowance(total, step, len(lines)) + layout.tolerance * np.abs(total)
    kept = adding_up([lines[n] for n in later], values, intermediate, total, step, allowance)
    # Adjustments that touch final uses only are kept too.
    kept = sorted(
        {*kept, *(k for k, n in enumerate(later) if not values[k].any() and not is_sum(*lines[n].texts))}
    )
    across = "column" if is_row else "row"
    checked = [sheet.grid.lines(across)[n] for n in (sheet.industries if is_row else sheet.products)]
    _check(sheet.grid, across, checked, intermediate + values[kept].sum(0), total, step, layout)
    chosen = [later[n] for n in kept]
    kinds = {lines[n].name: stated.get(n) or lines[n].kind for n in chosen}
    if len(kinds) < len(chosen):
        raise InputError(f"{sheet.grid.place}: two {side}s after the totals have one name. Rename one.")
    return chosen, {name: settled_kind(side, kind) for name, kind in kinds.items()}


def _check(
    grid: Grid, side: str, lines: list[Line], sums: Array, total: Array, step: float, layout: Layout
) -> None:
    excess = (
        np.abs(sums - total) - layout.tolerance * np.abs(total) - rounding_allowance(total, step, len(lines))
    )
    if excess.max() > 0:
        at = int(excess.argmax())
        raise InputError(
            f"{grid.place}: the {side} '{lines[at].label}' adds up to {sums[at]:.8g}, but the supply table "
            f"gives {total[at]:.8g}. Check that both are of one year, in the same order and at the prices "
            "their titles say; leave a memo item out with --row or --column LABEL=ignore; or raise "
            "--tolerance."
        )


def _domestic_use(sheet: _Sheet, used: _Sheet, uses: list[int], use: pd.DataFrame) -> pd.DataFrame:
    by_key = {sheet.grid.columns[n].key: n for n in sheet.later_columns}
    wanted = [used.grid.columns[n] for n in uses]
    absent = [line.label for line in wanted if line.key not in by_key]
    if absent or (len(sheet.products), len(sheet.industries)) != (len(used.products), len(used.industries)):
        lacking = f" It lacks {quoted(absent)}." if absent else ""
        raise InputError(f"{sheet.grid.place}: give it the rows and columns of the use table.{lacking}")
    return pd.DataFrame(
        sheet.block(sheet.industries + [by_key[line.key] for line in wanted]), use.index, use.columns
    )


def _to_basic_prices(
    use: pd.DataFrame, margins: Array, taxes: Array, kinds: np.ndarray
) -> tuple[pd.DataFrame, Array]:
    """Use at basic prices, and the taxes on products that each user pays."""
    values = use.to_numpy()

    def spread(amounts: Array, exempt: tuple[str, ...]) -> Array:
        weights = np.maximum(values, 0) * ~np.isin(kinds, exempt)
        weights = np.where(weights.any(1)[:, None], weights, np.abs(values))
        return weights * ratio(amounts, weights.sum(1))[:, None]

    paid = spread(taxes, ("exports", "inventories"))
    # The supply table shows margins as negative on the services that earn them.
    charged, earned = spread(np.maximum(margins, 0), ("inventories",)), np.maximum(-margins, 0)
    return use - paid - charged + np.outer(ratio(earned, earned.sum()), charged.sum(0)), paid.sum(0)
