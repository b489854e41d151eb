"""What racing saves, and whether it costs quality, in the shipped tuning campaign."""

from pathlib import Path

from measuring import EXPERIMENTS, main

import mrlp
from mrlp.analysis.verdict import compare


def racing() -> None:
    """The two winners are compared on the same fresh seeds, on all eight instances."""
    text, scores = (EXPERIMENTS / "tune.toml").read_text(), []
    for raced in ("true", "false"):
        Path("sweep.toml").write_text(text.replace("[sweep]\n", f"[sweep]\nracing = {raced}\n"))
        results = mrlp.run_sweep("sweep.toml", out=raced)
        runs = results.runs[results.runs["stage"] == "confirmation"]
        winner = runs[runs["configuration"] != results.configurations["configuration"][0]]
        scores.append(winner.sort_values(["instance", "replication"])["quality"])
        trial_runs, setting = results.trials["runs"].sum(), results.verdict["winner"][0]
        print(f"  racing = {raced}: {trial_runs:,} runs in trials; the winner has {setting}")
    test = compare("racing", *(score.to_numpy() for score in scores))
    print(
        f"  raced less unraced: {test['difference']:+.4f},"
        f" 95% interval {test['difference_low']:+.4f} to {test['difference_high']:+.4f},"
        f" p = {test['p_value']:.2g}, {test['pairs']} pairs"
    )


if __name__ == "__main__":
    main(__doc__, racing)
