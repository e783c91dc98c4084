"""What a study asks of `coupler ensemble`."""

from __future__ import annotations

from coupler.study.section import Section


class Ensemble(Section):
    pass
