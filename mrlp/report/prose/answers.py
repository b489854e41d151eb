"""The few plain sentences that answer a study or a sweep. `findings.py` has their evidence."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from mrlp.analysis.claims.records import CaveatKind, Claims, Comparison, Difference, Outcome
from mrlp.analysis.measures.catalog import IN_PERCENT
from mrlp.analysis.results import Results, conclusions_of, is_cut, reference_doubts
from mrlp.analysis.sweeps.conclusions import SweepConclusions
from mrlp.analysis.sweeps.verdict import score_name
from mrlp.report.prose.claims import measure_text
from mrlp.report.prose.findings import findings_of, observations, of_leader
from mrlp.report.prose.sweep_findings import GROUP_WORDS, sweep_findings
from mrlp.report.prose.wording import budget_text, counted, counted_range, difference_text, listed

_MOST_FINDINGS, _MOST_RIVALS, _CLOSEST_OF_MANY, _MOST_PAIRS = 5, 7, 3, 2
_DOUBTS = {
    CaveatKind.EVALUATIONS: "their evaluations are different work, so compare at equal seconds",
    CaveatKind.SECONDS: "their runs took unequal times",
    CaveatKind.PROCESSORS: "they ran on different CPU models",
    CaveatKind.FOLDERS: "they were timed on different occasions",
    CaveatKind.CPU_TIME: "the machine was busy during timed runs",
    CaveatKind.OUTSIDE_BOX: "some runs are too poor for quality to measure",
    CaveatKind.UNPAIRED: "some runs have no partner",
    CaveatKind.TUNED_ON: "one was tuned on these plants",
    CaveatKind.FAILED: "some runs failed",
    CaveatKind.RARE_BAD_RUNS: "a few runs are far worse than usual",
}


class Findings(NamedTuple):
    first: list[str]
    details: list[str]


def findings(results: Results) -> Findings:
    details = [*sweep_findings(results), *findings_of(results)]
    if not results.overview["runs"].any():
        return Findings(details, [])
    answers = [list(_of_sweep(sweep)) for sweep in conclusions_of(results)]
    answers += [list(_of_study(claims)) for claims in results.claims if claims.stage == "study"]
    # Of several answers, each is one finding, so that none is parted from its doubts.
    first = [" ".join(answer) for answer in answers] if answers[1:] else list(chain(*answers))
    if results.sweeps.empty:
        first.insert(0, _what_ran(results))
    first = [*reference_doubts(results)[:1], *first, *observations(results, fronts=not answers)]
    first, rest = first[:_MOST_FINDINGS], first[_MOST_FINDINGS:]
    return Findings(first, [text for text in dict.fromkeys(rest + details) if text not in first])


def _what_ran(results: Results) -> str:
    names, instances = results.configurations["configuration"], results.instances["instance"]
    who = listed(names, _MOST_RIVALS)
    if len(names) > _MOST_RIVALS:
        who = counted(len(names), "configuration")
    where = instances[0] if len(instances) == 1 else f"each of {len(instances):,} instances"
    runs = results.summary["runs"]
    times = "once" if (runs == 1).all() else counted_range(runs, "time")
    budgets = " or ".join(map(budget_text, results.configurations["budget"].unique()))
    if is_cut(results):
        return (
            f"{who} ran {times} on {where}. Each run is judged by its last record within {budgets};"
            " one that plans by its budget might do better with just that."
        )
    return f"{who} ran {times} on {where}, for {budgets}."


def _of_study(claims: Claims) -> Iterator[str]:
    leading = of_leader(claims.overall)
    leader, outcomes = leading[0].first, {claim.outcome for claim in leading}
    if outcomes == {Outcome.FIRST_BETTER} and len(leading) + 1 == len(claims.configurations):
        verdict = f"{leader} is the best."
    elif claims.control:
        verdict = f"Each is tested against {leader}, the control."
    elif outcomes == {Outcome.TOO_FEW}:
        verdict = f"There are too few {leading[0].unit} to name a best one in general."
    else:
        verdict = "No configuration is shown to beat all others."
    closest = sorted(leading, key=lambda claim: claim.difference.effect)
    closest = closest[:_CLOSEST_OF_MANY] if len(closest) > _MOST_RIVALS else closest
    margins = listed((_margin(c.second, c.difference) for c in reversed(closest)), _MOST_RIVALS)
    more = len(leading) - len(closest)
    rest = f" These are its closest rivals; it has {more:,} more." if more else ""
    measure = measure_text(leading[0].measure.removesuffix(IN_PERCENT))
    yield f"{verdict} In {measure}, {leader} is {margins}.{rest}"
    tested = [line for line in claims.by_instance if line.outcome != Outcome.TOO_FEW]
    yield from _doubts([*leading, *(c for c in tested if leader in (c.first, c.second))])
    exceptions = [
        f"{word} than {claim.second} on {listed(instances)}"
        for claim in closest
        for word, outcome in [("better", Outcome.FIRST_BETTER), ("worse", Outcome.SECOND_BETTER)]
        if claim.outcome != outcome and (instances := claim.instances_with(outcome))
    ]
    if exceptions:
        yield f"Instance by instance, {leader} is {'; '.join(exceptions)}."


def _margin(rival: str, found: Difference) -> str:
    """Such as "2.1% better than de". A lead that is not shown is called so."""
    if found.ties == found.pairs:
        return f"level with {rival}" if found.pairs else f"not yet paired with {rival}"
    size = f"{_share(found.percent)} " if math.isfinite(found.percent) else ""
    where = " where they differ" if found.ties and size else ""
    if found.outcome.endswith("better"):
        word = "better" if found.outcome == Outcome.FIRST_BETTER else "worse"
        return f"{size}{word} than {rival}{where}"
    why = {Outcome.SAME: "within the margin", Outcome.MIXED: "not borne out by the mean"}
    side = "ahead of" if found.effect >= 0 else "behind"
    return f"{size}{side} {rival}{where} ({why.get(found.outcome, 'may be chance')})"


def _share(percent: float) -> str:
    return f"{difference_text(abs(percent)).removeprefix('+')}%"


def _doubts(claims: Sequence[Comparison]) -> Iterator[str]:
    doubts = []
    for kind, words in _DOUBTS.items():
        having = [c for c in claims if any(caveat.kind == kind for caveat in c.caveats)]
        first = claims[0].first
        if rivals := dict.fromkeys(c.second if c.first == first else c.first for c in having):
            doubts.append(f"{words} ({first} against {listed(rivals)})")
    if doubts:
        yield f"This may not be fair: {'; '.join(doubts)}."


def _of_sweep(sweep: SweepConclusions) -> Iterator[str]:
    algorithm, verdicts = sweep.design.algorithm, sweep.verdicts
    baseline, best = (sweep.setting_text(i or "") for i in (sweep.baseline_id, sweep.best_id))
    baseline, tried = baseline or "its defaults", counted(len(sweep.trials), "trial")
    keep = f"Keep the baseline, {algorithm} with {baseline}"
    if sweep.baseline_won:
        yield f"{keep}: none of {tried} beat it."
    elif not verdicts:
        why = "runs that it needs are missing" if sweep.finished else "the sweep is unfinished"
        yield f"{keep}, for the present: there is no verdict, since {why}."
    else:
        wins = [verdict.difference.outcome == Outcome.FIRST_BETTER for verdict in verdicts]
        worse = any(verdict.difference.outcome == Outcome.SECOND_BETTER for verdict in verdicts)
        use = f"Use this: {algorithm} with {best}, in place of {baseline}"
        if wins[-1] and not worse:
            yield f"{use}. It is the best of {tried}."
        elif any(wins) and not worse:
            yield f"{use}, but only on the tuning instances. On others, keep the baseline."
        else:
            yield f"{keep}. The best of {tried}, {best}, is not shown to be better in general."
        gains = listed(
            f"{_margin('the baseline', each.difference)} on the {GROUP_WORDS[each.group]}"
            for each in reversed(verdicts)
        )
        lost = [name for each in verdicts for name in each.instances_with(Outcome.SECOND_BETTER)]
        but = f" It is worse on {listed(lost)}." if lost else ""
        yield f"In {score_name(sweep.design.score)} on fresh runs, the best trial is {gains}.{but}"
        line = verdicts[0].by_instance[0]
        yield from _doubts([replace(line, caveats=sweep.caveats)])
    if sweep.finished:
        yield from filter(None, [_what_matters(sweep), " ".join(_interactions(sweep))])


def _what_matters(sweep: SweepConclusions) -> str:
    """The parameters whose effect is shown, from the largest."""
    level, shown, others = sweep.trials["score"].mean(), [], []
    for effect in sorted(sweep.effects, key=lambda effect: -effect.overall.gain.estimate):
        change = effect.overall
        if change.outcome == Outcome.DIFFER:
            gain = _share(100 * change.gain.estimate / level)
            shown.append(f"{effect.parameter} ({gain}, going from {change.start} to {change.end})")
        else:
            others.append(effect.parameter)
    for step in sweep.ablation.steps if sweep.ablation and not sweep.effects else ():
        if step.difference.outcome == Outcome.FIRST_BETTER:
            shown.append(f"{step.label} ({_share(step.difference.percent)})")
        elif step.difference.outcome != Outcome.SECOND_BETTER:
            others += step.changed
    lead = sweep.sensitivities[0].lead if sweep.sensitivities else None
    parts = [f"{lead.parameter} matters most."] if lead and lead.shown else []
    if shown:
        parts.append(f"What matters, with its gain in score: {listed(shown, _MOST_RIVALS)}.")
    if others := [name for name in others if not (lead and lead.shown and name == lead.parameter)]:
        parts.append(f"No effect is shown for {listed(others, _MOST_RIVALS)}.")
    return " ".join(parts)


def _interactions(sweep: SweepConclusions) -> Iterator[str]:
    for x, y in islice(sweep.responses.interacting(), _MOST_PAIRS):
        yield f"{x} and {y} seem to interact (not tested), so choose them together."
    for found in sweep.sensitivities[:1]:
        if joint := [x for x, own in found.first_order.items() if found.total[x].low > own.high]:
            yield f"The effect of {listed(joint)} seems to depend on other parameters."
