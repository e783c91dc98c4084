summary: A farm, economy or hydrology model of coupler, or a study that couples them.
license: MIT
