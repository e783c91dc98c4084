import math
from contextlib import suppress

import pint
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from coupler import InputError, conversion_factor
from coupler.units import conversion, product_of, split_quantity, typed_conversion
from coupler.units.quantities import may_be_thousands

# Cubic metres in each, from the units' legal definitions.
VOLUMES = {
    "m3": 1,
    "m³": 1,
    "hm3": 1e6,
    "MCM": 1e6,
    "L": 1e-3,
    "ML": 1e3,
    "km^3": 1e9,
    "1000 m3": 1e3,
    "dam3": 1e3,
}
AREAS = {"m2": 1, "ha": 1e4, "Ha": 1e4, "km2": 1e6, "thousand ha": 1e7}


@given(*[st.sampled_from(sorted(table)) for table in (VOLUMES, AREAS, VOLUMES, AREAS)])
def test_quotients_convert_as_their_parts_do(volume, area, to_volume, to_area):
    expected = VOLUMES[volume] / AREAS[area] / (VOLUMES[to_volume] / AREAS[to_area])
    assert conversion_factor(f"{volume}/{area}", f"{to_volume} / {to_area}") == pytest.approx(
        expected, rel=1e-12
    )


@given(st.text(max_size=30) | st.text("mhaEUR/3-1^* ()e.%", max_size=14))
def test_any_text_is_a_unit_or_a_clean_error(text):
    try:
        factor, _ = conversion(text, "m3")
    except InputError:
        return
    assert factor > 0


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [
        ("m3 s-1", "hm3/d", 0.0864),
        ("mm/d", "m3 ha-1 d-1", 10),
        ("€/m³", "EUR m-3", 1),
        ("million EUR", "EUR", 1e6),
        ("USD/short ton", "USD/t", 1 / 0.90718474),
        ("acre-feet/acre", "mm", 304.8),
        ("acres", "m2", 4046.8564224),
        ("%", "1", 0.01),
        ("EUR/T", "EUR/kg", 1e-3),
        ("MILLION M3/HA", "mm", 1e5),
        ("MM/D", "m/d", 1e-3),
        ("ML", "m3", 1000),
        (product_of("mm", "km2"), "m3", 1000),
    ],
)
def test_published_factors(source, target, factor):
    assert conversion_factor(source, target) == pytest.approx(factor, rel=1e-12)


def test_temperatures_take_their_offset():
    factor, offset = conversion("°F", "degC")
    assert 212 * factor + offset == pytest.approx(100)
    with pytest.raises(InputError, match="different zeros"):
        conversion_factor("degC", "K")


@pytest.mark.parametrize(
    ("source", "target", "words"),
    [
        ("Mm3", "m3", "hm3"),
        ("MM3", "m3", "cannot be converted"),
        ("MM^3", "m3", "cannot be converted"),
        ("MG/HA", "t/ha", "cannot be converted"),
        ("EUR/ton", "EUR/t", "907"),
        ("USD/t", "EUR/t", "stated rate"),
        ("$/t", "USD/t", "ISO"),
        ("m3/s", "m3", "rate"),
        ("ha", "m3", "different things"),
        ("9**9**9**9", "1", "not known"),
    ],
)
def test_doubtful_units_are_refused(source, target, words):
    with pytest.raises(InputError, match=words):
        conversion(source, target)


def test_quantities():
    assert split_quantity("5e-2 EUR/m3") == (0.05, "EUR/m3")
    with pytest.raises(InputError):
        split_quantity("0,05 EUR/m3")


def test_the_registry_is_private():
    conversion_factor("kEUR", "EUR")
    assert "EUR" not in pint.get_application_registry()


@pytest.mark.parametrize(
    ("target", "factor", "spellings"),
    [
        ("ha", 1e3, "1.000 ha|1,000 ha|1 000 ha|1'000 ha|'000 ha|000 ha|000s ha|10^3 ha|10³ ha|x1000 ha|kha"),
        (
            "ha",
            1e3,
            "miles de hectáreas|miles ha|milhares de hectares|milliers d'hectares|migliaia di ettari",
        ),
        ("ha", 1e3, "thousands of hectares|Thousand Hectares|in thousand ha|1000ha|mille ha|THOUSAND HA"),
        ("m3", 1e6, "Hm3|HM3|hm³|10^6 m3|10⁶ m³|1.000.000 m3|M m3|mio m3|GL|hectómetros cúbicos"),
        ("m3", 1e6, "millones de m3|milhões de metros cúbicos|millions de mètres cubes|milioni di mc"),
        ("EUR", 1e6, "M€|MEUR|M EUR|€m|EUR m|€ million|Mio. EUR|mln euro|millions d'euros|Millones de euros"),
        ("EUR", 1e3, "k€|K€|€k|kEUR|EUR '000|€000|miles de euros|1.000 €|mila euro"),
        (
            "EUR",
            1e9,
            "mil millones de euros|miles de millones de euros|milliards d'euros|€bn|miliardi di euro",
        ),
        ("EUR m-3", 0.01, "cents/m3|c€/m³|ct/m3|céntimos de euro por m3|euro cents per cubic metre|c/kL"),
        ("EUR m-3", 1e-3, "EUR/1000m3|EUR/1.000 m3|€/1,000 m³|EUR per thousand m3|EUR/ML|EUR/dam3"),
        ("USD t-1", 10, "US$/100kg|USD/q|cents/kg|USD/dt"),
        ("EUR t-1", 40, "EUR/25 kg"),
        ("t", 1e3, "kt|1000 toneladas|Gg"),
        ("m3 s-1", 0.3048**3, "cfs|ft3/s|cubic feet per second|ft**3 s**-1"),
        ("m3 s-1", 1, "cumecs|M3/S|m3/sec|1000 l/s"),
        ("MJ m-2 d-1", 0.0864, "W m-2|W m**-2|W/m2"),
        ("mm d-1", 25.4, "in/d|in d-1|inches per day"),
        ("m s-1", 1852 / 3600, "kt|knots"),
        ("km2", 1.609344**2, "square miles|mi2|sq mi"),
    ],
)
def test_units_as_people_write_them(target, factor, spellings):
    for spelling in spellings.split("|"):
        assert conversion_factor(spelling, target) == pytest.approx(factor, rel=1e-12), spelling


@pytest.mark.parametrize(
    ("target", "spellings"),
    [
        ("EUR", "mil EUR|mill. EUR|mEUR|m€|billones de euros|2019 EUR|EUR 2019|2.500 EUR|25 EUR|cEURO2"),
        ("m3", "mm3|Mm³|Gm3|ml|mil m3|barrel|pint|cup"),
        ("ha", "barn|are|mha|ha x 1000|thousands"),
        ("1", "2019|2|pi|turn|bit"),
        ("t", "ct|grain|stone|tn"),
    ],
)
def test_units_that_would_mislead_are_refused(target, spellings):
    for spelling in spellings.split("|"):
        with pytest.raises(InputError, match="unit"):
            print(spelling, conversion(spelling, target))


def test_a_yearly_amount_may_say_so():
    for spelling in ("hm3/year", "hm3/año", "hm3 yr-1", "hm3/a", "hm3 p.a.", "million m3 per annum"):
        assert typed_conversion(spelling, "m3", yearly=True) == pytest.approx((1e6, 0))
    assert typed_conversion("mm/an", "m3 ha-1", yearly=True) == pytest.approx((10, 0))
    assert typed_conversion("h/ha·año", "h ha-1", yearly=True) == pytest.approx((1, 0))
    for spelling, yearly in (("m3/year", False), ("m3/month", True), ("m3/s", True)):
        with pytest.raises(InputError, match="rate"):
            typed_conversion(spelling, "m3", yearly=yearly)


def test_days_of_work_are_not_days_of_24_hours():
    with pytest.raises(InputError, match="working day"):
        typed_conversion("days/ha", "h ha-1", yearly=True)


@given(
    st.integers(0, 10**9),
    st.sampled_from(["", ".5", ",5"]),
    st.sampled_from(["", " ", "\xa0", "\u202f", "'", ",", ".", "_"]),
    st.sampled_from(["", " "]),
    st.sampled_from(sorted(VOLUMES.keys() - {"1000 m3"})),
)
def test_a_quantity_is_read_rightly_or_refused(whole, fraction, mark, gap, unit):
    assume(mark != fraction[:1] or not mark)
    text = f"{whole:,}".replace(",", mark) + fraction + gap + unit
    try:
        number, read = split_quantity(text)
    except InputError as error:
        assert "," in text and "decimals with a point" in str(error)
    else:
        meant = whole + 0.5 * bool(fraction)
        assert read == unit
        assert number == meant or (may_be_thousands(text) and number * 1000 == pytest.approx(meant))


@given(st.lists(st.sampled_from([*"0159 .,'-+e/^%€()", "000", "m3", "ha", "mil", "de", "cent", "degC", "K"])))
def test_any_text_is_a_quantity_or_a_clean_error(pieces):
    with suppress(InputError):
        number, unit = split_quantity("".join(pieces))
        assert math.isfinite(number * typed_conversion(unit or "1", "EUR m-3", yearly=True)[0])
