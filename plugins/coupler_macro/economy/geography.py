"""The builder's tables of sectors and regions, and each region's share of each sector."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler import Column, Schema, Table
from coupler_macro.gtap.database import Array

FINAL_BUYERS = ("households", "government", "investment")
# Names that the table of split weights uses beside the sectors.
RESERVED = (*FINAL_BUYERS, "exports", "imports", "labour", "surplus")


def _fraction(name: str, default: float, maximum: float = 1.0) -> Column:
    return Column(name, unit="1", default=default, minimum=0, maximum=maximum)


SECTORS = Schema(
    "sectors",
    (
        Column("sector", "label"),
        Column("parent", "label", default=""),
        Column("parent_share", unit="1", default=1.0, minimum=0),
        Column("group", "label", default=""),
        Column("crop", "flag", default=False),
        Column("carrier", "flag", default=False),
        _fraction("to_labour", 0.0),
        _fraction("to_land", 0.0),
        _fraction("to_resources", 0.0),
        _fraction("local_share", 0.3, 0.99),
        _fraction("regional_margin", 0.0),
        _fraction("foreign_margin", 0.0),
        Column("tariff", unit="1", default=0.0, minimum=0),
        Column("factor_substitution", default=1.0, minimum=0),
        Column("import_substitution", default=2.0, minimum=0),
        Column("foreign_substitution", default=4.0, minimum=0),
        Column("regional_substitution", default=6.0, minimum=0),
        Column("cde_expansion", default=1.0, minimum=1e-6),
        Column("cde_substitution", default=0.0, maximum=0.999),
    ),
    key=("sector",),
)
REGIONS = Schema(
    "regions",
    (
        Column("region", "label"),
        Column("code", "label", default=""),
        Column("foreign", "flag", default=False),
        Column("gdp", unit="{currency}", minimum=0),
        Column("population", default=1.0, minimum=1e-9),
        Column("latitude", required=False, gaps=True, minimum=-90, maximum=90),
        Column("longitude", required=False, gaps=True, minimum=-180, maximum=360),
        Column("customs_union", "label", default=""),
        Column("trade_share", unit="1", default=0.0, minimum=0),
        _fraction("openness", 0.5),
        Column("labour_tax", unit="1", default=0.0, minimum=0),
        _fraction("income_tax", 0.0, 0.99),
        Column("capital_return", unit="1", default=0.12, minimum=1e-3, maximum=1),
        _fraction("depreciation", 0.04),
    ),
    key=("region",),
)
LAND = Schema(
    "land",
    (
        Column("region", "label"),
        Column("category", "label"),
        Column("area", unit="ha", minimum=0),
        Column("revenue", unit="{currency} ha-1", required=False, minimum=0),
    ),
    key=("region", "category"),
)
_EUROSTAT_NAMES = {"primary": ("lf_pri",), "secondary": ("lf_sec",), "tertiary": ("lf_ter",)}


@dataclass(frozen=True)
class Geography:
    """`sectors` and `regions` are indexed by label. `shares` is (sector, home region); rows sum to one."""

    sectors: pd.DataFrame
    regions: pd.DataFrame
    shares: Array

    @property
    def home(self) -> pd.DataFrame:
        return self.regions[~self.regions["foreign"]]

    @property
    def abroad(self) -> pd.DataFrame:
        return self.regions[self.regions["foreign"]]

    @property
    def carriers(self) -> list[int]:
        """The position of the sector that supplies margins, if there is one."""
        return np.flatnonzero(self.sectors["carrier"]).tolist()


def read_sectors(table: Table) -> pd.DataFrame:
    """The sectors, each with a parent (itself, unless it is split from one) and its share of the parent."""
    frame = table.frame.copy()
    frame["parent"] = frame["parent"].where(frame["parent"] != "", frame["sector"])

    def refuse(wrong: pd.Series, column: str, problem: str, remedy: str) -> None:
        if wrong.any():
            raise table.error(int(wrong.idxmax()), column, problem, remedy)

    for column in ("sector", "parent"):
        refuse(frame[column].isin(RESERVED), column, "the builder uses this name itself", "choose another")
    is_split = frame["parent"] != frame["sector"]
    refuse(is_split & frame["parent"].isin(frame["sector"]), "parent", "this is a sector too", "rename one")
    refuse(frame["parent_share"] == 0, "parent_share", "the sector would have no output", "remove its row")
    refuse(
        frame[["to_labour", "to_land", "to_resources"]].sum(axis=1) > 1,
        "to_land",
        "labour, land and resources take more than the whole operating surplus",
        "lower their shares to a sum of 1 or less",
    )
    refuse(
        frame["crop"] & (frame["to_land"] == 0), "to_land", "the crop pays no rent", "give a share above 0"
    )
    refuse(frame["carrier"].cumsum() > 1, "carrier", "this is the second carrier", "mark only one sector")
    for column in ("regional_margin", "foreign_margin"):
        has_margin = frame[column] > 0
        refuse(has_margin & frame["carrier"], column, "the carrier cannot bear a margin itself", "write 0")
        refuse(has_margin & (not frame["carrier"].any()), column, "no sector carries", "mark one as carrier")
    frame["parent_share"] /= frame.groupby("parent")["parent_share"].transform("sum")
    return frame.set_index("sector")


def read_regions(table: Table) -> pd.DataFrame:
    """The regions, those of the home country first. The trade shares of the others sum to one."""
    frame = table.frame.copy()
    home = ~frame["foreign"]
    if home.all() or not home.any():
        problem = "there must be both home and foreign regions"
        raise table.error(None, "foreign", problem, "write 'yes' for the rest of the world only")
    for row in frame.index[frame["gdp"] == 0]:
        raise table.error(row, "gdp", "the region has no economy", "give its GDP, or remove its row")
    for row in frame.index[frame["depreciation"] >= frame["capital_return"] * (1 - frame["income_tax"])]:
        problem = "capital would earn no more than it wears out"
        raise table.error(row, "depreciation", problem, "keep it below capital_return, net of income tax")
    for row in frame.index[(frame["code"] != "") & frame["code"].duplicated()]:
        raise table.error(row, "code", "another region has this code", "give each its own")
    if frame.loc[home, "customs_union"].nunique() > 1:
        problem = "the home regions are in different customs unions"
        raise table.error(None, "customs_union", problem, "give them all the same")
    place = frame.reindex(columns=["latitude", "longitude"])[home]
    if place.notna().any(axis=None) and place.isna().any(axis=None):
        row = int(place.isna().any(axis=1).idxmax())
        remedy = "give latitude and longitude for every home region, or for none"
        raise table.error(row, None, "the region has no place", remedy)
    frame[["latitude", "longitude"]] = place.fillna(0.0)
    if frame.loc[~home, "trade_share"].sum() == 0:
        frame["trade_share"] = frame["gdp"]
    frame["trade_share"] /= frame.loc[~home, "trade_share"].sum()
    return pd.concat([frame[home], frame[~home]]).set_index("region")


def shares_schema(sectors: pd.DataFrame) -> Schema:
    """The table of regional shares has a column for each group that a sector names."""
    groups = sorted(set(sectors["group"]) - {""})
    columns = [Column(name, unit="1", minimum=0, aliases=_EUROSTAT_NAMES.get(name, ())) for name in groups]
    region = Column("region", "label", aliases=("code", "id", "geo"))
    return Schema("regional_shares", (region, *columns), key=("region",))


def read_composition(table: Table, regions: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Each group's share within the home regions that have a row, and the rows that are of no home region."""
    home = regions[~regions["foreign"]]
    known = {str(code).casefold(): region for region, code in home["code"].items()}
    known |= {region.casefold(): region for region in home.index}
    named = table.frame["region"].str.casefold().map(known)
    for row in named.index[named.notna() & named.duplicated()]:
        raise table.error(row, "region", f"this is the second row of '{named[row]}'", "remove one")
    if named.isna().all():
        remedy = "name each as the table of regions does, by its name or its code"
        raise table.error(None, "region", "no row is of a home region", remedy)
    values = table.frame.drop(columns="region")[named.notna()]
    total = values.sum(axis=1)
    for row in values.index[(total == 0) | (total > 1.05)]:
        remedy = "give fractions of the region's activity, or put [%] after each column's name"
        raise table.error(row, None, f"the shares add up to {total[row]:g}", remedy)
    return values.set_axis(named.dropna()), sorted(table.frame.loc[named.isna(), "region"])


def land_by_region(table: Table, regions: list[str], categories: list[str], values: pd.Series) -> Array:
    """One value for each row of the land table, as (region, category)."""
    array = np.zeros((len(regions), len(categories)))
    array[table.positions("region", regions), table.positions("category", categories)] = values
    return array


def regional_shares(
    sectors: pd.DataFrame, regions: pd.DataFrame, composition: pd.DataFrame | None, land: Table | None
) -> Array:
    """Crops follow their land; other sectors follow the region's GDP times the share of their group."""
    home = regions[~regions["foreign"]]
    weights = np.tile(home["gdp"].to_numpy(), (len(sectors), 1))
    for position, group in enumerate(sectors["group"]):
        if group and composition is not None:
            weights[position] *= composition[group].to_numpy()
    if land is not None:
        crops = sectors.index[sectors["crop"]].tolist()
        worth = land.frame["area"] * land.frame.get("revenue", 1.0)
        for row in worth.index[(worth == 0) & (land.frame["area"] > 0)]:
            raise land.error(row, "revenue", "the land yields nothing", "give its revenue, or remove the row")
        grown = land_by_region(land, regions.index.tolist(), crops, worth)[: len(home)].T
        for crop in np.array(crops)[grown.sum(1) == 0]:
            raise land.error(None, "category", f"no home region grows '{crop}'", "add its areas")
        weights[sectors["crop"].to_numpy()] = grown
    return weights / weights.sum(1, keepdims=True)
