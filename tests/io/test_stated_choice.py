import numpy as np
import pytest
from scipy.stats import binom

from coupler import InputError
from coupler_micro.stated_choice.model import StatedChoice

LAND = {
    "activities": "agent,crop,area,revenue,water\nvalley,fruit,100,9000,4000\nvalley,grain,200,500,0\n"
    "hills,fruit,300,6000,3000\n",
    "agents": "agent,idle_area\nvalley,50\nhills,0\n",
}
ANSWERS = [f"{n},dry,fruit,{'fruit' if n < 10 else 'grain' if n < 20 else 'idle'}" for n in range(40)]
SAME_SHARES = {
    "answers": "\n".join(["respondent,situation,crop,choice", *ANSWERS]),
    "transitions": "Situation,Crop,Fruit,Grain,Idle\ndry,fruit,25,25,50\n",
}


@pytest.fixture
def create(tmp_path):
    def create(options=None, **tables):
        for name, text in (LAND | tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return StatedChoice.create(data=tmp_path, **(options or {}))

    return create


def exposed(model, share=1.0):
    model.values["exposure"][...] = share
    model.update()
    return model.values


@pytest.mark.parametrize("table", SAME_SHARES)
def test_shares_scale_up_to_each_agent_and_conserve_land(create, table):
    model = create(**{table: SAME_SHARES[table]})
    assert model.values["crop_area"].tolist() == [[300, 0], [100, 200]]
    values = exposed(model)
    np.testing.assert_allclose(values["crop_area"], [[75, 75], [25, 225]])
    np.testing.assert_allclose(values["idle_area"], [150, 100])
    np.testing.assert_allclose(values["crop_output"], [[450_000, 37_500], [225_000, 112_500]])
    np.testing.assert_allclose(values["water_use"], [225_000, 100_000])
    np.testing.assert_allclose(exposed(model, 0.5)["idle_area"], [75, 75])
    assert "nothing is said of grain" in model.notes[0]


def test_answers_are_weighted_by_area(create):
    model = create(
        answers="respondent,situation,crop,choice,area\na,dry,fruit,fruit,30\nb,dry,fruit,idle,10\n"
    )
    np.testing.assert_allclose(exposed(model)["crop_area"][:, 0], [225, 75])


def test_the_bootstrap_gives_the_binomial_interval_in_any_row_order(create):
    values = exposed(create({"draws": 4000}, answers=SAME_SHARES["answers"]))
    kept = binom.ppf([0.025, 0.975], 40, 0.25) / 40
    np.testing.assert_allclose(values["crop_area_interval"][:, 0], 400 * kept, atol=400 / 40)
    np.testing.assert_allclose(values["water_use_interval"], 3250 * values["crop_area_interval"][:, 0])
    turned = create({"draws": 4000}, answers="\n".join(["respondent,situation,crop,choice", *ANSWERS[::-1]]))
    np.testing.assert_allclose(exposed(turned)["crop_output_interval"], values["crop_output_interval"])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, "no answers.csv"),
        (SAME_SHARES, "'dry' is in another table too"),
        ({"transitions": "situation,crop,fruit,idle\ndry,fruit,0.5,0.3\n"}, "add up to 0.8"),
        ({"transitions": "situation,crop,fruit,idel\ndry,fruit,0.5,0.5\n"}, "Did you mean 'idle'"),
        ({"answers": "respondent,situation,crop,choice\n1,dry,fruit,vines\n"}, "'vines' is not known"),
        ({"outcomes": "situation,crop,ratio\ndry,fruit,0.5\nDry,grain,1\n"}, "'Dry'"),
        ({"outcomes": "situation,crop,ratio\nwet,fruit,1.1\n"}, "30 ha more than agent 'hills' has"),
    ],
)
def test_bad_tables_are_refused(create, tables, message):
    with pytest.raises(InputError, match=message):
        create(**tables)


def test_land_faces_one_situation_at_a_time(create):
    with pytest.raises(InputError, match="adds up to 2"):
        exposed(create(outcomes="situation,crop,ratio\ndry,fruit,0.5\ndrier,fruit,0\n"))
