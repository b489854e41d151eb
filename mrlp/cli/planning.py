"""`mrlp plan`."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from mrlp.cli import options
from mrlp.report.prose.wording import counted

if TYPE_CHECKING:
    from mrlp.planning.forecast import Forecast

_TIME_UNITS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
_SIZE_UNITS = {"GB": 10**9, "MB": 10**6, "kB": 10**3}


def plan_command(
    study: Annotated[str, Argument(metavar="STUDY.toml", help="A study or sweep file.")],
    out: options.Out = None,
    workers: options.Workers = None,
    as_json: options.AsJson = False,
) -> None:
    """Estimate the time and the disk that a study or a sweep needs.

    Example: mrlp plan study.toml --workers 64 --detect 0.5%
    """
    from mrlp.planning.forecast import plan

    forecast = plan(study, out=out, workers=workers)
    print(json.dumps(asdict(forecast), indent=2) if as_json else "\n".join(_lines(forecast)))


def _lines(forecast: "Forecast") -> list[str]:
    runs, cpu = counted(forecast.runs, "run"), _rounded(forecast.cpu_seconds, _TIME_UNITS)
    if forecast.runs == forecast.stored:
        return [f"{forecast.name}: all {runs} are stored, so nothing is left to do."]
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
        *forecast.notes,
    ]


def _rounded(amount: float, units: dict[str, int]) -> str:
    """To two digits, in the largest unit of which there are two."""
    unit = next((name for name, size in units.items() if amount >= 2 * size), [*units][-1])
    return f"{float(f'{amount / units[unit]:.2g}'):,g} {unit}"
