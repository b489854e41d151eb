"""The errors that users see, and help in wording them."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_KEYS_IN_ADDRESS = re.compile(r"(\b\w{2,}:/+)[^\s/:@]+:\S*@")


class MrlpError(Exception):
    """Work could not be done, for a reason that the message gives in full."""

    def __init__(self, message: str = "") -> None:
        super().__init__(_KEYS_IN_ADDRESS.sub(r"\1", message))  # a job's log must hold no keys


class InputError(MrlpError, ValueError):
    """A file or an argument is wrong. The message names the place and the cause."""


class StorageError(MrlpError):
    """The disk or the object store refused. What was stored before is untouched."""


def quoted(value: object) -> str:
    """A user's value as it appears in a message: escaped, and cut if it is long."""
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def unknown(kind: str, word: object, valid: Iterable[str]) -> str:
    """The message for a word that is not among the valid ones, with the nearest that is."""
    by_folded = {choice.casefold(): choice for choice in valid}
    nearest = difflib.get_close_matches(str(word)[:200].casefold(), by_folded, n=1, cutoff=0.5)
    message = f"unknown {kind} {quoted(word)}"
    if nearest:
        return f"{message}; did you mean {quoted(by_folded[nearest[0]])}?"
    if 0 < len(by_folded) <= 16:
        return f"{message}; choose from {', '.join(by_folded.values())}"
    return message


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


class Interrupted(KeyboardInterrupt):
    """A signal ended the work. The message says what is saved."""

    def __init__(self, signal: int, message: str = "Interrupted.") -> None:
        super().__init__(message)
        self.signal = signal
