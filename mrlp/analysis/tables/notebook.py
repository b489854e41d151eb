"""How `Results` shows in a notebook."""

from collections.abc import Sequence
from html import escape

import pandas as pd

_MOST_ROWS = 20
_OVERVIEW = ["instance", "machines", "rows", "runs", "points"]
_IF_ANY = ["synthetic", "failed", "missing", "infeasible", "best_known", "gap_percent"]
_TESTS = ["first", "second", "outcome", "measure", "unit", "pairs", "needed", "wins", "losses"]
_TESTS += ["difference", "difference_low", "difference_high", "p_holm"]


def results_html(
    name: str,
    folders: Sequence[str],
    overview: pd.DataFrame,
    tests: pd.DataFrame,
    caveats: pd.DataFrame,
) -> str:
    done, planned = overview[["runs", "planned"]].sum()
    ends = [column for column in overview if column.startswith("least_")]
    shown = _OVERVIEW + ends + [column for column in _IF_ANY if overview[column].any()]
    parts = [
        f"<p><strong>{escape(name)}</strong>: {done:,} of {planned:,} runs, in"
        f" <code>{escape(', '.join(folders))}</code></p>",
        _table(overview[shown]),
    ]
    if len(tests):
        parts += ["<p>Paired tests; <code>.tests</code> has each instance's.</p>"]
        parts += [_table(tests[_TESTS])]
    if len(caveats):
        kinds = ", ".join(caveats["caveat"].unique())
        parts.append(f"<p>See <code>.caveats</code> before relying on them: {kinds}.</p>")
    return "\n".join(["<div>", *parts, "</div>"])


def _table(frame: pd.DataFrame) -> str:
    return str(
        frame.to_html(index=False, max_rows=_MOST_ROWS, na_rep="–", float_format="{:,.6g}".format)
    )
