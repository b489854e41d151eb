"""Random keys: decoding and evaluating eight key vectors at once.

Keys are kept in blocks [machine, lane]. The codes of all lanes go through one sorting network,
and the rare keys that share a code are put right afterwards.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mrlp.problem.layout import Layout
from mrlp.search.kernels.addresses import call_kernel
from mrlp.search.kernels.archive import Archive, offer_lanes
from mrlp.search.kernels.codes import (
    KEY_BITS,
    LOWEST_KEY,
    MACHINE_BITS,
    SORT,
    START_MERGE,
    WIRES,
    encode,
    in_doubt,
    put_in_order,
)
from mrlp.search.kernels.costing import (
    Scratch,
    cost_lanes,
    place_lanes,
    take_layout,
    violation_lanes,
)
from mrlp.search.kernels.instance_data import InstanceData
from mrlp.search.kernels.jit import helper, inline, inlined_kernel, kernel
from mrlp.search.kernels.lanes import LANES, Codes, Floats, Machines, aligned
from mrlp.search.kernels.repair import Groups, groups_of, repair


class Decoder(NamedTuple):
    highest_key: float
    key_scale: float
    network: Machines  # [step, WIRES]: places times LANES, which an address takes with no shift
    kinds: Machines  # [step]
    groups: Groups
    general: int = 0  # the address of the general evaluator, if it takes the tuned one's place
    general_state: int = 0  # and that of its records


def decoder_of(data: InstanceData) -> Decoder:
    scale = 2.0 ** (KEY_BITS - (data.rows - 1).bit_length())
    return Decoder(highest_key(data.rows), scale, *_sorting_network(data.n), groups_of(data))


def highest_key(rows: int) -> float:
    return float(np.nextafter(rows + 1.0, 0.0))


def keys_of(layout: Layout) -> Floats:
    """Keys that decode to a layout, spread evenly over each row's range."""
    keys = np.zeros(sum(map(len, layout)))
    for t, row in enumerate(layout):
        keys[list(row)] = LOWEST_KEY + t + (np.arange(len(row)) + 0.5) / max(len(row), 1)
    return keys


def new_blocks(data: InstanceData, count: int) -> Floats:
    """Room for `count` key vectors; vector i is `[i // LANES, :, i % LANES]`."""
    blocks = aligned(-(-count // LANES), data.n, LANES)
    blocks.fill(LOWEST_KEY)
    return blocks


@lru_cache(maxsize=16)
def _sorting_network(n: int) -> tuple[Machines, Machines]:
    """A bitonic sort, as steps that each do up to three of its stages on eight places.

    Places from `n` on would hold codes above all others, so place `n` stands for them all.
    """
    size, block = max(WIRES, 1 << (n - 1).bit_length()), WIRES
    places = np.arange(size)
    steps, kinds = [places.reshape(-1, WIRES)], [SORT]
    while (block := 2 * block) <= size:
        # A merge starts by setting the first half of each block against its mirror image.
        halves = places.reshape(-1, 2, WIRES // 2, block // WIRES)
        mirrored = np.concatenate([halves[:, 0], halves[:, 1, :, ::-1]], axis=1)
        steps.append(mirrored.transpose(0, 2, 1).reshape(-1, WIRES))
        kinds.append(START_MERGE)
        stride = block // WIRES
        while stride > 1:
            kinds.append(min(stride, WIRES).bit_length() - 1)
            stride = max(1, stride // WIRES)
            steps.append(places.reshape(-1, WIRES, stride).transpose(0, 2, 1).reshape(-1, WIRES))
    network = np.concatenate(steps)
    needed = network[:, 1] < n
    each_kind = np.repeat(np.array(kinds, np.uint16), size // WIRES)
    return (np.minimum(network[needed], n) * LANES).astype(np.uint16), each_kind[needed]


@inline
def _sort(data: InstanceData, decoder: Decoder, keys: Floats, scratch: Scratch) -> None:
    for m in range(data.n):
        encode(keys, scratch.order, scratch.row_of, m, decoder.key_scale, decoder.highest_key)
    for step in range(len(decoder.network)):
        put_in_order(scratch.order, decoder.network, step, decoder.kinds[step])
    for p in range(1, data.n):
        if in_doubt(scratch.order, p - 1, p):
            _sink(keys, scratch.order, p)


@helper
def _sink(keys: Floats, order: Codes, place: int) -> None:
    """One step of an insertion sort by the full keys, in every lane."""
    for k in range(LANES):
        p, code = place, order[place, k]
        while p and keys[order[p - 1, k] & MACHINE_BITS, k] > keys[code & MACHINE_BITS, k]:
            order[p, k] = order[p - 1, k]
            p -= 1
        order[p, k] = code


@inline
def _put(scratch: Scratch, lane: int, place: int, machine: int, row: int) -> None:
    scratch.order[place, lane] = machine | row << scratch.row_shift
    scratch.row_of[machine, lane] = row


@helper
def _fill_empty_rows(data: InstanceData, scratch: Scratch) -> None:
    """Move the borders between rows just enough to leave no row empty."""
    for k in range(LANES):
        t = -1
        for p in range(data.n):
            m = scratch.order[p, k] & MACHINE_BITS
            t = max(min(max(scratch.row_of[m, k], t), t + 1), data.rows - (data.n - p))
            _put(scratch, k, p, m, t)


@helper
def _repair_lanes(data: InstanceData, groups: Groups, scratch: Scratch, count: int) -> None:
    layout = scratch.layout
    for k in range(count):
        take_layout(data, scratch, k, layout)
        repair(data, groups, layout)
        t = 0
        for p in range(data.n):
            while p == layout[data.n + t]:
                t += 1
            _put(scratch, k, p, layout[p], t)


@inlined_kernel
def evaluate_block(
    data: InstanceData, decoder: Decoder, keys: Floats, scratch: Scratch, count: int
) -> None:
    if decoder.general:
        repairs = len(decoder.groups.links) > 0
        call_kernel(decoder.general, (decoder.general_state, keys, scratch, count, repairs))
        return
    _sort(data, decoder, keys, scratch)
    if len(decoder.groups.links):
        _repair_lanes(data, decoder.groups, scratch, count)
    if not data.empty_rows:
        _fill_empty_rows(data, scratch)
    place_lanes(data, scratch, count)
    cost_lanes(data, scratch, count)
    if data.constrained:
        violation_lanes(data, scratch, count)


@kernel
def evaluate_keys(
    data: InstanceData,
    decoder: Decoder,
    keys: Floats,
    block: Floats,
    scratch: Scratch,
    archive: Archive,
    out: Floats,
) -> None:
    """Offer keys [vector, machine] to the archive, and write area, cost and violation to `out`."""
    for first in range(0, len(keys), LANES):
        count = min(LANES, len(keys) - first)
        for k in range(count):
            for m in range(data.n):
                block[m, k] = min(max(keys[first + k, m], LOWEST_KEY), decoder.highest_key)
        evaluate_block(data, decoder, block, scratch, count)
        offer_lanes(data, archive, scratch, count)
        for k in range(count):
            out[first + k, 0], out[first + k, 1] = scratch.area[k], scratch.cost[k]
            out[first + k, 2] = scratch.violation[k]
