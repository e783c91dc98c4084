import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import xarray as xr
import yaml

import coupler
from coupler.study.bundled import bundled_studies
from coupler.study.json_schema import study_schema
from toys import write_study

STUDY = """\
title: León
models:
  micro: {plugin: toy_farms}
  macro: {plugin: toy_market}
coupling:
  tolerance: 1e-5
scenarios:
  no:
    micro.water_charge: 0.05 EUR/m3
"""


@pytest.fixture
def study(tmp_path, toy_plugin):
    (tmp_path / "study.yaml").write_text(STUDY, encoding="utf-8")
    return tmp_path / "study.yaml"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("models.micro.plugin=toy_farm", "Did you mean 'toy_farms'"),
        ("models.micro.elasticty=2", "Did you mean 'elasticity'"),
        ("coupling.method=andersen", "Did you mean 'anderson'"),
        ("coupling.max_iterations=0", "greater than or equal to 1"),
        ("scenarios.no.micro.water_charge=1 USD/m3", "stated rate"),
        ("scenarios.no.micro.water_charge=1 ha", "different things"),
        ("scenarios.no.micro.water_charge=-1", "between 0 and inf"),
        ("inputs.micro.water_chrage=1", "Did you mean 'water_charge'"),
        ("inputs.micro.profit=1", "is an output"),
        ("inputs.micro.price_ratio=2", "set by the link 'price'"),
        ("inputs.micro.allotment={value: 1, where: {agent: uper}}", "Did you mean 'upper'"),
        ("inputs.micro.allotment=[1, 2]", "use 'sweep'"),
        ("sweep.micro.water_charge={from: 0, to: 1, step: 0.3}", "do not end at"),
        ("sweep.micro.water_charge={from: 0, to: 1, step: 1e-9}", "limit"),
        ("models.micro.tables.farms=x.csv", "no such table"),
        ("models.hydra=null", "no 'hydra' to remove"),
        ("currency=euro", "ISO code"),
        ("nonsense", "KEY=VALUE"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(study, command, change, words):
    code, printed = command("check", study, "--set", change)
    assert (code, printed.count("Error:")) == (2, 1), printed
    assert words in printed


def test_check_lists_all_problems_with_their_lines(study, command):
    study.write_text(
        STUDY.replace("toy_market", "toy_markt").replace("tolerance", "tolerence").replace("m3", "ha"),
        "utf-8",
    )
    code, printed = command("check", study)
    assert code == 2
    assert sorted(line.split("line ")[1][0] for line in printed.splitlines()) == ["4", "6", "9"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STUDY + "title: again\n", "already set in line 1"),
        (STUDY + "\tcurrency: EUR\n", "line 10: not valid YAML"),
        ("- a\n", "not a mapping"),
        ("a: !!python/object/apply:os.getcwd []\n", "not valid YAML"),
        ("a: &a [*a]\n", "not defined above"),
    ],
)
def test_broken_yaml(study, text, words):
    study.write_text(text, encoding="utf-8")
    with pytest.raises(coupler.InputError, match=words):
        coupler.run(study)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\t\n")]
)
def test_a_study_reads_alike_however_it_was_saved(study, encoding, newline):
    expected = coupler.run(study)
    study.write_bytes(STUDY.replace("\n", newline).encode(encoding))
    xr.testing.assert_identical(coupler.run(study), expected)
    assert list(expected.scenario) == ["baseline", "no"]


def test_the_recorded_study_runs_as_it_is(tmp_path, toy_plugin):
    results = coupler.run(
        write_study(tmp_path, sweep={"micro.water_charge": {"values": [0.1]}}, inputs={"macro.demand": 1.1})
    )
    (tmp_path / "again.yaml").write_text(results.attrs["study"], encoding="utf-8")
    xr.testing.assert_equal(coupler.run(tmp_path / "again.yaml"), results)


def test_paths_start_at_the_study_but_typed_ones_at_the_working_folder(study, tmp_path_factory, monkeypatch):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    (elsewhere / "typed").mkdir()
    monkeypatch.chdir(elsewhere)
    results = coupler.run(study, {"models.micro.data": "typed", "models.macro.data": "beside"})
    models = json.loads(results.attrs["study"])["models"]
    assert (models["micro"]["data"], models["macro"]["data"]) == (
        str(elsewhere / "typed"),
        str(study.parent / "beside"),
    )


LAUGHS = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)
)
SWEEP = "{from: 0, to: 1, step: 0.001}"
OVERSIZED = {
    "aliases": LAUGHS,
    "nesting": "a: " + "[" * 100_000,
    "bytes": "#" * 2**21,
    "sweep": STUDY
    + f"sweep: {{micro.water_charge: {SWEEP}, micro.allotment: {SWEEP}, macro.demand: {SWEEP}}}",
    "rows": STUDY + "correspondences: {crop_category: rows.csv}",
    "table": STUDY + "correspondences: {crop_category: huge.csv}",
}
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from coupler.cli import main
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize("kind", OVERSIZED)
def test_oversized_input_is_refused_within_1_gib_and_20_cpu_seconds(study, kind):
    study.write_text(OVERSIZED[kind], encoding="utf-8")
    (study.parent / "rows.csv").write_text("a,b\n" * (6_000_000 if kind == "rows" else 1))
    with (study.parent / "huge.csv").open("wb") as sparse:
        sparse.truncate(2**33)
    done = subprocess.run([sys.executable, "-c", CAPPED, "check", study], capture_output=True, text=True)
    (study.parent / "huge.csv").unlink()
    assert (done.returncode, "limit" in done.stderr) == (2, True), done.stderr


def test_the_published_schema_is_current_and_accepts_every_bundled_study():
    published = json.loads(
        (Path(__file__).parents[2] / "docs" / "study.schema.json").read_text(encoding="utf-8")
    )
    assert published["$defs"].keys() == study_schema()["$defs"].keys(), "run: make schema"
    for name, definition in study_schema()["$defs"].items():
        assert (
            published["$defs"][name].get("properties", {}).keys() == definition.get("properties", {}).keys()
        )
    for path in bundled_studies().values():
        jsonschema.validate(
            json.loads(json.dumps(yaml.safe_load(path.read_text(encoding="utf-8")))), published
        )
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"models": {"micro": {"plugin": "pmaup", "dta": "farms"}}}, published)


def test_help_imports_nothing_heavy():
    code = "import sys\nfrom coupler.cli import main\ntry: main(['--help'])\nfinally: print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "typer" in loaded
    assert not {"numpy", "pandas", "pydantic", "pint"} & set(loaded)
