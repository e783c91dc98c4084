"""What a study asks of its report."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from coupler.documents import Section
from coupler.paths import DataPath
from coupler.roles.settings import Landmark, Mapped


class MapSource(Section):
    """A GeoJSON file. A bare path will do."""

    file: DataPath = Field(description="A GeoJSON file")
    key: str | None = Field(
        None, description="The property that holds the labels or names; of rivers, the area upstream"
    )
    caption: str = Field("", description="Words to go under each map, such as the source of the shapes")


def _from_path(given: Any) -> Any:
    return {"file": given} if isinstance(given, str) else given


PathOrSource = Annotated[MapSource, BeforeValidator(_from_path, json_schema_input_type=str | MapSource)]


class Reporting(Section):
    charts: tuple[str, ...] = Field((), description="Further variables to chart by scenario")
    focus: str | None = Field(None, description="The scenario that the report opens with and details")
    maps: dict[Mapped | Landmark, PathOrSource] = Field(
        default_factory=dict, description="The shapes of a dimension's labels, and what is drawn over them"
    )
