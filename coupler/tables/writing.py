"""Writing a table that `read_table` can read back, and a spreadsheet can safely open."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import pandas as pd

from coupler.files import write_atomically
from coupler.tables.labels import as_inert_text


def write_table(frame: pd.DataFrame, path: Path, digits: int | None = 8) -> None:
    """As CSV, without its index. With no `digits`, numbers are written in full."""
    labels, inert = (
        frame.select_dtypes(exclude=["number", "bool", "datetime"]),
        partial(as_inert_text, for_reading_back=True),
    )
    frame = frame.assign(**{name: labels[name].map(inert) for name in labels})
    with write_atomically(path) as scratch:
        frame.to_csv(
            scratch, index=False, float_format=f"%.{digits}g" if digits else None, lineterminator="\n"
        )
