"""What the farms, the economy and the basin of the Douro example must agree on."""

from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).resolve().parents[2] / "configs" / "douro"
SEED = 2022

STUDY_REGION = "castilla_y_leon"

# Published: Table 3 of Sapino et al. (2026).
REGIONS = (
    "galicia", "asturias", "cantabria", "pais_vasco", "navarra", "la_rioja", "aragon", "madrid",
    "castilla_y_leon", "castilla_la_mancha", "extremadura", "cataluna", "valencia", "baleares",
    "andalucia", "murcia", "canarias", "rest_of_eu", "rest_of_world",
)  # fmt: skip
CATEGORIES = (
    "rice", "wheat", "other_cereals", "vegetables_fruits", "oil_seeds", "sugar_beet", "plant_fibres",
    "other_crops",
)  # fmt: skip
SECTORS = (
    *CATEGORIES,
    "livestock",
    "extraction",
    "food",
    "industry",
    "utilities",
    "construction",
    "services",
)


class Species(NamedTuple):
    """A row of the crop table. Its crops are `<name>_irrigated` and, if it has the area, `<name>_rainfed`."""

    name: str
    category: str
    irrigated_ha: int
    rainfed_ha: int


# Published: Table 2 of Sapino et al. (2026).
SPECIES = (
    Species("wheat", "wheat", 40770, 688912),
    Species("barley", "other_cereals", 27308, 639208),
    Species("oats", "other_cereals", 2158, 36900),
    Species("rye", "other_cereals", 210, 49620),
    Species("triticale", "other_cereals", 120, 15054),
    Species("maize", "other_cereals", 116955, 0),
    Species("potato", "vegetables_fruits", 16833, 0),
    Species("carrot", "vegetables_fruits", 7344, 0),
    Species("onion", "vegetables_fruits", 4161, 0),
    Species("garlic", "vegetables_fruits", 3474, 0),
    Species("fresh_peas", "vegetables_fruits", 3419, 0),
    Species("other_vegetables", "vegetables_fruits", 4915, 0),
    Species("apple", "vegetables_fruits", 1454, 423),
    Species("pear", "vegetables_fruits", 218, 63),
    Species("other_fruit", "vegetables_fruits", 48, 1216),
    Species("almond", "vegetables_fruits", 610, 3010),
    Species("walnut", "vegetables_fruits", 272, 356),
    Species("vineyard", "vegetables_fruits", 3391, 58092),
    Species("olive", "oil_seeds", 950, 2528),
    Species("sunflower", "oil_seeds", 17430, 171864),
    Species("rapeseed", "oil_seeds", 2996, 13684),
    Species("sugar_beet", "sugar_beet", 23864, 0),
    Species("alfalfa", "other_crops", 38031, 31253),
    Species("fodder_vetch", "other_crops", 3400, 39336),
    Species("meadows", "other_crops", 849, 5661),
    Species("other_fodder", "other_crops", 333, 44783),
    Species("green_peas", "other_crops", 679, 33974),
    Species("vetch", "other_crops", 1300, 30446),
    Species("other_peas", "other_crops", 1130, 9579),
)


class Subbasin(NamedTuple):
    name: str
    irrigated_percent: float
    rainfed_percent: float
    province: str


# Assumed: each system's share of the basin's crops.
SUBBASINS = (
    Subbasin("tamega", 0.3, 0.2, "Zamora"),
    Subbasin("tera", 3.0, 1.0, "Zamora"),
    Subbasin("orbigo", 16.0, 1.5, "León"),
    Subbasin("esla", 20.0, 8.0, "León"),
    Subbasin("carrion", 11.0, 11.0, "Palencia"),
    Subbasin("arlanza", 2.5, 9.0, "Burgos"),
    Subbasin("pisuerga", 9.0, 15.0, "Palencia"),
    Subbasin("alto_duero", 5.0, 12.0, "Soria"),
    Subbasin("riaza_duraton", 5.0, 6.5, "Segovia"),
    Subbasin("cega_eresma_adaja", 5.0, 12.0, "Ávila"),
    Subbasin("bajo_duero", 14.0, 17.0, "Valladolid"),
    Subbasin("tormes", 8.4, 5.0, "Salamanca"),
    Subbasin("agueda", 0.8, 1.8, "Salamanca"),
)
