"""The study file."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from coupler import limits
from coupler.documents import Section
from coupler.model.options import check_currency
from coupler.roles.observations import Observations
from coupler.roles.settings import Appraisal, Correspondences, ProtocolSettings
from coupler.study.ensemble import Ensemble
from coupler.study.reporting import Reporting
from coupler.study.settings import Amount, Reference, Selection, Settings, Sweep
from coupler.tables.schema import TableSource

BASELINE = "baseline"
MODEL_SOURCES = ("plugin", "bmi", "grpc")

Design = Literal["uncoupled", "static", "myopic", "dynamic"]


def _check_model_name(name: str) -> str:
    if not (name.isidentifier() and name.isascii()):
        raise ValueError("a model's name takes only letters, digits and '_'")
    return name


class ModelEntry(Section):
    """Where a model comes from. Its other keys are its options."""

    model_config = ConfigDict(extra="allow")

    plugin: str | None = Field(None, description="A name that `coupler plugins` lists")
    bmi: str | None = Field(
        None, description="Any BMI class, as module:Class, or a library, as lib.so:register"
    )
    grpc: str | None = Field(None, description="A grpc4bmi server, as host:port")
    own_process: bool | None = Field(None, description="Run it where a crash or static memory harms no other")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(getattr(self, source) is not None for source in MODEL_SOURCES) != 1:
            raise ValueError("give exactly one of 'plugin', 'bmi' and 'grpc'")
        return self


class LinkEntry(Section):
    """A link made by hand."""

    source: Reference = Field(alias="from", description="The output, as model.variable")
    to: Reference = Field(description="The input, as model.variable")
    factor: Amount | None = Field(None, description="A multiplier, such as '950 km2' or '0.9 EUR/USD'")
    correspondence: TableSource | None = Field(
        None,
        description="A table with a column for each end's dimension, and weight. If both have one name, the"
        " columns are from and to",
    )
    kind: Literal["total", "average"] | None = Field(
        None,
        alias="as",
        description="A total is split or added up, and an average is weighted; by default a total, if "
        "either end is",
    )
    where: Selection = Field(
        default_factory=dict,
        description="The labels to which it applies, at either end. Other values of the input keep their own",
    )
    add: bool = Field(False, description="Add to what earlier links give the same input")
    every: Literal["step", "year"] | None = Field(
        None, description="How often models with short steps exchange"
    )
    lag: Literal[0, 1] = Field(0, description="1 passes last year's value, and so closes no cycle")
    initial: Amount | None = Field(None, description="The first value, if the link closes a cycle or lags")
    tolerance: Amount | None = Field(
        None, description="How far from equilibrium its values may be, in place of coupling.tolerance"
    )


class Coupling(ProtocolSettings):
    design: Design = Field(
        "static", description="Whether there is feedback within a year, and more than one year"
    )
    method: Literal["plain", "relaxed", "aitken", "anderson"] = Field(
        "anderson", description="How the next guess is made"
    )
    max_iterations: int = Field(100, ge=1, le=100_000, description="The most passes of each loop")
    tolerance: float = Field(1e-5, gt=0, description="The threshold of convergence, in %")
    link_tolerances: dict[str, Amount] = Field(
        default_factory=dict,
        description="By link's name: an absolute tolerance in place of that threshold, as {water supply: "
        "1000 m3}",
    )
    relaxation: float = Field(0.5, gt=0, le=1, description="The step of relaxed, and aitken's first")
    first_year: int = Field(0, ge=0, le=9999, description="The benchmark year")
    years: int = Field(1, ge=1, le=limits.YEARS, description="The length of a myopic or dynamic run")
    time_limit: float | None = Field(
        None, gt=0, le=1e6, description="The seconds after which a model's step has hung"
    )

    @property
    def over_years(self) -> bool:
        return self.design in ("myopic", "dynamic")

    @property
    def calendar(self) -> range:
        return range(self.first_year, self.first_year + (self.years if self.over_years else 1))


class Study(Section):
    """A coupler study."""

    title: str = Field("", description="The report's title")
    description: str = Field("", description="Shown under the title")
    illustrative: bool = Field(
        False, description="Warns, in the report and on each exported figure, that inputs are assumed"
    )
    currency: Annotated[str, AfterValidator(check_currency)] = Field(
        "EUR", description="The ISO code of all money"
    )
    models: dict[Annotated[str, AfterValidator(_check_model_name)], ModelEntry] = Field(
        min_length=1, description="By name: where each model comes from, and its options"
    )
    links: tuple[LinkEntry, ...] = Field((), description="Links made by hand")
    correspondences: Correspondences = Field(
        Correspondences(), description="Weights that replace the one-to-one maps in the farms' data"
    )
    coupling: Coupling = Field(Coupling(), description="The design, the protocols and the iteration")
    appraisal: Appraisal = Field(Appraisal(), description="What is counted against the cost to society")
    inputs: dict[Reference, Settings] = Field(
        default_factory=dict, description="By model.input: a setting held in every scenario, the baseline too"
    )
    sweep: dict[Reference, Sweep] = Field(
        default_factory=dict, description="By model.input: a scenario for each value, or each combination"
    )
    scenarios: dict[str, dict[Reference, Settings]] = Field(
        default_factory=dict,
        max_length=limits.SCENARIOS,
        description="By name, and then by model.input: a setting",
    )
    ensemble: Ensemble | None = Field(None, description="Models, climates and parameters to vary")
    observations: Observations = Field(
        Observations(), description="Records that the report scores the baseline against"
    )
    report: Reporting = Field(Reporting(), description="The report's maps, focus and further charts")

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_sections(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            return content
        return {key: value for key, value in content.items() if value is not None}

    @field_validator("sweep")
    @classmethod
    def _within_limit(cls, sweep: dict[str, Sweep]) -> dict[str, Sweep]:
        if math.prod(len(axis.points()) for axis in sweep.values()) > limits.SCENARIOS:
            raise ValueError(
                f"the combinations are beyond the limit of {limits.SCENARIOS:,}. Sweep fewer values"
            )
        return sweep

    @field_validator("scenarios")
    @classmethod
    def _baseline_is_implicit(cls, scenarios: dict[str, Any]) -> dict[str, Any]:
        if BASELINE in scenarios:
            raise ValueError(
                "the baseline is always run. Put what it holds under 'inputs', and rename this one"
            )
        return scenarios
