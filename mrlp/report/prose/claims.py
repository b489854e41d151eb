"""Claims in words. Every sentence about a test or the size of an effect is made here."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import assert_never

from mrlp.analysis.claims.caveats import BAD_SHARE, LEAST_CPU_SHARE
from mrlp.analysis.claims.observations import RowChoice
from mrlp.analysis.claims.records import (
    Caveat,
    CaveatKind,
    Claims,
    Comparison,
    Difference,
    EffectSize,
    Outcome,
    Ranking,
    Unit,
)
from mrlp.analysis.measures.catalog import IN_PERCENT, title_of
from mrlp.problem.objectives import AREA
from mrlp.report.prose.wording import amount, counted, difference_text, listed, marked, p_is

_SIZE_PLACES = 7  # beyond these, a mean difference is the rounding of its sums
_VERBS = {
    Outcome.FIRST_BETTER: "is better than",
    Outcome.SECOND_BETTER: "is worse than",
    Outcome.SAME: "is the same within the margin as",
    Outcome.MIXED: "has a mixed result against",
    Outcome.NO_DIFFERENCE: "is not shown to differ from",
    Outcome.TOO_FEW: "cannot yet be compared with",
}


def verdict_text(first: str, second: str, difference: Difference) -> str:
    """Such as "A is not shown to differ from B"."""
    if difference.outcome == Outcome.SAME:
        return f"{first} and {second} are the same within the margin of {margin_text(difference)}"
    if difference.outcome == Outcome.MIXED:
        ahead, behind = (first, second) if difference.effect > 0 else (second, first)
        return f"there is no verdict on {ahead} against {behind}, though it is usually ahead"
    return f"{first} {_VERBS[difference.outcome]} {second}"


def margin_text(difference: Difference) -> str:
    return f"{100 * difference.margin:g}%"


def by_percent(difference: Difference, measure: str) -> str:
    """Such as " by 2.3% in quality"; empty unless one side is better and a percentage has sense."""
    if not difference.outcome.endswith("better") or not math.isfinite(difference.percent):
        return ""
    size = difference_text(abs(difference.percent)).removeprefix("+")
    where = " where they differ" if difference.ties else ""
    return f" by {size}% in {measure_text(measure.removesuffix(IN_PERCENT))}{where}"


def family_text(claims: Claims) -> str:
    """What the error rate covers."""
    text = "The chance that any claim here is false is at most 5%"
    if claims.sequential:
        text += ", although instances stop once their answer is clear"
    if claims.family > 1:
        pairs = "" if claims.control is None else f" with {claims.control}"
        text += f": the study's {claims.family:,} comparisons{pairs} are tested as one family"
    return f"{text}."


def evidence_text(difference: Difference, measure: str, unit: Unit) -> str:
    """Such as "9 wins and 1 loss on 10 seeds; quality +0.012, 95% interval ...; p = 0.004"."""
    units = counted(difference.pairs, unit.removesuffix("s"))
    if difference.outcome == Outcome.TOO_FEW:
        return f"{units}, where a test takes {difference.needed}"
    if difference.ties == difference.pairs:
        return f"they tie on all {units}"
    losses = f"{difference.losses:,} {'loss' if difference.losses == 1 else 'losses'}"
    counts = [counted(difference.wins, "win"), losses]
    estimate = f"{measure_text(measure)} {difference_text(difference.estimate)}"
    if difference.ties:
        counts.append(counted(difference.ties, "tie"))
        estimate += " where they differ"
    if not math.isnan(difference.low):
        ends = f"{difference_text(difference.low)} to {difference_text(difference.high)}"
        estimate += f", {level_text(difference.confidence)} interval {ends}"
    p_value = p_is(difference.p_holm)
    if difference.p_holm != difference.p_value:
        p_value = f"corrected {p_value}"
    return f"{listed(counts)} on {units}; {estimate}; {p_value}"


def comparison_text(claim: Comparison) -> str:
    """The verdict, its evidence, and the size of a difference that is shown."""
    found = claim.difference
    evidence = evidence_text(found, claim.measure, claim.unit)
    verdict = verdict_text(claim.first, claim.second, found)
    kinds = {caveat.kind: caveat for caveat in claim.caveats}
    better = found.outcome in (Outcome.FIRST_BETTER, Outcome.SECOND_BETTER)
    if better and claim.unequal_work:
        verdict += ", but with unequal work"
    if percent := by_percent(found, claim.measure):
        verdict += f",{percent}" if claim.unequal_work else percent
    if found.mixed and not found.same:
        verdict += f": {_why_mixed(kinds)}"
    if claim.instance and (fixed := kinds.get(CaveatKind.DETERMINISTIC)):
        alone = claim.first if fixed.first else claim.second
        evidence = f"the one run of {alone} against each run of the other: {evidence}"
        if fixed.first and fixed.second:
            evidence = "each has one run, which no test can compare"
    text = f"{verdict} ({evidence})."
    if (better or found.mixed) and (size := size_text(claim.size)):
        text += f" In the mean, {'that is' if better else f'{claim.first} has'} {size}."
    return text


def _why_mixed(caveats: Collection[CaveatKind]) -> str:
    if CaveatKind.FAILED in caveats:
        return "the lead does not last when its failed runs count as the worst"
    if CaveatKind.OUTSIDE_BOX in caveats:
        return "quality is too tiny here to go by, and the means do not bear it out"
    return "its losses are so large that it may be no better in the mean"


def outcomes_text(claims: Iterable[Comparison]) -> str:
    """One configuration against many, such as "is better than A and B, and is worse than C"."""
    rivals: dict[Outcome, list[str]] = {outcome: [] for outcome in _VERBS}
    for claim in claims:
        rivals[claim.outcome].append(claim.second)
    return ", and ".join(
        f"{_VERBS[outcome]} {listed(names) if len(names) <= 3 else f'{len(names):,} others'}"
        for outcome, names in rivals.items()
        if names
    )


def friedman_text(ranking: Ranking) -> str:
    if ranking.outcome == Outcome.TOO_FEW:
        return (
            f"That order is no conclusion: Friedman's test takes {ranking.needed} plants, and"
            f" there {'is' if ranking.plants == 1 else 'are'} {ranking.plants}."
        )
    shows = "shows" if ranking.outcome == Outcome.DIFFER else "does not show"
    return (
        f"Taken by itself, Friedman's test {shows} that the ranks differ ({p_is(ranking.p_value)});"
        " it is no part of the findings."
    )


def caveat_sentences(claims: Sequence[Comparison]) -> list[str]:
    """A sentence for each kind of caveat, with the figures of the first comparison that has it."""
    having: dict[CaveatKind, list[tuple[Comparison, Caveat]]] = {}
    several_instances = len({claim.instance for claim in claims}) > 1
    for claim in claims:
        for caveat in claim.caveats:
            having.setdefault(caveat.kind, []).append((claim, caveat))
    sentences = []
    for (claim, caveat), *more in (having[kind] for kind in CaveatKind if kind in having):
        text = _caveat_text(claim.first, claim.second, caveat)
        if claim.instance is not None and several_instances:
            text = f"On {claim.instance}: {text}"
        others = {frozenset((c.first, c.second)) for c, _ in more} - {
            frozenset((claim.first, claim.second))
        }
        if others:
            text += f" This also applies to {counted(len(others), 'other pair')} of configurations."
        sentences.append(text)
    return sentences


def _caveat_text(first: str, second: str, caveat: Caveat) -> str:
    seconds = f"{caveat.first:.3g} s for {first} and {caveat.second:.3g} s for {second}"
    runs = f"{caveat.first:,.0f} of {first} and {caveat.second:,.0f} of {second}"
    pairs = f"{caveat.first:,.0f} of their pairs of timed runs"
    match caveat.kind:
        case CaveatKind.EVALUATIONS:
            return (
                f"This is no fair comparison: {first} and {second} count different kinds of"
                f" evaluation, and the median run took {seconds}. Compare them at equal seconds."
            )
        case CaveatKind.SECONDS:
            return f"The work is unequal: the median run took {seconds}."
        case CaveatKind.PROCESSORS:
            return f"{first} and {second} ran on different CPU models in {pairs}."
        case CaveatKind.FOLDERS:
            return (
                f"{first} and {second} did not take turns in {pairs}, which come from different"
                " folders. A change in the machine's load or speed may pass for a difference."
            )
        case CaveatKind.CPU_TIME:
            return (
                f"The machine was busy: some timed runs got CPU time for under"
                f" {LEAST_CPU_SHARE:.0%} of their wall time ({runs})."
            )
        case CaveatKind.INFEASIBLE:
            return f"Runs that found no feasible layout count as the worst ({runs})."
        case CaveatKind.OUTSIDE_BOX:
            return (
                f"Some runs lie outside the box in which quality is measured ({runs}). Their"
                " quality is tiny and only orders them; for sizes, compare by hypervolume ratio or"
                " by an objective."
            )
        case CaveatKind.UNPAIRED:
            return (
                f"Seeds that only one side has are not tested: {first} lacks"
                f" {caveat.second:,.0f}, and {second} lacks {caveat.first:,.0f}."
            )
        case CaveatKind.FAILED:
            return (
                f"Some runs failed ({runs}). A side counts as ahead only if it stays so with its"
                " failed runs as the worst."
            )
        case CaveatKind.RARE_BAD_RUNS:
            return (
                f"A few runs are over {BAD_SHARE:.0%} worse than usual ({runs}). Such runs can"
                " outweigh many small wins, and few seeds may miss them."
            )
        case CaveatKind.DETERMINISTIC:
            fixed = [
                name for name, once in [(first, caveat.first), (second, caveat.second)] if once
            ]
            return f"The one run of {listed(fixed)} on an instance stands for all its seeds."
        case CaveatKind.TUNED_ON:
            return (
                f"A sweep tried {first} or {second} on some of these plants, so only its held-out"
                " plants speak for others."
            )
    assert_never(caveat.kind)


def row_choice_text(choice: RowChoice) -> str:
    plant = marked(choice.plant, choice.synthetic)
    if len(choice.tried) == 1:
        return f"Only one row count of {plant} has a finished run, so there is no choice yet."
    text = (
        f"By the layouts found with {len(choice.tried)} row counts for {plant}, the best is"
        f" {counted(choice.best, 'row')}"
    )
    if choice.objectives.single:
        text += f", at a {choice.objectives} of {amount(choice.least)}"
        text += "." if AREA in choice.objectives.minimised else "; floor area is not counted."
    elif choice.alone:
        text += ": no other count adds a point to the joint front."
    else:
        x, y = choice.objectives.names
        text += (
            f", whose front has {choice.hypervolume_ratio:.1%} of the joint front's hypervolume."
            f" The least {x} is with {counted(choice.with_least[x], 'row')}, and the least {y}"
            f" with {counted(choice.with_least[y], 'row')}."
        )
    if not choice.equal_runs:
        text += " The counts have unequal numbers of finished runs, so this may mislead."
    if choice.leaves_row_empty:
        text += " Some of its best layouts leave a row empty."
    elif choice.best == max(choice.tried):
        text += " More rows were not tried."
    return text


def measure_text(measure: str) -> str:
    """A measure's name inside a sentence. Any other name, such as "score", stays as it is."""
    title = measure if measure.endswith(" score") else title_of(measure)
    return title if title.isupper() else title[0].lower() + title[1:]


def size_text(size: EffectSize) -> str:
    """Such as "hypervolume ratio +0.1, least area -1.2% and least cost -3.4%"; may be empty."""
    parts = [("hypervolume ratio", size.hypervolume_ratio, "")]
    parts += [(f"least {name}", value, "%") for name, value in size.percents.items()]
    return listed(
        f"{name} {size_number(value)}{unit}" for name, value, unit in parts if not math.isnan(value)
    )


def size_number(value: float) -> str:
    return difference_text(round(value, _SIZE_PLACES))


def level_text(confidence: float) -> str:
    """A confidence level, with enough decimals that it does not round to 100%."""
    places = max(0, 1 - math.floor(math.log10(100 * (1 - confidence))))
    return f"{round(100 * confidence, places):.{places}f}".rstrip("0").rstrip(".") + "%"
