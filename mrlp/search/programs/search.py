"""A program as a search. It is never paused, so its clock runs between steps too."""

import errno
import math
import os
import re
import signal
from collections import deque
from pathlib import Path

import numpy as np

from mrlp.errors import InputError, MrlpError
from mrlp.problem.instance import Instance
from mrlp.problem.layout import format_layout
from mrlp.search.external import ExternalSearch
from mrlp.search.output import Tail
from mrlp.search.parameters import Value
from mrlp.search.programs.command import filled, placeholders
from mrlp.search.programs.instance_files import literature_text, plain_text
from mrlp.search.programs.lines import keys_of_lines, layout_of_line
from mrlp.search.programs.process import Process, new_folder
from mrlp.search.tuned_model import beyond_tuned_model
from mrlp.search.user_files import ENTRY_FILE

_PATIENCE = 0.05  # seconds that one step waits for output
_TIME_TO_END = 0.2  # seconds, for a program to print its last layouts
LONGEST_SILENCE = 600.0  # seconds, where the budget is in evaluations and so ends nothing
_LONGEST_LINE = 2**20  # bytes
_FLOOD_BYTES, _FLOOD_BYTES_A_SECOND = 10_000_000, 100_000  # of output that is no layouts
_INSTANCE_FILES = {"instance": plain_text, "literature": literature_text}
_QUOTED_LINES, _QUOTED_LENGTH = 5, 240
_START_HINTS = {
    os.strerror(errno.ENOEXEC): "; compile it for this machine, or give a script a #! line",
    os.strerror(errno.ENOENT): "; check its #! line, which must not end with a carriage return",
}
_STACK_FRAME = re.compile(r"at \S.*[)\d]|\.\.\. \d+ more")  # of Java, .NET and Node
_NOT_FOUND = re.compile(r"not ?found|no such file|could not find|can.t open|no module named", re.I)

_last_file: dict[tuple[str, str], bytes] = {}  # runs on one instance tend to follow each other


class ProgramSearch(ExternalSearch):
    def _prepare(self) -> None:
        super()._prepare()
        self.algorithm.check_budget("seconds" if self.budget.seconds else "evaluations")
        self._process: Process | None = None
        self._output = Tail()
        self._waiting: deque[tuple[float, list[bytes]]] = deque()  # lines, by their time
        self._late: deque[tuple[float, list[bytes]]] = deque()  # those after the budget
        self._unfinished_line = b""
        self._last_line_at = 0.0
        self._ended_at: float | None = None  # set once no more lines will be read
        self._keeps_time = "seconds" in placeholders(self.algorithm.command)

    @property
    def output(self) -> str:
        return self._output.text

    @property
    def least_trace_gap(self) -> int:
        return 1

    @property
    def finished(self) -> bool:
        return self.exhausted or self.evaluations >= self.limit

    def close(self) -> None:
        if self._process:
            self._process.stop()
            if not self.budget.cpu_seconds:
                self.cpu_seconds = self._process.cpu_seconds

    def _set_clock(self, spent: float) -> None:
        if self.budget.cpu_seconds and self._process:
            self.seconds, self.cpu_seconds = self._process.seconds, spent
        else:
            self.seconds = spent

    def _clocked_step(self, until: int) -> None:
        try:
            self._step(until)
        except BaseException:
            self.close()
            raise
        if self.finished:
            self.close()

    def _step(self, until: int) -> None:
        process = self._process = self._process or self._launch()
        pause = process.seconds + _PATIENCE
        while self.evaluations < until and process.seconds < pause:
            if self._waiting:
                self._evaluate_lines(until - self.evaluations)
            elif self._ended_at is not None:
                self._set_clock(self._ended_at)
                self.exhausted = True
                if not self.evaluations:
                    raise self._failure("ended without printing a layout")
                return
            else:
                self._read(process, pause)

    def _launch(self) -> Process:
        used = placeholders(self.algorithm.command)
        files = {k: data for k, data in self.algorithm.sources.items() if k != ENTRY_FILE}
        names = {form: f"mrlp-{form}.txt" for form in _INSTANCE_FILES if form in used}
        files |= {name: _file_of(self.instance, form) for form, name in names.items()}
        if names and (feature := beyond_tuned_model(self.instance)):
            self.notices.append(
                f"{self.algorithm.name} knows of {feature} only if it reads the further lines of"
                " {instance}. Its layouts are judged by the whole instance either way."
            )
        folder = new_folder(files)
        values: dict[str, Value] = {
            **{form: str(folder / name) for form, name in names.items()},
            "seed": self.seed,
            "seed32": self.seed % 2**31,
            "seconds": self.budget.seconds or 0,
            "evaluations": self.budget.evaluations or 0,
            "start": "" if self.start is None else format_layout(self.start),
        }
        program, *arguments = filled(self.algorithm.command, values | self.parameters)
        if program.startswith("./"):
            program = str(folder / Path(program))
        return Process([program, *arguments], folder, self._output, bool(self.budget.cpu_seconds))

    def _read(self, process: Process, pause: float) -> None:
        """Take the next output if any comes before `pause`, and notice when the time is up."""
        now, before, deadline = process.seconds, process.spent, self.budget.seconds or math.inf
        chunk = process.read(min(pause - now, self._cut_off - before))
        if self._output.size > _FLOOD_BYTES + _FLOOD_BYTES_A_SECOND * now:
            raise self._failure(f"flooded its output with over {_FLOOD_BYTES // 10**6} MB")
        self._set_clock(spent := chunk.seconds if chunk else before)
        if spent >= self._cut_off:
            self._end_overdue(process)
        elif chunk and not chunk.data:
            self._end_by_itself(process, chunk.seconds)
        elif chunk and (lines := self._lines_of(chunk.data)):
            self._last_line_at = self.seconds
            queue = self._waiting if chunk.seconds < deadline else self._late
            queue.append((chunk.seconds, lines))
        elif self.seconds - self._last_line_at > self._longest_silence:
            raise self._failure(
                f"printed no layout for {self._longest_silence:g} seconds; if that is as it"
                " should be, give a budget in seconds"
            )

    @property
    def _longest_silence(self) -> float:
        """Only a budget on the wall clock ends a program that hangs."""
        if self.budget.cpu_seconds or not self.budget.seconds:
            return LONGEST_SILENCE + (self.budget.cpu_seconds or 0)
        return math.inf

    @property
    def _cut_off(self) -> float:
        """When the program is ended. Lines after the budget count only if it ends before this.

        A program that keeps the time itself starts its clock later than mrlp does.
        """
        deadline = self.budget.seconds or math.inf
        if self.evaluations:
            return deadline * 1.01 + _TIME_TO_END if self._keeps_time else deadline
        if self._late:  # its first layouts are late, and the rest of its front may follow them
            return self._late[0][0] + _TIME_TO_END
        return self.last_call

    def _end_overdue(self, process: Process) -> None:
        process.stop()
        self._ended_at = self.budget.seconds
        if not self.evaluations:
            if not self._late:
                hint = "A pipe, as through grep, holds lines back unless each stage flushes"
                raise self._failure(f"printed no layout within its budget, and was ended. {hint}")
            self._take_first_late_line()
        if self._keeps_time:
            self.notices.append(
                f"{self.algorithm.name} was still running when its seconds were up, and was ended."
                " Layouts that it would have printed later do not count."
            )

    def _end_by_itself(self, process: Process, seconds: float) -> None:
        process.wait()
        if process.failure:
            program = self.algorithm.command[0]
            hint = _START_HINTS.get(process.failure, "") if program.startswith("./") else ""
            raise self._failure(f"could not be started: {program}: {process.failure}{hint}")
        if process.status != 0:
            raise self._failure(_ending(process.status))
        self._waiting, self._ended_at = self._late, seconds
        if lines := self._lines_of(b"\n"):
            self._waiting.append((seconds, lines))
        is_late = self._late and self._late[0][0] >= (self.budget.seconds or math.inf)
        if is_late and not (self.evaluations or self._keeps_time):
            self._take_first_late_line()

    def _take_first_late_line(self) -> None:
        """A late program gets a result, but no more than one that was on time."""
        seconds, lines = self._late[0]
        self._waiting, self._ended_at = deque([(seconds, lines[:1])]), seconds
        self.notices.append(
            f"{self.algorithm.name} printed its first layout after its seconds were up, so only"
            " that one counts."
        )

    def _lines_of(self, data: bytes) -> list[bytes]:
        """The lines that this output completes. Blank lines and comments go to `output`."""
        text = self._unfinished_line + data.replace(b"\r", b"\n")
        *lines, self._unfinished_line = text.split(b"\n")
        if len(self._unfinished_line) > _LONGEST_LINE:
            raise self._failure(f"flooded its output with a line of over {_LONGEST_LINE:,} bytes")
        layouts, comments, blanks = [], [], 0
        for line in lines:
            if not (stripped := line.strip()):
                blanks += len(line) + 1
            elif stripped.startswith(b"#"):
                comments.append(stripped + b"\n")
            else:
                layouts.append(stripped)
        self._output.add(b"".join(comments), unkept=blanks)
        return layouts

    def _evaluate_lines(self, most: int) -> None:
        seconds, lines = self._waiting.popleft()
        if len(lines) > most:
            self._waiting.appendleft((seconds, lines[most:]))
            lines = lines[:most]
        keys = keys_of_lines(lines, self.instance) if self.data.n == self.instance.n else None
        if keys is None:
            try:
                layouts = [layout_of_line(line, self.instance) for line in lines]
                keys = np.array([self.evaluator.keys_of(layout) for layout in layouts])
            except InputError as error:
                hint = "Text that is no layout must go to standard error, or start with #"
                raise self._failure(f"printed a bad line: {error}. {hint}") from None
        self._set_clock(seconds)
        self._evaluate_keys(keys, seconds, repair=False)

    def _failure(self, problem: str) -> MrlpError:
        self.close()
        lines = [line.strip()[:_QUOTED_LENGTH] for line in self.output.splitlines() if line.strip()]
        lines = [line for line in lines if not _STACK_FRAME.fullmatch(line)]
        last = " | ".join(lines[-_QUOTED_LINES:])[-_QUOTED_LENGTH:]
        quoted = f". Its last lines on standard error: {last}" if last else ""
        if _NOT_FOUND.search(last):
            quoted += ". A run starts in a new folder; list what it needs in `files` or with --file"
        elif str(self.seed) in last and self.seed >= 2**31:
            quoted += ". {seed32} gives a seed that fits a 32-bit integer"
        return MrlpError(f"{self.algorithm.name} {problem}{quoted}")


def _ending(status: int | None) -> str:
    if status is None:
        return "was ended from outside"
    if status > 0:
        return f"ended with status {status}"
    name = signal.Signals(-status).name if -status in set(signal.Signals) else f"signal {-status}"
    return f"was ended by {name}"


def _file_of(instance: Instance, form: str) -> bytes:
    if (instance.id, form) not in _last_file:
        _last_file.clear()
        _last_file[instance.id, form] = _INSTANCE_FILES[form](instance).encode()
    return _last_file[instance.id, form]
