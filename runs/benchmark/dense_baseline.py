"""The yardstick: Theorem 6 written straight into Qiskit, with no compiler.

Every step is one dense matrix, each test has a flag qubit and nests the rest in its `else`, and
each input state is a job of its own. It cannot reach d = 16.
"""

import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator

from locc_circuits import Fourier, upb
from locc_circuits.compiler.encoding import on_qubits, width
from locc_circuits.compiler.synthesis.amplitudes import padded
from locc_circuits.protocols.theorem6 import bob_copies, charlie_copies
from locc_circuits.states.u_d import STOPPER, Tile, centre_tile, shell_count, tile

SETTINGS: dict[str, dict[str, object]] = {
    "statevector": {"method": "statevector"},
    "shot branching": {"method": "statevector", "shot_branching_enable": True},
    "MPS": {"method": "matrix_product_state"},
}

Levels = NDArray[np.int64]


class DenseTheorem6:
    def __init__(self, d: int) -> None:
        self.d, self.rank = d, shell_count(d) + 1
        order = ("A1", "A3", "B2", "B1", "A2", "B3")
        self.tiles = [tile(d, kind, k) for k in range(self.rank - 1) for kind in order]
        self.data = [QuantumRegister(width(d), name) for name in "ABC"]
        self.a1, b1, self.a2, c1 = (QuantumRegister(width(self.rank)) for _ in range(4))
        self.flag = QuantumRegister(1)
        self.message = ClassicalRegister(width(self.rank))
        self.hits, self.out = ClassicalRegister(len(self.tiles)), ClassicalRegister(3 * width(d))
        self.body = QuantumCircuit(*self.data, self.a1, b1, self.a2, c1, self.flag)
        for register in (self.message, self.hits, self.out):
            self.body.add_register(register)
        self.copies = [
            (self.data[1], self.a1, self._table(bob_copies(d, 0, self.rank - 1))),
            (self.data[2], self.a2, self._table(charlie_copies(d, 0, self.rank - 1))),
        ]
        for near, (source, far, values) in zip((b1, c1), self.copies, strict=True):
            self._copy(source, near, far, values)
        self._test_from(0)

    def sample(self, rows: Sequence[int], shots: int, setting: str) -> tuple[int, float]:
        """The number of correct shots, and the seconds spent in Aer."""
        states, simulator = upb(self.d), AerSimulator(**SETTINGS[setting])
        correct, seconds = 0, 0.0
        for row in rows:
            circuit = self.body.copy_empty_like()
            for register, factor in zip(self.data, states.factors, strict=True):
                circuit.unitary(np.linalg.qr(padded(factor[row])[:, None], "complete")[0], register)
            circuit.compose(self.body, inplace=True, copy=False)
            started = time.process_time()
            job = simulator.run(circuit, shots=shots, seed_simulator=row * shots)
            counts = job.result().get_counts()
            seconds += time.process_time() - started
            correct += sum(n for key, n in counts.items() if self._name(key) == states.labels[row])
        return correct, seconds

    def _table(self, values: list[int]) -> Levels:
        return np.pad(values, (0, (1 << width(self.d)) - self.d))

    def _copy(
        self, source: QuantumRegister, near: QuantumRegister, far: QuantumRegister, values: Levels
    ) -> None:
        self.body.unitary(self._fourier(range(self.rank), self.rank), far)
        self.body.cx(far, near)
        x, y = _levels(source, near)
        self._send([source, near], x + (self._minus(y, values[x]) << len(source)))
        self.body.measure(near, self.message)
        for result in range(1, self.rank):
            with self.body.if_test((self.message, result)):
                self._send([far], self._minus(*_levels(far), result))

    def _minus(self, levels: Levels, amount: Levels | int) -> Levels:
        return np.where(levels < self.rank, (levels - amount) % self.rank, levels)

    def _test_from(self, position: int) -> None:
        if position == len(self.tiles):
            self._read_out(self._found(position))
            return
        registers, is_hit = self._test(self.tiles[position])
        codes = np.arange(2 * len(is_hit))
        self._send([*registers, self.flag], codes ^ np.tile(is_hit, 2) * len(is_hit))
        self.body.measure(self.flag, self.hits[position])
        with self.body.if_test((self.hits[position], 1)) as otherwise:
            self._read_out(self.tiles[position])
        with otherwise:
            self._test_from(position + 1)

    def _test(self, part: Tile) -> tuple[list[QuantumRegister], NDArray[np.bool_]]:
        """The fewest registers that decide a tile, and whether each of their cells is in it."""
        (A, B, C), k = self.data, part.shell
        top, c_top = self.d - 1 - k, self.rank - 1 - k
        if part.kind in ("A1", "A3"):
            a, b, c = _levels(A, self.a1, self.a2)
            inside = np.isin(a, part.ranges[0]) & (b == k if part.kind == "A1" else b > k)
            return [A, self.a1, self.a2], inside & (c < c_top)
        if part.kind == "A2":
            a, c = _levels(A, self.a2)
            return [A, self.a2], np.isin(a, part.ranges[0]) & (c == c_top)
        register, level = {"B2": (C, k), "B1": (B, top), "B3": (A, k)}[part.kind]
        return [register], _levels(register)[0] == level

    def _read_out(self, part: Tile | None) -> None:
        for source, far, values in self.copies:
            self.body.h(far)
            self.body.measure(far, self.message)
            for digit, bit in enumerate(self.message):
                with self.body.if_test((bit, 1)):
                    self.body.unitary(np.diag(1 - 2 * (values >> digit & 1)), source)
        for register, levels in zip(self.data, part.ranges if part else (), strict=False):
            self.body.unitary(self._fourier(levels, self.d), register)
        self.body.measure([qubit for register in self.data for qubit in register], self.out)

    def _found(self, position: int) -> Tile | None:
        if position < len(self.tiles):
            return self.tiles[position]
        return None if self.d % 2 else centre_tile(self.d)

    def _name(self, key: str) -> str:
        out, hits, _ = key.split()
        part = self._found((hits[::-1] + "1").index("1"))
        if part is None:
            return STOPPER
        levels = np.unravel_index(int(out, 2), [1 << width(self.d)] * 3)[::-1]
        frequencies = tuple(
            int(x) - span.start for x, span in zip(levels, part.ranges, strict=True)
        )
        return dict(part.states()).get(frequencies, STOPPER)

    def _send(self, registers: Sequence[QuantumRegister], images: Levels) -> None:
        gate = UnitaryGate(np.eye(len(images))[:, images], check_input=False)
        self.body.append(gate, [qubit for register in registers for qubit in register])

    @staticmethod
    def _fourier(levels: range, dim: int) -> NDArray[np.complex128]:
        return on_qubits(Fourier(levels.start, len(levels)).bras(dim)[0], [dim])


def _levels(*registers: QuantumRegister) -> list[Levels]:
    """Each register's level at every number that their qubits can show, the first lowest."""
    sizes = [1 << len(register) for register in reversed(registers)]
    return [axis.ravel() for axis in np.indices(sizes)][::-1]
