"""A study's tables and quantities, written at random in the forms that people use."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coupler import InputError, read_table
from coupler.coupling.amounts import amount_in
from coupler.units import may_be_thousands
from coupler_micro.farms.schemas import ACTIVITIES
from studies.books import FORMATS, Sheet, Shown, write_book
from studies.two_farms import HEADER, ROWS, TABLES, WATER, outcome, write_csv, write_farms

# By column: each unit, and how many of ours are in one of it, from its definition.
UNITS = {
    "area": {
        "ha": 1,
        "km2": 100,
        "acre": 0.40468564224,
        "1.000 ha": 1e3,
        "miles de ha": 1e3,
        "milliers d'hectares": 1e3,
        "'000 ha": 1e3,
    },
    "price": {"EUR/t": 1, "€/kg": 1e3, "cents/kg": 10, "EUR/100 kg": 10, "euro per quintale": 10},
    "yield": {"t/ha": 1, "kg/ha": 1e-3, "q/ha": 0.1, "toneladas por hectárea": 1, "t/ha/year": 1},
    "cost": {"EUR/ha": 1, "kEUR/ha": 1e3, "milhares de euros/ha": 1e3, "migliaia di euro/ha": 1e3},
    "water": {"m3/ha": 1, "m³/ha/año": 1, "mm": 10, "ML/ha": 1e3, "l/m2": 10, "Hm3/ha": 1e6},
}
MARKS = [(".", ""), (".", ","), (",", "."), (",", " "), (",", "\xa0"), (".", "'"), (",", "")]
HEADINGS = ["{} [{}]", "{} ({})", "{}, {}", "{} [{}]*", "row"]


def spelt(number, decimal, thousands):
    digits = f"{number:,.10f}".rstrip("0").removesuffix(".")
    return digits.translate(str.maketrans({".": decimal, ",": thousands}))


@st.composite
def activities(draw):
    """The table as a sheet, and the form to save it in."""
    form = draw(st.sampled_from([*FORMATS, ",", ";", "\t"]))
    marks = draw(st.sampled_from(MARKS)) if form not in FORMATS or draw(st.booleans()) else None
    units = {name: draw(st.sampled_from(sorted(choice))) for name, choice in UNITS.items()}
    sizes = [UNITS[name][unit] for name, unit in units.items()]
    heading, case = draw(st.sampled_from(HEADINGS)), draw(st.sampled_from([str, str.upper, str.title]))

    def cells(numbers):
        return [
            spelt(each / size, *marks) if marks else each / size
            for each, size in zip(numbers, sizes, strict=False)
        ]

    rows = [["Crops of the valley"], []] * draw(st.booleans())
    named = [
        case(name) if heading == "row" else heading.format(case(name), unit) for name, unit in units.items()
    ]
    rows += [[case("agent"), case("crop"), *named]] + [["", "", *units.values()]] * (heading == "row")
    merges, subtotals, merged = form in FORMATS and draw(st.booleans()), draw(st.booleans()), []
    for group in (ROWS[:4], ROWS[4:]):
        merged += [(len(rows), 0, len(rows) + 3, 0)] * merges
        for at, row in enumerate(draw(st.permutations(group))):
            rows.append(["" if merges and at else row[0], row[1], *cells(row[2:])])
        rows += [[group[0][0], "Total", *cells([sum(row[2] for row in group)])]] * subtotals
    rows += [["Total", "", *cells([sum(row[2] for row in ROWS)])]] * draw(st.booleans())
    rows += draw(
        st.sampled_from([[], [["Fuente: elaboración propia"]], [[], ["(1) Provisional"], ["Note: rounded"]]])
    )
    return Sheet(rows, merged), form


def save(folder, sheet, form):
    if form in FORMATS:
        return write_book(folder / f"activities.{form}", Sheet1=sheet)
    return write_csv(folder / "activities.csv", sheet.rows, form)


@settings(max_examples=100)
@given(activities())
def test_a_table_gives_the_clean_values_or_names_the_doubtful_mark(tmp_path_factory, drawn):
    try:
        frame = read_table(save(tmp_path_factory.mktemp("forms"), *drawn), ACTIVITIES).frame
    except InputError as error:
        assert all(re.search(r"cell [A-G]\d+.*may be .* Set 'decimal", each) for each in error.problems), (
            error
        )
        return
    found = frame.sort_values(["agent", "crop"])[[name.partition(" ")[0] for name in HEADER]].values.tolist()
    for row, clean in zip(found, sorted(ROWS), strict=True):
        assert (row[:2], row[2:]) == (clean[:2], pytest.approx(clean[2:], rel=1e-9))


CHARGES = [
    "0.05",
    "5 cents/m3",
    "50 EUR/1 000 m3",
    "€0.05/m³",
    "50 euros por mil m3",
    "0,05 EUR/m3",
    "50 000 EUR/hm3",
]


@settings(max_examples=20)
@given(activities(), st.sampled_from(CHARGES), st.sampled_from(FORMATS))
def test_a_study_gives_the_clean_result_or_names_the_cause(tmp_path_factory, drawn, charge, form):
    text = f"scenarios:\n  s:\n    micro.water_charge: {charge}"
    study = write_farms(tmp_path_factory.mktemp("study"), text, activities=None, crops=None)
    save(study / "farms", *drawn)
    header, *crops = TABLES["crops"]
    limits = [[*header, "max_expansion [%]"], *([*row, Shown(0.5)] for row in crops)]
    write_book(study / "farms" / f"crops.{form}", crops=limits)
    try:
        assert outcome(study) == ([WATER, 6_849_781], [1_745_350, 1_194_317], [])
    except InputError as error:
        assert re.search("Set 'decimal|decimals with a point|a thousand in one language", str(error)), error


SCALES = {"": 1, "thousand": 1e3, "miles de": 1e3, "milhares de": 1e3, "mila": 1e3, "milliers de": 1e3}
SCALES |= dict.fromkeys(["million", "millones de", "milhões de", "milioni di", "millions de"], 1e6)
VOLUMES = {
    "m3": 1,
    "m³": 1,
    "ML": 1e3,
    "hm3": 1e6,
    "litros": 1e-3,
    "metros cúbicos": 1,
    "acre-feet": 1233.48183754752,
}


@settings(max_examples=400)
@given(
    st.integers(1, 10**9),
    st.sampled_from([1, 10, 100]),
    st.sampled_from(MARKS),
    st.sampled_from(sorted(SCALES)),
    st.sampled_from(sorted(VOLUMES)),
    st.sampled_from(["", "/year", " per year", "/año", " par an", " all'anno", " yr-1"]),
)
def test_a_quantity_is_right_or_names_its_comma(digits, divisor, marks, scale, unit, period):
    number = f"{digits / divisor:,.{len(str(divisor)) - 1}f}".translate(
        str.maketrans({".": marks[0], ",": marks[1]})
    )
    text = f"{number} {scale} {unit}{period}"
    try:
        value = amount_in(text, "m3")
    except InputError as error:
        assert ("," in number, "decimals with a point" in str(error)) == (True, True), error
    else:
        # Only an input's own size can settle 2.500, so the setting does.
        assert may_be_thousands(text) or value == pytest.approx(
            digits / divisor * SCALES[scale] * VOLUMES[unit]
        )
