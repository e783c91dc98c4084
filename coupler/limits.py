"""Caps on input, far above real use, so that a wrong file is refused quickly. Listed in docs/data.md."""

FILE_BYTES = 1024 * 2**20
TABLE_BYTES = 256 * 2**20
TABLE_ROWS = 5_000_000
TABLE_COLUMNS = 20_000
TABLE_CELLS = 30_000_000
# Tags and attributes, of which a cell has about seven.
ODS_MARKUP = 3_000_000
STUDY_BYTES = 2**20
YAML_DEPTH = 32
YAML_ALIASES = 1_000
YAML_NODES = 200_000
SCENARIOS = 10_000
YEARS = 500
MEMBERS = 1_000_000
