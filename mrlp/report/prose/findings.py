"""The sentences with which a report opens and a command ends."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import pandas as pd

from mrlp.analysis.claims.comparisons import MOST_WITH_ALL_PAIRS
from mrlp.analysis.claims.observations import TradeOff, against_best_known, row_choices, trade_offs
from mrlp.analysis.claims.published import against_published
from mrlp.analysis.claims.records import Caveat, CaveatKind, Claims, Comparison, Outcome
from mrlp.analysis.measures.indicators import INDICATORS
from mrlp.analysis.results import Results, is_cut, objectives_of, reference_doubts
from mrlp.analysis.statistics.ranks import FEWEST_PAIRS
from mrlp.problem import paper
from mrlp.problem.objectives import AREA, COST, Objectives, Points
from mrlp.report.prose.claims import (
    caveat_sentences,
    comparison_text,
    family_text,
    margin_text,
    measure_text,
    outcomes_text,
    row_choice_text,
)
from mrlp.report.prose.objective_words import alone_text, axis_words
from mrlp.report.prose.published import published_findings
from mrlp.report.prose.wording import amount, counted, counted_range, listed, marked, percent

_MOST_PLANTS = 3  # with a sentence each about their row counts
_MOST_INSTANCES = 4  # with a line each; the rest are counted
_MOST_IN_FULL = 2  # rivals whose evidence is given, and fronts that are described


def findings_of(results: Results) -> list[str]:
    """What the results show, most important first."""
    if not results.overview["runs"].any():
        return ["No run has finished, so there is nothing to conclude yet."]
    parts = (
        reference_doubts,
        _infeasible,
        _row_counts,
        _comparisons,
        _left_out,
        _gaps,
        published_findings,
        _fronts,
        _published,
        _limitations,
    )
    if is_cut(results):  # the others speak of whole runs' layouts
        return [*_infeasible(results), *_comparisons(results), *_left_out(results)]
    return [sentence for part in parts for sentence in part(results)]


def observations(results: Results, *, fronts: bool) -> list[str]:
    """Those findings that need no statistics."""
    parts = [_infeasible]
    if not is_cut(results):
        parts += [
            _row_counts,
            _gaps,
            published_findings,
            _published,
            *([_fronts] if fronts else []),
        ]
    return [sentence for part in parts for sentence in part(results)]


def unfinished_text(results: Results) -> str:
    """What is planned but not in the results, if anything."""
    planned, runs, failed, missing = results.overview[
        ["planned", "runs", "failed", "missing"]
    ].sum()
    if runs == planned:
        return ""
    text = (
        f"Only {runs:,} of {counted(planned, 'planned run')} finished: {failed:,} failed and"
        f" {missing:,} missing."
    )
    done = results.summary.groupby("configuration", sort=False)["runs"].sum()
    if runs and (done == 0).any():
        text += f" There is no finished run of {listed(done.index[done == 0])}."
    return text


def _marked(results: Results, instance: str | None) -> str:
    instances = results.instances
    return marked(str(instance), instances["synthetic"][instances["instance"] == instance].item())


def _infeasible(results: Results) -> Iterator[str]:
    overview = results.overview
    if infeasible := overview["infeasible"].sum():
        text = (
            f"{infeasible:,} of {counted(overview['runs'].sum(), 'run')} found no layout that meets"
            " the constraints. Such runs count as the worst."
        )
        if len(names := overview["instance"][(overview["runs"] > 0) & (overview["points"] == 0)]):
            text += f" No run found one on {listed(_marked(results, name) for name in names)}."
        yield text


def _row_counts(results: Results) -> Iterator[str]:
    choices = row_choices(results.row_counts, results.overview)
    if len(choices) <= _MOST_PLANTS:
        yield from map(row_choice_text, choices)
    else:
        best = Counter(choice.best for choice in choices).most_common()
        counts = listed(f"{counted(rows, 'row')} for {plants}" for rows, plants in best)
        yield (
            f"Of {len(choices)} plants run with several row counts, the best layouts found have"
            f" {counts}."
        )


def _comparisons(results: Results) -> Iterator[str]:
    """A sweep's confirmation has its verdict instead."""
    for claims in results.claims:
        if claims.stage == "study":
            if claims.overall[0].instance is None:
                yield _in_general(claims)
            yield from _by_instance(results, claims)
            yield from _disagreements(results, claims)
            tested = [line for line in claims.by_instance if line.outcome != Outcome.TOO_FEW]
            yield from caveat_sentences([*claims.overall, *tested])
            yield from _basis(results, claims)
    if results.configurations["budget"].nunique() > 1:
        yield "The folders have different budgets, and no test compares runs across them."


def _basis(results: Results, claims: Claims) -> Iterator[str]:
    """The family of the claims, and what their hypervolume is measured against."""
    tested = [c for c in (*claims.overall, *claims.by_instance) if c.outcome != Outcome.TOO_FEW]
    if tested and (claims.family > 1 or claims.sequential):
        yield family_text(claims)
    quoted = any(
        claim.measure in INDICATORS
        or (claim.difference.significant and not math.isnan(claim.size.hypervolume_ratio))
        for claim in tested
    )
    if quoted and (results.normalisation["reference"] == "pooled").any():
        yield (
            "Hypervolume, IGD+ and epsilon are against this pool of runs, and change when other"
            " runs join it."
        )


def _in_general(claims: Claims) -> str:
    leading, ranking = of_leader(claims.overall), claims.ranking
    plants = max(claim.difference.pairs for claim in leading)
    instances = max(sum(line.difference.pairs > 0 for line in c.by_instance) for c in leading)
    variants = ranked = ""
    if instances > plants:
        variants = f" The {instances:,} instances are variants of {counted(plants, 'plant')}."
    if ranking and len(ranking.mean_ranks) > 2 and ranking.outcome != Outcome.TOO_FEW:
        leaders = ranking.leaders
        ranked = (
            f"{listed(leaders)} {'ranks' if len(leaders) == 1 else 'tie for'} first of"
            f" {len(ranking.mean_ranks):,} configurations, with a mean rank of"
            f" {ranking.mean_ranks[leaders[0]]:.2f} on {ranking.plants:,} plants. "
        )
    if all(claim.outcome == Outcome.TOO_FEW for claim in leading):
        return (
            f"{ranked}There are too few plants to say which configuration is better in general:"
            f" comparing {len(claims.configurations):,} needs {leading[0].difference.needed}"
            f" plants, and there {'is' if plants == 1 else 'are'} {plants}.{variants}"
        )
    return f"{ranked}Over {counted(plants, 'plant')}, {_leader_text(leading)}{variants}"


def _by_instance(results: Results, claims: Claims) -> Iterator[str]:
    fixed = Caveat(CaveatKind.DETERMINISTIC, 1, 1)
    if all(fixed in line.caveats for line in claims.by_instance):
        yield "Each configuration has one run on an instance, so only plants can be tested."
        return
    if all(line.outcome == Outcome.TOO_FEW for line in claims.by_instance):
        pairs = max(line.difference.pairs for line in claims.by_instance)
        needed = claims.by_instance[0].difference.needed
        text = "There are too few replications to conclude anything on any one instance"
        if any(claim.outcome != Outcome.TOO_FEW for claim in claims.overall):
            text = "No instance is judged by itself"
        among = f"among {claims.family:,} comparisons, " if claims.family > 1 else ""
        yield f"{text}: {among}that needs {needed} replications, and the study has {pairs}."
        return
    instances = [list(own) for _, own in groupby(claims.by_instance, lambda line: line.instance)]
    if len(instances) <= _MOST_INSTANCES:
        for lines in instances:
            yield f"On {_marked(results, lines[0].instance)}, {_leader_text(of_leader(lines))}"
        return
    leading = of_leader(claims.overall)
    if len(leading) < MOST_WITH_ALL_PAIRS:
        counts = "; ".join(map(_instance_counts, leading))
        yield f"Of the {len(instances):,} instances, {leading[0].first} is {counts}."


def _instance_counts(claim: Comparison) -> str:
    outcomes = Counter(line.outcome for line in claim.by_instance)
    counts = [f"better than {claim.second} on {outcomes[Outcome.FIRST_BETTER]}"]
    counts.append(f"worse on {outcomes[Outcome.SECOND_BETTER]}")
    if claim.difference.margin:
        margin = margin_text(claim.difference)
        counts.append(f"the same within the margin of {margin} on {outcomes[Outcome.SAME]}")
    return listed(counts)


def _disagreements(results: Results, claims: Claims) -> Iterator[str]:
    disputed = [claim for claim in claims.overall if claim.instances_disagree]
    for claim in disputed[:_MOST_IN_FULL]:
        won, lost = (
            listed(_marked(results, name) for name in claim.instances_with(outcome))
            for outcome in (Outcome.FIRST_BETTER, Outcome.SECOND_BETTER)
        )
        yield (
            f"The effect differs by instance: {claim.first} is better than {claim.second} on {won},"
            f" and worse on {lost}."
        )
    if more := disputed[_MOST_IN_FULL:]:
        yield f"The instances also disagree about {counted(len(more), 'more pair')}."


def of_leader(claims: Sequence[Comparison]) -> list[Comparison]:
    return [claim for claim in claims if claim.first == claims[0].first]


def _leader_text(claims: Sequence[Comparison]) -> str:
    """With many rivals, the evidence is given for the closest one that the leader beats."""
    if len(claims) <= _MOST_IN_FULL:
        first, *others = map(comparison_text, claims)
        return " ".join([first, *(re.sub("^there is no", "There is no", each) for each in others)])
    text = f"{claims[0].first} {outcomes_text(claims)}, by {measure_text(claims[0].measure)}."
    if beaten := [claim for claim in claims if claim.outcome == Outcome.FIRST_BETTER]:
        closest = min(beaten, key=lambda claim: abs(claim.difference.estimate))
        text += f" In the closest case, {comparison_text(closest)}"
    return text


def _left_out(results: Results) -> Iterator[str]:
    repeated, unplanned, untested = results.left_out
    if untested:
        yield (
            f"The tests leave out {counted(untested, 'run')} on which a sweep chose among settings."
            " To test such a setting, give the study another seed."
        )
    if repeated:
        yield (
            f"Pooling leaves out {counted(repeated, 'run')} that another folder holds with another"
            " outcome, as timed runs have. To pool more runs, give each study a seed of its own."
        )
    if unplanned and len(results.folders) > 1:
        yield f"Pooling leaves out {counted(unplanned, 'stored run')} that no study asks for."


def _gaps(results: Results) -> Iterator[str]:
    if gaps := against_best_known(results.overview):
        text = (
            f"The best run matches the best-known cost on {gaps.matched} of the"
            f" {counted(gaps.instances, 'instance')} with one"
        )
        if gaps.improved:
            text += f", and is below it on {listed(_marked(results, n) for n in gaps.improved)}"
        if gaps.largest_gap_percent:
            worst = _marked(results, gaps.with_largest_gap)
            text += (
                f"; the mean gap is {percent(gaps.mean_gap_percent)}, and the largest is"
                f" {percent(gaps.largest_gap_percent)}, on {worst}"
            )
        yield f"{text}."


def _fronts(results: Results) -> Iterator[str]:
    if len(results.row_counts) or len(results.sweeps):
        return
    found = results.overview[results.overview["points"] > 0]
    objectives = objectives_of(results)
    every = {objectives[name] for name in found["instance"]}
    if len(found) <= _MOST_IN_FULL:
        yield from (_front_text(row, objectives[row["instance"]]) for _, row in found.iterrows())
    elif fronts := trade_offs(found, results.pareto):
        yield from (_trade_off_text(each) for each in fronts if each.instances > 1)
    elif len(every) == 1 and found["gap_percent"].isna().all():
        [alone] = every
        yield (
            f"{alone_text(alone)} on all {len(found)} instances, and no best-known {alone} is"
            " given."
        )


def _trade_off_text(fronts: TradeOff) -> str:
    (x, y), (first, last) = fronts.objectives.names, axis_words(fronts.objectives)
    sizes = counted_range([fronts.fewest_points, fronts.most_points], "point")
    return (
        f"The {fronts.instances} pooled fronts have {sizes} each. Going from the {first.lowest}"
        f" layout to the {last.lowest} saves a median {fronts.saved:.0%} of the {y}, and takes a"
        f" median {fronts.added:.0%} more {x}."
    )


def _front_text(row: pd.Series, objectives: Objectives) -> str:
    name = marked(row["instance"], row["synthetic"])
    if objectives.single:
        return f"The least {objectives} found on {name} is {amount(row[f'least_{objectives}'])}."
    knee = listed(f"{each} {amount(row[f'knee_{each}'])}" for each in objectives.names)
    if row["points"] == 1:
        x, y = axis_words(objectives)
        return f"On {name}, one layout found is both the {x.lowest} and the {y.lowest}: {knee}."
    least = listed(f"a least {each} of {amount(row[f'least_{each}'])}" for each in objectives.names)
    text = f"The pooled front of {name} has {row['points']} points, with {least}"
    return f"{text}; its knee has {knee}." if row["points"] > 2 else f"{text}."


def fronts_of_tp1(results: Results) -> Iterator[tuple[str, Points]]:
    """The name and the pooled front of each instance that has the paper's data and a front."""
    is_tp1 = results.instances["instance_id"] == paper.built_in("tp1").id
    for name in results.instances["instance"][is_tp1]:
        front = results.pareto.loc[results.pareto["instance"] == name, [AREA.name, COST.name]]
        if len(front):
            yield name, front.to_numpy()


def _published(results: Results) -> Iterator[str]:
    runs = results.overview.set_index("instance")["runs"]
    for name, front in fronts_of_tp1(results):
        found = against_published(front)
        yield (
            f"On {name}, the paper's TP1, the pooled front of {counted(runs[name], 'run')}"
            f" dominates {found.dominated} of the {len(found.points)} published points, and holds"
            f" {found.exact_found} of the {found.exact_points} points of the exact front."
        )


def _limitations(results: Results) -> Iterator[str]:
    synthetic, most = results.overview["synthetic"], results.summary["runs"].max()
    if most < FEWEST_PAIRS and not results.claims and results.sweeps.empty:
        yield (
            f"With at most {counted(most, 'replication')}, there are too few for an interval or a"
            f" test on any one instance; use {FEWEST_PAIRS} or more."
        )
    if synthetic.any():
        which = f"{synthetic.sum()} of the {len(synthetic)} instances"
        which += " is" if synthetic.sum() == 1 else " are"
        which = "Every instance is" if synthetic.all() else which
        yield f"{which} synthetic; values on synthetic data do not compare with published ones."
