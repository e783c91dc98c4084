"""Regional areas of crops, spread over the land that could bear them. Every region's totals are kept."""

from __future__ import annotations

import numpy as np
import pandas as pd


def spread(statistics: pd.DataFrame, land: pd.DataFrame) -> pd.DataFrame:
    """The `area` of each `crop` on each row of `land`.

    `statistics` has `region`, `crop`, `area` and the flag `irrigated`. `land` has `region`, `agent`, and the
    areas `farmed` and, of that, `equipped` for irrigation. Irrigated crops fill the equipped land first, and
    then the rest. Rainfed crops take what they leave.
    """
    by_region = land.groupby("region")
    farmed, equipped = (by_region[name].transform("sum") for name in ("farmed", "equipped"))
    wanted = (statistics["area"] * statistics["irrigated"]).groupby(statistics["region"]).sum()
    irrigated = land["region"].map(wanted).fillna(0)
    first = np.minimum(irrigated, equipped)
    watered = _share(land["equipped"], equipped) * first
    watered += _share(land["farmed"] - land["equipped"], farmed - equipped) * (irrigated - first)
    shares = land[["region", "agent"]].assign(
        wet=_share(watered, irrigated), dry=_share(land["farmed"] - watered, farmed - irrigated)
    )
    rows = statistics.merge(shares, on="region")
    rows["area"] *= rows["wet"].where(rows["irrigated"], rows["dry"])
    return rows[rows["area"] > 0].drop(columns=["wet", "dry"])


def _share(part: pd.Series, whole: pd.Series) -> pd.Series:
    return (part / whole).where(whole > 0, 0.0).clip(lower=0)
