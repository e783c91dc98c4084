"""Weighted many-to-many maps between two sets of labels."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from coupler.errors import InputError, listing, suggest
from coupler.tables.reader import read_table
from coupler.tables.schema import Column, Schema, TableSource

Floats = NDArray[np.float64]


def positions_of(labels: Iterable[object], known: Sequence[str], what: str) -> NDArray[np.intp]:
    """Where each label stands in `known`."""
    index = {label: position for position, label in enumerate(known)}
    names = [str(label) for label in labels]
    if unknown := [name for name in dict.fromkeys(names) if name not in index]:
        others = f" Nor are {listing(unknown[1:])}." if len(unknown) > 1 else ""
        raise InputError(f"'{unknown[0]}' is not a known {what}.{others} {suggest(unknown[0], known)}")
    return np.array([index[name] for name in names], dtype=np.intp)


def _rows_scaled_to_one(matrix: sparse.csr_array) -> sparse.csr_array:
    sums = matrix.sum(axis=1)
    scaled = matrix.copy()
    # Dividing, not multiplying by a reciprocal, keeps a lone weight at exactly 1.
    scaled.data = scaled.data / np.repeat(sums, np.diff(matrix.indptr))
    return scaled


def _along(matrix: sparse.csr_array, values: ArrayLike, axis: int) -> Floats:
    moved = np.moveaxis(np.asarray(values, dtype=float), axis, 0)
    mapped = matrix @ moved.reshape(len(moved), -1)
    return np.moveaxis(mapped.reshape(-1, *moved.shape[1:]), 0, axis)


@dataclass(frozen=True, eq=False)
class Correspondence:
    """`weights[i, j]` is the overlap of source `i` with target `j`, in any one unit."""

    sources: tuple[str, ...]
    targets: tuple[str, ...]
    weights: sparse.csr_array

    @classmethod
    def from_pairs(
        cls,
        sources: Sequence[str],
        targets: Sequence[str],
        pairs: tuple[Iterable[object], Iterable[object]],
        weights: ArrayLike = 1.0,
        *,
        names: tuple[str, str] = ("source", "target"),
    ) -> Correspondence:
        """From the source label and the target label of each overlap. `names` are for messages."""
        rows, columns = positions_of(pairs[0], sources, names[0]), positions_of(pairs[1], targets, names[1])
        data = np.broadcast_to(np.asarray(weights, dtype=float), rows.shape)
        if not (np.isfinite(data) & (data >= 0)).all():
            raise InputError(f"a weight from {names[0]} to {names[1]} is negative or missing. Correct it.")
        matrix = sparse.csr_array((data, (rows, columns)), shape=(len(sources), len(targets)))
        matrix.eliminate_zeros()
        return cls(tuple(sources), tuple(targets), matrix)

    @classmethod
    def read(
        cls,
        source: TableSource | Path | str,
        sources: Sequence[str],
        targets: Sequence[str],
        names: tuple[str, str],
    ) -> Correspondence:
        """From a table with the two columns in `names` and an optional `weight`."""
        columns = (
            Column(names[0], "label"),
            Column(names[1], "label"),
            Column("weight", default=1.0, minimum=0),
        )
        table = read_table(source, Schema("_".join(names), columns, key=names))
        rows, cells = table.positions(names[0], sources), table.positions(names[1], targets)
        pairs = ([sources[row] for row in rows], [targets[cell] for cell in cells])
        return cls.from_pairs(sources, targets, pairs, table.frame["weight"].to_numpy(), names=names)

    @cached_property
    def shares(self) -> sparse.csr_array:
        """The share of each source that falls in each target."""
        return _rows_scaled_to_one(self.weights)

    @cached_property
    def _splitting(self) -> sparse.csr_array:
        return self.shares.T.tocsr()

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        return _rows_scaled_to_one(self.weights.T.tocsr())

    @cached_property
    def unmatched_sources(self) -> list[str]:
        return [self.sources[row] for row in np.flatnonzero(np.diff(self.weights.indptr) == 0)]

    @cached_property
    def unmatched_targets(self) -> list[str]:
        return [self.targets[row] for row in np.flatnonzero(np.diff(self._averaging.indptr) == 0)]

    def reversed(self) -> Correspondence:
        return Correspondence(self.targets, self.sources, self.weights.T.tocsr())

    def total(self, values: ArrayLike, axis: int = 0) -> Floats:
        """Splits amounts over the targets. Their sum is conserved."""
        if self.unmatched_sources:
            raise InputError(
                f"{listing(self.unmatched_sources)} would be lost, having no match. Add one for each."
            )
        return _along(self._splitting, values, axis)

    def average(self, values: ArrayLike, axis: int = 0) -> Floats:
        """Gives each target the weighted mean of its sources, as suits a price."""
        if self.unmatched_targets:
            raise InputError(f"{listing(self.unmatched_targets)} would get no value. Add a match for each.")
        return _along(self._averaging, values, axis)
