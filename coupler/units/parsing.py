"""The grammar of a unit: products such as `1000 kg m-2`, divided by one another. It evaluates nothing."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from coupler.errors import InputError
from coupler.units.vocabulary import CENT, CURRENCIES, Word, look_up

if TYPE_CHECKING:
    import pint

LONGEST_UNIT = 160

_MONEY = "|".join(sorted(CURRENCIES))
_SIGNS = str.maketrans(
    {"€": "EUR", "£": "GBP", "¢": "c", "‰": "permille", "º": "°", "·": " ", "⋅": " "}
    | {"\u2019": "'", "\xd7": "x", "\u2212": "-", "\u207b": "-", "\u2013": "-"}
)
# Applied in this order.
_SPELLINGS = {
    r"\bUS ?\$|\$ ?US\b|\bUS dollars?\b": "USD",
    r"\bAU? ?\$": "AUD",
    r"\bR ?\$": "BRL",
    r"\bUS cents?\b": "USD cent",
    r"°\s?C\b|\bdeg(?:rees?)?[ _](?:C|[Cc]elsius)\b": "degC",
    r"°\s?F\b|\bdeg(?:rees?)?[ _](?:F|[Ff]ahrenheit)\b": "degF",
    r"(?i)\b(short|long|metric)[ -]ton(?:ne)?s?\b": r"\1_ton",
    r"(?i)\b(?:acre[ _-]?f(?:ee|oo)t|ac(?:re)?[ _-]ft)\b": "acre_foot",
    r"(?i)\bper ?cento?\b|\bpor ?c(?:i)?ento\b|\bpour ?cent\b": "%",
    r"\bp\.a\.?$| (?:anual(?:es)?|anuais|annuel(?:le)?s?|annu[oi]|annually|yearly)$": "/year",
    r"(?i)\b(?:per|por|par|al|ao)\b|\ball'|\bl'(?=an)": "/",
    r"(?i)\bmil (?=millones|milhoes)|\bmiles\b(?= +[a-z])": "thousand ",
    r"(?i)\b(?:de|di|of)\b|\bd'|^(?:in|en|em) (?=[a-z1'])(?![a-z]+\^?-\d)|^x ?(?=1)": " ",
    r"(?i)\b(?:cubic|cu\.?) ([a-z]+)": r"\1^3",
    r"(?i)\b(?:square|sq\.?) ([a-z]+)": r"\1^2",
    r"(?i) (?:cubicos?|cubes?|cub[io]|cubici)\b": "^3",
    r"(?i) (?:cuadrados?|quadrados?|carres?|quadrat[io])\b": "^2",
    r"(?<![\w.,])10 ?(?:\^|\*\*) ?(-?\d\d?)(?!\d)": r"1e\1",
    r"(?<![\d.,])'?000(?:'?s)?(?![\d.,])": " thousand ",
    # A lone M or m is a million only beside money or a measure that is counted in millions.
    rf"\b({_MONEY}) ?[Mm]\b(?= ?/|$)": r"million \1",
    rf"\b({_MONEY}) ?[Kk]\b(?= ?/|$)": r"thousand \1",
    rf"\b({_MONEY})(bn|mn)\b": r"\2 \1",
    rf"\bM(?!m)\.? ?(?=(?:{_MONEY}|[Ee]uros?|m\^?3|ha)(?![\w^*-]))": "million ",
    rf"\bK (?=(?:{_MONEY})\b)": "thousand ",
    r"\bM(?=\^?[23]\b)": "m",
}
_AMBIGUOUS = {
    r"\b[Mm][Mm] ?(?:\^|\*\*)?3\b": "the prefix may be milli or mega. Write 'hm3' for a million cubic metres",
    r"\bml\b": "this may be a millilitre or a megalitre. Write 'mL' or 'ML'",
    r"\bMG\b": "this may be a milligram, a tonne or a million gallons. Write 'mg', 't' or 'million gal'",
    r"(?i)\b(?:tons?|tn)\b": "'ton' may be 907 or 1,000 kg. Write 't' or 'short_ton'",
    r"\b(?:MT|mt)\b": "this may be a tonne or a million of them. Write 't' or 'Mt'",
    r"(?i)\$|\b(?:dollars?|pesos?)\b": "many currencies have this name. Write an ISO code such as 'USD'",
    r"(?i)\b(?:billions?|billon(?:es)?|bilh(?:ao|oes)|bili(?:ao|oes|on[ei]))\b": (
        "a billion may be 1e9 or 1e12. Write the number"
    ),
    r"(?i)\bmill?\b": "it is a thousand in one language, a million in another. Write '1000' or 'million'",
    rf"\bm ?(?:{_MONEY})(?![\w^*-])": "'m' may be a thousand, a million or a thousandth. Write the word",
    r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\de])": "the mark may be a decimal one. Write digits only",
    r"(?<![\d.,])(?:19|20)\d\d(?![\d.])": "a year in it would be taken for a multiplier. Leave the year out",
}
_GROUPED_SCALE = re.compile(r"(?<![\d.,^-])10{0,2}(?:[., ']000)+(?![\d.,]|[eE][-+]?\d)")
_SCALE = re.compile(r"(\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)\s*(?=[^\s\d.])|(\S+)\s+(?=1$)")
_TERM = re.compile(r"\s*([A-Za-zμ%][A-Za-z_]*)(?:\s*(?:\^|\*\*)\s*(-?\d)|(-?\d))?(?!\w)\s*[*.-]?")
_OUR_KINDS = ("[length]", "[mass]", "[time]", "[temperature]")


@cache
def registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry(on_redefinition="ignore")
    for code in sorted(CURRENCIES):
        units.define(f"{code} = [currency_{code}]")
    # Pint's own are the US survey units, which were retired in 2022.
    units.define("acre = 4046.8564224 * meter ** 2")
    units.define("acre_foot = acre * foot")
    units.define("cumec = meter ** 3 / second")
    units.define("cubic_foot_per_second = foot ** 3 / second")
    return units


def _respelt(unit: str) -> str:
    text = re.sub("(?<=10)(?=[⁰¹²³⁴-⁹⁻])", "^", unit).translate(_SIGNS)
    letters = (each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    text = " ".join("".join(letters).split())
    text = _GROUPED_SCALE.sub(lambda scale: re.sub(r"\D", "", scale[0]), text)
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text).strip()
    for pattern, question in _AMBIGUOUS.items():
        if re.search(pattern, text):
            raise InputError(f"the unit '{unit}' is ambiguous, so it cannot be converted: {question}.")
    return text


def _word(spelling: str) -> Word:
    """Energy, pressure and the like, which only weather and other people's models use, are left to pint."""
    if word := look_up(spelling):
        return word
    kinds = list(registry().Unit(spelling).dimensionality)
    if not kinds or (len(kinds) == 1 and (kinds[0] in _OUR_KINDS or "currency" in kinds[0])):
        raise ValueError(spelling)
    return Word(spelling)


def _product(text: str, currency: str | None, divides: bool) -> tuple[float, Any]:
    text = text.strip().removeprefix("(").removesuffix(")").strip()
    scale, position, units = 1.0, 0, registry().Unit("")
    if number := _SCALE.match(text):
        scale, position = float(number[1] or number[2]), number.end()
        # A price may be for 25 kg, but a whole number before a unit is more likely a code or a remark.
        if not divides and number[0].strip().isdigit() and not re.fullmatch(r"10*\s*", number[0]):
            raise ValueError(text)
    if text[position:] == "1":
        return scale, units
    terms: list[tuple[Word, int]] = []
    while position < len(text) or not terms:
        if (term := _TERM.match(text, position)) is None:
            raise ValueError(text)
        terms.append((_word(term[1]), int(term[2] or term[3] or 1)))
        position = term.end()
    has_currency = any(word.name in CURRENCIES for word, _ in terms)
    for word, power in terms:
        if word.name == CENT:
            if not (has_currency or currency):
                raise ValueError(text)
            word = Word("" if has_currency else str(currency), 0.01)
        elif not word.name and power != 1:
            raise ValueError(text)
        scale *= word.scale**power
        units *= registry().Unit(word.name) ** (word.power * power)
    return scale, units


@lru_cache(maxsize=4096)
def parse(unit: str, currency: str | None = None) -> pint.Quantity:
    """Cents that name no currency are those of `currency`."""
    import pint

    try:
        if len(unit) > LONGEST_UNIT:
            raise ValueError(unit)
        first, *others = ("1" if unit.strip() in ("", "-") else _respelt(unit)).split("/")
        scale, units = _product(first or ("1" if others else ""), currency, divides=False)
        for part in others:
            divisor, its_units = _product(part, currency, divides=True)
            scale, units = scale / divisor, units / its_units
        if not 0 < scale < math.inf:
            raise ValueError(unit)
        quantity = registry().Quantity(scale, units)
        quantity.dimensionality  # noqa: B018  Pint finds some faults only now.
    except (pint.PintError, ValueError, TypeError, ArithmeticError, AssertionError):
        raise InputError(
            f"the unit '{unit[:80]}' is not known. Write it like 'm3/ha', 'm3 s-1', 'EUR/t' or '1000 ha'."
        ) from None
    return quantity
