"""A three-HRU project in SWAT+'s file layout, small enough to check by eye."""

import sys
from datetime import date, timedelta
from pathlib import Path

STAND_IN = Path(__file__).with_name("stand_in.py")
_CON = "id name gis_id area lat lon elev props wst cst ovfl rule out_tot"
_UNUSED = " ".join("0" * 17)
_DAYS = [date(2003, 1, 1) + timedelta(day) for day in range(1096)]


def _weather(header, values):
    rows = (f"{day.year} {day.timetuple().tm_yday} {values(day)}" for day in _DAYS)
    return "\n".join([header, "3 0 41.5 -4.7 700", *rows])


FILES = {
    "file.cio": """simulation time.sim print.prt null object.cnt null
basin codes.bsn parameters.bsn
climate weather-sta.cli weather-wgn.cli null null null null null null null
connect hru.con null rout_unit.con null aquifer.con null null reservoir.con null null null null chandeg.con
routing_unit rout_unit.def rout_unit.ele null null
hru hru-data.hru null
water_rights null null null
hydrology null topography.hyd null
hru_parm_db plants.plt
ops null null irr.ops
lum landuse.lum management.sch cntable.lum null null
chg cal_parms.cal calibration.cal
init plant.ini
soils soils.sol
decision_table lum.dtl null null null
regions ls_unit.ele ls_unit.def
pcp_path null
out_path elsewhere""",
    "time.sim": "day_start yrc_start day_end yrc_end step\n0 2003 0 2005 0",
    "codes.bsn": f"pet_file wq_file pet ... lapse\nnull null 2 {'0 ' * 11}0",
    "parameters.bsn": f"... plaps tlaps ... day_lag_max igen\n{'1 ' * 28}0.0 5.0 {'1 ' * 12}2.00000 0",
    "weather-wgn.cli": "generator 41.5 -4.7 700 30\ntmax tmin sd sd pcp sd skew wd ww days hhr slr dew wnd"
    + "\n20 8 4 3 50 6 2 0.2 0.5 9 12 15 5 3" * 12,
    "print.prt": """nyskip day_start yrc_start day_end yrc_end interval
1 0 0 0 0 5
aa_int_cnt
0
csvout dbout cdfout
y n n
soilout mgtout hydcon fdcout
n y n n
objects daily monthly yearly avann
basin_wb y y y y
hru_wb n n n y
channel_sd y n n n
aquifer n n n n
reservoir n n n n""",
    "object.cnt": "name ls_area tot_area obj hru lhru rtu\ntiny 400 400 8 3 0 2",
    "hru.con": f"""{_CON}
1 upper_field 1 100.0 41.5 -4.7 900 1 station 0 0 0 0
2 wood 2 200.0 41.5 -4.7 900 2 station 0 0 0 0
3 lower_field 3 100.0 41.5 -4.7 700 3 station 0 0 0 0""",
    "hru-data.hru": """id name topo hydro soil lu_mgt soil_plant_init surf_stor snow field
1 upper_field gentle hyd loam arable init null snow null
2 wood steep hyd loam forest init null snow null
3 lower_field gentle hyd loam arable init null snow null""",
    "rout_unit.con": f"""{_CON} obj_typ obj_id hyd_typ frac
1 upper 1 300 41.5 -4.7 900 1 station 0 0 0 2 sdc 1 tot 1.0 aqu 1 rhg 1.0
2 lower 2 100 41.5 -4.7 700 2 station 0 0 0 2 sdc 2 tot 1.0 aqu 1 rhg 1.0""",
    "aquifer.con": f"{_CON}\n1 gravels 1 400 41.5 -4.7 700 1 station 0 0 0 1 sdc 2 tot 1.0",
    "chandeg.con": f"""{_CON}
1 brook 1 300 41.5 -4.7 900 1 station 0 0 0 1 sdc 2 tot 1.0
2 river 2 400 41.5 -4.7 700 2 station 0 0 0 0""",
    "rout_unit.def": "id name elem_tot elements\n1 upper 2 1 -2\n2 lower 1 3",
    "rout_unit.ele": """id name obj_typ obj_id frac dlr
1 upper_field hru 1 3.33333E-1 0
2 wood hru 2 6.66667E-1 0
3 lower_field hru 3 1.0 0""",
    "ls_unit.def": "2\nid name area elem_tot elements\n1 upper 300 2 1 2\n2 lower 100 1 3",
    "ls_unit.ele": """id name obj_typ obj_typ_no bsn_frac sub_frac reg_frac
1 upper_field hru 1 0.25 0.33333 0
2 wood hru 2 0.5 0.66667 0
3 lower_field hru 3 0.25 1 0""",
    "landuse.lum": """name cal_group plnt_com mgt cn2 cons_prac
arable null annuals watered row_crops none
beet null annuals beet_plan row_crops none
forest null trees null woods none""",
    "management.sch": """name numb_ops numb_auto op_typ mon day hu_sch op_data1 op_data2 op_data3
watered 3 2
  when_dry
  feeding
  plnt 4 15 0 corn null 0
  irrm 7 1 0 sprinkler null 0
  hvkl 9 30 0 corn grain 0
beet_plan 2 0
  plnt 3 10 0 sgbt null 0
  hvkl 10 20 0 sgbt tuber 0""",
    "lum.dtl": """2

name conds alts acts
when_dry 1 1 1
var obj obj_num lim_var lim_op lim_const alt1
w_stress hru 0 null - 0.8 <
act_typ obj obj_num name option const const2 fp outcome
irrigate aqu 1 water sprinkler 25 20 null y

name conds alts acts
feeding 1 1 1
var obj obj_num lim_var lim_op lim_const alt1
n_stress hru 0 null - 0.9 <
act_typ obj obj_num name option const const2 fp outcome
fertilize hru 0 feed urea 50 3 broadcast y""",
    "irr.ops": "name amt_mm eff_frac sumq_frac dep_sub salt no3 po4\nsprinkler 25 0.85 0 0 0 0 0",
    "weather-sta.cli": "name wgn pcp tmp slr hmd wnd\nstation generator rain.pcp heat.tmp sim sim sim",
    "rain.pcp": _weather("nbyr tstep lat lon elev", lambda day: -99 if day == _DAYS[9] else 2.0),
    "heat.tmp": _weather("nbyr tstep lat lon elev", lambda day: f"{10 + day.month} {day.month - 2}"),
    "topography.hyd": "name slp slp_len\ngentle 0.02 90\nsteep 0.2 30",
    "soils.sol": """name nly hyd_grp dp_tot anion_excl perc_crk texture dp bd awc soil_k carbon clay silt sand
loam 2 B 1000 0.5 0.5 L
  300 1.325 0.20 30 1 20 40 40
  1000 1.590 0.10 10 0.5 30 40 30""",
    "cntable.lum": "name cn_a cn_b cn_c cn_d\nrow_crops 67 78 85 89\nwoods 36 60 73 79",
    "plant.ini": """pcom_name plt_cnt rot_yr_ini plt_name lc_status
annuals 2 1
  corn n
  sgbt n
trees 1 1
  oak y""",
    "plants.plt": f"""name type trigger nfix days_mat bm_e hi lai_pot a b c d e f height rt_dp_max opt base
corn warm_annual temp_gro 0 120 40 0.5 5 0 0 0 0 0.8 1 2.5 2.0 25 8 {_UNUSED} 0
sgbt warm_annual temp_gro 0 120 30 2 4 0 0 0 0 0.6 1 1.2 1.5 18 4 {_UNUSED} 0
oak perennial temp_gro 0 0 15 0.7 5 0 0 0 0 0.99 1 6 3.5 30 10 {_UNUSED} 0.75""",
}
HERUS = "agent,hru,area,source\nhill,upper_field,,gravels\nvale,lower_field,60,gravels\n"
CROPS = "crop,land_use,first_month,last_month\nmaize,,6,8\nsugar_beet,beet,5,9\n"


def write_project(folder):
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_text(f"{name}: written for the tests\n{text}\n")
    return folder


def replace_in(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def with_lapse(project, plaps):
    replace_in(project / "codes.bsn", "0 0\n", "0 1\n")
    replace_in(project / "parameters.bsn", "0.0 5.0", f"{plaps} 5.0")
    return project


def write_study(folder, behaviour="sound"):
    """The options of a model that drives the project with the stand-in for SWAT+."""
    (folder / "herus.csv").write_text(HERUS)
    (folder / "crops.csv").write_text(CROPS)
    return {
        "data": folder,
        "project": write_project(folder / "project"),
        "executable": sys.executable,
        "arguments": ("-S", str(STAND_IN), behaviour),
    }
