"""The back-tests that a study cites for its farm model, as results for the report."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from coupler import read_table
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.schemas import SCORES


def cited_scores(
    options: FarmOptions, model: str, signature: str, note: Callable[[str], None]
) -> pd.DataFrame:
    """A row for each test and predictor. A score says nothing of a model that responds otherwise."""
    kept = []
    for source in options.backtests:
        table = read_table(source, SCORES)
        own = table.frame[table.frame["predictor"] == model]
        if (own["signature"] == signature).any():
            kept.append(table.frame)
        else:
            other = "other parameters or options" if len(own) else "another model"
            note(f"The back-test in {table.place} was of {other}, so the report leaves it out. Run it again.")
    if not kept:
        return pd.DataFrame()
    return pd.concat(kept).drop_duplicates(["test", "predictor"], keep="last")
