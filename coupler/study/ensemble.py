"""What a study asks of `coupler ensemble`."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from coupler import limits
from coupler.documents import Section
from coupler.roles.headlines import SEARCH_OUTCOME
from coupler.study.settings import Amount, Number, Reference, Settings, Varied


def _by_name(given: Any) -> Any:
    if isinstance(given, list) and all(isinstance(name, str) for name in given):
        return {name: {"plugin": name} for name in given}
    return given


_Changes = dict[str, dict[str, Any]]
Alternatives = Annotated[
    _Changes, Field(min_length=1), BeforeValidator(_by_name, json_schema_input_type=list[str] | _Changes)
]


class Parameter(Varied):
    """An uncertain input (model.variable) or option (models.model.option)."""

    between: tuple[Number, Number] = Field(description="The least and the greatest value")
    mode: float | None = Field(
        None, description="The peak of a triangular distribution; without it, all values are equally likely"
    )

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        low, high = self.between
        if not (low < high and low <= (low if self.mode is None else self.mode) <= high):
            raise ValueError("give the lesser end of 'between' first, and any 'mode' within it")
        return self


class Sampling(Section):
    method: Literal["latin_hypercube", "sobol", "morris"] = Field(
        "latin_hypercube",
        description="With k parameters, these make size, size (k + 2) and size (k + 1) samples",
    )
    size: int = Field(
        16, ge=1, le=limits.MEMBERS, description="Samples, Sobol base samples or Morris trajectories"
    )
    seed: int = Field(0, ge=0, lt=2**32, description="The same seed gives the same samples")

    @model_validator(mode="after")
    def _size_suits_the_method(self) -> Self:
        if self.method != "latin_hypercube" and self.size < 2:
            raise ValueError("indices need a size of at least 2")
        if self.method == "sobol" and self.size & (self.size - 1):
            raise ValueError("a Sobol sequence is balanced only at a power of 2. Take 64, 128, 256...")
        return self


class Target(Section):
    at_least: Amount | None = Field(None, description="The least that the outcome may be")
    at_most: Amount | None = Field(None, description="The most that it may be")

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("give 'at_least' or 'at_most'")
        return self


class LeastPolicy(Varied):
    """A search, in each member, for the mildest value of an input that reaches a target."""

    input: Reference = Field(description="The input, as model.input")
    start: float = Field(alias="from", description="The mildest value")
    to: float = Field(description="The strongest value")
    outcome: str = Field(SEARCH_OUTCOME, description="The result to judge")
    at_least: Amount = Field(description="What the outcome must reach")

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.start == self.to:
            raise ValueError("'from' and 'to' must differ")
        return self


class Ensemble(Section):
    """A member is one choice of models, climate and sample. It runs all of the study's scenarios."""

    models: dict[str, Alternatives] = Field(
        default_factory=dict,
        description="By model: a list of plugins, or named changes to its entry, as {stiff: "
        "{supply_elasticity: 0.5}}",
    )
    climates: dict[str, dict[Reference, Settings]] = Field(
        default_factory=dict, description="By name: inputs held in every scenario"
    )
    parameters: dict[Reference, Parameter] = Field(
        default_factory=dict,
        description="What is sampled: an input, as micro.cost_ratio, or an option, as models.micro.shrinkage",
    )
    sampling: Sampling = Field(Sampling(), description="How the parameters are sampled")
    outcomes: tuple[str, ...] | None = Field(
        None,
        description="The single-valued results to analyse; by default water saved, cost to society, net "
        "benefit, profit lost, and total water use, profit and GDP. total_NAME is the sum of "
        "any result that adds up",
    )
    targets: dict[str, Target] = Field(
        default_factory=dict, description="By outcome: what a policy must meet"
    )
    objective: dict[str, Amount] = Field(
        default_factory=dict, description="By outcome: its weight in the sum that regret is measured on"
    )
    least_policy: LeastPolicy | None = Field(
        None, description="A search for the mildest value of an input that reaches a target"
    )
    details: tuple[str, ...] | None = Field(
        None,
        description="The large variables saved for every member; by default crop areas, water, profit, GDP "
        "and sector output",
    )

    @property
    def sample_count(self) -> int:
        count, sampling = len(self.parameters), self.sampling
        runs = {"latin_hypercube": 1, "sobol": count + 2, "morris": count + 1}[sampling.method]
        return sampling.size * runs if count else 1

    @property
    def member_count(self) -> int:
        return math.prod(map(len, self.models.values())) * (len(self.climates) or 1) * self.sample_count

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.member_count > limits.MEMBERS:
            raise ValueError(f"this is beyond the limit of {limits.MEMBERS:,} members. Take fewer samples")
        return self
