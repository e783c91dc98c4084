"""What was measured on the Douro, from the folder `water/duero_basin` of the reference data."""

from pathlib import Path

import numpy as np
import pandas as pd

from .basin_sites import DAMS, GAUGES, POWER_DAMS

FITTING_YEARS, CHECKING_YEARS = (1991, 2001), (2002, 2011)
FIRST_WEATHER = 1979  # Two years of warm-up before the mean flows.


def mean_flows(maps: Path) -> pd.DataFrame:
    """Villagodio's gauge opened in 1988, and Benamariel's closed in 1998."""
    means = pd.read_csv(maps / "mean_flow_1981_2000.csv")
    subbasins = means["gauge_id"].map(GAUGES)
    return pd.DataFrame(
        {
            "subbasin": subbasins,
            "name": means["name"].str.title(),
            "flow [m3/s]": means["mean_flow [m3/s]"],
            "first_year": np.where(subbasins == "villagodio", 1988, 1981),
            "last_year": np.where(subbasins == "benamariel", 1998, 2000),
        }
    )


def capacities(maps: Path) -> pd.Series:
    """In hm3, by dam."""
    listed = pd.read_csv(maps / "reservoirs.csv", index_col="reservoir")["capacity_hm3"]
    return pd.Series({name: listed[list(dam.listed_as)].sum() for name, dam in (DAMS | POWER_DAMS).items()})


def monthly_storage(maps: Path, years: tuple[int, int]) -> pd.DataFrame:
    """In hm3, by month and dam. Zeros stand for no record."""
    weekly = pd.read_csv(maps / "storage_weekly.csv", parse_dates=["date"])
    weekly = weekly[weekly["date"].dt.year.between(*years) & (weekly["storage_hm3"] > 0)]
    means = weekly.groupby([weekly["date"].dt.to_period("M"), "reservoir"])["storage_hm3"].mean().unstack()
    return pd.DataFrame(
        {
            name: means.reindex(columns=dam.listed_as).sum(axis=1, min_count=1)
            for name, dam in (DAMS | POWER_DAMS).items()
        }
    )


def efficiency(simulated: pd.Series, observed: pd.Series) -> float:
    """Nash and Sutcliffe's."""
    return 1 - ((simulated - observed) ** 2).mean() / observed.var(ddof=0)


def summed_efficiency(simulated: pd.DataFrame, observed: pd.DataFrame) -> float:
    """Of the twelve irrigation dams' storage, in the months that each has a record of."""
    observed = observed[list(DAMS)]
    return efficiency(
        simulated.reindex_like(observed).where(observed.notna()).sum(axis=1), observed.sum(axis=1)
    )
