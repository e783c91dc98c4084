"""Units, on a private pint registry that reads CF spellings and keeps currencies apart."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from coupler.errors import InputError

if TYPE_CHECKING:
    import pint

_CURRENCY_CODES = """
AED AFN ALL AMD AOA ARS AUD AZN BAM BDT BGN BHD BIF BOB BRL BTN BWP BYN CAD CDF CHF CLP CNY COP CRC CUP
CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD GBP GEL GHS GMD GNF GTQ GYD HKD HNL HTG HUF IDR ILS INR IQD
IRR ISK JMD JOD JPY KES KGS KHR KRW KWD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MRU MUR MWK
MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SDG SEK SGD
SLE SOS SRD SSP SYP SZL THB TJS TMT TND TRY TWD TZS UAH UGX USD UYU UZS VES VND XAF XOF YER ZAR ZMW ZWG
"""
CURRENCIES = frozenset(_CURRENCY_CODES.split())
LONGEST_UNIT = 80

_AMBIGUOUS = {
    r"\bMm\^?3\b": "'Mm3' is a cubic megametre, 1e18 m3. Write 'hm3' for a million cubic metres",
    r"\btons?\b": "'ton' may be 907 or 1,000 kg. Write 't' or 'short_ton'",
    r"\b(?:MT|mt)\b": "this may be a tonne or a million of them. Write 't' or 'Mt'",
    r"\$": "'$' stands for many currencies. Write an ISO code such as 'USD'",
    r"\bbillions?\b": "a billion may be 1e9 or 1e12. Write the number",
}
_SPELLINGS = {
    r"\b(short|long|metric)[ -]ton(?:ne)?s?\b": r"\1_ton",
    r"\b(?:acre[ _-]?f(?:ee|oo)t|ac(?:re)?[ _-]ft|AF|af)\b": "acre_foot",
    r"\bac\b": "acre",
    r"\b[Hh][Aa]\b": "ha",
    r"\beuros?\b|\beur\b": "EUR",
    r"\busd\b": "USD",
    r"\bper\b": "/",
    r"\bMCM\b": "hm3",
    r"[°º]\s?C\b|\bdeg(?:rees?)?[ _]C\b": "degC",
    r"[°º]\s?F\b|\bdeg(?:rees?)?[ _]F\b": "degF",
}
_SYMBOLS = str.maketrans(
    {"€": "EUR", "£": "GBP", "²": "2", "³": "3", "¹": "1", "⁻": "-", "·": " ", "\xa0": " "}
)
# In capitals, a prefix M may be milli or mega, and MM3 either.
_MILLI_OR_MEGA = re.compile(r"\bM(?!M\b(?!\s*[\^*²³])|ILLION\b)[A-Z]")
_SCALE = re.compile(r"(\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)\s+(?=[^\s/])")
_TERM = re.compile(r"\s*([A-Za-zµ%][A-Za-z_]*)(?:\s*(?:\^|\*\*)\s*(-?\d)|(-?\d))?(?![\w])\s*")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\d,.])\s*(.*)")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for code in sorted(CURRENCIES):
        registry.define(f"{code} = [currency_{code}]")
    # Pint's own are the US survey units, which were retired in 2022.
    registry.define("acre = 4046.8564224 * meter ** 2")
    registry.define("acre_foot = acre * foot")
    registry.define("thousand = 1e3")
    registry.define("million = 1e6")
    return registry


def _product(text: str) -> pint.Quantity:
    """Multiplies terms such as `kg m-2`. Pint's own parser would evaluate any arithmetic."""
    registry = _registry()
    text = text.strip().removeprefix("(").removesuffix(")").strip()
    scale = _SCALE.match(text)
    product = registry.Quantity(float(scale[1]) if scale else 1.0)
    position = scale.end() if scale else 0
    if text[position:] == "1":
        return product
    while True:
        term = _TERM.match(text, position)
        if term is None:
            raise ValueError(text)
        unit = registry.Unit(term[1]) ** int(term[2] or term[3] or 1)
        product = registry.Quantity(product.magnitude, product.units * unit)
        position = term.end()
        if position == len(text):
            return product
        position += text[position] in "*."


@cache
def _parse(unit: str) -> pint.Quantity:
    import pint

    text = unit.strip().translate(_SYMBOLS)
    if text in ("", "-"):
        text = "1"
    try:
        if len(text) > LONGEST_UNIT:
            raise ValueError(text)
        for pattern, spelling in _SPELLINGS.items():
            text = re.sub(pattern, spelling, text)
        for pattern, question in _AMBIGUOUS.items():
            if re.search(pattern, text):
                raise InputError(f"the unit '{unit}' is ambiguous: {question}.")
        numerator, *denominators = (_product(part) for part in text.split("/"))
        for part in denominators:
            numerator = _registry().Quantity(
                numerator.magnitude / part.magnitude, numerator.units / part.units
            )
        if not 0 < numerator.magnitude < math.inf:
            raise ValueError(text)
    except (pint.PintError, ValueError, TypeError, ZeroDivisionError, AssertionError):
        raise InputError(
            f"the unit '{unit[:LONGEST_UNIT]}' is not known. Write it like 'm3/ha', 'm3 s-1' or 'EUR/t'."
        ) from None
    return numerator


def currencies_in(unit: str) -> set[str]:
    names = _parse(unit).dimensionality
    return {name[len("[currency_") : -1] for name in names if name.startswith("[currency_")}


def product_of(*units: str) -> str:
    """One unit that is the product of several."""
    parsed = [_parse(unit) for unit in units]
    powers: dict[str, int] = {}
    for quantity in parsed:
        for name, power in quantity.unit_items():
            powers[name] = powers.get(name, 0) + int(power.real)
    terms = " ".join(f"{name}^{power}" for name, power in powers.items() if power)
    return f"{math.prod(quantity.magnitude for quantity in parsed)!r} {terms or '1'}"


@cache
def conversion(source: str, target: str) -> tuple[float, float]:
    """The factor and the offset that turn a value in `source` into one in `target`."""
    try:
        return _conversion(source, target)
    except InputError:
        if source.isupper() and not _MILLI_OR_MEGA.search(source):
            with suppress(InputError):
                return _conversion(_out_of_capitals(source), target)
        raise


def _out_of_capitals(unit: str) -> str:
    return re.sub("[A-Z]+", lambda word: word[0] if word[0] in CURRENCIES else word[0].lower(), unit)


def _conversion(source: str, target: str) -> tuple[float, float]:
    if source == target:
        return 1.0, 0.0
    given, wanted = _parse(source), _parse(target)
    if given.dimensionality != wanted.dimensionality:
        raise InputError(f"'{source}' cannot be converted to '{target}': {_why_not(source, target)}")
    import pint

    quantity = _registry().Quantity
    try:
        offset = quantity(0.0, given.units).to(wanted.units).magnitude
        one = quantity(1.0, given.units).to(wanted.units).magnitude
    except pint.PintError:
        raise InputError(f"'{source}' cannot be converted to '{target}'. Give it in '{target}'.") from None
    return (one - offset) * given.magnitude / wanted.magnitude, offset / wanted.magnitude


def conversion_factor(source: str, target: str) -> float:
    """What a value in the unit `source` is multiplied by to be in `target`."""
    factor, offset = conversion(source, target)
    if offset:
        raise InputError(f"'{source}' and '{target}' have different zeros. Give the value in '{target}'.")
    return factor


def _why_not(source: str, target: str) -> str:
    given, wanted = currencies_in(source), currencies_in(target)
    if given and wanted and given != wanted:
        return (
            "currencies are never converted without a stated rate. Use one currency (the study's is set "
            f"by 'currency: {min(given)}'), or convert the values."
        )
    if set((_parse(source).dimensionality / _parse(target).dimensionality).keys()) == {"[time]"}:
        return f"one is a rate and the other a total. Give the value in a unit like '{target}'."
    return f"they measure different things. Give the value in a unit like '{target}'."


def split_quantity(text: str) -> tuple[float, str | None]:
    """The number and the unit, if any, of a text such as `0.05 EUR/m3`."""
    match = _QUANTITY.fullmatch(text)
    if match is None or not math.isfinite(float(match[1])):
        raise InputError(f"'{text}' is not a number with a unit. Write it like '0.05 EUR/m3'.")
    unit = match[2].strip()
    return float(match[1]), (f"1{unit}" if unit.startswith("/") else unit) or None
