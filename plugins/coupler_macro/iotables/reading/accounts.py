"""From a grid to a table: what each line around the sectors is, checked by the accounts."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from coupler import InputError
from coupler_macro.iotables.imports import KEPT, separate_imports
from coupler_macro.iotables.labels import Array, quoted, ratio
from coupler_macro.iotables.reading.employment import employment_rows
from coupler_macro.iotables.reading.grid import Grid, Line, rounding_step
from coupler_macro.iotables.reading.layout import Layout, how_to_settle
from coupler_macro.iotables.reading.sectors import ROLES, SIDES, Side, find_sectors, locations_of
from coupler_macro.iotables.reading.sums import adding_up, rounding_allowance, without_subtotals
from coupler_macro.iotables.table import IOTable
from coupler_macro.iotables.vocabulary import SURPLUS_PARTS, money_unit, settled_kind, with_kinds, words

UNALLOCATED = "unallocated"
_GRAND_TOTALS = ("total", "grand total", "total inputs", "total outlays")
_UNREMARKED_GAP = 1e-4
# Offices fill empty sectors with specks such as 1e-7. Beside the mean sector, this share is one.
_SPECK = 1e-6
_NOT_ADDED = ("output", "supply", "employment", "imported_products")
# With none of these, a side of the table is plainly incomplete and may fall short of output.
_COMPLETING = {"row": {"capital", "value_added", None}, "column": {"households", "final_demand", None}}


@dataclass
class _Border:
    """The primary inputs or the final uses, with the totals and memo items among them."""

    side: str
    positions: list[int]
    lines: list[Line]
    kinds: list[str | None]
    stated: list[bool]
    values: Array
    intermediate: Array
    chosen: list[int] = field(default_factory=list)

    def of(self, *kinds: str) -> list[int]:
        return [number for number, kind in enumerate(self.kinds) if kind in kinds]

    @property
    def total(self) -> Array:
        return self.intermediate + self.values[self.chosen].sum(0)

    def kinds_by(self, labels: pd.Index) -> dict[str, str]:
        """`labels` are those of the chosen lines, and may go on."""
        kinds = (settled_kind(self.side, self.kinds[n]) for n in self.chosen)
        return dict(zip(labels, kinds, strict=False))

    def choose(self, total: Array | None, step: float, allowance: Array) -> None:
        open_to_choice = [n for n, kind in enumerate(self.kinds) if kind not in _NOT_ADDED]
        given = [n for n in open_to_choice if self.stated[n]]
        free = [n for n in open_to_choice if not self.stated[n]]
        lines, values = [self.lines[n] for n in free], self.values[free]
        if total is None:
            lines, values = [self.lines[n] for n in open_to_choice], self.values[open_to_choice]
            kept = [open_to_choice[n] for n in without_subtotals(lines, values, self.intermediate, step)]
        else:
            wanted = total - self.values[given].sum(0)
            kept = [free[n] for n in adding_up(lines, values, self.intermediate, wanted, step, allowance)]
        self.chosen = sorted({*given, *kept})


def interpret(grid: Grid, layout: Layout) -> IOTable:
    return _Reading(_with_net_surplus(grid), layout).table()


def _with_net_surplus(grid: Grid) -> Grid:
    """Without a gross surplus its parts are no memo items: leaving them out would lose the wages too."""
    kinds = {line.kind for line in grid.rows}
    if "capital" in kinds or "labour" not in kinds:
        return grid
    parts = [line for line in grid.rows if re.fullmatch(SURPLUS_PARTS, words(line.local or line.label))]
    rows = [replace(line, meaning="capital") if line in parts else line for line in grid.rows]
    return replace(grid, rows=rows) if len(parts) > 1 else grid


class _Reading:
    def __init__(self, grid: Grid, layout: Layout) -> None:
        self.grid, self.layout = grid, layout
        self.values = np.nan_to_num(grid.values)
        self.step = rounding_step(self.values) if grid.step is None else grid.step
        self.sides = find_sectors(grid, layout, self.step)
        rows, columns = (self.sides[side] for side in SIDES)
        self.lines = [grid.rows[position] for position in rows.sectors]
        self.sectors = pd.Index([line.label for line in self.lines])
        self.locations = locations_of(self.lines)
        self.not_available = grid.require_numbers(rows.sectors, columns.sectors + columns.others)
        self.not_available += grid.require_numbers(rows.others, columns.sectors)
        self.flows = self.values[np.ix_(rows.sectors, columns.sectors)]
        self.inputs, self.uses = self._border("row", rows, columns), self._border("column", columns, rows)
        self.notes: list[str] = []

    def _border(self, side: str, own: Side, across: Side) -> _Border:
        lines = [self.grid.lines(side)[position] for position in own.others]
        if self.locations is not None:
            lines = [self._without_region(line) for line in lines]
        kinds = [own.stated.get(n, line.kind) for n, line in zip(own.others, lines, strict=True)]
        values = (self.values if side == "row" else self.values.T)[np.ix_(own.others, across.sectors)]
        for number, kind in enumerate(kinds):
            # Offices print a column of imports with either sign; it is always taken off.
            if side == "column" and kind == "imports" and values[number].sum() > 0:
                values[number] *= -1
        stated = [position in own.stated for position in own.others]
        return _Border(side, own.others, lines, kinds, stated, values, self.flows.sum(SIDES.index(side)))

    def _without_region(self, line: Line) -> Line:
        assert self.locations is not None
        region = next((r for r in self.locations["region"].unique() if line.label.startswith(r)), None)
        if line.local or region is None or line.label[len(region) :][:1] not in (".", ":", "_"):
            return line
        return replace(line, local=line.label[len(region) + 1 :])

    def _refuse(self, problem: str) -> InputError:
        return InputError(f"{self.grid.place}: {problem}")

    def _allowance(self, output: Array) -> Array:
        # Small flows round to zero, so rounding errors lean one way and need their worst case.
        rounding = np.maximum(rounding_allowance(output, 0, 0), self.step * max(self.values.shape) / 2)
        return self.layout.tolerance * np.abs(output) + np.maximum(rounding, _SPECK * np.abs(output).mean())

    def _without_specks(self, output: Array) -> Array:
        """Empties a sector of specks that exceed its output, as their ratios would pass for coefficients."""
        parts = (self.flows, self.flows.T, self.inputs.values, self.uses.values)
        largest = np.max([np.abs(part).max(0, initial=0) for part in parts], axis=0)
        specks = (largest <= _SPECK * output.mean()) & (largest > 2 * output)
        for part in parts:
            part[:, specks] = 0
        self.inputs.intermediate, self.uses.intermediate = self.flows.sum(0), self.flows.sum(1)
        if specks.any():
            self.notes.append(
                f"The figures of {quoted(self.sectors[specks])} are next to nothing, and count as 0."
            )
        return np.where(specks, 0.0, output)

    def table(self) -> IOTable:
        output = self._stated_output()
        is_stated = output is not None
        if output is None:
            output = self._output_from_sums()
        if (output < 0).any():
            raise self._refuse(f"the output of {quoted(self.sectors[output < 0])} is negative. Correct it.")
        if len(output) > 2 and np.allclose(output[output != 0], 1) and not self.uses.lines:
            raise self._refuse("every output is 1, so these are coefficients. Give the table of flows.")
        output = self._without_specks(output)
        allowance = self._allowance(output)
        added = [] if is_stated or self.inputs.of("output") or self.uses.of("output") else self.inputs.chosen
        self.inputs.choose(output, self.step, allowance)
        # Without a stated output, a choice of rows that fits the sums of the columns proves nothing.
        for n in sorted(set(added) - {*self.inputs.chosen, *self.inputs.of("imports")}):
            if self.inputs.values[n].any() and self.inputs.kinds[n] != "sum":
                label = self.inputs.lines[n].label
                raise self._refuse(
                    f"no output is given, and with the row '{label}' the columns do not add up as the rows "
                    f"do. Add a row 'output'. Or: {how_to_settle('row', label, ROLES['row'])}"
                )
        imported = self._imported_products(output, allowance)
        self.uses.choose(output + imported, self.step, allowance)
        uses = {self.uses.lines[n].key for n in self.uses.chosen}
        for line in (self.inputs.lines[n] for n in self.inputs.chosen if self.inputs.kinds[n] == "sum"):
            if line.key in uses:
                raise self._refuse(
                    f"'{line.label}' is named like a total but is not one. "
                    + how_to_settle("row", line.label, ROLES["row"])
                )
        primary_inputs = self._balanced(self.inputs, output, allowance).T
        final_demand = self._balanced(self.uses, output + imported, allowance)
        if self.not_available and is_stated + bool(self.inputs.chosen) + bool(self.uses.chosen) < 2:
            raise self._refuse(
                "some cells are not available, and no totals show that they are zero. Fill them in."
            )

        use_kinds = self.uses.kinds_by(final_demand.columns)
        if imported.any():
            final_demand["imported_products"], use_kinds["imported_products"] = -imported, "imports"
        employment = self._employment()
        names = [line.name for line in self.lines]
        try:
            table = IOTable(
                pd.DataFrame(self.flows, self.sectors, self.sectors, copy=False),
                final_demand,
                primary_inputs,
                pd.Series(output, self.sectors),
                imports=None
                if self.grid.imports is None
                else self.grid.imports.reindex(
                    index=self.sectors, columns=[*self.sectors, *final_demand.columns], fill_value=0.0
                ),
                final_inputs=self._final_inputs(primary_inputs.index, final_demand.columns),
                employment=pd.Series(self.inputs.values[employment].sum(0), self.sectors)
                if employment
                else None,
                names=pd.Series(names, self.sectors) if any(names) else None,
                locations=self.locations,
                input_kinds=self.inputs.kinds_by(primary_inputs.index),
                use_kinds=use_kinds,
                unit=money_unit(self.grid.titles),
                notes=self._account(output),
            )
        except InputError as error:
            raise self._refuse(str(error)) from None
        if not table.demand_of("imports").any():
            return table
        if self.layout.imports == "keep":
            return table.noting(KEPT)
        return separate_imports(table)

    def _employment(self) -> list[int]:
        """The rows that add up to employment. Its other rows become memo items."""
        inputs, rows = self.inputs, self.inputs.of("employment")
        chosen = [n for n in rows if inputs.stated[n]]
        if rows and not chosen:
            values = inputs.values[rows]
            found, notes = employment_rows([inputs.lines[n] for n in rows], values, rounding_step(values))
            chosen = [rows[n] for n in found]
            self.notes += notes
        for n in set(rows) - set(chosen):
            inputs.kinds[n] = "memo"
        return chosen

    def _stated_output(self) -> Array | None:
        found = [(border, n) for border in (self.inputs, self.uses) for n in border.of("output")]
        found = [(border, n) for border, n in found if border.stated[n]] or found
        if not found:
            return self._output_from_supply()
        (border, number), *others = found
        output = border.values[number]
        for other, n in others:
            if (wrong := np.abs(other.values[n] - output) > self._allowance(output)).any():
                at = int(wrong.argmax())
                raise self._refuse(
                    f"the output of '{self.sectors[at]}' is {output[at]:g} in the {border.side} "
                    f"'{border.lines[number].label}' but {other.values[n, at]:g} in the {other.side} "
                    f"'{other.lines[n].label}'. Correct it. Or: "
                    + how_to_settle(other.side, other.lines[n].label, "output or ignore")
                )
        self.notes.append(
            f"Output: {' and '.join(f'{b.side} {quoted([b.lines[n].label])}' for b, n in found)}."
        )
        return output

    def _output_from_supply(self) -> Array | None:
        supply = [(border, n) for border in (self.inputs, self.uses) for n in border.of("supply")]
        if not supply or self.uses.of("imports"):
            return None
        border, number = supply[0]
        source = f"{border.side} '{border.lines[number].label}'"
        for n in self.inputs.of("imports"):
            label = self.inputs.lines[n].label
            if not self.inputs.stated[n] and words(label) == "p7":
                self.inputs.kinds[n] = "imported_products"
            elif not self.inputs.stated[n] and border is self.inputs:
                raise self._refuse(
                    f"there is a total supply but no output, so the row '{label}' may be each sector's "
                    "imported inputs or the imports of its product. "
                    f"{how_to_settle('row', label, 'imports or imported_products')}"
                )
        imported = self.inputs.of("imported_products")
        less = f" less row {quoted(self.inputs.lines[n].label for n in imported)}" if imported else ""
        self.notes.append(f"Output: {source}{less}.{self._may_be_supply()}")
        return border.values[number] - self.inputs.values[imported].sum(0)

    def _may_be_supply(self) -> str:
        """A table of total flows adds up just as a domestic one does, but to supply."""
        rows = [n for n in self.inputs.of("imports") if not self.inputs.stated[n]]
        if not rows or self.uses.of("imports"):
            return ""
        label = self.inputs.lines[rows[0]].label
        return (
            f" This takes '{label}' as each sector's imported inputs. If it is the imports of each product, "
            f'that total is supply: give --row "{label}=imported_products".'
        )

    def _output_from_sums(self) -> Array:
        for border in (self.uses, self.inputs):
            border.choose(None, self.step, np.zeros(0))
        for border in (self.uses, self.inputs):
            last = border.chosen[-1] if border.chosen else None
            if last is not None and words(border.lines[last].label) in _GRAND_TOTALS:
                border.kinds[last] = "output"
                self.notes.append(
                    f"Output: {border.side} '{border.lines[last].label}'.{self._may_be_supply()}"
                )
                return border.values[last] - self.inputs.values[self.inputs.of("imported_products")].sum(0)
        present = [border for border in (self.uses, self.inputs) if border.chosen]
        if not present:
            raise self._refuse(
                "there is neither output nor final demand beside the flows. Add a row or column 'output'."
            )
        border = present[0]
        if len(present) == 1:
            for n in border.chosen:
                if border.kinds[n] in (None, "sum"):
                    label = border.lines[n].label
                    raise self._refuse(
                        f"no output is given, and nothing shows whether the {border.side} '{label}' is part "
                        "of it. " + how_to_settle(border.side, label, ROLES[border.side])
                    )
            if not {border.kinds[n] for n in border.chosen} & _COMPLETING[border.side]:
                raise self._refuse(
                    f"no output is given, and {quoted(border.lines[n].label for n in border.chosen)} cannot "
                    "be all of it. Add a row or column 'output'."
                )
        self.notes.append(
            f"Output: not given, so the sum of each {'row' if border is self.uses else 'column'}, with "
            f"blank cells as zero.{self._may_be_supply()}"
        )
        return border.total - self.inputs.values[self.inputs.of("imported_products")].sum(0)

    def _imported_products(self, output: Array, allowance: Array) -> Array:
        """Imports by product: a row of imports that is no part of costs, but is part of what is used."""
        inputs = self.inputs
        spare = [n for n in inputs.of("imports") if n not in inputs.chosen]
        if spare and not set(inputs.of("imports")) & set(inputs.chosen) and not self.uses.of("imports"):
            largest = max(spare, key=lambda n: inputs.values[n].sum())
            self.uses.choose(output + inputs.values[largest], self.step, allowance)
            if (np.abs(self.uses.total - output - inputs.values[largest]) <= allowance).mean() > 0.75:
                inputs.kinds[largest] = "imported_products"
        return inputs.values[inputs.of("imported_products")].sum(0)

    def _balanced(self, border: _Border, total: Array, allowance: Array) -> pd.DataFrame:
        """The chosen lines as columns, with one more for what an incomplete table leaves out."""
        labels: list[str] = []
        for line in (border.lines[n] for n in border.chosen):
            label = line.label
            while label in labels or (border.side == "column" and label in self.sectors):
                label += " (final use)" if border.side == "column" else " (again)"
            labels.append(label)
        frame = pd.DataFrame(border.values[border.chosen].T, self.sectors, labels)
        gap = total - border.total
        wrong = np.abs(gap) > allowance
        whole, parts = ("column", "Primary inputs") if border.side == "row" else ("row", "Final demand")
        if not {border.kinds[n] for n in border.chosen} & _COMPLETING[border.side] and wrong.any():
            if border.side == "row" and (short := gap < -allowance).mean() > 0.1:
                raise self._refuse(
                    f"{quoted(self.sectors[short])} would buy more than they make. If this is a table of "
                    "imports, give the domestic one; otherwise add a row 'output' and the primary inputs."
                )
            frame[UNALLOCATED] = gap
            self.notes.append(f"{parts}: not given in full, so '{UNALLOCATED}' holds the rest of output.")
        elif wrong.any():
            absent = f" {self.not_available} cell(s) are not available." if self.not_available else ""
            at = int((np.abs(gap) - allowance).argmax())
            raise self._refuse(
                f"{wrong.sum()} {whole}(s) do not add up. That of '{self.sectors[at]}' makes "
                f"{border.total[at]:.8g}, not {total[at]:.8g}, from the sectors and "
                f"{quoted(labels)}.{absent} Correct the cell, leave a line out with --{border.side} "
                "LABEL=ignore, or raise --tolerance (in a study, under 'layout:')."
            )
        elif (share := ratio(np.abs(gap), total)).max() > _UNREMARKED_GAP:
            worst = self.sectors[share.argmax()]
            self.notes.append(
                f"The {whole}s miss their totals by up to {100 * share.max():.2g}%, at '{worst}'."
            )
        return frame

    def _final_inputs(self, inputs: pd.Index, uses: pd.Index) -> pd.DataFrame | None:
        rows, columns = ([border.positions[n] for n in border.chosen] for border in (self.inputs, self.uses))
        corner = pd.DataFrame(self.values[np.ix_(rows, columns)], inputs[: len(rows)], uses[: len(columns)])
        return corner.reindex(columns=uses, fill_value=0.0) if corner.to_numpy().any() else None

    def _account(self, output: Array) -> tuple[str, ...]:
        """Says what was taken as what."""
        regions = "" if self.locations is None else f" in {self.locations['region'].nunique()} regions"
        notes = [f"Sectors: {len(self.sectors)}{regions}, from '{self.sectors[0]}' to '{self.sectors[-1]}'."]
        notes[0] += f" Layout: {self.grid.layout}." * bool(self.grid.layout)
        for border, title in ((self.inputs, "Primary inputs"), (self.uses, "Final demand")):
            if taken := border.kinds_by(pd.Index([border.lines[n].label for n in border.chosen])):
                notes.append(f"{title} ({border.side}s): {with_kinds(taken)}.")
            unused = [
                line.label
                for n, line in enumerate(border.lines)
                if n not in border.chosen
                and border.kinds[n] not in ("output", "employment", "imported_products")
            ]
            unused = [
                self.grid.lines(border.side)[n].label for n in self.sides[border.side].left_out
            ] + unused
            listed = {
                "Imports by product (row)": [border.lines[n].label for n in border.of("imported_products")],
                "Employment (row)": [border.lines[n].label for n in border.of("employment")],
                f"Left out as totals or memo items ({border.side}s)": unused,
            }
            notes += [f"{heading}: {quoted(labels, 30)}." for heading, labels in listed.items() if labels]
        if unknown := [
            self.inputs.lines[n].label for n in self.inputs.chosen if self.inputs.kinds[n] is None
        ]:
            notes.append(
                f"The meaning of {quoted(unknown)} is not known, so it counts as value added. "
                + how_to_settle("row", unknown[0], "labour, imports, product_taxes, other, ...")
            )
        if self.not_available:
            notes.append(f"{self.not_available} cell(s) marked as not available were taken as zero.")
        if (output == 0).any():
            notes.append(f"Sectors without output: {quoted(self.sectors[output == 0])}.")
        return (notes[0], *self.notes, *notes[1:], *self.grid.notes)
