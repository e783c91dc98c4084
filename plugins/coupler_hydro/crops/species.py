"""Each of the basin's crops as FAO-56 describes it, found by its name.

species.csv has figures from Tables 11, 12, 17, 22 and 24 of Allen et al. (1998). Its column `stand_in` says
where those have none. `spring_days` is ours: see `plots.counted_from_spring`.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from importlib import resources

import numpy as np
import pandas as pd

from coupler import InputError, Table, folded, listing, suggest
from coupler_hydro.basin.assembly import Basin
from coupler_hydro.basin.schemas import CROP_FIGURES, STAGES
from coupler_hydro.basin.seasons import DAYS, season_length

# These name a group, and count only where no crop is named beside them.
_GROUPS = frozenset(
    {"fodder", "forage", "fruit", "orchard", "cereal", "grain", "pulse", "legume", "vegetable", "grass"}
)
PERENNIALS = frozenset(
    {
        "alfalfa",
        "almond",
        "apple",
        "banana",
        "citrus",
        "grape",
        "olive",
        "pasture",
        "peach",
        "sugarcane",
        "walnut",
    }
)
# A longer season has a winter in it.
_LONGEST_SPRING_SEASON = 200
_SEASON = ("sowing_day", "harvest_day")
_WINDOW = ("irrigation_start", "irrigation_end")


@cache
def defaults() -> pd.DataFrame:
    with resources.files(__package__).joinpath("species.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, index_col="species", keep_default_na=False)


@cache
def _names() -> dict[str, str]:
    also = {name: str(species) for species, names in defaults()["also"].items() for name in names.split(";")}
    return {name: species for name, species in also.items() if name} | {
        name: name for name in defaults().index
    }


def species_in(label: str) -> set[str]:
    """The species of the longest name among the label's words."""
    words = " ".join(re.findall(r"[^\W\d_]+", folded(label)))
    ranks = {
        name: (name not in _GROUPS, name.count(" "))
        for name in _names()
        if re.search(rf"\b{name}(e?s)?\b", words)
    }
    return {_names()[name] for name, rank in ranks.items() if rank == max(ranks.values())}


def _find(table: Table, row: int, note: Callable[[str], None]) -> str:
    crop, cover, stated = (table.frame.at[row, name] for name in ("crop", "cover", "species"))
    found = species_in(stated or crop)
    if not found and not stated and len(found := species_in(cover)) == 1:
        note(
            f"No defaults are known for the crop '{crop}', which takes those of its cover: {listing(found)}."
        )
    if len(found) == 1:
        return found.pop()
    if stated:
        raise table.error(
            row, "species", f"'{stated}' is no known species", suggest(stated, defaults().index)
        )
    problem = (
        f"'{crop}' could be {' or '.join(sorted(found))}" if found else f"no species is known as '{crop}'"
    )
    raise table.error(row, "crop", problem, "Name the most similar one in a column 'species'")


def describe_crops(table: Table, basin: Basin, note: Callable[[str], None]) -> pd.DataFrame:
    """The figures, season and irrigation window of each of the basin's crops, in its order."""
    problems: list[str] = []
    rows = {}
    for row, given in table.frame.iterrows():
        try:
            species = _find(table, row, note)
        except InputError as error:
            problems += error.problems
            continue
        own = given.reindex([*_SEASON, *CROP_FIGURES]).dropna()
        cover = basin.covers.iloc[basin.crops.at[given["crop"], "cover"]]
        days = {name: own.get(name, cover[name]) for name in _SEASON}
        # A crop with a season of its own is irrigated throughout it.
        window = days.values() if own.index.isin(_SEASON).any() else cover[list(_WINDOW)]
        length = season_length(*days.values())
        if length > _LONGEST_SPRING_SEASON and f"winter {species}" in defaults().index:
            species = f"winter {species}"
        if length == DAYS and species not in PERENNIALS:
            note(
                f"The crop '{given['crop']}' has a season of the whole year, so its yield and need for water "
                "follow the wrong months. Give it a sowing_day and a harvest_day."
            )
        figures = defaults().loc[species, list(CROP_FIGURES)].to_dict() | own.to_dict() | days
        rows[given["crop"]] = figures | dict(zip(_WINDOW, window, strict=True))
        if not sum(figures[name] for name in STAGES):
            problems += table.error(row, "mid_days", "the stages have no days", "Give some").problems
    if problems:
        raise InputError(*problems, f"The species are {', '.join(defaults().index)}.")
    described = pd.DataFrame.from_dict(rows, "index", float).loc[basin.crops.index]
    return described.assign(irrigated=basin.crops["irrigated"].to_numpy(np.float64))


def note_new_year(crops: pd.DataFrame, note: Callable[[str], None]) -> None:
    """A study over years plans on 1 January, which is too late for a southern summer's crops."""
    sowing, harvest, opens, closes = (crops[name] for name in (*_SEASON, *_WINDOW))
    is_half_grown = (sowing > harvest) & (DAYS - sowing > harvest)
    # Winter crops may be watered from sowing, but take next to nothing before the spring.
    is_watered = (crops["irrigated"] > 0) & (opens > closes) & (crops["spring_days"] == 0)
    if len(late := crops.index[is_half_grown | is_watered]):
        note(
            f"The season of {listing(late)} is well under way on 1 January, when a study over years plants. "
            "So the plan knows the stores of that day, and the months before it take their water under the "
            "last year's plan. To avoid that, shift the year by six months, as docs/crop-water.md shows."
        )
