"""A small study, to be written in many ways."""

import csv
import json

import coupler

HEADER = ["agent", "crop", "area [ha]", "price [EUR/t]", "yield [t/ha]", "cost [EUR/ha]", "water [m3/ha]"]
ROWS = [
    ["upstream", "maize", 400, 180, 12, 1450, 7000],
    ["upstream", "wheat_irrigated", 250, 190, 6, 730, 3000],
    ["upstream", "wheat_rainfed", 600, 190, 3.3, 380, 0],
    ["upstream", "barley_rainfed", 500, 170, 3.1, 295, 0],
    ["downstream", "maize", 700, 180, 12.5, 1500, 7500],
    ["downstream", "potato", 120, 170, 48, 5700, 6000],
    ["downstream", "vineyard", 80, 700, 7, 2600, 1700],
    ["downstream", "wheat_rainfed", 450, 190, 2.9, 350, 0],
]
TABLES = {
    "activities": [HEADER, *ROWS],
    "agents": [["agent", "allotment [m3]"], ["upstream", 3_900_000], ["downstream", 6_500_000]],
    "crops": [
        ["crop", "permanent"],
        *([crop, "yes" if crop == "vineyard" else "no"] for crop in sorted({row[1] for row in ROWS})),
    ],
}
CHARGE = "scenarios: {s: {micro.water_charge: 0.05 EUR/m3}}"
WATER = sum(row[2] * row[6] for row in ROWS)


def write_csv(path, rows, separator=",", encoding="utf-8"):
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=separator).writerows(rows)
    return path


def write_farms(folder, text=CHARGE, data="farms", **tables):
    """A table that is None is left out."""
    (folder / "farms").mkdir(parents=True, exist_ok=True)
    for name, rows in (TABLES | tables).items():
        if rows is not None:
            write_csv(folder / "farms" / f"{name}.csv", rows)
    (folder / "study.yaml").write_text(f"models:\n  micro: {{plugin: pmp, data: {data}}}\n{text}\n", "utf-8")
    return folder


def outcome(study):
    """Water and profit by scenario, in the last year, and the notes."""
    results = coupler.run(study).isel(year=-1)
    totals = [results[name].sum("agent").values.round().tolist() for name in ("water_use", "profit")]
    return *totals, json.loads(results.attrs["notes"])
