"""The forms in which GTAP's users have their data all give the same economy."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.synthetic_economy import synthetic_economy
from cge.har_writer import array_header, integer_header, set_header, with_lahey_framing, write_har
from cge.reshaping import BY_ACTIVITY, with_secondary_products, with_two_lands, with_unpaired_sectors
from coupler import InputError
from coupler_macro.gtap.aggregation import aggregate
from coupler_macro.gtap.as_table import from_gtap
from coupler_macro.gtap.database import DIMENSIONS, FLOWS
from coupler_macro.gtap.exact import balance_exactly
from coupler_macro.gtap.har import HarFile
from coupler_macro.gtap.reading import read_database
from coupler_macro.gtap.writing import write_database


def assert_same(read, economy, names=DIMENSIONS, rtol=0.0):
    for name in ("regions", "sectors", "factors", "margins", "factor_kinds", "mobility", "rdlt"):
        assert getattr(read, name) == getattr(economy, name)
    for name in (*names, "make_matrix"):
        np.testing.assert_allclose(getattr(read, name), getattr(economy, name), rtol=rtol, err_msg=name)


@pytest.fixture
def older():
    """An economy that version 6 can hold, and its headers as (values, sets)."""
    data = with_two_lands(synthetic_economy(zeros=0.2, rdlt=False), 0.3)
    for name in ("esbt", "esbv", "esbd"):
        getattr(data, name)[...] = getattr(data, name)[:, :1]
    data.esbm[...], data.esbc[...], data.esbi[...] = data.esbm[:, :1, :1], data.esbt, 0.25
    data.evos[...] = data.evfb * np.linspace(0.7, 1, 15).reshape(5, 1, 3)
    data = replace(data, mobility=("sluggish", "mobile", "mobile", "sluggish", "sluggish"))

    def with_cgds(values, last=0.0):
        return np.concatenate([values, np.zeros_like(values[:, :1]) + last], 1)

    flows = {"evoa": (data.evos.sum(1), "er"), "vst": (data.vst, "mr"), "vtwr": (data.vtwr, "mtrr")}
    flows |= {"vfm": (with_cgds(data.evfb), "epr"), "evfa": (with_cgds(data.evfp), "epr")}
    flows |= {name: (getattr(data, name), "r") for name in ("save", "vdep", "vkb", "pop")}
    trade = {"vxmd": data.vxsb, "vxwd": data.vfob, "viws": data.vcif, "vims": data.vmsb}
    flows |= {name: (values, "trr") for name, values in trade.items()}
    for old, new in (("vd_m", "vd_b"), ("vd_a", "vd_p"), ("vi_m", "vm_b"), ("vi_a", "vm_p")):
        firms, private, government, investment = (getattr(data, new.replace("_", buyer)) for buyer in "fpgi")
        flows[old.replace("_", "f")] = with_cgds(firms, investment[:, None]), "tpr"
        flows |= {old.replace("_", "p"): (private, "tr"), old.replace("_", "g"): (government, "tr")}
    parameters = {
        "esbt": (np.append(data.esbt[:, 0], 0.25), "p"),
        "esbv": (np.append(data.esbv[:, 0], 1), "p"),
        "esbd": (data.esbd[:, 0], "t"),
        "esbm": (data.esbm[:, 0, 0], "t"),
        "etre": (data.etre[:, 0], "e"),
        "incp": (data.incp, "tr"),
        "subp": (data.subp, "tr"),
        "rflx": (data.rflx, "r"),
    }
    return data, flows, parameters


def write_version_6(folder, data, flows, parameters, form="har"):
    sets = {"r": data.regions, "t": data.sectors, "e": data.factors, "m": data.margins, "c": ("CGDS",)}
    sets["p"] = sets["t"] + sets["c"]
    named = {"h1": "r", "h2": "t", "h6": "e", "marg": "m", "h9": "c"}
    sluggish = [each == "sluggish" for each in data.mobility]
    if form == "har":
        basedata, given = (
            b"".join(array_header(name, a, [(s, sets[s]) for s in axes]) for name, (a, axes) in part.items())
            for part in (flows, parameters)
        )
        (folder / "basedata.har").write_bytes(basedata)
        (folder / "default.prm").write_bytes(
            given + integer_header("slug", sluggish) + integer_header("rdlt", [0])
        )
        (folder / "sets.har").write_bytes(b"".join(set_header(name, sets[s]) for name, s in named.items()))
        return
    parameters = parameters | {"slug": (1.0 * np.array(sluggish), "e"), "rdlt": (np.zeros(()), "")}
    for file, part in (("basedata", flows), ("parameters", parameters)):
        rows = [
            f"{name},{':'.join(sets[s][at] for s, at in zip(axes, index, strict=True))},{float(value)}"
            for name, (values, axes) in part.items()
            for index, value in np.ndenumerate(values)
        ]
        (folder / f"{file}.csv").write_text("\n".join(["name,index,value", *rows]))
    rows = [f"{name},{at},{label}" for name, s in named.items() for at, label in enumerate(sets[s])]
    (folder / "sets.csv").write_text("\n".join(["name,index,value", *rows]))


@pytest.mark.parametrize(("form", "rtol"), [("har", 1e-6), ("csv", 1e-12)])
def test_version_6_gives_the_same_economy(older, form, rtol, tmp_path):
    write_version_6(tmp_path, *older, form)
    notes, economy = [], older[0]
    assert_same(read_database(tmp_path, {"minerals": "resource"}, note=notes.append), economy, rtol=rtol)
    rates = (economy.makb - economy.maks) / np.maximum(economy.maks, 1e-9)
    assert f"The largest is {max(rates.flat, key=abs):+.1%}" in notes[0]


@pytest.mark.parametrize(
    ("name", "index", "value", "message"),
    [
        ("vfm", (1, -1, 0), 1, "CGDS pays for labour in r0"),
        ("vdpm", (3, 0), 0, r"version 7\): vdpp at s3:r0"),
        ("vdpa", (3, 0), 0, "vdpb at s3:r0"),
        ("save", (1,), 0, "at r1, income"),
        ("vfm", (3,), 0, "EVOA at minerals:r0"),
    ],
)
def test_wrong_files_of_version_6_are_refused(older, name, index, value, message, tmp_path):
    older[1][name][0][index] = value
    write_version_6(tmp_path, *older)
    with pytest.raises(InputError, match=message):
        read_database(tmp_path, {"minerals": "resource"})


def rename(folder, commodities, activities):
    """Gives written tables separate sets of commodities and activities. Labels left out go."""
    for file in ("basedata.csv", "parameters.csv"):
        header, *rows = (folder / file).read_text().splitlines()
        kept = [header]
        for name, index, value in (row.split(",") for row in rows):
            axis = (
                1
                if name in (*BY_ACTIVITY, "makb", "maks")
                else 0
                if name in ("esbt", "esbc", "esbv", "etrq")
                else -1
            )
            labels = [
                (activities if at == axis else commodities).get(label) if label[:-1] == "s" else label
                for at, label in enumerate(index.split(":"))
            ]
            kept += [] if None in labels else [f"{name},{':'.join(labels)},{value}"]
        (folder / file).write_text("\n".join(kept))
    rows = [row for row in (folder / "sets.csv").read_text().splitlines() if row[:4] not in ("comm", "marg")]
    for name, labels in (("comm", commodities.values()), ("acts", activities.values())):
        rows += [f"{name},{at},{label}" for at, label in enumerate(labels)]
    (folder / "sets.csv").write_text("\n".join([*rows, f"marg,0,{list(commodities.values())[-1]}"]))


@pytest.mark.parametrize(
    ("commodity", "activity"), [("{}", "a_{}"), ("c_{}", "A_{}"), ("c-{}", "{}"), ("{}", "makers of {}")]
)
def test_activities_are_paired_with_their_commodities(commodity, activity, tmp_path):
    economy = synthetic_economy()
    write_database(economy, tmp_path)
    names = economy.sectors
    rename(tmp_path, {s: commodity.format(s) for s in names}, {s: activity.format(s) for s in names[::-1]})
    read = read_database(tmp_path)
    assert_same(read, economy)
    assert read.make is None


def test_activities_and_commodities_need_not_pair_up(tmp_path):
    economy = with_unpaired_sectors(synthetic_economy(sectors=5))
    write_database(economy, tmp_path)
    rename(tmp_path, {f"s{n}": f"c_s{n}" for n in (0, 2, 3, 4)}, {f"s{n}": f"a_s{n}" for n in (0, 1, 3, 4)})
    read = read_database(tmp_path)
    assert read.sectors == ("s0", "s2", "s3", "s4", "s1")
    order = [0, 4, 1, 2, 3]
    np.testing.assert_array_equal(read.make.basic[order][:, order], economy.make.basic)
    np.testing.assert_array_equal(read.vdfp[order][:, order], economy.vdfp)
    np.testing.assert_array_equal(read.esbv[4], economy.esbv[1])
    np.testing.assert_array_equal(read.esbd[1], economy.esbd[2])


def test_secondary_products_are_written_read_and_given_gtaps_elasticities(tmp_path):
    economy, notes = with_secondary_products(synthetic_economy()), []
    write_database(economy, tmp_path)
    assert_same(read_database(tmp_path), economy, rtol=1e-14)
    path = tmp_path / "parameters.csv"
    path.write_text(path.read_text().replace("etrq", "other"))
    assert (read_database(tmp_path, note=notes.append).etrq == -5).all()
    assert notes == ["There are secondary products but no ETRQ, so it is -5."]


@given(seed=st.integers(0, 1000), zeros=st.sampled_from([0, 0.4]))
def test_secondary_products_balance_when_merged_rounded_or_made_a_table(seed, zeros):
    economy = with_secondary_products(synthetic_economy(2, 4, seed, zeros), seed)
    merged = aggregate(economy, {"sectors": {"s1": "s0"}})
    rounded = replace(merged, **{name: getattr(merged, name).astype("f4").astype(float) for name in FLOWS})
    exact = balance_exactly(rounded)
    exact.check_balance(tolerance=1e-13)
    make, table = exact.make_matrix, from_gtap(exact)
    np.testing.assert_allclose([make.basic.sum(1), make.before_tax.sum(0)], [exact.sales, exact.costs])
    np.testing.assert_allclose([table.sales, table.costs], [make.basic.sum(0).T.ravel()] * 2, atol=1e-9)


def test_both_framings_give_the_same_file(tmp_path):
    economy = with_secondary_products(synthetic_economy())
    write_har(economy, tmp_path)
    usual = read_database(tmp_path)
    for path in tmp_path.iterdir():
        path.write_bytes(with_lahey_framing(path.read_bytes()))
    assert_same(read_database(tmp_path), usual)


# Around these lengths a size takes one more byte after its record than before it.
@pytest.mark.parametrize("count", [13, 14, 4093, 4094])
def test_the_older_framing_holds_records_of_any_length_and_shows_damage(count, tmp_path):
    path, values, labels = tmp_path / "a.har", np.arange(1.0, count + 1), [str(n) for n in range(count)]
    content = with_lahey_framing(array_header("vkb", values[:, None], [("a", labels), ("b", ["x"])]))
    assert content.startswith(b"\xfd\x10VKB \x14")
    path.write_bytes(content)
    np.testing.assert_array_equal(HarFile(path).array("vkb", [labels]), values)
    for damaged in (content[:-1], content[:-9] + content[-8:], content + b"\xff"):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged at byte"):
            HarFile(path)


@pytest.mark.parametrize(
    ("options", "changes"),
    [
        ({"rdlt": 0}, {"rdlt": False}),
        ({"rflx": 30}, {"rflx": np.full(3, 30)}),
        ({"rflx": {"r1": 30}}, {"rflx": np.array([10, 30, 10])}),
    ],
)
def test_options_set_the_banks_rule(create, economy, options, changes, tmp_path):
    write_database(replace(economy, **changes), tmp_path, digits=7)
    models = [create(**options), create(gtap=tmp_path), create()]
    for model in models:
        model.values["tariff_ratio"][1] = 1.1
        model.update()
    chosen, edited, unchanged = (model.values["investment"] for model in models)
    np.testing.assert_array_equal(chosen, edited)
    assert np.abs(chosen / unchanged - 1).max() > 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [({"rdlt": 2}, "rdlt"), ({"rflx": 0}, "rflx"), ({"rflx": {"r9": 3}}, "'r9' is not a region")],
)
def test_a_wrong_rule_is_refused(create, options, message):
    with pytest.raises(InputError, match=message):
        create(**options)
