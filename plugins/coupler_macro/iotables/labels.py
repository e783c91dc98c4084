"""Lining values up by label, with errors that name the labels at fault."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from coupler import InputError, suggest

Array = NDArray[np.float64]
BySector: TypeAlias = pd.Series | Mapping[str, float] | ArrayLike


def quoted(labels: Iterable[Any], most: int = 6) -> str:
    texts = [f"'{label}'" for label in labels]
    hidden = len(texts) - most
    return ", ".join(texts[:most]) + (f" and {hidden} more" if hidden > 0 else "")


def require_known(labels: Iterable[Any], known: Iterable[Any], what: str, noun: str = "sector") -> None:
    names = dict.fromkeys(known)
    if unknown := [label for label in labels if label not in names]:
        raise InputError(f"{what}: the table has no {noun} {quoted(unknown)}. {suggest(unknown[0], names)}")


def aligned(values: BySector, labels: pd.Index, what: str, missing: float | None = None) -> Array:
    """`values` in the order of `labels`. Labels left out take `missing`, or are refused without it."""
    if isinstance(values, pd.Series | Mapping):
        series = pd.Series(values, dtype=float)
        if series.index.has_duplicates:
            raise InputError(f"{what}: {quoted(series.index[series.index.duplicated()])} is given twice.")
        require_known(series.index, labels, what)
        if missing is None and len(series) < len(labels):
            raise InputError(
                f"{what}: no value for {quoted(labels.difference(series.index))}. Give each one."
            )
        array = series.reindex(labels, fill_value=missing).to_numpy(dtype=float)
    else:
        array = np.asarray(values, dtype=float)
        if array.shape != (len(labels),):
            raise InputError(f"{what}: {array.size} values for {len(labels)} labels. Give one for each.")
    if not np.isfinite(array).all():
        raise InputError(f"{what}: not a number for {quoted(labels[~np.isfinite(array)])}. Give a number.")
    return array


def ratio(top: ArrayLike, bottom: ArrayLike, undefined: float = 0.0) -> Array:
    """`top / bottom`, and `undefined` where `bottom` is zero."""
    top, bottom = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    result = np.full(np.broadcast_shapes(top.shape, bottom.shape), undefined)
    return np.divide(top, bottom, out=result, where=bottom != 0)
