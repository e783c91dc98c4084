import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coupler import InputError, conversion_factor
from coupler.units import conversion, product_of, split_quantity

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
