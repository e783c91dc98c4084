"""A farm of wet and dry wheat, in a closed Cobb-Douglas economy without taxes."""

import numpy as np
import yaml

from coupler_macro.gtap.database import Database
from coupler_macro.gtap.writing import write_database

# In millions, by buying sector: wheat, then the rest.
GOODS = np.array([[20.0, 120], [80, 900]])
FACTORS = np.array([[60.0, 0], [90, 1200], [50, 780]])
OUTPUT = GOODS.sum(0) + FACTORS.sum(0)
FINAL = OUTPUT - GOODS.sum(1)
SALES = 130.0
FARMS = {
    "activities": (
        "agent,crop,area [ha],price [EUR/t],yield [t/ha],cost [EUR/ha],water [m3/ha],labour [h/ha]\n"
        "vale,wheat_wet,50000,200,7,700,4000,27\nvale,wheat_dry,100000,200,3,350,0,9\n"
    ),
    "crops": "crop,category\nwheat_wet,wheat\nwheat_dry,wheat\n",
}
CHARGE = {"charge": {"micro.water_charge": 0.1}}


def write_economy(folder, size):
    final = size * FINAL[:, None]
    economy = Database.from_arrays(
        regions=["world"],
        sectors=["wheat", "rest"],
        factors=["land", "labour", "capital"],
        margins=[],
        factor_kinds=["land", "labour", "capital"],
        mobility=["sluggish", "mobile", "mobile"],
        **dict.fromkeys(["vdfb", "vdfp"], size * GOODS[:, :, None]),
        **dict.fromkeys(["evfb", "evfp", "evos"], size * FACTORS[:, :, None]),
        **dict.fromkeys(["makb", "maks"], size * OUTPUT[:, None]),
        **dict.fromkeys(["vdpb", "vdpp"], 0.8 * final),
        **dict.fromkeys(["vdib", "vdip"], 0.2 * final),
        **dict.fromkeys(["esbt", "esbc", "esbv", "esbd", "esbm", "esbg", "esbi", "esbs", "incp", "pop"], 1),
        save=0.2 * final.sum(),
        vkb=8000 * size,
        subp=0,
        etre=-1,
        rflx=10,
    )
    folder.mkdir(exist_ok=True)
    write_database(economy, folder, digits=17)
    (folder / "water.csv").write_text("sector,blue [m3],employment\nwheat,0,3000\nrest,0,30000\n")


def write_study(folder, farms="pmp", size=1.0, tables=None, **sections):
    (folder / "farms").mkdir(exist_ok=True)
    for name, text in (FARMS | (tables or {})).items():
        (folder / "farms" / f"{name}.csv").write_text(text)
    write_economy(folder / "economy", size)
    study = {
        "models": {
            "micro": {"plugin": farms, "data": "farms"},
            "macro": {"plugin": "cge", "data": "economy"},
        },
        "scenarios": CHARGE,
    } | sections
    study["coupling"] = {"protocols": ["accounts"]} | sections.get("coupling", {})
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder / "study.yaml"
