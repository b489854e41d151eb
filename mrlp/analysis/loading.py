"""Opening results folders."""

import os
from collections.abc import Mapping

from mrlp.analysis.measures.reference import Reference
from mrlp.analysis.reading.selection import ResultsFolder
from mrlp.analysis.results import Results
from mrlp.errors import InputError, quoted
from mrlp.files.paths import PathLike
from mrlp.store.locations import open_folder
from mrlp.store.manifest import read_manifest


def load_results(
    *folders: PathLike,
    reference: Reference | None = None,
    measure: str | None = None,
    labels: Mapping[str, str] | None = None,
) -> Results:
    """Open one results folder, finished or not, or pool several.

    Parameters
    ----------
    *folders
        Paths or `s3://` addresses. Their order does not matter, and no run counts twice.
    reference
        The fronts against which indicators are measured: a CSV file with the columns `area` and
        `cost`, a folder of them, or a mapping from instance names to files. An instance without
        one is measured against its pooled front.
    measure
        What tests and ranks compare, as for `Results.with_measure`.
    labels
        Other names for configurations, as for `Results.with_labels`.

    Returns
    -------
    Results
        The tables, each of which is worked out when it is first asked for.

    Raises
    ------
    InputError
        If a folder holds no results, or another argument is not valid for them.
    """
    if not folders:
        raise InputError("give at least one results folder")
    for folder in folders:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"give each results folder as a path, not as {quoted(folder)}")
    opened = [open_folder(folder) for folder in folders]
    results = Results(
        [ResultsFolder(folder, read_manifest(folder)) for folder in opened], reference
    )
    if labels is not None:
        results = results.with_labels(labels)
    return results if measure is None else results.with_measure(measure)
