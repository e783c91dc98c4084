"""The role `agro`: a crop model, which gives the protocol `crop_water` its yields in place of the river's."""

from __future__ import annotations

from coupler.model.variables import Input, Output
from coupler.roles.contract import Dimension, Role, Term, needed_by, used_by

FIELDS = ("agent", "crop")
_NEEDED, _USED = (needed_by("crop_water"),), (used_by("crop_water"),)


def ratio(name: str, description: str, dims: tuple[str, ...] = FIELDS) -> Output:
    """The protocol saves these, under the farms' labels."""
    return Output(name, "1", dims, description, default=1, saved=False)


# A river that follows the crops itself offers these too.
PLANTED = Input("planted", "1", ("agent",), "0 while the farms plan, and 1 for the harvest", bounds=(0, 1))
HARVEST = ratio("harvest_ratio", "Yield harvested over yield budgeted")
WATER_USE = ratio("water_use_ratio", "Water withdrawn over water planned")
EXPECTED_YIELD = ratio("expected_yield_ratio", "Mean yield in the expected climate, over the benchmark")
EXPECTED_NEED = ratio("expected_need_ratio", "Mean need for water in that climate, over the benchmark")

AGRO = Role(
    "agro",
    "Crops",
    (
        Term(Dimension("agent", "Some or all of the farms' agents"), _NEEDED),
        Term(Dimension("crop", "Some or all of the farms' crops"), _NEEDED),
        Term(PLANTED, _USED),
        Term(Input("crop_area", "ha", FIELDS, "Area planted", total=True), _USED),
        Term(
            Input("irrigation", "m3", FIELDS, "Water withdrawn; without a river, planned", total=True), _USED
        ),
        Term(Input("net_irrigation", "m3", FIELDS, "What of that reaches the roots", total=True), _USED),
        Term(HARVEST, _NEEDED),
        Term(EXPECTED_YIELD, _USED),
        Term(WATER_USE, _USED),
        Term(EXPECTED_NEED, _USED),
    ),
)
