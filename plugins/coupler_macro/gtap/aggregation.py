"""Merging regions, sectors and factors: flows add up, and elasticities are averaged by value."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coupler import Column, InputError, Schema, Table, TableSource, read_table
from coupler_macro.gtap.database import DIMENSIONS, ELASTICITIES, FLOWS, Array, Database, Make

# By set ("regions", "sectors", "factors"): label -> aggregate. A label left out keeps its name.
Aggregation = Mapping[str, Mapping[str, str]]

MAPPING = Schema(
    "aggregation",
    (Column("set", "label"), Column("label", "label"), Column("aggregate", "label")),
    key=("set", "label"),
)
_SET_NAMES = {
    **dict.fromkeys(("region", "regions", "reg"), "regions"),
    **dict.fromkeys(("sector", "sectors", "comm"), "sectors"),
    **dict.fromkeys(("factor", "factors", "endw"), "factors"),
}


def read_mapping(source: TableSource | Path, database: Database) -> dict[str, dict[str, str]]:
    """Reads a table of `set, label, aggregate`."""
    table = read_table(source, MAPPING)
    set_names = table.frame["set"].str.lower().map(_SET_NAMES)
    for row in table.frame.index[set_names.isna()]:
        problem = f"'{table.frame.at[row, 'set']}' is not a set"
        raise table.error(row, "set", problem, "write region, sector or factor")
    mapping: dict[str, dict[str, str]] = {"regions": {}, "sectors": {}, "factors": {}}
    for name, rows in table.frame.groupby(set_names):
        labels = getattr(database, name)
        positions = Table(table.place, rows, table.sources).positions("label", labels)
        for row, position, target in zip(rows.index, positions, rows["aggregate"], strict=True):
            if labels[position] in mapping[name]:
                raise table.error(row, "label", f"'{labels[position]}' is mapped twice", "remove one row")
            mapping[name][labels[position]] = target
    return mapping


def membership(labels: Sequence[str], mapping: Mapping[str, str]) -> tuple[tuple[str, ...], Array]:
    """The aggregates in order of first appearance, and the matrix (aggregate, label) that sums into them."""
    targets = [mapping.get(label, label) for label in labels]
    merged = tuple(dict.fromkeys(targets))
    matrix = np.array([[target == name for target in targets] for name in merged], dtype=float)
    return merged, matrix.reshape(len(merged), len(labels))


def aggregate(database: Database, mapping: Aggregation) -> Database:
    """The merged database. Trade between merged regions stays, as the aggregate's trade with itself."""
    sets: dict[str, Any] = {}
    matrices = {}
    for name in ("regions", "sectors", "factors", "margins"):
        own = mapping.get("sectors" if name == "margins" else name, {})
        sets[name], matrices[name] = membership(getattr(database, name), own)

    def total(name: str, values: Array) -> Array:
        for axis, set_name in enumerate(DIMENSIONS[name]):
            values = np.moveaxis(np.tensordot(matrices[set_name], values, (1, axis)), 0, axis)
        return values

    arrays: dict[str, Any] = {name: total(name, getattr(database, name)) for name in FLOWS}
    if database.make is not None:
        arrays["make"] = Make(*(total("vdfb", values) for values in database.make))
    weights = _weights(database)
    for name in ELASTICITIES:
        # The trace of weight gives a plain mean where an aggregate has no flow at all.
        weight = weights[name] + 1e-30 * database.makb.sum()
        arrays[name] = total(name, weight * getattr(database, name)) / total(name, weight)
    return Database.from_arrays(
        **sets,
        factor_kinds=_shared(database.factor_kinds, sets["factors"], matrices["factors"]),
        mobility=_shared(database.mobility, sets["factors"], matrices["factors"]),
        rdlt=database.rdlt,
        **arrays,
    )


def _weights(data: Database) -> dict[str, Array]:
    """The value of what each elasticity governs."""
    private = data.vdpp + data.vmpp
    government, investment = data.vdgp + data.vmgp, data.vdip + data.vmip
    intermediates = data.vdfp + data.vmfp
    # Weights that differ by source would turn CES sourcing into CRESH.
    is_ces = (data.esbm == data.esbm[:, :1]).all()
    return {
        "esbt": data.maks,
        "esbc": intermediates.sum(0),
        "esbv": data.evfp.sum(0),
        "esbd": intermediates.sum(1) + private + government + investment,
        "incp": private,
        "subp": private,
        "esbm": np.broadcast_to(data.vmsb.sum(1, keepdims=True), data.vmsb.shape) if is_ces else data.vmsb,
        "etre": data.evos.sum(1),
        "esbs": data.vst.sum(1),
        "esbg": government.sum(0),
        "esbi": investment.sum(0),
        "rflx": data.vkb,
        "etrq": data.maks,
        "esbq": data.makb,
    }


def _shared(traits: Sequence[str], merged: Sequence[str], matrix: Array) -> list[str]:
    shared = []
    for name, members in zip(merged, matrix, strict=True):
        own = sorted({trait for trait, member in zip(traits, members, strict=True) if member})
        if len(own) > 1:
            raise InputError(
                f"the aggregate factor '{name}' would be both {' and '.join(own)}. "
                "Merge only factors of one kind and one mobility."
            )
        shared.append(own[0])
    return shared
