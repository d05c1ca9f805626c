"""Gates for the steps that measure nothing."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from locc_circuits.compiler.encoding import cell_numbers, encoded, list_bits, on_qubits
from locc_circuits.compiler.lowering.flags import compute_flag, invert_parts
from locc_circuits.compiler.lowering.operations import Block, Part, Qudit, Wire, Wires, make_blocks
from locc_circuits.compiler.synthesis.amplitudes import (
    prepare_amplitudes,
    synth_diagonal,
    unwrap_values,
)
from locc_circuits.compiler.synthesis.basis_changes import synth_basis_change
from locc_circuits.compiler.synthesis.dense import dense_gate, rephase_unused_number
from locc_circuits.compiler.synthesis.parities import find_parities, parity
from locc_circuits.compiler.synthesis.permutations import flip, synth_permutation
from locc_circuits.errors import InputError
from locc_circuits.model import Fourier, LocalUnitary, Permute, Phase, Share

MAX_DENSE_QUBITS = 10


def prepare_share(step: Share, label: str, qudits: Sequence[Qudit]) -> Block:
    """Give one register the Schmidt coefficients, then copy each of its qubits to the others."""
    first, *others = qudits
    amplitudes = encoded(np.array(step.amplitudes, dtype=np.complex128), first.code)
    parts = [Part(prepare_amplitudes(amplitudes), first.wires)]
    parts += [
        cnot(*pair) for other in others for pair in zip(first.wires, other.wires, strict=True)
    ]
    return Block(label, tuple(parts), resource=step)


def synth_unitary(
    step: LocalUnitary, qudits: Sequence[Qudit], levels: Sequence[int] | None
) -> tuple[Block, ...]:
    """Make a step's gates. Given the `levels` that can occur, it may do anything to the others."""
    if isinstance(step, Permute):
        parts = _lower_permute(step, qudits[0], qudits[-1], levels or range(step.target.dim))
    elif isinstance(step, Phase):
        wires, code = qudits[0]
        circuit = synth_diagonal(np.array(code), unwrap_values(step.turns, 1, code), len(wires))
        parts = [Part(circuit, wires, is_diagonal=True).drop_idle_wires()]
    else:
        joined = tuple(wire for qudit in qudits for wire in qudit.wires)
        check_dense(step.name, joined)
        dims, codes = [r.dim for r in step.registers], [qudit.code for qudit in qudits]
        matrix, numbers = on_qubits(step.matrix.array, dims, codes), cell_numbers(codes).ravel()
        if len(joined) == 2 and (unused := set(range(len(matrix))).difference(numbers)):
            matrix = rephase_unused_number(matrix, min(unused))
        inputs = tuple((numbers[list(levels)] if levels else numbers).tolist())
        parts = [Part(dense_gate(matrix), joined, inputs=inputs)]
    return make_blocks(step.name, parts)


def check_dense(name: str, wires: Wires) -> None:
    if len(wires) > MAX_DENSE_QUBITS:
        raise InputError(
            f"{name} is a dense matrix on {len(wires)} qubits; the limit is {MAX_DENSE_QUBITS}"
        )


def dense_part(matrix: NDArray[np.complex128], wires: Wires) -> Part:
    return Part(dense_gate(matrix), wires)


def cnot(control: Wire, target: Wire) -> Part:
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    return Part(circuit, (control, target))


def _lower_permute(
    step: Permute, control: Qudit, target: Qudit, levels: Sequence[int]
) -> list[Part]:
    dim, rows, (wires, code) = step.target.dim, step.images, target

    def gates(row: Sequence[int], *, controlled: bool) -> QuantumCircuit:
        sources, images = tuple(code[y] for y in levels), tuple(code[row[y]] for y in levels)
        return synth_permutation(sources, images, len(wires), controlled=controlled)

    if len(set(rows)) == 1:
        return [Part(gates(rows[0], controlled=False), wires).drop_idle_wires()]
    if all(image == (row[0] + y) % dim for row in rows for y, image in enumerate(row)):
        return _synth_controlled_shift([row[0] for row in rows], control, target)
    parts: list[Part] = []
    for row in dict.fromkeys(rows):
        if row == tuple(range(dim)):
            continue
        move, hits = gates(row, controlled=True), [other == row for other in rows]
        shows = (
            w for q, w in enumerate(control.wires) if hits == [n >> q & 1 for n in control.code]
        )
        if wire := next(shows, None):
            parts.append(Part(move, (*wires, wire)))
            continue
        flag, angles = Wire(step.target), np.full(max(control.code) + 1, np.nan)
        angles[list(control.code)] = np.pi * np.array(hits)
        (test,) = compute_flag(step.name, [control.wires], angles, flag)
        parts += [*test.parts, Part(move, (*wires, flag)), *invert_parts(test.parts)]
    return parts


def _synth_controlled_shift(amounts: Sequence[int], control: Qudit, target: Qudit) -> list[Part]:
    """Shift the target in its Fourier basis, where that is one phase for each of its qubits."""
    numbers, qubits, dim = np.array(control.code), len(control.wires), len(target.code)
    if dim == 2:
        (mask, *others) = find_parities(numbers, np.array(amounts, np.float64), qubits)
        if not others and np.array_equal(parity(numbers, mask) ^ amounts[0], amounts):
            flips = [Part(flip(), target.wires)] if amounts[0] else []
            return [*flips, *(cnot(control.wires[q], target.wires[0]) for q in list_bits(mask))]
    circuit, frequencies = synth_basis_change(Fourier(0, dim), target.code)
    phases: list[Part] = []
    points = np.concatenate([numbers, numbers + (1 << qubits)])
    for bit, wire in enumerate(target.wires):
        turns = -(frequencies[1 << bit] or 0) * unwrap_values(amounts, dim, control.code) / dim
        factor = synth_diagonal(points, np.concatenate([0.0 * numbers, turns]), qubits + 1)
        phases.append(Part(factor, (*control.wires, wire), is_diagonal=True))
    to_fourier = Part(circuit, target.wires)
    return [to_fourier, *phases, *invert_parts([to_fourier])]
