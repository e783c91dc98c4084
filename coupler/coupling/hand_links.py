"""Links that a study makes by hand: units, labels and weights resolved once into a function."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from coupler.correspondence import Correspondence
from coupler.coupling.amounts import amount_in, parted, tolerance_in
from coupler.coupling.driver import Driver, Floats
from coupler.coupling.link import Link
from coupler.errors import InputError, listing, suggest
from coupler.external.names import INPUT_SUFFIX, UNLABELLED
from coupler.model.variables import Input, Variable
from coupler.study.schema import LinkEntry
from coupler.tables.reader import read_table
from coupler.tables.schema import Column, Schema, TableSource
from coupler.units import conversion, product_of

Labels = tuple[str, ...]
_WHOLE = ("all",)


def find_variable(models: dict[str, Driver], reference: str) -> tuple[Driver, Variable]:
    model, _, name = reference.partition(".")
    if model not in models:
        raise InputError(f"the study has no model '{model}'. {suggest(model, models)}")
    driver = models[model]
    if not driver.has(name):
        raise InputError(f"'{model}' has no variable '{name}'. {driver.model._remedy_for_unknown(name)}")
    return driver, driver.model.variable(name)


def find_input(models: dict[str, Driver], reference: str) -> tuple[Driver, Input]:
    driver, variable = find_variable(models, reference)
    if not isinstance(variable, Input):
        twin = driver.inputs.get(variable.name + INPUT_SUFFIX)
        if twin is not None and twin.description == variable.description != "":
            return driver, twin
        inputs = f"The inputs are {listing(driver.inputs)}." if driver.inputs else "The model has no inputs."
        raise InputError(f"{reference} is an output, so it cannot be set. {inputs}")
    return driver, variable


def _labels_of(driver: Driver, variable: Variable) -> dict[str, Labels]:
    return {dim: driver.model.labels[dim] for dim in variable.dims}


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


def _aligner(
    entry: LinkEntry, source: dict[str, Labels], target: dict[str, Labels], total: bool
) -> Callable[[Floats], Floats]:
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
    order_in = [list(source).index(dim) for dim in (*only_source, *shared)]
    order_out = [[*only_target, *shared].index(dim) for dim in target]

    def align(values: Floats) -> Floats:
        values = values.transpose(order_in) if only_source else values.transpose(order_in)[np.newaxis]
        for axis, correspondence in enumerate(maps):
            values = correspondence.total(values, axis) if total else correspondence.average(values, axis)
        return (values if only_target else values[0, ...]).transpose(order_out)

    # A trial run finds unmatched labels before any model runs.
    align(np.zeros([len(labels) for labels in source.values()]))
    return align


def hand_link(entry: LinkEntry, models: dict[str, Driver]) -> Link:
    source, given = find_variable(models, entry.source)
    target, wanted = find_input(models, entry.to)
    given_unit, wanted_unit = source.model.unit(given), target.model.unit(wanted)
    multiplier, factor_unit = parted(1.0 if entry.factor is None else entry.factor)
    factor, offset = conversion(
        product_of(given_unit, factor_unit) if factor_unit else given_unit, wanted_unit
    )
    total = entry.kind == "total" if entry.kind else given.total or wanted.total
    align = _aligner(entry, _labels_of(source, given), _labels_of(target, wanted), total)
    initial = None if entry.initial is None else amount_in(entry.initial, wanted_unit)
    target.model._on_linked(wanted.name)

    def start() -> Floats:
        held = target.benchmark[wanted.name]
        return np.where(np.isfinite(held), held, 0.0) if initial is None else np.full(held.shape, initial)

    return Link(
        f"{given.name} to {wanted.name}",
        source.name,
        target.name,
        (wanted.name,),
        read=lambda: align(source.get(given.name)) * (multiplier * factor) + offset,
        write=lambda values: target.set(wanted.name, values),
        start=start,
        bounds=wanted.bounds,
        tolerance=None if entry.tolerance is None else tolerance_in(entry.tolerance, wanted_unit),
        unit=wanted_unit,
    )
