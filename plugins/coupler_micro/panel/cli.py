"""`coupler backtest` and `coupler calibrate farms`. They import what they need when they run."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coupler import InputError

if TYPE_CHECKING:
    from coupler_micro.panel.fitting import Fit
    from coupler_micro.panel.study import FarmStudy


class Given(StrEnum):
    water = "water"
    price = "price"


Study = Annotated[str, typer.Argument(metavar="STUDY", help="A YAML file, its folder, or a bundled name.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one key of the study. Repeatable."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace other results in that folder.")]
_YEARS = "Y:Y[,Y:Y]"


def backtest(
    study: Study,
    base: Annotated[
        str, typer.Option(metavar="Y:Y", help="The years whose mean the model is calibrated to.")
    ],
    check: Annotated[str, typer.Option(metavar="Y:Y", help="The years to predict.")],
    given: Annotated[
        Given, typer.Option(help="What it is told of each agent's water: its total or its price.")
    ],
    out: Out,
    fit: Annotated[
        str | None, typer.Option(metavar=_YEARS, help="First fit the response on these years.")
    ] = None,
    assignments: Assignments = None,
    overwrite: Overwrite = False,
) -> None:
    """Score a study's farm model on years that it has not seen, beside naive rules.

    Of the checked years it reads only crop prices, rain, and each agent's total water or its water price.
    """
    from coupler_micro.panel import backtest as testing
    from coupler_micro.panel import saving
    from coupler_micro.panel.data import keep_apart, spans
    from coupler_micro.panel.study import FarmStudy

    base_years, checked = _years("--base", base), _years("--check", check)
    fitted = _years("--fit", fit) if fit is not None else []
    keep_apart(checked, base_years, "--base has", "Choose other years")
    keep_apart(checked, fitted, "--fit has", "Leave them out of the fit")
    farms = FarmStudy.read(study, assignments or (), _note)
    if not fitted:
        keep_apart(
            checked, farms.options.fitted_years, "the study was fitted on", "Add --fit with other years"
        )
    farms.require("--base", base_years, budgets=True)
    farms.require("--check", checked, budgets=False)
    testing.check_inputs(farms.panel, base_years, checked, given)
    command = _command(farms, base=base_years, check=checked, fit=fitted, given=given.value)
    saving.claim(out, command, farms.files, overwrite)

    farms, found = _fit(farms, fitted) if fitted else (farms, None)
    result = testing.backtest(
        farms.model_class, farms.testing_options, farms.panel, base_years, checked, given, _note
    )
    farms = farms.citing_scores()
    saving.begin(out, command)
    saving.write_backtest(result, farms.signature, out)
    _save(farms, found, spans(fitted) if fitted else "", out)

    scores = result.scores().set_index("predictor").rename_axis(None).set_axis(["area", "water"], axis=1)
    typer.echo(
        f"Errors in % of the observed, for {result.test}:\n{scores.to_string(float_format='{:.1f}'.format)}"
    )
    typer.echo(f"Predictions, scores and charts are in {out}")
    typer.echo(f"For a report that cites them: coupler run {out / saving.STUDY}")


def farms(
    study: Study,
    fit: Annotated[str, typer.Option(metavar=_YEARS, help="The years to fit on; at least three.")],
    out: Out,
    assignments: Assignments = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit a farm model's response to a panel of years, with its uncertainty.

    The activities table needs a column 'year'. A table 'history' may add each year's rain and water_price.
    """
    from coupler_micro.panel import saving
    from coupler_micro.panel.data import spans
    from coupler_micro.panel.study import FarmStudy

    years = _years("--fit", fit)
    unfitted = FarmStudy.read(study, assignments or (), _note)
    command = _command(unfitted, fit=years)
    saving.claim(out, command, unfitted.files, overwrite)
    fitted, found = _fit(unfitted, years)
    saving.begin(out, command)
    _save(fitted, found, spans(years), out)
    typer.echo(saving.parameter_table(found).to_string(index=False, float_format="{:.3g}".format))
    typer.echo(f"To run the fitted model: coupler run {out / saving.STUDY}")
    typer.echo(f"With its uncertainty: coupler ensemble {out / saving.ENSEMBLE}")


def _note(message: str) -> None:
    typer.echo(f"Note: {message}")


def _years(flag: str, text: str) -> list[int]:
    years: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*([0-9]{4})\s*(?::\s*([0-9]{4})\s*)?", part)
        if not found or found[1] > (found[2] or found[1]):
            raise InputError(
                f"{flag} {text}: give a first and a last year, like 2011:2015 or 2006,2011:2015."
            )
        years.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return sorted(years)


def _command(farms: "FarmStudy", **arguments: Any) -> dict[str, Any]:
    return {**arguments, "model": farms.content["models"][farms.name]}


def _fit(farms: "FarmStudy", years: list[int]) -> tuple["FarmStudy", "Fit"]:
    from coupler_micro.panel import fitting

    farms.require("--fit", years, budgets=True)
    found = fitting.fit(farms.model_class, farms.testing_options, farms.panel, years, _note)
    typer.echo(
        "Where the fitted years predict one another, the errors are {:.1f}% in area and {:.1f}% in water; "
        "assuming no change gives {:.1f}% and {:.1f}%.".format(*found.errors, *found.errors_of_no_change)
    )
    return farms.fitted(found, years), found


def _save(farms: "FarmStudy", found: "Fit | None", years: str, out: Path) -> None:
    from coupler_micro.panel import saving

    if found:
        saving.write_fit(found, farms.panel.tables["crops"].frame, years, out)
        saving.write_yaml(farms.ensemble(), out / saving.ENSEMBLE)
    saving.write_yaml(farms.content, out / saving.STUDY)
