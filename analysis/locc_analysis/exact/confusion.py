"""P(named | prepared) as a mapping. It can have millions of keys, so it is made on first use."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from locc_analysis.exact.leaves import Answers, answers_at_leaves
from locc_circuits import Protocol
from locc_circuits.evolution import MAX_AMPLITUDES, NEGLIGIBLE, Indices, Inputs, check_size
from locc_circuits.states import INVALID

_BATCH = 2**20


class _Table(NamedTuple):
    """Rising keys, each prepared * (answers + 1) + named, and their probabilities."""

    keys: Indices
    values: NDArray[np.float64]


class Confusion(Mapping[tuple[str, str], float]):
    """The probability of each (prepared, named) pair of labels. Zeros are left out."""

    def __init__(self, protocol: Protocol, pair_fidelity: float) -> None:
        self._protocol = protocol
        self._pair_fidelity = pair_fidelity
        self._states = protocol.states
        self._answers = (*protocol.rewards.answers, INVALID)

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {answer: column for column, answer in enumerate(self._answers)}

    @cached_property
    def _table(self) -> _Table:
        table = _Table(np.zeros(0, np.intp), np.zeros(0))
        pending: list[Answers] = []
        size = 0
        for _, _, answers in answers_at_leaves(
            self._protocol, Inputs(self._states.rows), self._pair_fidelity, NEGLIGIBLE
        ):
            pending.append(answers)
            size += len(answers.named)
            if size > max(_BATCH, len(table.keys)):
                table, pending, size = self._added(table, pending), [], 0
        return self._added(table, pending)

    def _added(self, table: _Table, parts: Sequence[Answers]) -> _Table:
        new = (part.prepared * len(self._answers) + part.named for part in parts)
        values = np.concatenate([table.values, *(part.probability for part in parts)])
        keys, index = np.unique(np.concatenate([table.keys, *new]), return_inverse=True)
        check_size("pairs of states that are confused", len(keys), MAX_AMPLITUDES)
        return _Table(keys, np.minimum(np.bincount(index, values), 1.0))

    def __getitem__(self, pair: tuple[str, str]) -> float:
        match pair:
            case (prepared, named) if prepared in self._states and named in self._columns:
                column = self._columns[named]
                key = self._states.index(prepared) * len(self._answers) + column
                keys, values = self._table
                place = keys.searchsorted(key)
                if place < len(keys) and keys[place] == key:
                    return float(values[place])
        raise KeyError(pair)

    def __iter__(self) -> Iterator[tuple[str, str]]:
        for key in self._table.keys:
            prepared, named = divmod(int(key), len(self._answers))
            yield self._states.labels[prepared], self._answers[named]

    def __len__(self) -> int:
        return len(self._table.keys)

    def __repr__(self) -> str:
        return f"<Confusion of {self._protocol.name!r} for {self._states.name}>"
