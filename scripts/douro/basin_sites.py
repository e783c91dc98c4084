"""Where the Douro's sub-basins end, and which of them make up the 13 systems that its agents belong to."""

from typing import NamedTuple

OUTLETS = (
    (-6.93, 41.03, "agueda"),
    # The rivers that leave for Portugal in the north-west.
    (-7.43, 41.82, "tamega"),
    (-6.93, 41.94, "tamega"),
    (-6.55, 41.70, "tamega"),
)
# By their official codes. These twelve have a mean flow.
GAUGES = {
    2004: "gormaz",
    2015: "riaza_duraton",
    2029: "cordovilla",
    2036: "arlanza",
    2056: "cega_eresma_adaja",
    2062: "bajo_duero",
    2066: "carrascal",
    2071: "benamariel",
    2087: "tormes",
    2095: "esla",
    2097: "pisuerga",
    2148: "villagodio",
}
# Further gauges, at which the other systems end.
CUTS = {2522: "alto_duero", 2042: "carrion", 2079: "orbigo", 2099: "tera", 2518: "cega"}


class Dam(NamedTuple):
    """`gauge` is the one below it, which gives its place and catchment."""

    listed_as: tuple[str, ...]
    gauge: int | None = None


# The twelve irrigation dams of 50 hm3 or more that report from 1988.
DAMS = {
    "aguilar": Dam(("Aguilar",), 2020),
    "barrios_de_luna": Dam(("Barrios de Luna",), 2122),
    "camporredondo": Dam(("Camporredondo",), 2108),
    "castro_de_las_cogotas": Dam(("Castro de las Cogotas",), 2500),
    "compuerto": Dam(("Compuerto",), 2037),
    "cuerda_del_pozo": Dam(("Cuerda del Pozo",), 2001),
    "linares_del_arroyo": Dam(("Linares del Arroyo",), 2552),
    "porma": Dam(("Porma-(Juan Benet)",), 2011),
    "requejada": Dam(("Requejada",), 2106),
    "riano": Dam(("Riaño",), 2102),
    "santa_teresa": Dam(("Santa Teresa",), 2140),
    "uzquiza": Dam(("Úzquiza",), 2032),
}
# Those that store water from season to season. The Tera's three count as one.
POWER_DAMS = {
    "almendra": Dam(("Almendra",)),
    "ricobayo": Dam(("Ricobayo",)),
    "valparaiso": Dam(("Valparaíso", "Cernadilla", "Agavanzal, Nª Sª de"), 2541),
}

# A system's agents farm in the sub-basin of its name, and in these.
FURTHER_LAND = {
    "alto_duero": ("gormaz",),
    "pisuerga": ("cordovilla",),
    "cega_eresma_adaja": ("cega",),
    "carrion": ("villagodio",),
    "bajo_duero": ("carrascal",),
    "esla": ("benamariel", "ricobayo"),
    "tormes": ("almendra",),
}
# Assumed: the share of a system's allotments that comes from wells.
WELLS = {
    "esla": 0.1,
    "carrion": 0.3,
    "arlanza": 0.1,
    "pisuerga": 0.1,
    "alto_duero": 0.05,
    "riaza_duraton": 0.15,
    "cega_eresma_adaja": 0.85,
    "bajo_duero": 0.5,
    "tormes": 0.1,
}
# Assumed: the dams that irrigators call on, where not all those above them. With none they take the river.
_PISUERGA = "aguilar+requejada"
CALLED_ON = {
    "pisuerga": _PISUERGA,
    "bajo_duero": f"{_PISUERGA}+cuerda_del_pozo",
    "carrascal": f"{_PISUERGA}+cuerda_del_pozo",
    "ricobayo": "riano+porma",
    "almendra": "santa_teresa",
    "agueda": "",
}


class Canal(NamedTuple):
    """It waters the HERUs of `serves` that lie within the `span` of their running share of the land."""

    intake: str
    dams: str
    serves: str
    span: tuple[float, float]


# Assumed. The Esla's dams hold far more than its own valley needs, and the Órbigo's and Carrión's less.
CANALS = {
    "payuelos": Canal("benamariel", "riano", "villagodio", (0, 0.5)),
    "campos": Canal("carrion", "camporredondo+compuerto", "villagodio", (0.5, 1)),
    "paramo": Canal("benamariel", "riano+porma", "orbigo", (0.65, 1)),
}

# Published: hm3 a year withdrawn for irrigation, and for all consumptive uses (Pérez-Blanco et al. 2022).
IRRIGATION, ALL_USES = 3432.6, 3862.0
# Assumed: where the irrigation that the farms leave out is drawn, and from which dams.
OTHER_IRRIGATORS = {
    "upper_duero": ("gormaz", "cuerda_del_pozo"),
    "riaza": ("riaza_duraton", "linares_del_arroyo"),
    "arlanzon": ("arlanza", "uzquiza"),
    "pisuerga": ("cordovilla", _PISUERGA),
    "carrion": ("carrion", "camporredondo+compuerto"),
    "adaja": ("cega_eresma_adaja", "castro_de_las_cogotas"),
    "lower_duero": ("bajo_duero", f"{_PISUERGA}+cuerda_del_pozo"),
    "esla": ("benamariel", "riano"),
    "porma": ("benamariel", "porma"),
    "orbigo": ("orbigo", "barrios_de_luna"),
    "tera": ("tera", "valparaiso"),
    "tormes": ("tormes", "santa_teresa"),
}
# Assumed: the sub-basins that stand for all towns and industry, and their shares.
TOWNS = {"pisuerga": 0.32, "arlanza": 0.16, "benamariel": 0.19, "tormes": 0.16, "bajo_duero": 0.17}
