"""Assumed crop budgets of the Douro example: plausible for the Spanish plateau, and fitted to nothing."""

from typing import NamedTuple


class Budget(NamedTuple):
    """A hectare of one crop."""

    tonnes: float
    cost: float  # EUR of variable costs, hired labour and existing water fees included
    labour: float  # hours
    net_water: float = 0.0  # m3 that must reach the roots


class Profile(NamedTuple):
    """What the irrigated and the rainfed crop of a species share, and their budgets."""

    price_series: str  # named as in FAOSTAT where it has the item, so that its file can replace the series
    price: float  # EUR/t
    kind: str
    irrigated: Budget
    rainfed: Budget | None = None
    subsidy: float = 0.0  # EUR/ha of coupled support


class Kind(NamedTuple):
    """Traits of a family of crops."""

    hired_share: float  # of labour
    price_variation: float  # coefficient of variation between years
    max_expansion: float  # beyond the observed area, as markets, contracts and machinery allow
    permanent: bool = False


KINDS = {
    "cereal": Kind(0.10, 0.14, 0.5),
    "oil_seed": Kind(0.10, 0.16, 0.5),
    "pulse": Kind(0.10, 0.14, 0.3),
    "fodder": Kind(0.15, 0.12, 0.3),
    "beet": Kind(0.25, 0.08, 0.1),
    "vegetable": Kind(0.55, 0.22, 0.1),
    "woody": Kind(0.50, 0.16, 0.1, permanent=True),
}

PROFILES = {
    "wheat": Profile("Wheat", 190, "cereal", Budget(6.0, 730, 16, 2300), Budget(3.3, 380, 9)),
    "barley": Profile("Barley", 170, "cereal", Budget(5.4, 570, 14, 1900), Budget(3.1, 295, 8)),
    "oats": Profile("Oats", 165, "cereal", Budget(4.7, 470, 13, 1800), Budget(2.6, 225, 7)),
    "rye": Profile("Rye", 160, "cereal", Budget(4.2, 400, 12, 1600), Budget(2.4, 190, 6.5)),
    "triticale": Profile("Triticale", 175, "cereal", Budget(5.0, 550, 14, 2000), Budget(2.8, 280, 8)),
    "maize": Profile("Maize (corn)", 180, "cereal", Budget(12.0, 1450, 28, 5300)),
    "potato": Profile("Potatoes", 170, "vegetable", Budget(48, 5700, 110, 4600)),
    "carrot": Profile("Carrots and turnips", 150, "vegetable", Budget(65, 6900, 160, 4500)),
    "onion": Profile(
        "Onions and shallots, dry (excluding dehydrated)", 150, "vegetable", Budget(55, 5800, 170, 4700)
    ),
    "garlic": Profile("Green garlic", 1100, "vegetable", Budget(10, 7900, 300, 3000)),
    "fresh_peas": Profile("Peas, green", 290, "vegetable", Budget(7, 1250, 30, 2200)),
    "other_vegetables": Profile(
        "Other vegetables, fresh n.e.c.", 350, "vegetable", Budget(30, 7600, 320, 3900)
    ),
    "apple": Profile("Apples", 350, "woody", Budget(28, 6800, 350, 4500), Budget(9, 2300, 160)),
    "pear": Profile("Pears", 480, "woody", Budget(19, 6400, 340, 4400), Budget(6, 2100, 150)),
    "other_fruit": Profile("Cherries", 1300, "woody", Budget(6, 5300, 380, 3600), Budget(2.2, 2000, 170)),
    "almond": Profile("Almonds, in shell", 1300, "woody", Budget(2.6, 1800, 70, 3200), Budget(0.6, 430, 35)),
    "walnut": Profile("Walnuts, in shell", 2600, "woody", Budget(2.2, 3300, 100, 4800), Budget(0.6, 950, 50)),
    "vineyard": Profile("Grapes", 700, "woody", Budget(7, 2600, 150, 1300), Budget(4.5, 1750, 115)),
    "olive": Profile("Olives", 550, "woody", Budget(4.5, 1500, 90, 1900), Budget(1.7, 560, 55)),
    "sunflower": Profile(
        "Sunflower seed", 360, "oil_seed", Budget(2.3, 490, 13, 2400), Budget(1.1, 225, 6), 40
    ),
    "rapeseed": Profile(
        "Rape or colza seed", 340, "oil_seed", Budget(3.5, 800, 15, 2200), Budget(1.9, 450, 9), 40
    ),
    "sugar_beet": Profile("Sugar beet", 34, "beet", Budget(100, 2550, 55, 6000), None, 450),
    "alfalfa": Profile("Alfalfa", 135, "fodder", Budget(13.5, 1020, 38, 5600), Budget(4.3, 350, 13), 45),
    "fodder_vetch": Profile("Hay", 110, "fodder", Budget(7, 470, 18, 1800), Budget(3.9, 260, 10), 45),
    "meadows": Profile("Hay", 90, "fodder", Budget(9, 420, 22, 4200), Budget(3.6, 130, 8)),
    "other_fodder": Profile("Hay", 95, "fodder", Budget(9, 500, 20, 2600), Budget(4.4, 215, 9)),
    "green_peas": Profile("Peas, dry", 225, "pulse", Budget(3.2, 470, 14, 1700), Budget(1.7, 235, 7.5), 50),
    "vetch": Profile("Vetches", 280, "pulse", Budget(2.1, 360, 13, 1500), Budget(1.15, 180, 7), 50),
    "other_peas": Profile("Peas, dry", 480, "pulse", Budget(1.6, 480, 17, 1500), Budget(0.85, 245, 10), 50),
}

# Land that leaves irrigation has to go somewhere, so only the rotation limits these.
UNLIMITED = ("wheat_rainfed", "barley_rainfed", "sunflower_rainfed")

# Constraint, crops, sense, share of the farm's land. An agent observed beyond a limit gets its own.
LIMITS = (
    ("rotation_wheat", ("wheat",), "<=", 0.45),
    ("rotation_barley", ("barley",), "<=", 0.45),
    ("rotation_sunflower", ("sunflower",), "<=", 0.15),
    ("policy_legumes", ("alfalfa", "fodder_vetch", "green_peas", "vetch", "other_peas"), ">=", 0.05),
)

# The provinces' NUTS 3 codes, by which public yield statistics name them.
ZONES = {
    "Ávila": "ES411", "Burgos": "ES412", "León": "ES413", "Palencia": "ES414", "Salamanca": "ES415",
    "Segovia": "ES416", "Soria": "ES417", "Valladolid": "ES418", "Zamora": "ES419",
}  # fmt: skip
# Rainfed yields against the basin's mean: the north is wetter.
RAINFED_FERTILITY = {
    "Ávila": 0.85, "Burgos": 1.2, "León": 1.0, "Palencia": 1.08, "Salamanca": 0.92,
    "Segovia": 0.92, "Soria": 1.0, "Valladolid": 1.0, "Zamora": 0.9,
}  # fmt: skip
