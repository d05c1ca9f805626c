"""A protocol's circuit with its noise, and the jobs that run it on Aer."""

import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from locc_analysis.running.sampling.aer_program import AerProgram, execute, gates_with_channels
from locc_analysis.running.sampling.instructions import (
    Instructions,
    find_noise_source,
    in_order,
    with_only,
)
from locc_analysis.running.sampling.noise import SOURCES
from locc_analysis.running.sampling.writing import Branching, GateByGate, Merged
from locc_analysis.statistics import Source
from locc_circuits import InputError

MAX_QUBITS_FOR_A_STATE_VECTOR = 12
# Without shot branching, a matrix product state is quicker past these sizes.
MAX_QUBITS_MERGED, MAX_QUBITS_GATE_BY_GATE = 9, 13
_PREPARATIONS_KEPT = 512
# A weight this small is rounding error. No bond dimension is capped, so nothing else is cut.
_MPS_TRUNCATION = 1e-30
# Aer's estimate for a matrix product state adds up branches that exclude each other, and would
# refuse circuits that need a few megabytes. A larger allowance overflows, and Aer runs no shots.
_MPS_MEMORY_MB = 2**31


@dataclass(frozen=True)
class NoisyCircuit:
    """What is to be simulated.

    Attributes:
        body: the same for every input.
        preparation: of the state at a position in the set.
        line: the qubits, in the order in which the simulator keeps them.
        bits: the size of a shot's record.
        model: a user's noise model, as `NoiseModel.to_dict` gives it. Aer applies it to the
            gates of both by their names.
        has_ideal_gates: whether only the resources can be noisy, in both.
    """

    body: Instructions
    preparation: Callable[[int], Instructions]
    line: Sequence[int]
    bits: int
    model: dict[str, Any] | None = None
    has_ideal_gates: bool = False

    @property
    def sources(self) -> list[Source]:
        """The sources of the body's noise, apart from `model`."""
        found = set(map(find_noise_source, in_order(self.body)))
        return [source for source in SOURCES if source in found]

    def with_only(self, source: Source) -> "NoisyCircuit":
        return replace(
            self,
            body=with_only(source, self.body),
            preparation=lambda row: with_only(source, self.preparation(row)),
        )


class Simulation:
    """A circuit written for Aer once, to be run on any inputs.

    Args:
        threads: caps Aer's threads; 0 uses every core.
        merge: if false, run gate by gate. That is slow, and gives the same distribution.
    """

    def __init__(self, circuit: NoisyCircuit, threads: int, *, merge: bool) -> None:
        qubits, merge = len(circuit.line), merge and circuit.model is None
        fits = qubits <= MAX_QUBITS_FOR_A_STATE_VECTOR
        # Shots with the same record so far share a state. Aer calls that unstable on macOS.
        self.branches = circuit.has_ideal_gates and merge and fits and sys.platform != "darwin"
        limit = MAX_QUBITS_MERGED if merge else MAX_QUBITS_GATE_BY_GATE
        is_small = self.branches or qubits <= limit
        self.method = "statevector" if is_small else "matrix_product_state"
        self._circuit, self._model = circuit, circuit.model or {}
        self._channels_after = set() if is_small else gates_with_channels(self._model)
        self._writer = Merged if merge else GateByGate
        writer = (Branching if self.branches else self._writer)(self._new_program())
        self._body = writer.write(circuit.body)
        if isinstance(writer, Branching):
            self._model = writer.model.to_dict(serializable=True)
        self._preparation = lru_cache(_PREPARATIONS_KEPT)(self._write_preparation)
        self._options = {
            "method": self.method,
            "shot_branching_enable": self.branches,
            # Threads only slow branching down, and Aer's fusion would be redone for each state.
            "max_parallel_threads": 1 if self.branches else threads,
            "fusion_enable": False,
            "enable_truncation": False,
            "matrix_product_state_truncation_threshold": _MPS_TRUNCATION,
        } | ({} if is_small else {"max_memory_mb": _MPS_MEMORY_MB})

    def __len__(self) -> int:
        return len(self._body)

    def records(self, rows: Sequence[int], shots: int, seed: int) -> list[Counter[int]]:
        """Run one job, and count the shots by their record for each of these rows of the set."""
        circuits = [self._body.after(self._preparation(row)) for row in rows]
        side_by_side = {"max_parallel_experiments": 0} if len(rows) > 1 else {}
        options = self._options | side_by_side
        result = execute(circuits, self._model, shots=shots, seed_simulator=seed, **options)
        if not result["success"] and "memory" in result["status"]:
            qubits = len(self._circuit.line)
            raise InputError(f"Aer has too little memory for this circuit of {qubits} qubits")
        if not result["success"]:
            raise RuntimeError(f"Aer could not run the circuit: {result['status']}")
        found, in_record = [], (1 << self._circuit.bits) - 1
        for experiment in result["results"]:
            records: Counter[int] = Counter()
            for record, count in experiment["data"].get("counts", {}).items():
                records[int(record, 16) & in_record] += count
            if records.total() != shots:
                raise RuntimeError(f"Aer returned {records.total()} of {shots} shots")
            found.append(records)
        return found

    def _new_program(self) -> AerProgram:
        return AerProgram(self._circuit.line, self._circuit.bits, self._channels_after)

    def _write_preparation(self, row: int) -> AerProgram:
        return self._writer(self._new_program()).write(self._circuit.preparation(row))
