"""`mrlp compile`."""

from typing import Annotated

from typer import Argument


def compile_command(
    study: Annotated[
        str | None,
        Argument(
            metavar="[STUDY.toml]", help="A study or sweep; by default, all that is built in."
        ),
    ] = None,
) -> None:
    """Fill the cache of machine code, as for an image or before a job.

    Example: mrlp compile study.toml
    """
    from mrlp.planning.compiling import precompile
    from mrlp.search.cache import cache_folder

    precompile(study)
    print(f"The machine code for this processor is in {cache_folder()}.")
