"""How a study sets, sweeps or gives a path to a model's input."""

from __future__ import annotations

import re
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from coupler import limits
from coupler.documents import Section, Typed
from coupler.units import may_be_thousands


def _keep_what_tells(given: Any) -> Any:
    """A plus sign may mean a change, and 2.500 thousands, which only the input itself can settle."""
    if isinstance(given, bool):
        raise ValueError("give a number, not true or false")
    is_telling = isinstance(given, Typed) and (given.text.startswith("+") or may_be_thousands(given.text))
    return given.text if is_telling else given


def _refuse_padding(given: Any) -> Any:
    if isinstance(given, str) and re.fullmatch(r"0\d+", given):
        raise ValueError(
            f"'{given}' looks like the end of a number with a comma. Write decimals with a point"
        )
    return given


Amount = Annotated[float | str, BeforeValidator(_keep_what_tells)]
Number = Annotated[float, BeforeValidator(_refuse_padding)]
Operation = Literal["value", "times", "plus"]
Selection = dict[str, StrictBool | str | tuple[str, ...]]

# In a `where`, this stands for whichever dimension has the labels.
ANY_DIMENSION = "*"
_WHERE = "A dimension or coordinate -> the labels to which this applies; by default, all"


def _check_reference(reference: str) -> str:
    if not all(reference.partition(".")):
        raise ValueError(f"'{reference}' should name a model and a variable, like micro.water_charge")
    return reference


Reference = Annotated[str, AfterValidator(_check_reference)]


class Setting(Section):
    """One change to an input. An amount is a number, a number with a unit, or those by year."""

    value: Amount | None = Field(None, description="The new value")
    path: dict[int, Amount] | None = Field(
        None,
        min_length=1,
        description="The new value by year: linear between the years, and level outside them",
    )
    times: Amount | dict[int, Amount] | None = Field(
        None, description="A factor on the value so far, perhaps by year"
    )
    plus: Amount | dict[int, Amount] | None = Field(
        None, description="An addition to the value so far, perhaps by year"
    )
    unit: str | None = Field(None, description="The unit of bare numbers; by default, the input's own")
    where: Selection = Field(default_factory=dict, description=_WHERE)

    @model_validator(mode="after")
    def _has_one_operation(self) -> Self:
        given = [
            amount for amount in (self.value, self.path, self.times, self.plus) if amount not in (None, {})
        ]
        if len(given) != 1:
            raise ValueError("give exactly one of value, path, times and plus")
        return self

    @property
    def operation(self) -> tuple[Operation, Amount | dict[int, Amount]]:
        if self.times is not None:
            return "times", self.times
        if self.plus is not None:
            return "plus", self.plus
        return "value", self.value if self.value is not None else dict(self.path or {})


def _as_settings(given: Any) -> Any:
    if isinstance(given, list | tuple):
        if not all(isinstance(item, dict | Setting) for item in given):
            raise ValueError(
                "a list holds settings such as {value: 1, where: ...}. To try several values, use 'sweep'"
            )
        return given
    return [given if isinstance(given, dict | Setting) else {"value": given}]


Settings = Annotated[
    tuple[Setting, ...],
    BeforeValidator(_as_settings, json_schema_input_type=Amount | Setting | list[Setting]),
]


class Varied(Section):
    """How each of several numbers becomes a setting."""

    unit: str | None = Field(None, description="The unit of the values; by default, the input's own")
    operation: Operation = Field("value", alias="as", description="Whether they replace, multiply or add")
    where: Selection = Field(default_factory=dict, description=_WHERE)

    @model_validator(mode="before")
    @classmethod
    def _numbers_mean_one_thing(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("as") == "plus":
            return given
        listed = [given.get(key) for key in ("values", "between", "from", "to")]
        numbers = [each for part in listed for each in (part if isinstance(part, list) else [part]) if each]
        if given.get("unit") == "%" and any(str(each).startswith("+") for each in numbers):
            raise ValueError(
                "signed percentages would be taken as levels. Write 110 for +10%, with 'as: times'"
            )
        shape = r"[1-9]\d{0,2}\.\d00" if given.get("unit") else r"[1-9]\d\d?\.\d00"
        decimals = [str(each) for each in numbers if not isinstance(each, int)]
        if decimals and all(re.fullmatch(shape, each) for each in decimals):
            raise ValueError(
                f"the point in {decimals[0]} may mark thousands. Leave out the point, or the last 0"
            )
        return given

    def setting(self, point: float) -> Setting:
        return Setting.model_validate({self.operation: point, "unit": self.unit, "where": self.where})


class Sweep(Varied):
    """The values that one input takes, one in each scenario."""

    start: float | None = Field(None, alias="from", description="The first value")
    to: float | None = Field(None, description="The last value")
    step: float | None = Field(None, gt=0, description="The distance between values")
    values: tuple[Number, ...] | None = Field(
        None,
        min_length=1,
        max_length=limits.SCENARIOS,
        description="The values, in place of from, to and step",
    )

    @model_validator(mode="after")
    def _is_a_list_or_a_range(self) -> Self:
        ends = (self.start, self.to, self.step)
        if ends.count(None) != (0 if self.values is None else 3):
            raise ValueError("give either 'values', or all of 'from', 'to' and 'step'")
        self.points()
        return self

    def points(self) -> list[float]:
        if self.values is not None:
            return list(dict.fromkeys(self.values))
        # Decimals make 0.01 + 0.02 come out as 0.03.
        start, end, step = (Decimal(repr(number)) for number in (self.start, self.to, self.step))
        count = abs(end - start) / step
        if count >= limits.SCENARIOS:
            raise ValueError(
                f"this is beyond the limit of {limits.SCENARIOS:,} scenarios. Take a larger step"
            )
        if abs(count - round(count)) > 1e-9:
            raise ValueError(f"steps of {step} from {start} do not end at {end}. Change 'to' or 'step'")
        return [float(start + index * step.copy_sign(end - start)) for index in range(round(count) + 1)]
