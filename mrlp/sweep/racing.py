"""Racing: a trial stops early when its paired runs are clearly worse than the best trial's."""

import numpy as np
from scipy import stats

from mrlp.analysis.rescoring import Scores
from mrlp.analysis.statistics import paired_differences

_FEWEST_PAIRS = 4
_RISK = 0.05


def stages(instances: int, replications: int) -> list[int]:
    """The replication counts at which a trial is judged. Each covers every instance alike."""
    counts = [-(-_FEWEST_PAIRS // instances)]
    while counts[-1] < replications:
        counts.append(2 * counts[-1])
    return [*counts[:-1], replications]


def clearly_worse(scores: Scores, best: Scores) -> bool:
    """A one-sided paired t-test on the replications that both have."""
    differences = paired_differences(scores, best[:, : scores.shape[1]]).ravel()
    error = differences.std(ddof=1) / np.sqrt(len(differences))
    return bool(differences.mean() < -stats.t.ppf(1 - _RISK, len(differences) - 1) * error)
