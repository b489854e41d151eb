"""Random keys: decoding and evaluating eight key vectors at once.

Keys are kept in blocks [machine, lane]. The codes of all lanes go through one sorting network,
and the rare keys that share a code are put right afterwards.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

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
from mrlp.search.kernels.costing import Bench, cost_lanes, place_lanes
from mrlp.search.kernels.jit import helper, kernel
from mrlp.search.kernels.lanes import LANES, Codes, Floats, Machines, aligned
from mrlp.search.kernels.plant import Plant


class Decoder(NamedTuple):
    highest_key: float
    key_scale: float
    network: Machines  # [step, WIRES]
    kinds: Machines  # [step]


def decoder_of(plant: Plant) -> Decoder:
    scale = 2.0 ** (KEY_BITS - (plant.rows - 1).bit_length())
    return Decoder(highest_key(plant.rows), scale, *_sorting_network(plant.n))


def highest_key(rows: int) -> float:
    return float(np.nextafter(rows + 1.0, 0.0))


def new_blocks(plant: Plant, count: int) -> Floats:
    """Room for `count` key vectors; vector i is `[i // LANES, :, i % LANES]`."""
    blocks = aligned(-(-count // LANES), plant.n, LANES)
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
    return np.minimum(network[needed], n).astype(np.uint16), each_kind[needed]


@helper
def _sort(plant: Plant, decoder: Decoder, keys: Floats, bench: Bench) -> None:
    for m in range(plant.n):
        encode(keys, bench.order, bench.row_of, m, decoder.key_scale, decoder.highest_key)
    for step in range(len(decoder.network)):
        put_in_order(bench.order, decoder.network, step, decoder.kinds[step])
    for p in range(1, plant.n):
        if in_doubt(bench.order, p - 1, p):
            _sink(keys, bench.order, p)


@helper
def _sink(keys: Floats, order: Codes, place: int) -> None:
    """One step of an insertion sort by the full keys, in every lane."""
    for k in range(LANES):
        p, code = place, order[place, k]
        while p and keys[order[p - 1, k] & MACHINE_BITS, k] > keys[code & MACHINE_BITS, k]:
            order[p, k] = order[p - 1, k]
            p -= 1
        order[p, k] = code


@helper
def _fill_empty_rows(plant: Plant, bench: Bench) -> None:
    """Move the borders between rows just enough to leave no row empty."""
    for k in range(LANES):
        t = -1
        for p in range(plant.n):
            m = bench.order[p, k] & MACHINE_BITS
            t = max(min(max(bench.row_of[m, k], t), t + 1), plant.rows - (plant.n - p))
            bench.row_of[m, k] = t


@kernel
def evaluate_block(plant: Plant, decoder: Decoder, keys: Floats, bench: Bench, count: int) -> None:
    _sort(plant, decoder, keys, bench)
    if not plant.empty_rows:
        _fill_empty_rows(plant, bench)
    place_lanes(plant, bench)
    cost_lanes(plant, bench, count)


@kernel
def evaluate_keys(
    plant: Plant,
    decoder: Decoder,
    keys: Floats,
    block: Floats,
    bench: Bench,
    archive: Archive,
    out: Floats,
) -> None:
    """Write the area and cost of keys [vector, machine] to `out`, and offer them to the archive."""
    for first in range(0, len(keys), LANES):
        count = min(LANES, len(keys) - first)
        for k in range(count):
            for m in range(plant.n):
                block[m, k] = min(max(keys[first + k, m], LOWEST_KEY), decoder.highest_key)
        evaluate_block(plant, decoder, block, bench, count)
        offer_lanes(plant, archive, bench, count)
        for k in range(count):
            out[first + k, 0], out[first + k, 1] = bench.area[k], bench.cost[k]
