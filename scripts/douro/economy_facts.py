"""The assumed figures of the Douro example's economy: round numbers of about Spain's size."""

from .facts import CATEGORIES

INDUSTRIES = ("agriculture", "extraction", "food", "industry", "utilities", "construction", "services")
OUTPUT = (50_000, 11_000, 135_000, 410_000, 85_000, 140_000, 1_130_000)  # million EUR

# Inputs for one euro of output, imports included; a column for each industry.
COSTS = {
    "agriculture": (0.050, 0.000, 0.250, 0.003, 0.000, 0.000, 0.003),
    "extraction": (0.000, 0.020, 0.005, 0.065, 0.090, 0.010, 0.000),
    "food": (0.180, 0.010, 0.250, 0.002, 0.000, 0.000, 0.022),
    "industry": (0.100, 0.200, 0.070, 0.460, 0.090, 0.180, 0.065),
    "utilities": (0.030, 0.050, 0.020, 0.030, 0.260, 0.005, 0.015),
    "construction": (0.007, 0.010, 0.002, 0.004, 0.015, 0.170, 0.017),
    "services": (0.090, 0.220, 0.200, 0.160, 0.140, 0.160, 0.260),
}
PRODUCT_TAXES = (0.005, 0.010, 0.000, 0.004, 0.010, 0.012, 0.016)
LABOUR = (0.085, 0.220, 0.095, 0.150, 0.100, 0.235, 0.335)
PRODUCTION_TAXES = (-0.115, 0.000, 0.000, 0.000, 0.020, 0.010, 0.012)
IMPORTED = (0.20, 0.78, 0.16, 0.46, 0.005, 0.003, 0.055)  # of all use at home

# How each product's final sales divide, and the tax on each final buyer's purchases.
FINAL_SALES = {
    "households": (0.27, 0.25, 0.62, 0.12, 0.82, 0.05, 0.55),
    "government": (0.00, 0.00, 0.00, 0.01, 0.10, 0.00, 0.27),
    "investment": (0.08, 0.00, 0.00, 0.13, 0.00, 0.94, 0.06),
    "exports": (0.65, 0.75, 0.38, 0.74, 0.08, 0.01, 0.12),
}
FINAL_TAXES = {"households": 0.12, "government": 0.005, "investment": 0.05, "exports": 0.0}

# The names are those of the statistical classification NACE Rev. 2, in its order.
MAPPING = (
    *((industry, "", industry) for industry in INDUSTRIES),
    ("Crop and animal production*", "", "agriculture"),
    ("Forestry and logging", "Mining and quarrying", "extraction"),
    ("Manufacture of food products*", "", "food"),
    ("Processing and preserving of meat*", "Manufacture of tobacco*", "food"),
    ("Manufacture of textiles*", "Repair and installation of machinery*", "industry"),
    ("Electricity, gas, steam*", "Sewerage*", "utilities"),
    ("Construction of buildings", "Specialised construction*", "construction"),
    ("Wholesale and retail trade and repair*", "Activities of households*", "services"),
    ("Activities of extra*", "", "services"),
)

# Code, GDP in thousand million EUR, population in millions, latitude, longitude, and kind of economy.
# GDP and population are Eurostat's for 2016, rounded.
HOME_REGIONS = {
    "galicia": ("ES11", 58.3, 2.72, 42.8, -8.2, "rural"),
    "asturias": ("ES12", 21.7, 1.04, 43.3, -5.9, "mixed"),
    "cantabria": ("ES13", 12.7, 0.58, 43.3, -4.0, "mixed"),
    "pais_vasco": ("ES21", 67.1, 2.16, 43.1, -2.6, "industrial"),
    "navarra": ("ES22", 18.7, 0.64, 42.7, -1.6, "industrial"),
    "la_rioja": ("ES23", 8.0, 0.31, 42.3, -2.5, "rural"),
    "aragon": ("ES24", 34.2, 1.32, 41.6, -0.8, "rural"),
    "madrid": ("ES30", 211.7, 6.42, 40.4, -3.7, "urban"),
    "castilla_y_leon": ("ES41", 54.8, 2.45, 41.8, -4.8, "rural"),
    "castilla_la_mancha": ("ES42", 38.3, 2.05, 39.5, -3.1, "rural"),
    "extremadura": ("ES43", 18.5, 1.08, 39.1, -6.2, "agrarian"),
    "cataluna": ("ES51", 212.7, 7.41, 41.6, 1.9, "industrial"),
    "valencia": ("ES52", 103.2, 4.93, 39.3, -0.5, "mixed"),
    "baleares": ("ES53", 29.8, 1.14, 39.6, 2.9, "urban"),
    "andalucia": ("ES61", 148.4, 8.40, 37.4, -4.8, "agrarian"),
    "murcia": ("ES62", 29.4, 1.47, 38.0, -1.3, "agrarian"),
    "canarias": ("ES70", 42.0, 2.14, 28.3, -15.9, "urban"),
}
# Primary, secondary and tertiary shares of activity.
KINDS = {
    "agrarian": (0.10, 0.17, 0.73),
    "rural": (0.07, 0.24, 0.69),
    "mixed": (0.03, 0.22, 0.75),
    "industrial": (0.02, 0.27, 0.71),
    "urban": (0.006, 0.13, 0.864),
}
# GDP, population, customs union, share of Spain's trade, and openness.
FOREIGN_REGIONS = {
    "rest_of_eu": (13_800, 465, "eu", 0.63, 0.55),
    "rest_of_world": (53_000, 6_900, "", 0.37, 0.14),
}

# Thousand hectares, in the order of the categories.
LAND = {
    "galicia": (0, 14, 25, 70, 0, 0, 0, 250),
    "asturias": (0, 0, 1, 7, 0, 0, 0, 20),
    "cantabria": (0, 1, 1, 1, 0, 0, 0, 7),
    "pais_vasco": (0, 24, 20, 20, 4, 2, 0, 12),
    "navarra": (2, 75, 120, 45, 20, 0, 0, 40),
    "la_rioja": (0, 30, 20, 70, 8, 1, 0, 6),
    "aragon": (6, 260, 570, 170, 65, 0, 0, 150),
    "madrid": (0, 25, 55, 15, 28, 0, 0, 15),
    "castilla_y_leon": (0, 870, 1080, 135, 280, 25, 0, 320),
    "castilla_la_mancha": (0, 270, 1040, 620, 550, 0, 0, 220),
    "extremadura": (24, 85, 180, 160, 280, 0, 0, 110),
    "cataluna": (21, 100, 230, 170, 125, 0, 0, 110),
    "valencia": (15, 5, 25, 380, 95, 0, 0, 10),
    "baleares": (0, 6, 35, 45, 8, 0, 0, 30),
    "andalucia": (40, 400, 260, 470, 1850, 7, 60, 180),
    "murcia": (0, 9, 40, 220, 21, 0, 0, 4),
    "canarias": (0, 0, 1, 32, 0, 0, 0, 4),
}


def _by_category(*values: float) -> dict[str, float]:
    return dict(zip(CATEGORIES, values, strict=True))


# For a hectare: EUR of output, and m3 of irrigation averaged over irrigated and rainfed land.
REVENUE = _by_category(2400, 650, 680, 7000, 1300, 3300, 1500, 1300)
IRRIGATION = _by_category(11_000, 300, 700, 2800, 750, 8000, 5500, 1300)
STUDY_REGION_REVENUE = _by_category(0, 670, 750, 5300, 490, 3450, 0, 670)
STUDY_REGION_IRRIGATION = _by_category(0, 180, 1050, 2300, 330, 8300, 0, 1300)
RAIN_USED = 2800  # m3 for a hectare of crops
CROP_OUTPUT_PER_JOB = 60_000  # EUR
LIVESTOCK_OUTPUT = 19_000  # million EUR

# Blue and green water in hm3, thousands of jobs, and the group that drought restrictions go by.
OTHER_WATER = {
    "livestock": (350, 9000, 220, "agriculture"),
    "extraction": (120, 0, 110, "mining"),
    "food": (280, 0, 440, "manufacture"),
    "industry": (1000, 0, 1600, "manufacture"),
    "utilities": (4200, 0, 230, "water_supply"),
    "construction": (40, 0, 1050, "services"),
    "services": (900, 0, 14_800, "services"),
}

SECTOR_COLUMNS = (
    "group", "to_labour", "to_land", "to_resources", "local_share", "regional_margin", "foreign_margin",
    "tariff", "factor_substitution", "import_substitution", "foreign_substitution", "cde_expansion",
    "cde_substitution",
)  # fmt: skip
SECTORS = {
    "rice": ("", 0.35, 0.30, 0, 0.4, 0.03, 0.08, 0.10, 0.25, 5.0, 10.0, 0.1, 0.85),
    "wheat": ("", 0.35, 0.30, 0, 0.4, 0.03, 0.08, 0.05, 0.25, 4.5, 9.0, 0.1, 0.85),
    "other_cereals": ("", 0.35, 0.30, 0, 0.4, 0.03, 0.08, 0.03, 0.25, 1.3, 2.6, 0.1, 0.85),
    "vegetables_fruits": ("", 0.45, 0.20, 0, 0.3, 0.04, 0.12, 0.05, 0.25, 1.9, 3.8, 0.3, 0.75),
    "oil_seeds": ("", 0.35, 0.30, 0, 0.4, 0.03, 0.08, 0.00, 0.25, 2.5, 5.0, 0.2, 0.80),
    "sugar_beet": ("", 0.35, 0.30, 0, 0.9, 0.05, 0.10, 0.00, 0.25, 2.7, 5.4, 0.2, 0.80),
    "plant_fibres": ("", 0.35, 0.30, 0, 0.3, 0.02, 0.05, 0.00, 0.25, 2.5, 5.0, 0.5, 0.60),
    "other_crops": ("", 0.35, 0.30, 0, 0.6, 0.03, 0.07, 0.02, 0.25, 3.3, 6.6, 0.5, 0.60),
    "livestock": ("primary", 0.40, 0.10, 0, 0.5, 0.02, 0.05, 0.03, 0.25, 2.0, 4.0, 0.6, 0.50),
    "extraction": ("primary", 0.10, 0, 0.35, 0.3, 0.03, 0.06, 0.00, 0.20, 5.0, 10.0, 0.8, 0.40),
    "food": ("secondary", 0.05, 0, 0, 0.25, 0.03, 0.06, 0.10, 1.10, 2.4, 4.8, 0.6, 0.50),
    "industry": ("secondary", 0.05, 0, 0, 0.2, 0.02, 0.04, 0.025, 1.25, 3.5, 7.0, 0.95, 0.30),
    "utilities": ("secondary", 0.00, 0, 0, 0.6, 0, 0, 0, 1.25, 2.8, 5.6, 1.0, 0.30),
    "construction": ("", 0.25, 0, 0, 0.9, 0, 0, 0, 1.40, 1.9, 3.8, 1.0, 0.30),
    "services": ("tertiary", 0.15, 0, 0, 0.8, 0, 0, 0, 1.35, 1.9, 3.8, 1.1, 0.20),
}
REGIONAL_OVER_FOREIGN_SUBSTITUTION = 1.5

# Seller, buyer, and how much likelier that sale is than proportion alone would make it.
SPLIT_WEIGHTS = (
    ("food", "livestock", 200),
    ("agriculture", "livestock", 4),
    ("livestock", "livestock", 30),
    ("labour", "vegetables_fruits", 2),
    ("other_crops", "livestock", 30),
    ("other_cereals", "livestock", 10),
    ("vegetables_fruits", "livestock", 0.05),
    ("vegetables_fruits", "households", 15),
    ("vegetables_fruits", "exports", 15),
    ("plant_fibres", "industry", 100),
    ("plant_fibres", "food", 0.01),
    ("sugar_beet", "food", 100),
    ("wheat", "imports", 4),
    ("other_cereals", "imports", 3),
    ("oil_seeds", "imports", 2.5),
    ("other_crops", "imports", 3),
    ("sugar_beet", "imports", 0.02),
    ("livestock", "imports", 0.15),
)
