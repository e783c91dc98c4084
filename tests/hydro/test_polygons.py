"""HERUs from the overlap of polygons."""

import json

import numpy as np
import pytest
from pyproj import Geod, Transformer

from coupler import InputError
from hydro.small_basin import MODELS, assert_same, outputs, plant, rows, write

UTM = "EPSG:32630"
# Side by side, a tenth of a degree high. At this latitude 0.01 degrees of width are 932 ha.
HRUS = {"meadows": (-5.0, -4.96), "terrace": (-4.96, -4.935)}


def box(west, east, south=41.0, north=41.1):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def hectares(*edges):
    """On the ellipsoid, by another route than the model's projection."""
    ring = np.array(box(*edges))
    points = np.concatenate([np.linspace(ring[side], ring[side + 1], 50) for side in range(4)])
    return Geod(ellps="WGS84").polygon_area_perimeter(*points.T)[0] / 1e4


def layer(path, features, crs=None):
    content = {
        "type": "FeatureCollection",
        "features": [
            {"type": "Feature", "properties": named, "geometry": {"type": "Polygon", "coordinates": rings}}
            for named, *rings in features
        ],
    }
    path.write_text(json.dumps(content | ({"crs": {"properties": {"name": crs}}} if crs else {})))
    return path


@pytest.fixture
def overlay(tmp_path, basin_folder):
    def create(*agents, hrus=HRUS, crs=None):
        return MODELS["bucket"].create(
            data=basin_folder,
            agent_polygons=layer(tmp_path / "agents.json", agents, crs),
            hru_polygons=layer(tmp_path / "hrus.json", [({"HRU": k}, box(*v)) for k, v in hrus.items()]),
        )

    return create


def areas(model):
    return dict(zip(model.labels["heru"], model.coordinates["heru_area"][1], strict=True))


def test_pieces_add_up_and_act_as_the_same_overlap_table(overlay, tmp_path):
    model = overlay(
        ({"agent": "a"}, box(-4.99, -4.95)), ({"agent": "b", "source": "aquifer"}, box(-4.95, -4.94))
    )
    herus = rows(
        "agent hru source area",
        ("a", "meadows", "river", hectares(-4.99, -4.96)),
        ("a", "terrace", "river", hectares(-4.96, -4.95)),
        ("b", "terrace", "aquifer", hectares(-4.95, -4.94)),
    )
    tabled = MODELS["bucket"].create(data=write(tmp_path / "basin", herus=herus))
    assert areas(model) == pytest.approx(areas(tabled), rel=1e-6)
    found = outputs(plant(model, depth=300))
    assert_same(found, outputs(plant(tabled, depth=300)), 1e-5)
    assert found["withdrawal"].sum() == pytest.approx(150 * hectares(-4.99, -4.94), rel=1e-6)


def test_holes_count_out_and_an_agents_overlapping_parcels_count_once(overlay):
    hole = (-4.985, -4.98, 41.02, 41.05)
    model = overlay(({"agent": "a"}, box(-4.99, -4.97), box(*hole)), ({"agent": "a"}, box(-4.975, -4.96)))
    assert areas(model) == pytest.approx(
        {"a/meadows/river": hectares(-4.99, -4.96) - hectares(*hole)}, rel=1e-5
    )


def test_layers_may_differ_in_their_coordinate_systems(overlay):
    edges = (-4.99, -4.97, 41.02, 41.04)
    ring = np.column_stack(
        Transformer.from_crs(4326, UTM, always_xy=True).transform(*np.array(box(*edges)).T)
    )
    agent = ({"agent": "a"}, ring.tolist())
    assert areas(overlay(agent, crs=UTM)) == pytest.approx({"a/meadows/river": hectares(*edges)}, rel=1e-5)
    with pytest.raises(InputError, match="its coordinates are not those of"):
        overlay(agent)


def test_land_outside_the_basin_is_noted(overlay):
    assert "outside the HRUs (up to 25%)" in overlay(({"agent": "a"}, box(-5.01, -4.97))).notes[0]


@pytest.mark.parametrize(
    ("agent", "hrus", "message"),
    [
        (({"agent": "a"}, box(3, 4)), HRUS, "no HRU of hrus.json overlaps"),
        (({"name": "a"}, box(-5, -4.9)), HRUS, "feature 1: it has no property 'agent'"),
        (({"agent": "a"}, [[-5, 41], [-4, 42], [-4, 41], [-5, 42], [-5, 41]]), HRUS, "not a valid polygon"),
        (({"agent": "a"}, [[-5, 41]]), HRUS, "feature 1"),
        (({"agent": "a", "source": "sea"}, box(-5, -4.97)), HRUS, "'sea' is not known"),
        (({"agent": "a"}, box(-5, -4.97)), {"moon": (-5, -4.9)}, "'moon' is not known"),
        (({"agent": "a"}, box(-5, -4.97)), HRUS | {"hills": (-5, -4.98)}, "the HRUs overlap"),
    ],
)
def test_faulty_polygons_are_refused(overlay, agent, hrus, message):
    with pytest.raises(InputError, match=message):
        overlay(agent, hrus=hrus)


def test_one_layer_alone_or_a_file_of_another_kind_is_refused(basin_folder):
    table = basin_folder / "hrus.csv"
    with pytest.raises(InputError, match="give both"):
        MODELS["bucket"].create(data=basin_folder, agent_polygons=table)
    with pytest.raises(InputError, match="not a GeoJSON"):
        MODELS["bucket"].create(data=basin_folder, agent_polygons=table, hru_polygons=table)
