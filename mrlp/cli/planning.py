"""`mrlp plan`."""

import json
import math
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mrlp.cli import options
from mrlp.report.prose.wording import counted

if TYPE_CHECKING:
    from mrlp.analysis.statistics.power import Detection
    from mrlp.planning.forecast import Forecast

_TIME_UNITS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
_SIZE_UNITS = {"GB": 10**9, "MB": 10**6, "kB": 10**3}


def plan_command(
    study: Annotated[str, Argument(metavar="STUDY.toml", help="A study or sweep file.")],
    out: options.Out = None,
    workers: options.Workers = None,
    detect: Annotated[
        str | None,
        Option(metavar="P%", help="Also say how many seeds and plants find such a difference."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Estimate the time and the disk that a study or a sweep needs.

    Example: mrlp plan study.toml --workers 64 --detect 0.5%
    """
    from mrlp.planning.forecast import plan

    forecast = plan(study, out=out, workers=workers, detect=detect)
    found = forecast.detection
    if as_json:
        known = None if found is None else found._asdict()
        if known and math.isnan(known["plant_spread"]):  # JSON has no NaN
            known["plant_spread"] = None
        print(json.dumps(vars(forecast) | {"detection": known}, indent=2))
        return
    print(*_lines(forecast), *(_advice(found, detect) if found else ()), *forecast.notes, sep="\n")


def _lines(forecast: "Forecast") -> list[str]:
    runs, cpu = f"{forecast.runs:,}", _rounded(forecast.cpu_seconds, _TIME_UNITS)
    if forecast.runs == forecast.stored:
        return [f"{forecast.name}: nothing is left to do; stored runs: {runs}."]
    about = "about"
    if forecast.least_runs < forecast.runs:
        about, runs = "at most", f"{forecast.least_runs:,} to {runs}"
        cpu = f"{_rounded(forecast.least_cpu_seconds, _TIME_UNITS)} to {cpu}"
    wall = _rounded(forecast.seconds, _TIME_UNITS)
    return [
        f"{forecast.name} needs {about} {wall} on {counted(forecast.workers, 'worker')}.",
        f"  Runs      {runs}, of which {forecast.stored:,} are stored",
        f"  CPU time  {cpu}",
        f"  Disk      {about} {_rounded(forecast.bytes, _SIZE_UNITS)}",
        f"  On Slurm  {forecast.sbatch}",
    ]


def _advice(found: "Detection", difference: str | None) -> list[str]:
    from mrlp.analysis.statistics.power import POWER

    seeds = counted(found.seeds, "seed") if found.seeds else "more seeds than a study may have"
    ways = {
        "plants": found.plants and f"{counted(found.plants, 'plant')} with the present seeds",
        "seeds": found.seeds_in_general
        and f"{counted(found.seeds_in_general, 'seed')} on the present plants",
    }
    general = ", or ".join(way for way in ways.values() if way) or "more than a study may have"
    chances = f"{found.power_on_instance:.0%} on one instance, {found.power_in_general:.0%}"
    lines = [
        f"To find a difference of {difference} four times in five, it takes",
        f"  on one instance  {seeds}",
        f"  in general       {general}",
        f"As it stands, the chance is {chances} in general.",
    ]
    if found.power_in_general < POWER and ways[found.spend_on]:
        lines.append(f"For a finding in general, spend on {found.spend_on}.")
    return lines


def _rounded(amount: float, units: dict[str, int]) -> str:
    """To two digits, in the largest unit of which there are two."""
    unit = next((name for name, size in units.items() if amount >= 2 * size), [*units][-1])
    return f"{float(f'{amount / units[unit]:.2g}'):,g} {unit}"
