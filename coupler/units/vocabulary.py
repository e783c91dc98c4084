"""The words that a unit may be made of, in English, Spanish, Portuguese, French and Italian.

Pint alone would read `kt` as a knot, `mil` as an angle and `mEUR` as a thousandth of a euro.
"""

from __future__ import annotations

from typing import NamedTuple

_CURRENCY_CODES = """
AED AFN ALL AMD AOA ARS AUD AZN BAM BDT BGN BHD BIF BOB BRL BTN BWP BYN CAD CDF CHF CLP CNY COP CRC CUP
CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD GBP GEL GHS GMD GNF GTQ GYD HKD HNL HTG HUF IDR ILS INR IQD
IRR ISK JMD JOD JPY KES KGS KHR KRW KWD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MRU MUR MWK
MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SDG SEK SGD
SLE SOS SRD SSP SYP SZL THB TJS TMT TND TRY TWD TZS UAH UGX USD UYU UZS VES VND XAF XOF YER ZAR ZMW ZWG
"""
CURRENCIES = frozenset(_CURRENCY_CODES.split())
CENT = "cent"


class Word(NamedTuple):
    """`name` is pint's, and empty for a bare multiplier. One `power` of it is `scale` times that."""

    name: str
    scale: float = 1.0
    power: int = 1


def _listed(table: dict[Word, str]) -> dict[str, Word]:
    return {spelling: word for word, spellings in table.items() for spelling in spellings.split()}


# Here the letter case counts.
_SYMBOLS = _listed(
    {
        Word("", 1e3): "k",
        Word("nanometer"): "nm",
        Word("micrometer"): "um μm",
        Word("millimeter"): "mm",
        Word("meter"): "m",
        Word("microliter"): "uL μL",
        Word("milliliter"): "mL cc",
        Word("megaliter"): "ML Ml",
        Word("nanogram"): "ng",
        Word("microgram"): "ug μg",
        Word("milligram"): "mg",
        Word("gram"): "g",
        Word("megagram"): "Mg",
        Word("gigagram"): "Gg",
        Word("teragram"): "Tg",
        Word("petagram"): "Pg",
        Word("metric_ton"): "Tm TM",
        Word("metric_ton", 1e6): "Mt",
        Word("metric_ton", 1e9): "Gt",
        Word("hectare", 1e6): "Mha",
        Word("microsecond"): "us μs",
        Word("millisecond"): "ms",
        Word("second"): "s",
        Word("year"): "a y",
        Word("kelvin"): "K",
        Word("GBP", 0.01): "p",
        Word(CENT): "c",
        **{Word(code): code for code in CURRENCIES},
        **{Word(code, 1e3): f"k{code} K{code}" for code in CURRENCIES},
        **{Word(code, 1e6): f"M{code}" for code in CURRENCIES},
        **{Word(code, 1e9): f"G{code}" for code in CURRENCIES},
    }
)

# In any letter case, without accents, and with or without a plural s.
_NAMES = _listed(
    {
        Word("", 1e2): "hundred",
        Word("", 1e3): "thousand ths thsd millar millares milhar milhares mille millier mila migliaia",
        Word("", 1e6): "million mio mn mln millon millones milhao milhoes milione milioni",
        Word("", 1e9): "bn milliard mrd mld miliardo miliardi millardo",
        Word(""): "dimensionless unitless fraction ratio share count",
        Word("percent"): "% percent pct porcentaje percentage percentagem pourcentage percentuale",
        Word("permille"): "permille",
        Word("ppm"): "ppm",
        Word("degree"): "degree deg arcdeg",
        Word("radian"): "radian rad",
        Word("centimeter"): "cm",
        Word("decimeter"): "dm",
        Word("decameter"): "dam",
        Word("hectometer"): "hm",
        Word("kilometer"): "km",
        Word("micrometer"): "micron",
        Word("inch"): "in inch inches",
        Word("foot"): "ft foot feet",
        Word("yard"): "yd yard",
        Word("mile"): "mi mile",
        Word("hectare"): "ha hectare hectarea ettaro ettari",
        Word("hectare", 1e3): "kha",
        Word("acre"): "ac acre",
        Word("meter", power=3): "mc cbm",
        Word("hectometer", power=3): "mcm",
        Word("kilometer", power=3): "bcm",
        Word("liter"): "l",
        Word("centiliter"): "cl",
        Word("deciliter"): "dl",
        Word("hectoliter"): "hl",
        Word("kiloliter"): "kl",
        Word("gigaliter"): "gl",
        Word("gallon"): "gal gallon",
        Word("imperial_gallon"): "imperial_gallon",
        Word("bushel"): "bu bushel",
        Word("acre_foot"): "af acre_foot acre_feet",
        Word("acre_foot", 1e3): "taf kaf",
        Word("acre_foot", 1e6): "maf",
        Word("cubic_foot_per_second"): "cfs cusec cubic_foot_per_second",
        Word("cumec"): "cumec",
        Word("kilogram"): "kg kilo",
        Word("kilogram", 100): "q qx quintaux quintale quintali dt",
        Word("metric_ton"): "t tonne metric_ton tonelada tonnellata tonnellate",
        Word("metric_ton", 1e3): "kt kilotonne",
        Word("metric_ton", 1e6): "megatonne",
        Word("short_ton"): "short_ton",
        Word("long_ton"): "long_ton",
        Word("ton"): "us_ton",
        Word("pound"): "lb pound",
        Word("ounce"): "oz ounce",
        Word("hundredweight"): "cwt hundredweight",
        Word("second"): "sec seg segundo seconde",
        Word("minute"): "min minute minuto",
        Word("hour"): "h hr hour hora heure ora ore",
        Word("day"): "d day dia jour giorno giorni",
        Word("week"): "week semana semaine settimana",
        Word("month"): "month mes meses mois mese mesi",
        Word("year"): "yr year annum julian_year ano an annee anno anni",
        Word("common_year"): "common_year",
        Word("kelvin"): "kelvin degk",
        Word("degree_Celsius"): "degc celsius degree_celsius",
        Word("degree_Fahrenheit"): "degf fahrenheit degree_fahrenheit",
        Word("delta_degree_Celsius"): "delta_degc delta_degree_celsius",
        Word("delta_degree_Fahrenheit"): "delta_degf delta_degree_fahrenheit",
        Word("EUR"): "eur euro",
        Word("EUR", 1e3): "keur keuro",
        Word("EUR", 0.01): "eurocent ceur",
        Word("USD"): "usd",
        Word("GBP"): "gbp",
        Word("GBP", 0.01): "pence penny",
        Word(CENT): "cent ct centimo centavo centime centesimo centesimi",
    }
)
_SI_PREFIXES = "nano micro milli centi deci deca hecto kilo mega giga tera peta"
_PREFIXES = {"": "", "quilo": "kilo", "chilo": "kilo", "etto": "hecto"} | {
    prefix: prefix for prefix in _SI_PREFIXES.split()
}
_METRIC = {
    "meter": "meter metre metro metri",
    "liter": "liter litre litro litri",
    "gram": "gram gramme gramo grama grammo grammi",
    "second": "second",
}
_NAMES |= {
    start + spelling: Word(prefix + name)
    for start, prefix in _PREFIXES.items()
    for name, spellings in _METRIC.items()
    for spelling in spellings.split()
}


def look_up(spelling: str) -> Word | None:
    lower = spelling.lower()
    # A symbol of one letter takes no plural: `ds` is no days.
    singular = lower.removesuffix("s") if len(lower) > 2 else lower
    return _SYMBOLS.get(spelling) or _NAMES.get(lower) or _NAMES.get(singular)
