"""A decoder that gives the likeliest answer for the records that only noise produces.

A protocol says nothing useful about such a record: it calls it invalid, or sweeps it up with
"otherwise". Most of them are one error away from the record of one particular state. So the device
is emulated on training shots, which are never scored, and each such record gets the answer that
was most often right for it. The result is a fixed table, which sees only the measured bits.
"""

import logging
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locc_analysis.running.sampling import NoisyCircuit, Simulation, with_ideal_gates
from locc_circuits.compiler import CompiledProtocol, Decoder, TableLeaf

MAX_SHOTS_A_STATE, MIN_SHOTS_A_STATE = 200, 8
# Shots times Aer's instructions. It bounds the time, and unlike a clock gives the same table again.
MAX_TRAINING_WORK = 5_000_000
# A record that is seldom seen borrows this share of the shots of each record one bit away.
NEIGHBOUR_WEIGHT = 0.01
# `run` draws its seeds from a sequence without a spawn key, so it never repeats these shots.
_TRAINING_SEEDS = np.random.SeedSequence(0, spawn_key=(1,))

_log = logging.getLogger(__name__)


def train_decoder(compiled: CompiledProtocol, noisy: NoisyCircuit) -> Decoder:
    """Learn the answers to the records that the noisy circuit gives and the noiseless one does not.

    The decoder stays the protocol's own if there is no noise, if the task forbids guessing, or if
    the circuit is too large to give each state a few shots.
    """
    decoder, table = compiled.decoder, compiled.protocol.rewards
    if not noisy.sources or table.inconclusive is not None:
        return decoder
    priors = table.states.rows.priors
    rows, simulation = priors.nonzero()[0].tolist(), Simulation(noisy, threads=1, merge=True)
    shots = min(MAX_SHOTS_A_STATE, MAX_TRAINING_WORK // (len(simulation) * len(rows)))
    if shots < MIN_SHOTS_A_STATE:
        _log.warning("the circuit is too large to train a decoder on, so it keeps its own")
        return decoder
    _log.info("training the decoder on %d shots of its own", shots * len(rows))
    rng = np.random.default_rng(_TRAINING_SEEDS)
    ideal = Simulation(with_ideal_gates(compiled, 1.0), threads=1, merge=True)
    noiseless, seen = (_tally_shots(s, decoder, rows, shots, rng) for s in (ideal, simulation))

    answers, done = {}, set(noiseless.counts)
    near_noiseless = [
        other for leaf in noiseless.leaves.values() for other in _list_neighbours(leaf)
    ]
    for leaf in [*seen.leaves.values(), *near_noiseless]:
        if (cell := decoder.cell(leaf)) in done:
            continue
        done.add(cell)
        weights: dict[int, float] = defaultdict(float, seen.counts.get(cell, {}))
        for other in dict.fromkeys(map(decoder.cell, _list_neighbours(leaf))):
            for row, count in seen.counts.get(other, {}).items():
                weights[row] += NEIGHBOUR_WEIGHT * count
        scores = _score_answers(weights, priors, table.rewards)
        if scores.max() > scores[table.index(decoder.answer(leaf))]:
            answers[leaf] = table.answers[int(scores.argmax())]
    return decoder.with_answers(answers)


class _Tally(NamedTuple):
    """For each cell of the decoding table: its shots by the row prepared, and one of its leaves."""

    counts: dict[Hashable, Counter[int]]
    leaves: dict[Hashable, TableLeaf]


def _tally_shots(
    simulation: Simulation, decoder: Decoder, rows: list[int], shots: int, rng: np.random.Generator
) -> _Tally:
    tally = _Tally({}, {})
    for row in rows:
        (records,) = simulation.records([row], shots, seed=int(rng.integers(2**62)))
        for record, count in sorted(records.items()):
            if (leaf := decoder.leaf(record)) is not None:
                tally.leaves.setdefault(cell := decoder.cell(leaf), leaf)
                tally.counts.setdefault(cell, Counter())[row] += count
    return tally


def _list_neighbours(leaf: TableLeaf) -> Iterator[TableLeaf]:
    for place, bit in enumerate(leaf.bits):
        yield leaf._replace(bits=f"{leaf.bits[:place]}{1 - int(bit)}{leaf.bits[place + 1 :]}")


def _score_answers(
    weights: Mapping[int, float], priors: NDArray[np.float64], rewards: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Give each answer's expected reward, and then 0 for `invalid`. `rewards` is (row, answer)."""
    rows = list(weights)
    return np.append((priors[rows] * list(weights.values())) @ rewards[rows], 0.0)
