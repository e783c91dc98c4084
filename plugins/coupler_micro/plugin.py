"""Registers the farm models."""

from coupler import hookimpl


@hookimpl
def coupler_models() -> dict[str, str]:
    return {
        "ces": "coupler_micro.ces.model:Ces",
        "pmaup": "coupler_micro.pmaup.model:Pmaup",
        "pmp": "coupler_micro.pmp.model:Pmp",
        "lp": "coupler_micro.lp.model:Lp",
        "stated_choice": "coupler_micro.stated_choice.model:StatedChoice",
    }


@hookimpl
def coupler_commands() -> dict[str, tuple[str, str]]:
    return {
        "backtest": ("coupler_micro.panel.cli:backtest", "Score a farm model on years that it has not seen."),
        "calibrate farms": ("coupler_micro.panel.cli:farms", "Fit a farm model's response to past years."),
    }
