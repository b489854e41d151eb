"""A race's decisions as the manifest stores them, and what an edited sweep keeps of them.

Stored rounds are replayed and never planned again. So a stored sweep stays the same under another
Optuna, another tuner or another CPU's rounding.
"""

import logging
from dataclasses import dataclass, field

from pydantic import BaseModel, PositiveInt

from mrlp.errors import InputError
from mrlp.search.algorithm import Configuration
from mrlp.store import format_1
from mrlp.store.manifest import find_manifest
from mrlp.store.writer import Store
from mrlp.study.plan import Plan, SweepRecord
from mrlp.sweep.space import Setting
from mrlp.sweep.sweep_file import Sweep

Round = dict[int, int]  # for some trials, by number, the runs that they have after this round

_LIMITS = {"trials", "runs"}
_RULES = {"baseline", "space", "forbidden", "starts", "replications", "racing", "score"}

_log = logging.getLogger(__name__)


@dataclass
class History:
    """All that was decided in a race.

    Attributes
    ----------
    configurations
        Those of the trials, by number.
    search_rounds
        How many rounds were planned before the budget shaped one; None while the search goes on.
        One more round of the search follows them, and then the final rounds.
    over
        Whether the last round is planned.
    winner, path
        The winning trial, once it is chosen, and the ablation path from the baseline to it.
    waiting
        Configurations to try before Optuna is asked.
    dropped
        Trials that an older tuner pruned or repeated. They stay as they are.
    set_aside
        Earlier trials that the sweep has no place for, with their runs. An edit may restore them.
    """

    configurations: list[Configuration] = field(default_factory=list)
    rounds: list[Round] = field(default_factory=list)
    search_rounds: int | None = None
    over: bool = False
    winner: int | None = None
    path: list[Configuration] = field(default_factory=list)
    waiting: list[Configuration] = field(default_factory=list)
    dropped: set[int] = field(default_factory=set)
    set_aside: list[tuple[Configuration, int]] = field(default_factory=list)

    @property
    def last_final_round(self) -> Round | None:
        begun = self.search_rounds is not None and len(self.rounds) > self.search_rounds + 1
        return self.rounds[-1] if begun else None

    def encode(self, ids: list[str]) -> dict[str, object]:
        """`ids` are those of the configurations, whose parameters the plan holds."""
        tried = {c.identity for c in self.configurations} if self.waiting else set()
        return _StoredHistory.model_construct(
            trials=ids,
            rounds=[list(allotted.items()) for allotted in self.rounds],
            search_rounds=self.search_rounds,
            over=self.over,
            winner=self.winner,
            path=[dict(c.values) for c in self.path],
            waiting=[dict(c.values) for c in self.waiting if c.identity not in tried],
            dropped=sorted(self.dropped),
            set_aside=[(dict(c.values), runs) for c, runs in self.set_aside],
        ).model_dump(mode="json")


class _StoredHistory(BaseModel):
    """A `History` in the manifest."""

    trials: list[str]
    rounds: list[list[tuple[int, PositiveInt]]]
    search_rounds: int | None
    over: bool
    winner: int | None
    path: list[Setting]
    waiting: list[Setting] = []
    dropped: list[int]
    set_aside: list[tuple[Setting, PositiveInt]] = []


def history_for(sweep: Sweep, store: Store) -> History:
    """The history to go on from. The folder must still hold the manifest that it had."""
    folder = store.folder
    manifest = find_manifest(folder)
    earlier = manifest.plan if manifest else None
    if (
        not earlier
        or not earlier.sweep
        or not _shares_runs(sweep, store.study.plan, earlier, earlier.sweep)
    ):
        return History(waiting=list(sweep.starts))
    try:
        race = earlier.sweep.get("race") or format_1.race_of(folder, earlier, earlier.sweep)
        stored = _decode(sweep, earlier, race)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"{folder}: the sweep's trials in manifest.json are damaged. Delete that file and run"
            " the sweep again: its trials are proposed anew, and no stored run is lost or repeated"
        ) from None
    before, now = earlier.sweep["settings"], sweep.settings
    changed = {key for key in _LIMITS | _RULES if before.get(key) != now.get(key)}
    if store.scores_were_blind and now["score"] == "quality":
        return _under_other_rules(sweep, stored, "are raced again by their mended scores")
    if not changed:
        return stored
    if changed <= _LIMITS and bool(before.get("runs")) == bool(now.get("runs")):
        return _with_other_limits(sweep, stored)
    return _under_other_rules(sweep, stored, "fit the edited sweep, and still count")


def _shares_runs(sweep: Sweep, plan: Plan, earlier: Plan, record: SweepRecord) -> bool:
    """Whether the earlier plan is a race in which a configuration had the same runs."""
    before, now = record["settings"], sweep.settings
    tuned_on = len(earlier.instances) - len(before["holdout"])
    with_starts = any(c.starts_from_current for c in earlier.configurations)
    had, has = (
        [(i.id, i.current if with_starts else "") for i in instances]
        for instances in (earlier.instances[:tuned_on], plan.instances[: sweep.tuned_on])
    )
    return (
        all(before.get(key) == now.get(key) for key in ("method", "algorithm", "version"))
        and (earlier.seed, earlier.budget) == (plan.seed, plan.budget)
        and had == has
    )


def _decode(sweep: Sweep, earlier: Plan, entry: object) -> History:
    stored, configure = _StoredHistory.model_validate(entry), sweep.baseline.algorithm.configure
    parameters = {planned.id: planned.parameters for planned in earlier.configurations}
    numbers = {number for pairs in stored.rounds for number, _ in pairs}
    if numbers != set(range(len(stored.trials))) or stored.winner not in {None, *numbers}:
        raise ValueError("the rounds and the trials do not match")
    return History(
        configurations=[configure(parameters[key]) for key in stored.trials],
        rounds=[dict(pairs) for pairs in stored.rounds],
        search_rounds=stored.search_rounds,
        over=stored.over,
        winner=stored.winner,
        path=[configure(values) for values in stored.path],
        waiting=[configure(values) for values in stored.waiting],
        dropped=set(stored.dropped),
        set_aside=[(configure(values), runs) for values, runs in stored.set_aside],
    )


def _with_other_limits(sweep: Sweep, stored: History) -> History:
    """Go back to the last round that neither the old limits nor the new ones have shaped."""
    runs, rounds = Round(), []
    for allotted in stored.rounds[: stored.search_rounds]:
        after = runs | allotted
        if len(after) > sweep.trials or sum(after.values()) > sweep.search_runs:
            break
        runs = after
        rounds.append(allotted)
    return History(
        configurations=stored.configurations[: len(runs)],
        rounds=rounds,
        waiting=[*stored.configurations[len(runs) :], *stored.waiting],
        dropped={number for number in stored.dropped if number < len(runs)},
        set_aside=stored.set_aside,
    )


def _under_other_rules(sweep: Sweep, stored: History, their_fate: str) -> History:
    """Keep the trials that fit, with their runs."""
    had = {number: runs for allotted in stored.rounds for number, runs in allotted.items()}
    known = [*((c, had[k]) for k, c in enumerate(stored.configurations)), *stored.set_aside]
    earlier = {c.identity: (c, runs) for c, runs in known}
    _, runs = earlier.pop(sweep.baseline.identity, (None, 0))
    kept = [(sweep.baseline, min(max(runs, sweep.baseline_runs), sweep.most_trial_runs))]
    set_aside, spent = [], kept[0][1]
    for configuration, runs in earlier.values():
        fits = sweep.space.spans(configuration) and sweep.admits(configuration)
        runs = min(runs, sweep.most_trial_runs) if sweep.table.racing else sweep.most_trial_runs
        if fits and len(kept) < sweep.trials and spent + runs <= (sweep.table.runs or spent + runs):
            kept.append((configuration, runs))
            spent += runs
        else:
            set_aside.append((configuration, runs))
    limit = "trials" if len(kept) == sweep.trials else "runs" if spent >= sweep.search_runs else ""
    advice = f" They use up its `{limit}`; raise that to try new settings." if limit else ""
    _log.warning("%d earlier trials %s.%s", len(kept), their_fate, advice)
    # The empty round makes sure that these runs are counted before the next round is planned.
    rounds = [{number: runs for number, (_, runs) in enumerate(kept)}, Round()]
    history = History([configuration for configuration, _ in kept], rounds)
    history.waiting = [*sweep.starts, *filter(sweep.space.spans, stored.waiting)]
    history.set_aside = set_aside
    return history
