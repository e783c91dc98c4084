from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.synthetic_economy import synthetic_economy
from coupler import InputError
from coupler_macro.gtap.aggregation import aggregate, read_mapping
from coupler_macro.gtap.database import DIMENSIONS, FLOWS
from coupler_macro.gtap.exact import balance_exactly
from coupler_macro.gtap.reading import read_database
from coupler_macro.gtap.writing import write_database


@pytest.mark.parametrize(
    ("name", "index", "factor", "message"),
    [
        ("evfp", (1, 2, 1), 1.01, "at s2:r1, costs"),
        ("vdpb", (3, 0), 1.01, "at s3:r0, sales"),
        ("vmgb", (1, 2), 1.1, "at s1:r2, imports used"),
        ("vcif", (0, 1, 2), 1.01, "at s0:r1:r2, vfob plus margins"),
        ("vst", (0, 1), 1.1, "at s3, margins used"),
        ("save", (2,), 1.1, "at r2, income"),
        ("vdfb", (0, 1, 2), -1, "vdfb at s0:s1:r2 is -.*negative"),
        ("vdfb", (0, 1, 2), np.nan, "vdfb at s0:s1:r2 is nan"),
        ("vdfb", (0, 1, 2), 0, "vdfp at s0:s1:r2 .* vdfb is zero"),
        ("etre", (0, 1), -1, "etre at land:r1"),
        ("subp", (0, 1), 100, "subp at s0:r1"),
    ],
)
def test_a_wrong_number_is_refused_with_its_place(name, index, factor, message):
    economy = synthetic_economy()
    getattr(economy, name)[index] *= factor
    with pytest.raises(InputError, match=message):
        economy.check_balance()


@given(seed=st.integers(0, 1000), zeros=st.sampled_from([0, 0.4]), margins=st.integers(0, 2))
def test_single_precision_passes_and_is_absorbed(seed, zeros, margins):
    economy = synthetic_economy(seed=seed, zeros=zeros, margins=margins)
    rounded = replace(economy, **{name: getattr(economy, name).astype("f4").astype(float) for name in FLOWS})
    rounded.check_balance()
    with pytest.raises(InputError, match="unbalanced"):
        rounded.check_balance(tolerance=1e-13)
    exact = balance_exactly(rounded)
    exact.check_balance(tolerance=1e-13)
    np.testing.assert_allclose(exact.save.sum(), (exact.investment - exact.vdep).sum(), rtol=1e-12)
    for name in FLOWS.keys() - {"save"}:
        np.testing.assert_allclose(getattr(exact, name), getattr(economy, name), rtol=1e-6)


def test_specks_without_a_counterpart_are_dropped():
    economy = synthetic_economy(4, 5, zeros=0.4)
    sector, region = np.argwhere(economy.makb == 0)[0]
    economy.vdpb[sector, region] = economy.vdpp[sector, region] = 1e-9
    economy.check_balance()
    exact = balance_exactly(economy)
    assert exact.vdpp[sector, region] == exact.makb[sector, region] == 0
    exact.check_balance(tolerance=1e-13)


@pytest.mark.parametrize("margins", [0, 2])
def test_tables_give_back_the_database_in_any_row_order(margins, tmp_path):
    economy = synthetic_economy(zeros=0.3, margins=margins, rdlt=False)
    economy = replace(economy, regions=("León", "01", "rest, of world"), factors=("t", "l", "k", "n"))
    write_database(economy, tmp_path)
    for path in tmp_path.iterdir():
        header, *rows = path.read_text("utf-8").splitlines()
        path.write_text("\n".join([header, *reversed(rows)]), "utf-16")
    read = read_database(tmp_path)
    for name in ("regions", "sectors", "factors", "margins", "factor_kinds", "mobility", "rdlt", *DIMENSIONS):
        np.testing.assert_array_equal(getattr(read, name), getattr(economy, name))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("basedata", "vdpb,s0:r1,", "vdpb,s0:r9,", r"basedata.csv, cell B\d+ .*'r9' is not known"),
        ("basedata", "vdpb,s0:r1,", "vdpb,s0,", r"cell B\d+ .*there are 1 labels"),
        ("basedata", "vdpb,s0:r1,", "vdpb,s0:r0,", "an earlier row gives the same value"),
        ("basedata", "makb,s0:s0:r1,", "makb,s0:s1:r1,", "makb at s0:s1:r1 .* maks is zero there"),
        ("basedata", "vkb,", "stock,", "no header VKB"),
        ("parameters", "esbd,s1:r2,", "other,s1:r2,", "esbd at s1:r2 is nan"),
        ("parameters", "eflg,land:sluggish,1", "eflg,land:sluggish,0", "mobility of 'land'"),
        ("sets", "capital,2,", "labour,2,", "exactly one of the factors"),
        ("sets", "reg,1,r1", "reg,1,r0", "REG appears twice"),
    ],
)
def test_wrong_tables_are_refused(file, old, new, message, tmp_path):
    write_database(synthetic_economy(), tmp_path)
    path = tmp_path / f"{file}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_database(tmp_path)


def test_oversized_sets_are_refused_before_any_array_is_made(tmp_path):
    write_database(synthetic_economy(), tmp_path)
    with (tmp_path / "sets.csv").open("a") as file:
        file.writelines(f"reg,{number},r{number}\n" for number in range(3, 3000))
    with pytest.raises(InputError, match="Aggregate first"):
        read_database(tmp_path)


@given(regions=st.lists(st.sampled_from("ab"), min_size=4, max_size=4), sectors=st.permutations("xxyyz"))
def test_aggregation_keeps_the_balance_and_each_region_s_gdp(regions, sectors):
    economy = synthetic_economy(4, 5, zeros=0.2, margins=2)
    mapping = {
        "regions": dict(zip(economy.regions, regions, strict=True)),
        "sectors": dict(zip(economy.sectors, sectors, strict=True)),
    }
    merged = aggregate(economy, mapping)
    merged.check_balance(tolerance=1e-12)
    for name, gdp in zip(merged.regions, merged.gdp, strict=True):
        assert gdp == pytest.approx(economy.gdp[np.array(regions) == name].sum(), rel=1e-12)


def test_a_mapping_table_merges_and_averages_by_value(tmp_path):
    economy = synthetic_economy()
    economy.esbm[...] = economy.esbm[:, :1]
    (tmp_path / "map.csv").write_text("set,label,aggregate\nsector,s0,crops\nSectors,S1,crops\n")
    merged = aggregate(economy, read_mapping(tmp_path / "map.csv", economy))
    assert (merged.sectors, merged.regions) == (("crops", "s2", "s3"), economy.regions)
    value_added = economy.evfp.sum(0)[:2]
    np.testing.assert_allclose(merged.esbv[0], np.average(economy.esbv[:2], 0, value_added))
    np.testing.assert_allclose(merged.esbm[:, 0], merged.esbm[:, 2])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("country,r0,a", "cell A2.*'country' is not a set"),
        ("region,r7,a", "cell B2.*'r7' is not known"),
        ("region,r0,a\nreg,r0,b", "mapped twice"),
        ("factor,labour,capital", "both capital and labour"),
    ],
)
def test_wrong_mappings_are_refused(rows, message, tmp_path):
    economy = synthetic_economy()
    (tmp_path / "map.csv").write_text(f"set,label,aggregate\n{rows}\n")
    with pytest.raises(InputError, match=message):
        aggregate(economy, read_mapping(tmp_path / "map.csv", economy))
