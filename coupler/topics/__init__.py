"""The sections of a report. Each looks at the results and says what they allow, which may be nothing."""

from __future__ import annotations

from coupler.report.measures import measures
from coupler.report.parts import Section
from coupler.report.topics import (
    designs,
    economy,
    ensemble,
    farms,
    method,
    overview,
    quality,
    river,
    variables,
)
from coupler.report.view import View


def sections(view: View) -> list[Section]:
    totals = measures(view.data)
    findings = [
        Section.of("designs", "The coupling designs compared", designs.parts(view)),
        Section.of("uncertainty", "How sure the answer is", ensemble.uncertainty(view)),
        Section.of("robustness", "Which policy is robust", ensemble.robustness(view)),
        Section.of("water", "Water and the farms", farms.water_and_profit(view, totals)),
        Section.of("burden", "Who bears it", farms.burden(view)),
        Section.of("land", "Land and crops", farms.land(view, totals)),
        Section.of("economy", "The economy", economy.parts(view, totals)),
        Section.of("river", "The river", river.parts(view, totals)),
    ]
    others = variables.shown(view, everything=not any(findings))
    everything = [
        Section.of("scenarios", "The scenarios", overview.parts(view, totals, others)),
        *findings,
        Section.of("more", "Further results" if any(findings) else "Results", variables.parts(view, others)),
        Section.of("convergence", "Convergence", quality.convergence(view)),
        Section.of("calibration", "Calibration and checks", quality.calibration(view)),
        Section.of("models", "Models and links", method.models(view)),
        Section.of("inputs", "Where the inputs come from", method.inputs(view)),
    ]
    return [section for section in everything if section]
