"""Stands in for SWAT+: follows the files from HRU to irrigation as it does, and prints in its layout.

The hydrology can be done by hand: 70% of rain and all irrigation evaporate, 10% runs off and 20%
percolates. The aquifer holds 100 mm less a year's pumping, and gives no more than that.
"""

import sys
import time
from pathlib import Path

behaviour = sys.argv[1]
if behaviour == "crash":
    sys.exit("forrtl: severe (59): list-directed I/O syntax error")
if behaviour == "hang":
    time.sleep(60)
if behaviour == "silent":
    sys.exit()


def rows(name, skip=2):
    return [line.split() for line in Path(name).read_text().splitlines()[skip:] if line.strip()]


def write(name, header, lines):
    body = (
        " ".join(f"{word:.3f}" if isinstance(word, float) else str(word) for word in line) for line in lines
    )
    Path(name).write_text("\n".join(["tiny", f"jday mon day yr unit gis_id name {header}", "mm", *body, ""]))


def irrigation(land_use):
    """Withdrawal, efficiency and runoff share of the one irrigation table in a land use's schedule."""
    schedule = next(row[3] for row in rows("landuse.lum") if row[0] == land_use)
    lines, tables = rows("management.sch"), rows("lum.dtl")
    start = next((at for at, row in enumerate(lines) if row[0] == schedule and len(row) == 3), None)
    for (table,) in [] if start is None else lines[start + 1 : start + 1 + int(lines[start][2])]:
        at = next(at for at, row in enumerate(tables) if row[0] == table)
        action = tables[at + int(tables[at][1]) + 3]
        if action[0] == "irrigate" and tables[at + 2][0] == "jday":
            method = next(row for row in rows("irr.ops") if row[0] == action[4])
            return float(action[5]) * action[8:].count("y"), float(method[2]), float(method[3])
    return 0.0, 1.0, 0.0


YEARS = (2004, 2005)
rain = 365 * float(rows("rain.pcp", 3)[-1][2])
hrus = [(row, irrigation(rows("hru-data.hru")[int(row[7]) - 1][5])) for row in rows("hru.con")]
asked = sum(float(row[3]) * depth for row, (depth, _, _) in hrus) / 400
given = 0.0 if behaviour == "lose_irrigation" else min(1.0, 100 / max(asked, 1e-9))
land = []
for year in YEARS:
    for row, (depth, efficiency, runoff) in hrus:
        applied = given * depth * efficiency * (1 - runoff)
        balance = (rain, applied, 0.7 * rain + applied, 0.1 * rain + given * depth * runoff, 0.2 * rain)
        if behaviour == "paddy" and row[0] == "3":
            balance = (*balance[:-1], 0.3 * rain)
        land.append((365, 12, 31, year, row[0], row[2], row[1], *balance, *[0.0] * 8, "cover", "plan"))
others = "latq qtile surq_runon latq_runon overbank sw_change snofall snomlt"
write("hru_wb_yr.txt", f"precip irr et surq_gen perc {others} plant_cov mgt_ops", land)
flows = [(365, 12, 31, year, unit, unit, "cha", f"0.{unit}000E-01") for year in YEARS for unit in (1, 2)]
write("channel_sd_yr.txt", "flo_out", flows)
write("aquifer_yr.txt", "revap", [(365, 12, 31, year, 1, 1, "aqu", year - 2000.0) for year in YEARS])
days = [(day, year) for year in YEARS for day in range(1, 367 - year % 4)]
write(
    "aquifer_day.txt", "stor", [(day, 1, 1, year, 1, 1, "aqu", max(0.0, 100 - asked)) for day, year in days]
)
