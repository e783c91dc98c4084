"""Writes what a fit or a back-test leaves in its folder."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from coupler import InputError, claim_folder, write_atomically, write_table
from coupler_micro.panel import charts
from coupler_micro.panel.backtest import Backtest
from coupler_micro.panel.fitting import Fit

STUDY, ENSEMBLE, SCORES, CROPS, DRAWS = "study.yaml", "ensemble.yaml", "scores.csv", "crops.csv", "draws.csv"
_RECORD = "command.yaml"
_DETAILS = ("agent", "crop", "year")
_WRITTEN = (
    *(
        STUDY,
        ENSEMBLE,
        SCORES,
        CROPS,
        DRAWS,
        "parameters.csv",
        "origins.csv",
        "predictions.csv",
        "comparison.csv",
    ),
    *(f"scores_by_{by}.csv" for by in _DETAILS),
    *charts.NAMES,
    _RECORD,
)
_HEADERS = {
    "area": "area [ha]",
    "water": "water [m3]",
    "area_error": "area_error [%]",
    "water_error": "water_error [%]",
}


def _yaml(content: Mapping[str, Any]) -> bytes:
    return yaml.safe_dump(dict(content), sort_keys=False, allow_unicode=True).encode()


def claim(folder: Path, command: Mapping[str, Any], inputs: Iterable[Path], overwrite: bool) -> None:
    """The same command may be run into its folder again, but none may replace what it reads."""
    written = {(folder / name).resolve() for name in _WRITTEN}
    for path in inputs:
        if path.resolve() in written:
            raise InputError(f"--out {folder}: the results would replace {path}. Choose another folder.")

    def in_the_way(folder: Path) -> str | None:
        is_same = (folder / _RECORD).is_file() and (folder / _RECORD).read_bytes() == _yaml(command)
        return None if is_same else next((name for name in _WRITTEN if (folder / name).exists()), None)

    claim_folder(folder, in_the_way, overwrite=overwrite)


def begin(folder: Path, command: Mapping[str, Any]) -> None:
    """What an earlier command left would pass for this one's."""
    for name in _WRITTEN if (folder / _RECORD).exists() else ():
        (folder / name).unlink(missing_ok=True)
    write_yaml(command, folder / _RECORD)


def write_yaml(content: Mapping[str, Any], path: Path) -> None:
    with write_atomically(path) as scratch:
        scratch.write_bytes(_yaml(content))


def write_csv(frame: pd.DataFrame, path: Path, digits: int | None = 8) -> None:
    write_table(frame.rename(columns=_HEADERS), path, digits)


def parameter_table(found: Fit) -> pd.DataFrame:
    draws = pd.DataFrame([list(each.values()) for each in found.draws])
    table = pd.DataFrame(list(found.response), columns=["parameter", "crop"])
    return table.assign(
        value=list(found.response.values()), p05=draws.quantile(0.05), p95=draws.quantile(0.95)
    )


def write_fit(found: Fit, crops: pd.DataFrame, years: str, folder: Path) -> None:
    write_csv(crops, folder / CROPS, digits=None)
    write_csv(parameter_table(found), folder / "parameters.csv", digits=4)
    draws = [
        (number, *key, value) for number, draw in enumerate(found.draws, 1) for key, value in draw.items()
    ]
    write_csv(pd.DataFrame(draws, columns=["draw", "parameter", "crop", "value"]), folder / DRAWS, digits=6)
    names = ", ".join(dict.fromkeys(name for name, _ in found.response))
    origins = [("crops", names, "fitted", f"To {years}"), ("draws", "all", "fitted", f"To {years}")]
    write_csv(pd.DataFrame(origins, columns=["table", "input", "status", "source"]), folder / "origins.csv")


def write_backtest(result: Backtest, signature: str, folder: Path) -> None:
    write_csv(result.of(result.model), folder / "predictions.csv")
    write_csv(result.outcomes, folder / "comparison.csv")
    scores = result.scores()
    scores.insert(0, "test", result.test)
    write_csv(
        scores.assign(signature=(scores["predictor"] == result.model).map({True: signature, False: ""})),
        folder / SCORES,
        5,
    )
    for by in _DETAILS:
        write_csv(result.scores(by), folder / f"scores_by_{by}.csv", 5)
    for name, figure in charts.draw(result):
        with write_atomically(folder / name) as scratch:
            figure.savefig(scratch, dpi=130)
