import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import coupler
import toys
from coupler.roles import ROLES
from coupler.testing import check_model

pytestmark = pytest.mark.usefixtures("toy_plugin")


class Farm:
    """An ordinary BMI model, whose outputs have no value until it has run."""

    units = {"water_charge": "EUR/m3", "price_ratio": "1", "crop_area": "ha"}  # noqa: RUF012
    first_area, first_ratio, land = 0.0, 1.0, 200.0

    def initialize(self, config_file=""):
        self.values = {
            "water_charge": np.zeros(1),
            "price_ratio": np.full(2, self.first_ratio),
            "crop_area": np.full(2, self.first_area),
        }

    def update(self):
        maize, wheat = self.values["price_ratio"]
        share = 0.6 * (maize / wheat) ** 0.5 * (1 - 8 * self.values["water_charge"][0])
        self.values["crop_area"][:] = self.land * share, self.land * (1 - share)

    def get_input_var_names(self):
        return ["water_charge", "price_ratio"]

    def get_output_var_names(self):
        return ["crop_area"]

    def get_var_units(self, name):
        return self.units[name]

    def get_value_ptr(self, name):
        return self.values[name]

    def set_value(self, name, src):
        self.values[name][:] = src


class Primed(Farm):
    def initialize(self, config_file=""):
        super().initialize()
        self.update()


def farm_study(folder, name="Farm", **changes):
    fields = {"dims": ["agent", "crop"]}
    micro = {
        "bmi": f"{__name__}:{name}",
        "role": "micro",
        "labels": {"agent": ["valley"], "crop": ["maize", "wheat"]},
        "coordinates": {"agent_region": {"agent": ["home"]}, "crop_category": {"crop": ["cereals", "wheat"]}},
        "variables": {"water_charge": {"dims": ["agent"]}, "price_ratio": fields, "crop_area": dict(fields)},
    }
    study = {
        "models": {"micro": micro | changes, "macro": {"plugin": "toy_market"}},
        "scenarios": {"charge": {"micro.water_charge": 0.1}},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return folder


@pytest.mark.parametrize("first_area", [0.0, np.nan, -9999.0, 1.0, 70.0])
@pytest.mark.parametrize("first_ratio", [1.0, 0.0, np.nan])
def test_a_benchmark_is_taken_after_the_model_has_run(tmp_path, monkeypatch, first_area, first_ratio):
    primed = coupler.run(farm_study(tmp_path, "Primed"))
    monkeypatch.setattr(Farm, "first_area", first_area)
    monkeypatch.setattr(Farm, "first_ratio", first_ratio)
    results = coupler.run(farm_study(tmp_path))
    xr.testing.assert_allclose(results[["crop_area", "price_ratio"]], primed[["crop_area", "price_ratio"]])
    maize = results["crop_area"].sel(scenario="charge", crop="maize").item()
    price = results["price_ratio"].sel(category="cereals").values.ravel()
    np.testing.assert_allclose(price, [1, (1 + (maize - 120) / 280) ** -0.5], rtol=1e-6)
    assert ("benchmark is taken after" in results.attrs["notes"]) == (first_area == 70)


def test_a_farm_that_plants_nothing_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(Farm, "land", 0.0)
    with pytest.raises(coupler.InputError, match="plants nothing"):
        coupler.run(farm_study(tmp_path))


def test_a_farm_that_prices_cannot_reach_is_noted(tmp_path):
    variables = {"water_charge": {"dims": ["agent"]}, "crop_area": {"dims": ["agent", "crop"]}}
    notes = coupler.run(farm_study(tmp_path, variables=variables, only_listed=True)).attrs["notes"]
    assert json.loads(notes) == [
        "The economy's prices do not reach the farms, since model 'micro' has no input 'price_ratio'."
    ]


def test_a_model_named_after_a_role_that_it_does_not_declare_is_noted(tmp_path):
    assert "Give it 'role: micro'" in coupler.run(farm_study(tmp_path, role=None)).attrs["notes"]


def test_a_model_is_told_all_that_it_lacks(tmp_path, command):
    hydro = {"bmi": f"{__name__}:Farm", "role": "hydro", "variables": {"water_supply": {"name": "crop_area"}}}
    toys.write_study(tmp_path, models={"micro": {"plugin": "toy_farms"}, "hydro": hydro})
    code, printed = command("check", tmp_path)
    assert code == 2
    assert re.findall(r"lacks the \w+ '(\w+)'", printed) == [
        *("agent", "heru", "crop", "heru_agent", "heru_area", "crop_area", "irrigation", "water_allotment")
    ]
    assert "'water_supply' is over (index_2), not (agent), and is in 'ha', which does not" in printed
    assert "study.yaml, line" in printed


def test_what_a_study_supplies_is_not_asked_of_the_model(tmp_path):
    study = farm_study(tmp_path, coordinates={})
    with pytest.raises(coupler.InputError, match=r"(?s)'agent_region'.*'crop_category'"):
        coupler.run(study)
    (tmp_path / "crops.csv").write_text("crop,category\nmaize,cereals\nwheat,wheat\n")
    (tmp_path / "agents.csv").write_text("agent,region\nvalley,home\n")
    tables = {"crop_category": str(tmp_path / "crops.csv"), "agent_region": str(tmp_path / "agents.csv")}
    assert coupler.run(study, {"correspondences": tables})["converged"].all()


class InHectometres(toys.Farms):
    variables = tuple(
        coupler.Output("water_use", "hm3", ("agent",), total=True) if each.name == "water_use" else each
        for each in toys.Farms.variables
    )

    def step(self):
        super().step()
        self.values["water_use"][:] /= 1e6


def test_policy_effects_heed_the_model_s_unit(tmp_path):
    study = toys.write_study(tmp_path, ["micro"], scenarios={"charge": {"micro.water_charge": 0.1}})
    other = coupler.run(study, {"models.micro": {"bmi": f"{__name__}:InHectometres"}})
    xr.testing.assert_allclose(other["water_saved"], coupler.run(study)["water_saved"])


class Puddle(coupler.Model):
    role = "hydro"
    variables = (coupler.role_variables("hydro")["water_supply"],)

    def setup(self):
        self.define({"agent": ["valley"]})

    def step(self):
        self.values["water_supply"][:] = 1.0


def test_the_conformance_suite_holds_a_model_to_its_role():
    with pytest.raises(AssertionError, match=r"(?s)as hydro, it falls short.*'heru_area'.*'irrigation'"):
        check_model(Puddle)
    check_model(toys.River, inputs={"inflow": 3, "irrigation": 1}, protocols=["heru"])
    with pytest.raises(AssertionError, match="no part in 'price'"):
        check_model(toys.River, inputs={"inflow": 3, "irrigation": 1}, protocols=["price"])


@pytest.mark.parametrize("role", ROLES)
def test_the_command_line_shows_every_term(role, command):
    code, printed = command("plugins", role)
    assert code == 0
    assert all(term.subject.name in printed for term in ROLES[role].terms)


def test_only_roles_protocols_and_topics_know_the_subject():
    package = Path(coupler.__file__).parent
    names = {
        "micro",
        "macro",
        "hydro",
        *(term.subject.name for role in ROLES.values() for term in role.terms),
    }
    quoted = re.compile(f"[\"']({'|'.join(names)})[\"']")
    assert [
        (path.name, found)
        for path in package.rglob("*.py")
        if path.relative_to(package).parts[0] not in ("roles", "protocols", "topics")
        and (found := quoted.findall(path.read_text(encoding="utf-8")))
    ] == []
