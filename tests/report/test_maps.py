"""GeoJSON as GIS tools save it, and as they should not."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coupler
from coupler import plots
from coupler.study.reporting import MapSource
from coupler.study.shapes import Frame, read_polygons
from toys import write_study


def square(x, y=0, side=1):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def feature(name, rings=None, kind="Polygon", **others):
    geometry = {"type": kind, "coordinates": [square(0)] if rings is None else rings}
    return {"type": "Feature", "properties": {"name": name, **others}, "geometry": geometry}


def layer(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def area(rings):
    points = [np.reshape(ring, (-1, 2)).T for ring in rings]
    return sum(x @ np.roll(y, -1) - y @ np.roll(x, -1) for x, y in points) / 2


@pytest.fixture(scope="module")
def outlines(tmp_path_factory):
    path = tmp_path_factory.mktemp("maps") / "map.geojson"

    def read(text, labels=("upper", "lower"), encoding="utf-8", key=None):
        path.write_text(text, encoding=encoding)
        read = read_polygons(MapSource(file=path, key=key), "agent", labels)
        return Frame([read]).outlines(read)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_labels_are_found_in_any_encoding_and_as_numbers(outlines, encoding):
    text = layer(feature("León"), feature(7.0, [square(1)]), feature("elsewhere", [square(2)]))
    assert list(outlines(text, ["León", "7"], encoding)) == ["León", "7", ""]


def test_case_spacing_and_accents_count_only_where_they_tell_labels_apart(outlines):
    text = layer(*(feature(name, [square(x)]) for x, name in enumerate(["Bajo  Órbigo", "ab", "Ab"])))
    assert list(outlines(text, ["bajo_orbigo", "ab", "AB"])) == ["bajo_orbigo", "ab", ""]


@pytest.mark.parametrize("step", [1, -1])
def test_holes_and_parts_keep_their_area_whichever_way_they_wind(outlines, step):
    ring, hole, island = (
        each[::step]
        for each in (square(5e5, 4e6, 400), square(500100, 4000100, 200), square(500900, 4e6, 100))
    )
    assert (
        area(outlines(layer(feature("upper", [[ring, hole], [island]], "MultiPolygon")))["upper"]) == 130_000
    )


def test_degrees_of_longitude_shrink_with_latitude(outlines):
    (ring,) = outlines(layer(feature("upper", [square(10, 59.5)])))["upper"]
    assert (max(ring[::2]), max(ring[1::2])) == (500, 1000)


def test_the_study_settles_which_property_holds_the_labels(outlines):
    text = layer(feature("upper", next="lower"), feature("lower", [square(1)], next="upper"))
    with pytest.raises(coupler.InputError, match="Say which with 'key'"):
        outlines(text)
    assert list(outlines(text, key="next")) == ["lower", "upper"]
    with pytest.raises(coupler.InputError, match="'name'"):
        outlines(text, key="nam")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not valid JSON"),
        (layer(feature("upper"))[:-9], "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[]", "holds no features"),
        (layer(), "holds no features"),
        (layer(feature("other")), "no feature is named after any agent"),
        (layer(feature("lower"), feature("upper", [0, 0], "Point")), "feature 2: its geometry is Point"),
        (layer(feature("upper") | {"geometry": None}), "its geometry is missing"),
        (layer(feature("upper", [])), "three or more points"),
        (layer(feature("upper", [[[0, 0], [1, 1]]])), "three or more points"),
        (layer(feature("upper", [square(float("nan"))])), "finite x and y"),
        (layer(feature("upper", [square(0, 0, 0)])), "all its points coincide"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_map_is_refused_before_the_run(tmp_path, toy_plugin, command, text, words):
    (tmp_path / "map.json").write_text(text)
    study = write_study(tmp_path, ["micro"], report={"maps": {"agent": "map.json"}})
    code, printed = command("run", study, "--out", tmp_path / "out")
    assert code == 2
    assert "map.json" in printed
    assert words in printed
    assert not (tmp_path / "out").exists()


ANY_JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=1), inner, max_size=2),
)


@given(ANY_JSON, st.sampled_from(["Polygon", "MultiPolygon"]))
def test_any_coordinates_are_read_or_refused(outlines, coordinates, kind):
    try:
        assert "upper" in outlines(layer(feature("upper", [coordinates], kind)))
    except coupler.InputError as error:
        assert "map.geojson" in str(error)


def test_an_agent_without_a_shape_is_noted_and_keeps_its_number(tmp_path, toy_plugin):
    (tmp_path / "map.json").write_text(layer(feature("upper"), feature("other", [square(1)])))
    sections = {"report": {"maps": {"agent": "map.json"}}, "scenarios": {"a": {"micro.water_charge": 0.1}}}
    results = coupler.run(write_study(tmp_path, ["micro"], **sections))
    assert "map.json has no shape for" in results.attrs["notes"]
    assert list(plots.tables(results)["profit_by_agent"]["Agent"]) == ["Upper", "Lower"]
    assert len(plots.figure(results, "profit_by_agent").axes[0].collections[0].get_paths()) == 2


@pytest.mark.parametrize(
    ("report", "nearest"), [({"charts": ["profi"]}, "profit"), ({"focus": "dryer"}, "drier")]
)
def test_a_misspelt_request_is_refused_before_the_run(tmp_path, toy_plugin, report, nearest):
    study = write_study(tmp_path, ["micro"], report=report, scenarios={"drier": {"micro.water_supply": 1}})
    with pytest.raises(coupler.InputError, match=f"'{nearest}'"):
        coupler.run(study)


def with_landmarks(folder, **changed):
    """Two squares of a degree side by side at 60 degrees north, and a river that flows on beyond them."""
    layers = {
        "agent": [feature("upper", [square(10, 59.5)]), feature("lower", [square(11, 59.5)])],
        "rivers": [
            feature("main", [[10.2, 60], [11.8, 60], [15, 60]], "LineString", area_km2=900),
            feature("brook", [[[10.5, 60.4], [10.5, 60]]], "MultiLineString", area_km2="n/a"),
        ],
        "dams": [feature("<Old> Dam", [10.5, 60.25, 812], "Point"), feature("Far", [30, 10], "Point")],
        "gauges": [feature(None, [[11.5, 60]], "MultiPoint", gauge=2004)],
    } | changed
    layers = {name: features for name, features in layers.items() if features}
    for name, features in layers.items():
        (folder / f"{name}.json").write_text(layer(*features))
    maps = {name: f"{name}.json" for name in layers}
    return write_study(folder, ["micro"], report={"maps": maps}, scenarios={"a": {"micro.water_charge": 0.1}})


def test_rivers_dams_and_gauges_lie_where_they_belong(tmp_path, toy_plugin):
    results = coupler.run(with_landmarks(tmp_path))
    for name in ("profit_by_agent", "basin"):
        axes = plots.figure(results, name).axes[0]
        sites = {line.get_marker(): line.get_xydata().tolist() for line in axes.lines}
        assert (sites["^"], sites["o"]) == ([[250, 750]], [[750, 500]])
        upper, lower = axes.collections[0].get_paths()
        assert upper.contains_point((250, 750)) and lower.contains_point((750, 500))
        brook, main = axes.collections[1:3]
        assert main.get_segments()[0].tolist() == [[100, 500], [900, 500]]
        assert main.get_linewidth() > brook.get_linewidth()
        # A degree of latitude is 111 km, and here 1,000 steps.
        assert np.ptp(axes.lines[-1].get_xdata()) == pytest.approx(
            next(float(text.get_text()[:-3]) for text in axes.texts if text.get_text().endswith(" km"))
            / 0.111,
            0.01,
        )
    assert {"<Old> Dam", "2004", "Upper"} <= {text.get_text() for text in axes.texts}
    assert plots.charts(results)["basin"] == "2 agents, 1 dam and 1 gauge"


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"dams": [feature("a", [500_000, 6_650_000], "Point")]}, "dams.json: nothing in it lies within"),
        ({"rivers": [feature("a")]}, "feature 1: its geometry is Polygon. Give it a LineString"),
        ({"gauges": [feature("a", ["x", None], "Point")]}, "feature 1: its points must have finite"),
        ({"rivers": [feature("a", None, "MultiLineString") | {"geometry": None}]}, "geometry is missing"),
        ({"agent": None}, "no map to draw"),
    ],
)
def test_a_bad_landmark_is_refused_before_the_run(tmp_path, toy_plugin, changed, words):
    with pytest.raises(coupler.InputError, match=words):
        coupler.run(with_landmarks(tmp_path, **changed))
