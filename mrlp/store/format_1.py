"""What differs in folders of format 1. All of `format_2` holds for them too."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mrlp.store import tables
from mrlp.store.folder import Folder
from mrlp.study.plan import Plan, SweepRecord

if TYPE_CHECKING:
    import pandas as pd

State = Mapping[str, NDArray[Any]]


def completed_checkpoint(state: State, new_search: State) -> State:
    """The state of a search with all that format 2 has."""
    if "cpu_seconds" in state:
        return state
    # The DE's trials were saved in full, which is how a new search holds them.
    lacking = ("change_counts", "change_places", "improvements", "improvements_seconds")
    return {
        **{name: new_search[name] for name in lacking if name in new_search},
        "cpu_seconds": np.array(np.nan),
        "trace_seconds": np.full(len(state["trace"]), np.nan),
        "trace_due": state["evaluations"] + 1,
        **state,
    }


def read_trials(folder: Folder, plan: Plan) -> "pd.DataFrame":
    """A sweep's trials, each with its `configuration_id` or "". Empty if there are none."""
    import pandas as pd

    def key(values: Iterable[object]) -> tuple[str, ...]:
        """The same for a setting as a plan states it and as a table's columns hold it."""
        return tuple("" if pd.isna(value) else str(value).removesuffix(".0") for value in values)

    table = tables.read_table(folder, tables.TRIALS)
    if table is None or plan.sweep is None:
        return pd.DataFrame()
    trials = table.to_pandas()
    if "configuration_id" not in trials:  # the swept values alone name the configuration
        swept = list(plan.sweep["settings"]["space"])
        ids = {key(map(c.parameters.get, swept)): c.id for c in plan.configurations}
        columns = [f"parameter_{n}" if f"parameter_{n}" in trials else n for n in swept]
        written = trials.reindex(columns=columns).astype(object).to_numpy()
        trials["configuration_id"] = [ids.get(key(values), "") for values in written]
    return trials


def race_of(folder: Folder, plan: Plan, sweep: SweepRecord) -> dict[str, object]:
    """The `race` that the sweep's record lacks, with all its trials as one round.

    The table has the trials that had ended, and the plan also those that were under way.
    """
    planned: Counter[str] = Counter()
    for block in plan.blocks:
        if block.stage == "trial":
            planned[plan.configurations[block.configurations[0]].id] += len(block)
    ids, runs, dropped = [], [], []
    if len(trials := read_trials(folder, plan)):
        ids, runs = trials["configuration_id"].tolist(), trials["runs"].tolist()
        repeated = trials["configuration_id"].duplicated()
        dropped = trials.index[(trials["state"] == "pruned") | repeated].tolist()
    ended = set(ids)
    under_way = {key: count for key, count in planned.items() if key not in ended}
    ids, runs = [*ids, *under_way], [*runs, *under_way.values()]
    rounds = [list(enumerate(runs)), []]
    over = bool(sweep["winner"] or sweep["finished"])
    winners = [number for number, key in enumerate(ids) if key == sweep["winner"]]
    winner = max(winners, key=runs.__getitem__, default=None)
    parameters = {c.id: c.parameters for c in plan.configurations}
    return {
        "trials": ids,
        "rounds": rounds,
        "search_rounds": len(rounds) if over else None,
        "over": over,
        "winner": winner,
        # A finished sweep gains no runs, so its path has no steps between.
        "path": [parameters[sweep["baseline"]], parameters[ids[winner]]] if winner else [],
        "dropped": dropped,
    }
