"""What a sweep's stored tables must hold, worked out again from the runs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mrlp.analysis.results import Results, conclusions_of
from mrlp.analysis.sweeps import sobol
from mrlp.store import tables


def rebuilt_tables(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    """By file name, the tables that those of one finished sweep must agree with.

    The tests and intervals of format 1 came from other methods, and nothing reads them. Of such a
    table, only the means and the estimates are worked out again.
    """
    [sweep] = conclusions_of(results)
    yield tables.TRIALS, sweep.rescored(sweep.trials)
    for name, table in sweep.tables_to_store().items():
        stored = sweep.stored(name)
        if name == tables.VERDICT and sweep.baseline_won:
            yield name, table.assign(winner=stored.get("winner", table["winner"]))
        elif stored.empty or "needed" in stored:
            yield name, table
        elif name == tables.VERDICT:
            kept = table[["trial", "comparison", "winner_score", "baseline_score"]]
            gain = kept["winner_score"] - kept["baseline_score"]
            yield name, stored.assign(**kept, difference=gain)
        else:
            groups = sobol.complete_groups(sweep.trial_runs, len(sweep.design.space))
            variance, *parts = sobol.Moments(groups.mean(axis=2)).estimates
            shares = np.array(parts) / variance if variance > 0 else np.zeros(len(parts))
            first, total = shares.reshape(2, -1)
            kept = table[["parameter", "groups"]]
            yield name, stored.assign(**kept, first_order=first, total=total)
