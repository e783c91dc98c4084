"""The search for the least policy, on farms and an economy that iterate."""

from pathlib import Path

import pytest

from coupler.coupling.system import System
from coupler.ensemble.search import RESOLUTION, least_policy
from coupler.running.runner import Runner
from coupler.study.loading import load_study

STUDY = Path(__file__).parents[1] / "releases/1/studies/douro/ensemble.yaml"
SMALLER = {"models.hydro": None, "models.micro.plugin": "pmp", "report": None}


@pytest.mark.long
def test_trials_that_start_between_their_neighbours_find_the_same_policy_in_fewer_passes(monkeypatch):
    with System(load_study(STUDY, SMALLER)) as system:
        runner, search = Runner(system), system.study.ensemble.least_policy
        runner.run()
        trying = runner.try_scenario

        def searched(*, warm):
            passes = []

            def counting(trial, start=None):
                years = trying(trial, start if warm else None)
                passes.append(years[0].iterations)
                return years

            monkeypatch.setattr(runner, "try_scenario", counting)
            return least_policy(runner, search), sum(passes)

        (cold, cold_passes), (warm, warm_passes) = searched(warm=False), searched(warm=True)
    assert warm == pytest.approx(cold, abs=0.1 * RESOLUTION * search.to)
    assert warm_passes < cold_passes


def test_a_single_pass_offers_no_start_since_its_answer_would_depend_on_it():
    myopic = {"coupling.design": "myopic", "coupling.years": 1, "sweep": None}
    with System(load_study(STUDY, SMALLER | myopic)) as system:
        runner = Runner(system)
        runner.run()
    assert runner.results[0][0].converged
    assert not runner.results[0][0].settled
