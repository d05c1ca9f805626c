"""Compile a protocol once, then sample it on Aer in small jobs."""

import json
import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from locc_analysis.arguments import check_dimensions, check_qubits
from locc_analysis.running.sampling import (
    Noise,
    Simulation,
    fingerprint,
    with_ideal_gates,
    with_noisy_gates,
)
from locc_analysis.statistics import Shots, Source
from locc_circuits import InputError, Protocol, compile_protocol

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

Progress = Callable[[int, int], None]

# Aer gives shot i the seed s + i, and starts the circuits of one job 2113 seeds apart.
MAX_SHOTS_PER_CIRCUIT = 2048
# These bound a job's memory, and the time until progress is reported or Ctrl-C is heard.
MAX_CIRCUITS_PER_JOB = 16
MAX_INSTRUCTIONS_PER_JOB = 600_000
MAX_INSTRUCTIONS_WITH_A_MODEL = 100_000  # Aer then rewrites the circuit for each shot

_log = logging.getLogger(__name__)


class Sampler:
    """A protocol's circuit with its noise, ready to be sampled any number of times.

    The arguments are those of `run`, and two of `Simulation`: `threads` and `merge`.

    Attributes:
        qubits: of the compiled circuit, or the device's qubits that it occupies.
        encoding: for each data register, the number that stands for each level.
        sources: of the noise in it, apart from a user's model.
    """

    def __init__(
        self,
        protocol: Protocol,
        *,
        noise: Noise | None = None,
        hardware: bool = False,
        backend: "str | BackendV2 | None" = None,
        echo: bool = True,
        measure_2: bool = True,
        encoding: str = "auto",
        likeliest: bool = True,
        threads: int = 0,
        merge: bool = True,
    ) -> None:
        check_dimensions(protocol)
        noise = noise or Noise()
        if backend is not None:
            from locc_analysis.running.devices import emulate_device

            fitted, self._circuit = emulate_device(
                protocol, backend, noise, echo, measure_2, encoding, likeliest
            )
            self._decoder, self.encoding = fitted.decoder, fitted.encoding
            self.qubits = len(self._circuit.line)
        elif noise.latency:
            raise InputError("a latency needs a backend, whose qubits decay during it")
        else:
            compiled = compile_protocol(protocol, hardware=hardware, encoding=encoding)
            self._decoder, self.encoding = compiled.decoder, compiled.encoding
            self.qubits = compiled.num_qubits
            check_qubits(self.qubits)
            _log.info("preparing the circuit of %s for Aer", protocol.name)
            if noise.affects_gates:
                self._circuit = with_noisy_gates(compiled, noise)
            else:
                self._circuit = with_ideal_gates(compiled, noise.pair_fidelity)
        self._states = protocol.states
        self._threads, self._merge = threads, merge
        self._simulation = Simulation(self._circuit, threads, merge=merge)
        self.sources = self._circuit.sources

    @property
    def method(self) -> str:
        return self._simulation.method

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the circuit, its noise and its decoder, which is equal in every process.

        The first and the last state stand for the way in which all are prepared.
        """
        circuit, last = self._circuit, len(self._states.rows) - 1
        instructions = [*circuit.preparation(0), *circuit.preparation(last), *circuit.body]
        return fingerprint(instructions, json.dumps([self.encoding, self._decoder.to_json()]))

    def with_only(self, source: Source) -> "Sampler":
        """Return a sampler of the same circuit with no noise but that from one source."""
        other = copy(self)
        vars(other).pop("fingerprint", None)
        other._circuit, other.sources = self._circuit.with_only(source), [source]
        other._simulation = Simulation(other._circuit, self._threads, merge=self._merge)
        return other

    def sample(
        self,
        shots: int,
        seed: int | Sequence[int],
        state: str | None = None,
        progress: Progress | None = None,
    ) -> Shots:
        """Sample shots of `state`, or of states drawn by the priors. Seeds are independent.

        A mixed state is prepared as one of its rows, drawn anew for each shot.
        """
        rng, states = np.random.default_rng(seed), self._states
        if state is None:
            rows, weights = range(len(states.rows)), states.rows.priors
        else:
            rows = states.rows_of(state)
            weights = states.row_weights[rows]
        drawn = rng.multinomial(shots, weights) if len(rows) > 1 else np.array([shots])
        return self.sample_rows({rows[i]: int(drawn[i]) for i in drawn.nonzero()[0]}, rng, progress)

    def sample_rows(
        self,
        shots_by_row: Mapping[int, int],
        rng: np.random.Generator,
        progress: Progress | None = None,
    ) -> Shots:
        """Sample given numbers of shots of these rows of the set."""
        found: Shots = Counter()
        done, total = 0, sum(shots_by_row.values())
        for rows, shots in self.plan_jobs(shots_by_row):
            if progress:
                progress(done, total)
            found.update(self._run(rows, shots, seed=int(rng.integers(2**62))))
            done += shots * len(rows)
        if progress:
            progress(done, total)
        return found

    def plan_jobs(self, shots_by_row: Mapping[int, int]) -> Iterator[tuple[list[int], int]]:
        """Yield the inputs of each job, and the number of shots that each of them gets."""
        limit = MAX_INSTRUCTIONS_WITH_A_MODEL if self._circuit.model else MAX_INSTRUCTIONS_PER_JOB
        per_job = max(2, limit // len(self._simulation))
        full = min(per_job, MAX_SHOTS_PER_CIRCUIT)
        rows_by_rest = defaultdict(list)
        for row, shots in shots_by_row.items():
            yield from (([row], full) for _ in range(shots // full))
            rows_by_rest[shots % full].append(row)
        rows_by_rest.pop(0, None)
        for shots, rows in rows_by_rest.items():
            step = min(per_job // shots, MAX_CIRCUITS_PER_JOB)
            yield from ((rows[start : start + step], shots) for start in range(0, len(rows), step))

    def _run(self, rows: Sequence[int], shots: int, seed: int) -> Shots:
        found: Shots = Counter()
        for row, records in zip(rows, self._simulation.records(rows, shots, seed), strict=True):
            used: Counter[int] = Counter()
            for record, count in records.items():
                used[record & self._decoder.bits_used] += count
            label = self._states.labels[self._states.state_of_row[row]]
            for record, count in used.items():
                found[label, self._decoder.verdict(record)] += count
        return found
