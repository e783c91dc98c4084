"""From the labels at one end of a link to those at the other."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coupler.correspondence import Correspondence
from coupler.coupling.driver import Floats
from coupler.errors import InputError, SolveError, listing
from coupler.external.names import UNLABELLED
from coupler.study.schema import LinkEntry
from coupler.tables.reader import read_table
from coupler.tables.schema import Column, Schema, TableSource

Labels = tuple[str, ...]
# Takes and gives arrays whose first axis runs over steps.
Align = Callable[[Floats], Floats]
_WHOLE = ("all",)


def _weights_on_one_side(table: TableSource, dim: str, labels: Labels) -> Correspondence:
    schema = Schema(dim, (Column(dim, "label"), Column("weight", default=1.0, minimum=0)), key=(dim,))
    read = read_table(table, schema)
    members = [labels[position] for position in read.positions(dim, labels)]
    return Correspondence.from_pairs(_WHOLE, labels, (_WHOLE * len(members), members), read.frame["weight"])


def _across(
    entry: LinkEntry, source: tuple[str, Labels] | None, target: tuple[str, Labels] | None, total: bool
) -> Correspondence:
    """The map between the dimensions that only one end has. An absent one is a single whole."""
    table = entry.correspondence
    if source and target:
        if table is not None:
            names = (source[0], target[0]) if source[0] != target[0] else ("from", "to")
            return Correspondence.read(table, source[1], target[1], names)
        if any(dim.startswith(UNLABELLED) for dim, _ in (source, target)) and source[1] != target[1]:
            raise InputError(
                f"the source has {len(source[1])} values over '{source[0]}' and the target {len(target[1])} "
                f"over '{target[0]}'. Give the model 'labels' and the variable 'dims', or give the link a "
                "'correspondence'."
            )
        return _by_label(source[1], target[1])
    dim, labels = source or target or ("", _WHOLE)
    if table is not None:
        spread = _weights_on_one_side(table, dim, labels)
    elif len(labels) == 1 or total == bool(source) or (source and entry.kind == "average"):
        spread = Correspondence.from_pairs(_WHOLE, labels, (_WHOLE * len(labels), labels))
    else:
        remedy = (
            ", or say 'as: total' or 'as: average'"
            if source
            else ", or say 'as: average' to give each the same"
        )
        raise InputError(
            f"only one end is over '{dim}'. Give a 'correspondence' of {dim} and weight{remedy}."
        )
    return spread.reversed() if source else spread


def _by_label(source: Labels, target: Labels) -> Correspondence:
    wanted = set(target)
    shared = [label for label in source if label in wanted]
    return Correspondence.from_pairs(source, target, (shared, shared))


def _aligner(entry: LinkEntry, source: dict[str, Labels], target: dict[str, Labels], total: bool) -> Align:
    shared = [dim for dim in target if dim in source]
    if entry.correspondence is not None and len(shared) == len(source) == len(target):
        differing = [dim for dim in shared if set(source[dim]) != set(target[dim])] or shared
        if len(differing) != 1:
            raise InputError("a correspondence needs exactly one dimension to map. Remove it.")
        shared.remove(differing[0])
    only_source, only_target = ([dim for dim in end if dim not in shared] for end in (source, target))
    if len(only_source) > 1 or len(only_target) > 1:
        raise InputError(
            f"the source is over ({listing(source)}) and the target over ({listing(target)}). A link maps "
            "one dimension at most."
        )
    ends = [
        (dims[0], end[dims[0]]) if dims else None
        for dims, end in ((only_source, source), (only_target, target))
    ]
    maps = [_across(entry, ends[0], ends[1], total), *(_by_label(source[dim], target[dim]) for dim in shared)]
    order_in = [0, *(1 + list(source).index(dim) for dim in (*only_source, *shared))]
    order_out = [0, *(1 + [*only_target, *shared].index(dim) for dim in target)]

    def align(values: Floats) -> Floats:
        values = values.transpose(order_in) if only_source else values.transpose(order_in)[:, np.newaxis]
        for axis, correspondence in enumerate(maps, 1):
            values = correspondence.total(values, axis) if total else correspondence.average(values, axis)
        return (values if only_target else values[:, 0]).transpose(order_out)

    # A trial run finds unmatched labels before any model runs.
    align(np.zeros([1, *map(len, source.values())]))
    return align


def aligner(entry: LinkEntry, source: dict[str, Labels], target: dict[str, Labels], *, total: bool) -> Align:
    """Cells with no value add nothing to a total, and are left out of an average."""
    if entry.correspondence is None and list(source.items()) == list(target.items()):
        align: Align = np.asarray
    else:
        align = _aligner(entry, source, target, total)

    def align_what_is_there(values: Floats) -> Floats:
        if not (gaps := np.isnan(values)).any():
            return align(values)
        there = align(1.0 - gaps)
        if ((there == 0) & (align(np.ones_like(values)) > 0)).any():
            raise SolveError(
                f"the link from {entry.source} would give {entry.to} a value from cells that have none. Link "
                "other cells, or leave these out with 'where'."
            )
        return align(np.where(gaps, 0.0, values)) / (1.0 if total else there)

    return align_what_is_there
