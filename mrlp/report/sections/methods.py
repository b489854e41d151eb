"""How the numbers were made."""

from collections.abc import Iterator

from mrlp.analysis.measures.indicators import REFERENCE_POINT
from mrlp.analysis.results import sources_of
from mrlp.report.context import ReportContext
from mrlp.report.document import Element, Section, Table, numbers, words
from mrlp.report.prose.objective_words import axis_words, words_for
from mrlp.report.prose.wording import amount, listed

_QUALITY = (
    "Quality is the share of a fixed box that a run's front dominates, so higher is better. The"
    " box reaches from {bounds} to a corner worse than random layouts."
    " It depends on the instance alone, and it still ranks runs whose hypervolume is 0. Where cost"
    " alone counts, quality is 1 − cost / the box's cost."
)
_INDICATORS = (
    "For hypervolume, IGD+ and additive epsilon, both objectives are scaled so that the reference"
    " front spans [0, 1]; where it has no span, one unit is its own value. The reference point is"
    f" ({REFERENCE_POINT}, {REFERENCE_POINT}), and the hypervolume ratio divides by the reference"
    " front's. Lower is better for IGD+ and epsilon. Values against a pooled front change when"
    " runs are added. The knee is the point farthest below the line between a front's ends."
)
_STATISTICS = (
    "A claim about one instance rests on runs paired by seed, never across budgets or the stages of"
    " a sweep. A claim about instances in general rests on plants: variants of one plant count as"
    " one, by their mean difference. Wilcoxon's test is two-sided at 5%, leaves ties out, and is"
    " exact up to 50 pairs; the interval beside it inverts it (Hodges and Lehmann). A side is"
    " better only if a sign-flip test of the mean agrees, also with its failed runs as the worst."
    " Holm's weighted correction covers all of a study's comparisons, and a sequential study spends"
    " that error rate over its looks (Lan and DeMets). “The same within the margin” rests on two"
    " one-sided tests. Friedman's"
    " p-value comes from shuffling each plant's ranks, or from χ² above 1,000 ranks. Intervals of"
    " medians come from the sign test. Runs that found nothing feasible count as the worst, and"
    " runs on which a sweep chose a setting are never tested. Where no difference is shown, there"
    " may still be one."
)
_ANYTIME = (
    "Success rates, expected running times and ECDFs are as IOHanalyzer defines them. A run reaches"
    " a target at the first record of its trace that meets it. Runs record at 100, 150, 200, 300"
    " evaluations and so on, so a running time in evaluations is up to 50% late. Timed runs also"
    " record improvements in between."
)


def methods_section(context: ReportContext) -> Iterator[Section]:
    quality = _QUALITY.format(bounds=listed(words_for(axis).bound for axis in context.axes))
    texts = [quality, _INDICATORS, _STATISTICS, _ANYTIME]
    yield Section("Methods", [*texts, *_scales(context), *_origins(context)])


def _scales(context: ReportContext) -> Iterator[Element]:
    if len(frame := context.results.normalisation):
        groups = {
            "Scales to 0": {axis.title: f"{axis.name}_origin" for axis in context.axes},
            "Reference point": {axis.title: f"reference_{axis.name}" for axis in context.axes},
            "Box of quality": {
                f"{axis.title} {word}": f"box_{end}_{axis.name}"
                for axis in context.axes
                for word, end in [("from", "least"), ("to", "most")]
            },
        }
        columns = [context.instance_column, words("Reference front", "reference")]
        columns += [
            numbers(header, key, amount, group)
            for group, keys in groups.items()
            for header, key in keys.items()
            if key in frame
        ]
        note = (
            "The values that indicators scale to 0, their reference point, and the box of quality."
        )
        for alone in context.singles:
            note += f" Where {alone} alone counts, {axis_words(alone)[0].plural} play no part."
        yield Table("normalisation", "Normalisation of the objectives", frame, columns, note)


def _origins(context: ReportContext) -> Iterator[str]:
    manifests = {str(source.folder): source.manifest for source in sources_of(context.results)}
    for _, manifest in sorted(manifests.items()):
        text = f"“{manifest.plan.name}” has the seed {manifest.plan.seed}"
        if calls := manifest.invocations:
            cpus = dict.fromkeys(
                cpu for call in calls for cpu in [call["cpu"], *call["nodes"].values()]
            )
            versions = dict.fromkeys(call["versions"]["mrlp"] for call in calls)
            text += (
                f", and was run from {calls[0]['started'][:10]} with mrlp {listed(versions)} on"
                f" {listed(cpus)}"
            )
        yield f"{text}."
