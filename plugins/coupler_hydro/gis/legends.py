"""The classes of the common maps of land cover, as a few covers. Which cover a class counts as is assumed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from coupler import Column, InputError, Schema, listing, read_table, suggest


@dataclass(frozen=True)
class Legend:
    """`marks` are words in the published files' names; `cell_size` is in m. `blank` codes mean no data."""

    title: str
    marks: tuple[str, ...]
    cell_size: tuple[float, ...]
    classes: dict[str, Iterable[int]]
    blank: tuple[int, ...] = (0,)

    @property
    def covers(self) -> dict[int, str]:
        return {code: cover for cover, codes in self.classes.items() for code in codes}


_CORINE = {
    "urban": (111, 112, 121, 122, 123, 124, 133),
    "cropland": (211, 221, 222, 223, 241, 242),
    "irrigated": (212, 213),
    "mosaic": (243, 244),
    "grass": (141, 142, 231, 321),
    "deciduous": (311,),
    "forest": (312, 313),
    "shrub": (322, 323),
    "woodland": (324,),
    "bare": (131, 132, 331, 332, 333, 334, 335),
    "wetland": (411, 412, 421, 422, 423),
    "water": (511, 512, 521, 522, 523),
}
_CORINE_CODES = sorted(code for codes in _CORINE.values() for code in codes)

LEGENDS = {
    "igbp": Legend(
        "MODIS, IGBP classes",
        ("igbp", "lc_type1"),
        (463, 5560),
        {
            "water": (0, 17),
            "forest": (1, 2, 5),
            "deciduous": (3, 4),
            "shrub": (6, 7),
            "woodland": (8, 9),
            "grass": (10,),
            "wetland": (11,),
            "cropland": (12,),
            "urban": (13,),
            "mosaic": (14,),
            "bare": (15, 16),
        },
        blank=(255,),
    ),
    "worldcover": Legend(
        "ESA WorldCover",
        ("worldcover",),
        (10,),
        {
            "forest": (10,),
            "shrub": (20,),
            "grass": (30,),
            "cropland": (40,),
            "urban": (50,),
            "bare": (60, 70, 100),
            "water": (80,),
            "wetland": (90, 95),
        },
    ),
    "copernicus": Legend(
        "Copernicus Global Land Cover",
        ("lc100", "copernicus"),
        (110,),
        {
            "forest": (111, 112, 115, 116),
            "deciduous": (113, 114),
            "woodland": range(121, 127),
            "shrub": (20,),
            "grass": (30,),
            "cropland": (40,),
            "urban": (50,),
            "bare": (60, 70, 100),
            "water": (80, 200),
            "wetland": (90,),
        },
        blank=(0, 255),
    ),
    "cci": Legend(
        "ESA CCI and C3S Land Cover",
        ("cci", "lccs"),
        (309,),
        {
            "cropland": (10, 11, 12),
            "irrigated": (20,),
            "mosaic": (30, 40),
            "forest": (50, 70, 71, 90),
            "deciduous": (60, 61, 80, 81),
            "woodland": (62, 72, 82, 100),
            "shrub": (120, 121, 122),
            "grass": (110, 130),
            "bare": (140, 150, 151, 152, 153, 200, 201, 202, 220),
            "wetland": (160, 170, 180),
            "urban": (190,),
            "water": (210,),
        },
    ),
    "corine": Legend("CORINE Land Cover", ("clc", "corine"), (100,), dict(_CORINE), blank=(0, 999)),
    "corine_grid": Legend(
        "CORINE Land Cover, numbered 1 to 44",
        ("clc", "corine"),
        (100,),
        {cover: [_CORINE_CODES.index(code) + 1 for code in codes] for cover, codes in _CORINE.items()},
        blank=(48, 128, -128),
    ),
}
_TABLE = Schema("legend", (Column("code", "integer"), Column("cover", "label")), key=("code",))


def legend_for(
    codes: set[float], given: str | None, path: Path, cell_size: float, covers: list[str]
) -> Legend:
    """The one that is `given`, by name or as a table, or else the only one that the map can have."""

    def unknown(legend: Legend) -> list[str]:
        return [f"{code:g}" for code in sorted(codes - {*legend.covers, *legend.blank})]

    if given:
        legend = LEGENDS.get(given.lower()) or _from_table(given, covers)
        if unknown(legend):
            raise InputError(
                f"{path}: the classes {listing(unknown(legend))} are not in {legend.title}. Give --legend a "
                "table of every code and its cover."
            )
        return legend
    fitting = {name: legend for name, legend in LEGENDS.items() if not unknown(legend)}
    if not fitting:
        raise InputError(
            f"{path}: no known legend has the classes {listing(f'{code:g}' for code in sorted(codes))}. Give "
            "--legend a table with the columns code and cover."
        )
    # Other maps use the same small numbers, so codes that fit are not enough.
    by_name = [each for each in fitting.values() if any(mark in path.name.lower() for mark in each.marks)]
    by_size = [
        each for each in fitting.values() if any(0.8 < cell_size / size < 1.25 for size in each.cell_size)
    ]
    by_codes = [each for each in fitting.values() if len(fitting) == 1 and len(codes) >= 8]
    for candidates in (by_name, by_size, by_codes):
        if len(candidates) == 1:
            return candidates[0]
    choices = " or ".join(f"--legend {name} ({legend.title})" for name, legend in fitting.items())
    raise InputError(
        f"{path}: its legend is uncertain. Add {choices}, or give --legend a table of code and cover."
    )


def _from_table(given: str, covers: list[str]) -> Legend:
    if not Path(given).suffix:
        raise InputError(f"--legend {given}: no such legend or table. {suggest(given, LEGENDS)}")
    table = read_table(Path(given), _TABLE)
    named = table.frame.assign(cover=[covers[position] for position in table.positions("cover", covers)])
    classes = {str(cover): rows["code"].astype(int).tolist() for cover, rows in named.groupby("cover")}
    return Legend(Path(given).name, (), (), dict(classes), blank=())
