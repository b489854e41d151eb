"""The picture beside the findings."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from mrlp.analysis.measures.catalog import IN_PERCENT, measure_called
from mrlp.analysis.results import Results, conclusions_of
from mrlp.analysis.sweeps.verdict import score_name
from mrlp.report.document import Explorer, LazyFigure, Section
from mrlp.report.figures.comparisons import draw_intervals
from mrlp.report.prose.claims import measure_text
from mrlp.report.prose.findings import of_leader
from mrlp.report.prose.sweep_findings import GROUP_WORDS

_MOST_LINES = 8
_CAPTION = (
    "A dot is the measured lead, and its line the range in which the true lead may lie. A dot"
    " without a line rests on too few runs or plants."
)


def answer_picture(results: Results, sections: Sequence[Section]) -> LazyFigure | None:
    """The leads that the findings state, or else the first figure of the page's first instance."""
    studied = [claims for claims in results.claims if claims.stage == "study"]
    if sweep := next((each for each in conclusions_of(results) if each.verdicts), None):
        title, measure, sign = (
            "The best trial against the baseline",
            score_name(sweep.design.score),
            1,
        )
        lines = [(GROUP_WORDS[each.group], each.difference) for each in sweep.verdicts]
    elif studied:
        leading = of_leader(studied[0].overall)
        name = leading[0].measure.removesuffix(IN_PERCENT)
        title, measure = f"{leading[0].first} against each rival", measure_text(name)
        sign = 1 if measure_called(name).higher_is_better else -1
        lines = sorted(((c.second, c.difference) for c in leading), key=lambda line: line[1].effect)
    else:
        lines = []
    if lines := [line for line in lines if math.isfinite(line[1].percent) and line[1].estimate]:
        labels, found = zip(*lines[:_MOST_LINES], strict=True)
        ends = [
            np.array([d.estimate, d.low, d.high]) * sign * d.percent / d.estimate for d in found
        ]
        draw = partial(draw_intervals, title, f"Lead in {measure} (%)", labels, np.array(ends), 0.0)
        return LazyFigure("answer", _CAPTION, draw)
    elements = [x for section in sections for panel in section.panels[:1] for x in panel.elements]
    return next((x.front for x in elements if isinstance(x, Explorer)), None)
