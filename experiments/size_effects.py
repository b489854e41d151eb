"""What leaving the paper's setting of the DE does, by the plant's size and the budget."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import mrlp
from mrlp.analysis.statistics.effect_sizes import effect_size, mean_effect_size, size_columns
from mrlp.analysis.statistics.family import compare_family
from mrlp.analysis.statistics.ranks import paired_differences
from mrlp.problem.objectives import Objectives
from mrlp.report.figures import canvas
from mrlp.report.figures.series import numbered_style
from mrlp.search.parameters import Scaled

PAPER = {"F": 0.9, "CR": 0.1, "NP": "n"}
BOTH = Objectives.named("both")
SIZE_COLUMNS = size_columns(BOTH)


def against_the_first(results: mrlp.Results, instances: pd.Series) -> Iterator[dict[str, object]]:
    """Each other configuration against the first, on these plants, with Holm's correction."""
    runs = results.runs[results.runs["instance"].isin(instances)]
    paper, *others = (
        runs.loc[runs["configuration"] == label, ["quality", *SIZE_COLUMNS]]
        .to_numpy()
        .reshape(len(instances), -1, 1 + len(SIZE_COLUMNS))
        for label in results.configurations["configuration"]
    )
    gains = [paired_differences(own[..., 0], paper[..., 0]).mean(axis=1) for own in others]
    for own, test in zip(others, compare_family(gains), strict=True):
        sizes = [effect_size(a[:, 1:], b[:, 1:], BOTH) for a, b in zip(own, paper, strict=True)]
        yield {
            "plants": test.pairs,
            "wins": test.wins,
            "losses": test.losses,
            "quality": test.estimate,
            "quality_low": test.low,
            "quality_high": test.high,
            "p_holm": test.p_holm,
            "outcome": test.outcome.value,
            **mean_effect_size(sizes, range(len(sizes)))._asdict(),
        }


def summarise(budgets: Mapping[str, mrlp.Results], folder: Path) -> None:
    """`budgets` holds results in which each configuration but the first changes one parameter."""
    rows = []
    for budget, results in budgets.items():
        changes = [
            {"parameter": name, "value": str(setting[name])}
            for setting in results.configurations.to_dict("records")
            for name in PAPER
            if setting[name] != PAPER[name]
        ]
        for machines, plants in results.instances.groupby("machines"):
            found = zip(changes, against_the_first(results, plants["instance"]), strict=True)
            rows += [{"budget": budget, "machines": machines} | a | b for a, b in found]
    table = pd.DataFrame(rows)
    table.to_csv(folder / "effects.csv", index=False, float_format="%.4g")
    with canvas.figure_style(canvas.FigureStyle(width=7.2)):
        for objective in ("cost", "area"):
            (folder / f"{objective}.svg").write_bytes(canvas.encode(_draw(table, objective), "svg"))


def _draw(table: pd.DataFrame, objective: str) -> Figure:
    figure = canvas.new_figure(
        f"The DE's least {objective} by F, CR and NP (generated plants)", 5.4
    )
    budgets = table["budget"].unique()
    panels = figure.subplots(len(budgets), len(PAPER), sharex="col", sharey=True)
    for row, budget in zip(panels, budgets, strict=True):
        row[0].set_ylabel(f"{budget} evaluations")
        for axes, name in zip(row, PAPER, strict=True):
            own = table[(table["budget"] == budget) & (table["parameter"] == name)]
            levels = sorted({*own["value"], str(PAPER[name])}, key=_size_of)
            entries = []
            for number, (machines, rows) in enumerate(own.groupby("machines")):
                rows, style = rows.set_index("value").reindex(levels), numbered_style(number)
                change = rows[f"{objective}_percent"].fillna(0).reset_index(drop=True)
                [line] = axes.plot(
                    change, color=style.colour, marker=style.marker, mfc="white", ms=5
                )
                shown = change[(rows["p_holm"] < 0.05).to_numpy()]
                axes.plot(shown, style.marker, color=style.colour, ms=5)
                entries.append((line, f"{machines} machines"))
            axes.axhline(0, color=canvas.INK, linewidth=0.6, zorder=1)
            axes.set_xticks(range(len(levels)), levels)
    for axes, name in zip(panels[-1], PAPER, strict=True):
        axes.set_xlabel(name)
    figure.supylabel(f"Least {objective}, in % above that of the paper's setting")
    [filled] = axes.plot([], [], "o", color=canvas.INK, ms=5)
    return canvas.with_legend(axes, [*entries, (filled, "quality differs")])


def _size_of(level: str) -> float:
    return Scaled.of(level).factor if level.endswith("n") else float(level)
