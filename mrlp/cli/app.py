"""The `mrlp` command. Commands import what they need when called, so `--help` is quick."""

import atexit
import functools
import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated, NoReturn

import typer

from mrlp import __version__
from mrlp.cli import (
    checking,
    compiling,
    importing,
    instances,
    planning,
    reporting,
    running,
    sharing,
    solving,
    suites,
)
from mrlp.cli.streams import set_up_streams
from mrlp.errors import InputError, Interrupted, MrlpError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _telling_of_interruption(command: Callable[..., None]) -> Callable[..., None]:
    """Typer would turn any interruption into a silent exit with status 130."""

    @functools.wraps(command)
    def wrapped(**options: object) -> None:
        try:
            command(**options)
        except Interrupted as stop:
            print(stop, file=sys.stderr)
            raise typer.Exit(128 + stop.signal) from None

    return wrapped


_COMMANDS: dict[str, Callable[..., None]] = {
    "solve": solving.solve_command,
    "evaluate": instances.evaluate_command,
    "import": importing.import_command,
    "generate": instances.generate_command,
    "suites": suites.suites_command,
    "init": running.init_command,
    "plan": planning.plan_command,
    "compile": compiling.compile_command,
    "run": running.run_command,
    "sweep": running.sweep_command,
    "status": checking.status_command,
    "verify": checking.verify_command,
    "merge": sharing.merge_command,
    "bundle": sharing.bundle_command,
    "report": reporting.report_command,
}
for name, command in _COMMANDS.items():
    app.command(name)(_telling_of_interruption(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mrlp {__version__}")
        raise typer.Exit


@app.callback()
def _mrlp(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print it.")
    ] = False,
) -> None:
    """Put machines into rows so that floor area and material handling cost are both low.

    Example: mrlp solve tp1
    """


def main() -> None:
    # Collecting garbage among the libraries' new modules takes a third of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    set_up_streams()
    try:
        app(prog_name="mrlp")
    except MrlpError as error:
        print(f"Error: {error}", file=sys.stderr)
        _exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as exit:
        _exit(exit.code)


def _exit(status: int | str | None) -> NoReturn:
    session = sys.modules.get("mrlp.execution.ray.session")
    if session and session.ray_is_stuck():  # all is saved, and Ray's exit handlers would hang
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status if isinstance(status, int) else int(status is not None))
    sys.exit(status)
