"""How the results were made: the models, their links and their inputs."""

from __future__ import annotations

from collections import Counter
from pathlib import PureWindowsPath

import pandas as pd

from coupler.report import wording
from coupler.report.parts import Diagram, Parts, Table
from coupler.report.sections import ReportSection
from coupler.report.view import View
from coupler.roles import ROLES
from coupler.study.schema import MODEL_SOURCES

ROLE_NAMES = {name: role.title for name, role in ROLES.items()}
_DESIGNS = {
    "uncoupled": "each model runs once, and nothing feeds back",
    "static": "one year is solved to equilibrium",
    "myopic": "each model runs once a year, and what feeds back arrives a year late",
    "dynamic": "each year is solved to equilibrium, and the next starts from it",
}
_STATUSES = {"assumed": "assumed", "supplied": "supplied with the study", "published": "published"}


def _file_name(path: str) -> str:
    """Without its folders, which a reader has no use for. This class knows both kinds of separator."""
    return PureWindowsPath(path).name


def models(view: View) -> Parts:
    given = view.study["models"]
    names = {name: ROLE_NAMES.get(name, name) for name in given}
    names = names if len(set(names.values())) == len(names) else {name: name for name in given}
    sources = {
        names[name]: next(str(entry[key]) for key in MODEL_SOURCES if key in entry).rpartition(":")[2]
        if "grpc" not in entry
        else "remote"
        for name, entry in given.items()
    }
    listed = wording.joined([f"{source} ({name})" for name, source in sources.items()], len(sources))
    runner = "first member" if view.is_ensemble else "study"
    yield f"The {runner} runs {listed}. Its design is {view.design}: {_DESIGNS[view.design]}."
    if links := view.recorded("links", []):
        rows = [(names[link["from"]], names[link["to"]], link["feedback"]) for link in links]
        index = pd.Index([link["name"] for link in links], name="Link")
        looped = any(link["feedback"] for link in links)
        yield Diagram(
            name="models",
            title="What the models pass to each other",
            unit="",
            values=pd.DataFrame(rows, index, ["From", "To", "Feedback"]),
            models=sources,
            caption="A dashed arrow feeds back, and so closes a loop." if looped else "",
        )
    yield Table("notes", "What the models noted", pd.DataFrame({"Note": view.recorded("notes", [])}))


def inputs(view: View) -> Parts:
    origins = view.recorded("origins", [])
    counts = Counter(row["status"] for row in origins)
    if counts.keys() - {"supplied"}:
        shares = [f"{count:,} {_STATUSES.get(status, status)}" for status, count in counts.most_common()]
        yield f"The study lists {wording.count(len(origins), 'group')} of inputs: {wording.joined(shares)}."
    else:
        yield "The study does not say which of its inputs are assumed. An origins.csv beside the data would."
    for status in sorted(counts, key=lambda status: (status != "assumed", str(status))):
        rows = [
            (
                ROLE_NAMES.get(row["model"], row["model"]),
                row["table"],
                row["input"],
                _file_name(row["source"]) if status == "supplied" else row["source"],
            )
            for row in origins
            if row["status"] == status
        ]
        table = pd.DataFrame(
            rows, columns=["Model", "Table", "Input", "Basis" if status == "assumed" else "Source"]
        )
        table = table[["Model", "Table"]] if status == "supplied" else table.fillna("")
        title = f"{wording.label(status or 'other')} inputs"
        yield Table(f"inputs_{status or 'other'}", title, table, folded=status != "assumed")
    if unused := view.recorded("unused", []):
        yield Table("unused", "Given, but not used", pd.DataFrame({"What": unused}))
    hashes = [(_file_name(path), digest) for path, digest in view.recorded("input_hashes", {}).items()]
    yield Table("files", "Files read", pd.DataFrame(hashes, columns=["File", "SHA-256"]), folded=True)
    versions = pd.DataFrame(
        list(view.recorded("package_versions", {}).items()), columns=["Package", "Version"]
    )
    yield Table("versions", "Software", versions, folded=True)


MODELS = ReportSection("Models and links", models, order=90)
INPUTS = ReportSection("Where the inputs come from", inputs, order=95)
