"""How the numbers were made."""

from collections.abc import Iterator

from mrlp.analysis.measures.indicators import REFERENCE_POINT
from mrlp.report.context import ReportContext
from mrlp.report.document import Column, Element, Section, Table, numbers, words
from mrlp.report.prose.wording import amount, listed
from mrlp.store.locations import open_folder
from mrlp.store.manifest import read_manifest

_QUALITY = (
    "Quality is the share of a fixed box that a run's front dominates, so higher is better. The"
    " box reaches from the machines' own area and no cost to a corner worse than random layouts."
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
    " exact up to 50 pairs; the interval beside it inverts it (Hodges and Lehmann). Holm's"
    " correction covers all pairs of configurations on one instance, or in general. Friedman's"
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


def methods_section(context: ReportContext) -> Section:
    return Section(
        "Methods",
        [_QUALITY, _INDICATORS, _STATISTICS, _ANYTIME, *_scales(context), *_origins(context)],
    )


def _scales(context: ReportContext) -> Iterator[Element]:
    if len(frame := context.results.normalisation):
        groups = {
            "Scales to 0": {"Area": "area_origin", "Cost": "cost_origin"},
            "Reference point": {"Area": "reference_area", "Cost": "reference_cost"},
            "Box of quality": {
                "Area from": "box_least_area",
                "Area to": "box_most_area",
                "Cost to": "box_most_cost",
            },
        }
        columns = [context.instance_column, words("Reference front", "reference")]
        columns += [
            Column(header, numbers(header, key, amount).text, group=group)
            for group, keys in groups.items()
            for header, key in keys.items()
        ]
        note = (
            "The values that indicators scale to 0, their reference point, and the box of quality."
        )
        if (context.overview["objective"] == "cost").any():
            note += " Where cost alone counts, areas play no part."
        yield Table("normalisation", "Normalisation of the objectives", frame, columns, note)


def _origins(context: ReportContext) -> Iterator[str]:
    for folder in sorted(set(context.results.folders)):
        manifest = read_manifest(open_folder(folder))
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
