"""The conformance suite must find each fault that it claims to."""

import numpy as np
import pytest

from coupler import Input, Model, Output
from coupler.testing import check_model


class Sound(Model):
    variables = (
        Input("x", "m", ("cell",), default=1),
        Output("y", "m", ("cell",)),
        Output("c", "1", constant=True),
    )

    def setup(self):
        self.define({"cell": "ab"})
        self.state["sum"] = np.zeros(2)
        self.hidden = 0.0

    def step(self):
        self.state["sum"] += self.values["x"]
        self.values["y"][...] = self.state["sum"]
        self.misbehave(self.values)

    def misbehave(self, values):
        pass


class HidesState(Sound):
    def misbehave(self, values):
        self.hidden += 1
        values["y"] += self.hidden


class DrawsItsOwnNumbers(Sound):
    def setup(self):
        super().setup()
        self.state["sum"] += np.random.default_rng().uniform(1, 1e6)


class CachesFirstInput(Sound):
    def cold_start(self):
        self.hidden = 0.0

    def misbehave(self, values):
        self.hidden = self.hidden if self.time else values["x"][0]
        values["y"] += self.hidden


class ReplacesArray(Sound):
    def misbehave(self, values):
        values["y"] = values["y"] + 1


class ChangesInput(Sound):
    def misbehave(self, values):
        values["x"] *= 2


class ChangesConstant(Sound):
    def misbehave(self, values):
        values["c"][...] = 1


class IgnoresInput(Sound):
    def misbehave(self, values):
        values["y"][...] = 1


class GivesNan(Sound):
    def misbehave(self, values):
        values["y"][1] = np.nan


class IgnoresSetValue(Sound):
    def set_value(self, name, src):
        pass


class HasUnknownUnit(Sound):
    variables = (*Sound.variables, Output("z", "buckets"))


class DefaultsOutOfBounds(Sound):
    variables = (*Sound.variables, Input("z", "1", bounds=(1, 2)))


def test_a_sound_model_passes():
    check_model(Sound)


@pytest.mark.parametrize(
    ("model", "finding"),
    [
        (HidesState, "rollback: y came out differently"),
        (DrawsItsOwnNumbers, "repeatability: y came out differently"),
        (CachesFirstInput, "checkpoint: y came out differently"),
        (ReplacesArray, "update: 'y' was replaced"),
        (ChangesInput, "update: the step changed its input 'x'"),
        (ChangesConstant, "update: the constant 'c' changed"),
        (IgnoresInput, "update: no output responds"),
        (GivesNan, "update: SolveError: the output 'y' is nan for cell 'b'"),
        (IgnoresSetValue, "set_and_get: 'x' did not take set_value"),
        (HasUnknownUnit, "declarations: .*'buckets' is not known"),
        (DefaultsOutOfBounds, "declarations: .*'z' is 0"),
    ],
)
def test_a_fault_is_found(model, finding):
    with pytest.raises(AssertionError, match=finding):
        check_model(model)
