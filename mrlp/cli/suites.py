"""`mrlp suites`."""

from typing import Annotated

from typer import Argument, Option

from mrlp.cli.printing import print_table


def suites_command(
    names: Annotated[
        list[str] | None, Argument(metavar="[NAME]...", help="Suites whose cases to list.")
    ] = None,
    fetch: Annotated[bool, Option("--fetch", help="Download the files, and check them.")] = False,
) -> None:
    """List the public benchmark suites, which a study takes as "suite:NAME".

    A study downloads the files that it needs. For a machine with no network, fetch them on
    another, copy the folder, and name it in MRLP_SUITES.

    Example: mrlp suites double-row --fetch
    """
    from mrlp.formats.suites.catalog import files_named
    from mrlp.formats.suites.fetching import suites, suites_folder

    found = suites(*names or [], fetch=fetch)
    for suite, stems in map(files_named, [] if fetch else names or []):
        cases = [{"file": stem} | case for stem in stems for case in suite.cases[stem]]
        keys = [key for key in cases[0] if not key.endswith(("path", "sha256"))]
        print_table(keys, ([case[key] for key in keys] for case in cases))
        print()
    lines = [(s.name, sum(map(len, s.cases.values())), s.problem, s.source) for s in found]
    print_table(["suite", "cases", "problem", "values from"], lines)
    if fetch:
        print(f"The files are in {suites_folder()}, and their checksums are right.")
