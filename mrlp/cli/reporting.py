"""`mrlp report`."""

from typing import Annotated

import typer


def report_command(
    folders: Annotated[list[str], typer.Argument(metavar="DIR...", help="Results folders.")],
) -> None:
    """Write a results folder's report as one HTML file.

    Example: mrlp report results/paper
    """
    from mrlp.report.writing import write_report

    print(write_report(*folders))
