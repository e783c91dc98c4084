"""Writing a table in the wide layout that is read back."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from coupler import write_atomically
from coupler_macro.iotables.table import IOTable


def write_io_table(table: IOTable, path: Path | str) -> None:
    """Writes a wide CSV file. Imports by product are not kept, only their row."""
    top = pd.concat([table.flows, table.final_demand, table.output.rename("output")], axis=1)
    below = table.primary_inputs
    if table.final_inputs is not None:
        below = below.join(table.final_inputs)
    extra = {"output": table.output, "employment": table.employment}
    whole = pd.concat(
        [top, below, pd.DataFrame({name: row for name, row in extra.items() if row is not None}).T]
    )
    if table.names is not None:
        whole.insert(0, "name", table.names)
    with write_atomically(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        if table.unit:
            file.write(f"Unit: {table.unit}\n")
        whole.to_csv(file, index_label="code", lineterminator="\n")
