"""A sweep's claims in words, for the page and for the terminal alike."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mrlp.analysis.claims.records import EffectSize, Outcome
from mrlp.analysis.results import Results, conclusions_of
from mrlp.analysis.statistics.ranks import Interval
from mrlp.analysis.statistics.signed_ranks import pairs_needed
from mrlp.analysis.sweeps.conclusions import SweepConclusions
from mrlp.analysis.sweeps.effects import Disagreement, Effect, LevelChange
from mrlp.analysis.sweeps.sobol import Sensitivity, SobolOutcome, missed_share
from mrlp.analysis.sweeps.verdict import Ablation, Group, Verdict, score_name
from mrlp.report.prose.claims import by_percent, caveat_sentences, evidence_text, size_text
from mrlp.report.prose.wording import counted, difference_text, listed, quality_text

_MOST_LINES = 8  # with more instances, a verdict's lines are left to its table
_METHODS = {"grid": "Grid sweep", "sobol": "Sobol sweep", "tpe": "Tuning"}
GROUP_WORDS = {Group.TUNING: "tuning instances", Group.HOLDOUT: "held-out instances"}
_THE_WINNER = {
    Outcome.FIRST_BETTER: "the winner is better than the baseline",
    Outcome.SECOND_BETTER: "the winner is worse than the baseline",
    Outcome.NO_DIFFERENCE: "the winner is not shown to be better than the baseline",
    Outcome.MIXED: "there is no verdict, since the mean does not bear out the usual run",
    Outcome.TOO_FEW: "there are too few {unit} for a verdict",
}


def sweep_findings(results: Results) -> list[str]:
    """The findings of every sweep among the results; none for a study."""
    sweeps, found = conclusions_of(results), []
    for number, sweep in enumerate(sweeps, 1):
        sentences = findings_of_sweep(sweep)
        if len(sweeps) > 1 and sentences:
            sentences[0] = f"{sweep_title(sweep, number)}. {sentences[0]}"
        found += sentences
    return found


def sweep_title(sweep: SweepConclusions, number: int | None) -> str:
    """`number` tells the sweep from others in one report."""
    method = _METHODS[sweep.design.method]
    return method if number is None else f"{method} {number}: {sweep.plan.name}"


def findings_of_sweep(sweep: SweepConclusions) -> list[str]:
    found = [*_progress(sweep), *_winner(sweep)]
    for verdict in sweep.verdicts:
        found += verdict_sentences(verdict, sweep.design.score)
    if sweep.caveats:
        found += caveat_sentences(
            [replace(sweep.verdicts[0].by_instance[0], caveats=sweep.caveats)]
        )
    if sweep.ablation:
        found.append(ablation_sentence(sweep.ablation, sweep.design.score))
    if sweep.sensitivities:
        found.append(sensitivity_sentence(sweep))
    if sweep.sensitivities[2:]:
        found += _sensitivity_by_instance(sweep.sensitivities[1:])
    if sweep.finished and sweep.effects:
        found += _effects(sweep.effects, sweep.design.method)
        if sweep.design.method == "sobol" and sweep.trials["score"].isna().any():
            found.append(
                "Some trials have no score, so a parameter's levels may average over different"
                " parts of the space, which can pass for an effect."
            )
    if sweep.verdicts or (sweep.finished and sweep.effects):
        found.append(
            "The chance that any claim about this sweep is false is at most 5%: all are tested as"
            " one family."
        )
    return found


def _progress(sweep: SweepConclusions) -> Iterator[str]:
    if sweep.outdated:
        yield (
            "An older mrlp made this sweep's choices by scores that ignored layouts outside the box"
            " of quality. The scores here are mended; to choose by them, sweep into a new folder."
        )
    if not sweep.finished:
        yield f"The sweep is unfinished: {counted(len(sweep.trials), 'trial')} ended so far."
    if len(sweep.trials) and (failed := (sweep.trials["state"] == "failed").sum()):
        yield f"{counted(failed, 'trial')} failed."


def _winner(sweep: SweepConclusions) -> Iterator[str]:
    if sweep.baseline_won:
        yield "No configuration was better than the baseline, so the baseline is the winner."
    elif sweep.best_trial is not None and sweep.best_id:
        trial = sweep.trials.iloc[sweep.best_trial]
        score = quality_text(trial["score"])
        named = f"trial {trial['trial']}: {sweep.setting_text(sweep.best_id)}"
        if sweep.finished and sweep.winner_id:
            yield f"The winner is {named}."
            if not sweep.verdicts:
                yield "There is no verdict, because runs that it needs have failed or are missing."
        elif sweep.best_id == sweep.baseline_id:
            yield f"Of the complete trials, the baseline scores highest ({score})."
        else:
            yield (
                f"The highest score, {score}, is that of {named}. It is flattered by"
                " chance, and has not been tested on fresh seeds."
            )


def verdict_sentences(verdict: Verdict, score: str) -> list[str]:
    """The verdict on a group of instances, then a line for each of them."""
    difference, lines, measure = verdict.difference, verdict.by_instance, score_name(score)
    names = [str(line.instance) for line in lines if line.instance not in verdict.familiar]
    where = _where(verdict.group, verdict.unit == "seeds", names)
    outcome = _THE_WINNER[difference.outcome].format(unit=verdict.unit) + by_percent(
        difference, measure
    )
    text = f"On {where}, {outcome} ({evidence_text(difference, measure, verdict.unit)})."
    if size := size_text(verdict.size):
        text += f" In the mean, it gives {size}."
    if verdict.group == Group.HOLDOUT and verdict.unit == "seeds":
        text += f" A claim about plants in general takes {pairs_needed()} held-out plants."
    if verdict.familiar:
        text += f" Left out as variants of a tuning plant: {listed(verdict.familiar)}."
        if verdict.group == Group.TUNING:
            text += " So there is no held-out verdict; hold out other plants for one."
    better, worse = map(verdict.instances_with, (Outcome.FIRST_BETTER, Outcome.SECOND_BETTER))
    if len(lines) == 1:
        return [text]
    if all(line.outcome == Outcome.TOO_FEW for line in lines):
        return [
            f"{text} To judge each instance by itself, set confirmations to"
            f" {lines[0].difference.needed} or more."
        ]
    if better and worse:
        text += " The instances disagree."
    if len(lines) > _MOST_LINES:
        shown = f"better on {len(better)} of the {len(lines)}"
        shown += f" and worse on {listed(worse)}" if worse else " and worse on none"
        return [f"{text} Instance by instance, it is shown to be {shown}."]
    return [
        text,
        *(
            f"On {line.instance}, {_THE_WINNER[line.outcome].format(unit='seeds')}"
            f"{by_percent(line.difference, measure)}"
            f" ({_joined(evidence_text(line.difference, measure, 'seeds'), line.size)})."
            for line in lines
        ),
    ]


def _where(group: Group, by_seeds: bool, names: Sequence[str]) -> str:
    kind = "held-out instance" if group == Group.HOLDOUT else "tuning instance"
    which = f"the {kind}s" if names[1:] else f"the {kind} {names[0]}"
    if by_seeds and names[1:]:
        which += ", in their mean"
    return which if group == Group.HOLDOUT else f"fresh seeds of {which}"


def ablation_sentence(ablation: Ablation, score: str) -> str:
    steps = ablation.steps
    text = (
        f"The path from the baseline to the winner has {len(steps)} steps, measured on"
        f" {_where(ablation.group, ablation.unit == 'seeds', ablation.instances)}."
    )
    for step in steps:
        if step.difference.significant:
            verb = "helps" if step.difference.outcome == Outcome.FIRST_BETTER else "harms"
            evidence = evidence_text(step.difference, score_name(score), ablation.unit)
            text += f" {step.label} {verb} ({_joined(evidence, step.size)})."
    if steps[0].difference.outcome == Outcome.TOO_FEW:
        return f"{text} Testing them takes {steps[0].difference.needed} {ablation.unit}."
    if others := [step.label for step in steps if not step.difference.significant]:
        text += f" Not shown to matter: {'; '.join(others)}."
    return text


def sensitivity_sentence(sweep: SweepConclusions) -> str:
    """The Sobol indices of the mean score."""
    found, scope = sweep.sensitivities[0], " of the mean score" if sweep.sensitivities[2:] else ""
    if found.outcome != SobolOutcome.ESTIMATED:
        text = f"There are no Sobol indices{scope}, because {_why_no_index(found)}."
    else:
        totals = sorted(found.total.items(), key=lambda item: -item[1].estimate)
        shares = listed((f"{name} {_share(index)}" for name, index in totals), most=6)
        text = f"Total Sobol indices{scope}, with 95% intervals: {shares}."
        if found.lead and found.lead.shown:
            lead = f"by {_estimate(found.lead.margin)}"
            text += f" {found.lead.parameter} matters most (ahead of {found.lead.rival} {lead})."
        elif found.lead:
            text += " No one parameter is shown to matter most."
        text += f" Seed noise is {found.noise_share:.0%} of the variance of a trial's score."
        text += (
            f" {found.groups:,} groups of trials can miss {missed_share(found.groups):.1%} of the"
            " space, and a cliff there would change the indices and their order."
        )
    planned = (len(sweep.trials) - 1) // (len(sweep.design.space) + 2)
    if found.groups < planned:
        text += (
            f" {planned - found.groups:,} of {planned:,} groups hold a failed or skipped trial and"
            " are left out, so this may not hold for the whole space."
        )
    return text


def _why_no_index(found: Sensitivity) -> str:
    if found.outcome == SobolOutcome.CONSTANT:
        return "every setting gives the same score"
    if found.outcome == SobolOutcome.FEW_TRIALS:
        return f"there are too few trials for reliable indices; use {found.needed:,} or more"
    return (
        f"with {counted(found.replications, 'replication')} the variance between settings cannot be"
        f" told from seed noise; try {found.needed:,} replications"
    )


def _sensitivity_by_instance(found: Sequence[Sensitivity]) -> Iterator[str]:
    leaders: dict[str, list[str]] = {}
    for each in found:
        if each.lead and each.lead.shown:
            leaders.setdefault(each.lead.parameter, []).append(str(each.instance))
    parts = "; ".join(f"{name} matters most on {listed(on)}" for name, on in leaders.items())
    if leaders:
        yield f"The instances disagree: {parts}." if len(leaders) > 1 else f"By instance, {parts}."
    lacking = [each for each in found if each.outcome != SobolOutcome.ESTIMATED]
    if 0 < len(lacking) < len(found):
        yield (
            f"There are no indices on {listed(each.instance for each in lacking)}. On"
            f" {lacking[0].instance}, {_why_no_index(lacking[0])}."
        )


def _effects(effects: Sequence[Effect], method: str) -> Iterator[str]:
    if all(effect.overall.outcome == Outcome.TOO_FEW for effect in effects):
        had = effects[0].replications
        yield (
            f"With {counted(had, 'replication')}, there are too few to test the effect of a"
            f" parameter; use {max(effects[0].needed, had + 1)} or more."
        )
        return
    others = "at the baseline" if method == "grid" else "varying freely"
    for effect in effects:
        name = f"{effect.parameter}, with the others {others}" if effects[1:] else effect.parameter
        yield f"{name}: {effect_sentence(effect)}"


def effect_sentence(effect: Effect) -> str:
    """What one parameter does to the mean score, and on which instances it does otherwise."""
    overall, each = effect.overall, effect.by_instance
    where = f"in the mean of the {len(each)} instances" if each[1:] else _on(overall)
    if overall.outcome == Outcome.DIFFER:
        text = f"{where}, {_going(overall)} {_gives(overall)}."
    elif effect.bound == 0:
        values = "all values" if effect.levels[0] == effect.levels[1] else "the compared values"
        text = f"{where}, {values} gave the same scores."
    else:
        text = (
            f"{where}, no two values are shown to differ, and none is ahead of another by more than"
            f" {difference_text(effect.bound).removeprefix('+')} in score."
        )
    if effect.levels[0] < effect.levels[1]:
        compared, levels = effect.levels
        text += f" Of its {levels:,} levels, the best and {compared - 1} more were compared."
    shown = [change for change in each if change.outcome == Outcome.DIFFER]
    if effect.disagreement:
        text += f" {_disagreement(effect.disagreement)}"
    elif shown and each[1:] and overall.outcome != Outcome.DIFFER:
        change = max(shown, key=lambda change: change.gain.estimate)
        text += f" But {_on(change)}, {_going(change)} {_gives(change)}."
    return text


def _disagreement(found: Disagreement) -> str:
    first, second = found.first, found.second
    if found.gap is None:
        return (
            f"The instances disagree: {_on(first)}, {_going(first)} {_gives(first)}, but"
            f" {_on(second)} it {_gives(second)}."
        )
    sides = (
        f"{difference_text(change.gain.estimate)} {_on(change)}"
        + (f" ({size})" if (size := size_text(change.size)) else "")
        for change in (first, second)
    )
    return (
        f"The effect differs between instances: {_going(first)} changes the score by"
        f" {' and by '.join(sides)}; the gap is {_estimate(found.gap)}."
    )


def _on(change: LevelChange) -> str:
    count = len(change.instances)
    return f"on {change.instances[0]}" if count == 1 else f"on the other {count}"


def _going(change: LevelChange) -> str:
    return f"going from {change.start} to {change.end}"


def _gives(change: LevelChange) -> str:
    evidence = _joined(_ends(change.gain), change.size)
    return f"changes the score by {difference_text(change.gain.estimate)} ({evidence})"


def _estimate(interval: Interval) -> str:
    return f"{difference_text(interval.estimate)}, {_ends(interval)}"


def _ends(interval: Interval) -> str:
    return f"95% interval {difference_text(interval.low)} to {difference_text(interval.high)}"


def _share(index: Interval) -> str:
    """The ends are rounded outwards, so that the interval in print covers as often."""
    low, high = math.floor(100 * index.low + 1e-9), math.ceil(100 * index.high - 1e-9)
    return f"{index.estimate:.2f} ({low / 100:.2f} to {high / 100:.2f})"


def _joined(evidence: str, size: EffectSize) -> str:
    return "; ".join(filter(None, [evidence, size_text(size)]))
