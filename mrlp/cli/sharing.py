"""`mrlp merge` and `mrlp bundle`."""

import shlex
from typing import Annotated

from typer import Argument, Option

from mrlp.cli import options
from mrlp.report.prose.wording import counted


def merge_command(
    folders: Annotated[list[str], Argument(metavar="DIR...", help="The parts of one study.")],
    out: Annotated[str, Option("--out", "-o", metavar="DIR", help="The folder to write.")],
) -> None:
    """Make one results folder of a study's shards.

    Example: mrlp merge results/paper-*-of-4 --out results/paper
    """
    from mrlp.sharing.merging import merge

    results = merge(*folders, out=out)
    [folder], counts = results.folders, results.overview[["runs", "failed", "missing"]].sum()
    print(f"{folder} holds {counted(counts['runs'], 'run')}.")
    if undone := counts["failed"] + counts["missing"]:
        print(f"{counted(undone, 'run')} missing or failed. To do them, merge the other shards, or")
        print(f"run the study without --shard, and with --out {shlex.quote(folder)}")
    else:
        print(f"For the report: mrlp report {shlex.quote(folder)}")


def bundle_command(
    folder: options.ResultsFolder,
    out: Annotated[str, Option("--out", "-o", metavar="FILE", help="The zip file.")] = "bundle.zip",
) -> None:
    """Write one archive from which a referee can check and rerun a study.

    Example: mrlp bundle results/paper -o paper.zip
    """
    from mrlp.sharing.bundling import bundle

    size = bundle(folder, out).stat().st_size
    print(f"Wrote {out} ({size / 1e6:.2f} MB). Its README.md says how to check and rerun it.")
