"""One district with irrigated maize and rainfed wheat, on a river, in eight years of made-up weather."""

import numpy as np
import pandas as pd
import yaml

from hydro.small_basin import draw_weather, rows

DATES = pd.date_range("2000-01-01", "2007-12-31")
PROTOCOLS = ["land_use", "price", "heru", "crop_water"]


def weather(dry_years=(), seed=3):
    table = pd.DataFrame({"date": DATES, **draw_weather(seed, DATES.shape, warmth=12.0)})
    table.loc[table["date"].dt.year.isin(dry_years), "precipitation"] *= 0.1
    return table


def tables(catchment=50_000, allotment=9e6):
    return {
        "basin/subbasins": rows(
            "subbasin downstream latitude longitude environmental_flow", ("river", "", 42, -5, 0.05)
        ),
        "basin/hrus": rows(
            "hru subbasin area elevation soil cover", ("land", "river", catchment, 800, "loam", "grass")
        ),
        "basin/soils": rows("soil depth available_water", ("loam", 1000, 0.15)),
        "basin/covers": rows(
            "cover sowing_day harvest_day max_leaf_area",
            ("grass", 1, 365, 3),
            ("summer", 120, 270, 4),
            ("winter", 305, 190, 4),
        ),
        "basin/crops": rows("crop cover irrigated", ("maize", "summer", True), ("wheat", "winter", False)),
        "basin/herus": rows("agent hru area source", ("district", "land", 1000, "river")),
        "basin/stations": rows("station latitude longitude elevation", ("a", 42, -5, 800)),
        "basin/weather": weather(),
        "farms/activities": rows(
            "agent crop area price yield cost water",
            ("district", "maize", 700, 200, 12, 1400, 6000),
            ("district", "wheat", 300, 190, 3.5, 380, 0),
        ),
        "farms/agents": rows(
            "agent irrigation_efficiency allotment province", ("district", 0.8, allotment, "North")
        ),
    }


def write(folder, changed=(), *, micro="pmp", hydro="swat_like", years=0, study=(), **sizes):
    for name, table in (tables(**sizes) | dict(changed)).items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        table.to_csv(folder / f"{name}.csv", index=False)
    content = {
        "models": {
            "micro": {"plugin": micro, "data": "farms"},
            "hydro": {"plugin": hydro, "data": "basin", "warm_up_years": 2},
        },
        "coupling": {"protocols": PROTOCOLS}
        | ({"design": "dynamic", "first_year": 2002, "years": years} if years else {}),
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(content | dict(study), sort_keys=False))
    return folder


def with_dam(capacity=6):
    return {
        "basin/reservoirs": rows("subbasin capacity", ("river", capacity)),
        "basin/herus": rows("agent hru area source", ("district", "land", 1000, "reservoir")),
    }


def assert_books_agree(results):
    assert float(abs(results["water_balance_error"]).max()) < 1e-6
    np.testing.assert_allclose(
        results["withdrawal"].values.ravel(), results["water_use"].values.ravel(), rtol=1e-9, atol=1e-3
    )
