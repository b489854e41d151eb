"""Evaluating and recording for a plug-in in machine code alone.

The search grants a number of evaluations. Within it, a call needs no Python and takes no lock
that could wait. Any other call is refused, and goes to the search, which keeps the trace, pauses
the plug-in and explains errors.
"""

import hashlib
import time
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from mrlp.search.kernels.addresses import (
    RECORD_BYTES,
    address_of,
    call_kernel,
    get_record,
    put_record,
)
from mrlp.search.kernels.archive import SIZE, Archive, room_in
from mrlp.search.kernels.costing import Scratch
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import inline, kernel
from mrlp.search.kernels.keys import Decoder, evaluate_keys
from mrlp.search.kernels.lanes import Floats, Integers
from mrlp.search.kernels.series import new_series, record, series_of
from mrlp.search.result import Series

DONE, IMPROVED, REFUSED = range(3)  # the search must hear of the last two
EVALUATIONS, _GRANTED, _BUSY, _TIMED, _CODE, _RECORDS = range(6)
MOST_SERIES = 16
TOO_MANY_SERIES = f"a run records at most {MOST_SERIES} series"

_names: dict[int, str] = {}  # of series, by their codes


class Records(NamedTuple):
    data: InstanceData
    decoder: Decoder
    block: Floats
    scratch: Scratch
    archive: Archive
    found: Floats  # [layout, first axis | second axis | violation]
    penalty: Floats  # a value on each axis that no layout exceeds, and the unit of violation


class Shared(NamedTuple):
    """What a plug-in's calls write, and the search reads."""

    control: Integers
    series: Floats
    codes: Integers  # of the series' names, then 0
    answer: Floats  # keys, or NaN; then 1 if they stand for a written layout


class Grant:
    """The search's side. It may touch its records only while nothing is granted."""

    def __init__(self, size: int, *, timed: bool) -> None:
        self._control = np.zeros(_RECORDS + 1, np.int64)
        self._packed = np.zeros(RECORD_BYTES // 8)
        self._control[[_TIMED, _RECORDS]] = timed, self._packed.ctypes.data
        self.records: Records | None = None  # keeps the arrays alive
        codes, answer = np.zeros(MOST_SERIES, np.int64), np.full(size + 1, np.nan)
        self.shared = Shared(self._control, new_series(MOST_SERIES), codes, answer)

    def pack(self, records: Records) -> None:
        self.records = records
        _pack(self._packed.ctypes.data, records)
        known = _pack.signatures  # type: ignore[attr-defined]
        self._control[_CODE] = _code_for(known[0][1] if len(known) == 1 else numba.typeof(records))

    def give(self, evaluations: int, until: int) -> None:
        """Allow calls that leave the count of evaluations below `until`."""
        self._control[EVALUATIONS], self._control[_GRANTED] = evaluations, until

    def withdraw(self) -> int:
        """Wait for a call that is under way, and return the count of evaluations."""
        while not _try_to_withdraw(self._control):
            time.sleep(0)
        return int(self._control[EVALUATIONS])

    def series(self) -> Series:
        codes = self.shared.codes.tolist()
        return series_of(self.shared.series, [_names.get(c, hex(c)) for c in codes if c])


@cache
def code_of(name: str) -> int:
    """A number that stands for a series' name in machine code."""
    code = int.from_bytes(hashlib.sha256(name.encode()).digest()[:7]) + 1
    _names[code] = name
    return code


@cache
def _code_for(records: Any) -> int:
    table = types.float64[:, ::1]
    return address_of(_evaluate, (types.CPointer(records), types.int64[::1], table, table))


@intrinsic  # type: ignore[untyped-decorator]
def _exchange(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set an element and return what it was, atomically."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        start = context.make_array(array)(context, builder, given[0]).data
        return builder.atomic_rmw("xchg", builder.gep(start, [given[1]]), given[2], "seq_cst")

    return types.int64(array, types.int64, types.int64), build


@kernel
def _pack(address: int, records: Records) -> None:
    put_record(address, records)


@kernel
def _try_to_withdraw(control: Integers) -> bool:
    _exchange(control, _GRANTED, 0)
    if _exchange(control, _BUSY, 1):
        return False
    _exchange(control, _BUSY, 0)
    return True


@kernel
def try_to_evaluate(control: Integers, keys: Floats, out: Floats) -> int:
    """Fill `out` as `report` does, unless the call is refused."""
    if _exchange(control, _BUSY, 1):
        return REFUSED
    outcome = REFUSED
    if control[EVALUATIONS] + len(keys) < control[_GRANTED]:
        outcome = int(call_kernel(control[_CODE], (control[_RECORDS], control, keys, out)))
    _exchange(control, _BUSY, 0)
    return outcome


@kernel
def _evaluate(packed: Any, control: Integers, keys: Floats, out: Floats) -> float:
    run = get_record(packed)
    if keys.shape[1] != run.data.n or room_in(run.archive) < len(keys) or _holds_nan(keys):
        return float(REFUSED)
    before = _checksum(run.archive) if control[_TIMED] else 0.0
    evaluate_keys(run.data, run.decoder, keys, run.block, run.scratch, run.archive, run.found)
    report(run.found, run.penalty, out)
    control[EVALUATIONS] += len(keys)
    return float(IMPROVED if control[_TIMED] and _checksum(run.archive) != before else DONE)


@inline
def _holds_nan(keys: Floats) -> bool:
    count = 0
    for i in range(len(keys)):
        for m in range(keys.shape[1]):
            count += keys[i, m] != keys[i, m]
    return count > 0


@inline
def _checksum(archive: Archive) -> float:
    total = 0.0
    for i in range(archive.counts[SIZE]):
        total += archive.area[i] + archive.cost[i]
    return total


@kernel
def report(found: Floats, penalty: Floats, out: Floats) -> None:
    """Copy values to `out`. If it has no column for the violation, that becomes a penalty."""
    for i in range(len(out)):
        for column in range(out.shape[1]):
            out[i, column] = found[i, column]
        if out.shape[1] == 2 and found[i, 2] > 0:
            for axis in range(2):
                out[i, axis] = penalty[axis] * (2 + found[i, 2] / penalty[2])


@kernel
def record_by_code(
    control: Integers, series: Floats, codes: Integers, code: int, value: float
) -> bool:
    """False if there is no room for another series."""
    for index in range(len(codes)):
        if codes[index] == code or codes[index] == 0:
            codes[index] = code
            record(series, index, control[EVALUATIONS], value)
            return True
    return False
