"""Counting a circuit's qubits, gates and measurements: all-to-all, in the cz/rz/sx basis."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

from locc_circuits.compiler.assembly.circuits import Place, define_block, place_on_own_qubits
from locc_circuits.compiler.lowering.operations import Block, Leaf, Wire, Wires
from locc_circuits.compiler.scheduling.layout import lay_out
from locc_circuits.compiler.scheduling.program import (
    Bit,
    Bits,
    Clear,
    Condition,
    If,
    Instruction,
    Program,
    Read,
    Stretch,
    in_order,
)
from locc_circuits.compiler.translation import NATIVE_GATES, in_basis
from locc_circuits.model import Protocol


class GateCounts(NamedTuple):
    """`two_qubit_gates_in_all` counts every branch. The others are the most on any one path."""

    qubits: dict[str, int]
    two_qubit_gates: int
    two_qubit_gates_in_all: int
    depth: int
    mid_circuit_measurements: int


class _Totals(NamedTuple):
    """`layers` has the depth so far at each qubit and at each classical bit."""

    gates: int
    measurements: int
    layers: Mapping[Place | Bit, int]


def count_gates(protocol: Protocol, *, hardware: bool, encoding: str = "binary") -> GateCounts:
    program = lay_out(protocol, hardware=hardware, encoding=encoding).program
    placed = place_on_own_qubits(program)
    counter = _GateCounter(program, placed.places, hardware)
    ended: list[_Totals] = []
    worst = _take_worst([counter.follow(placed.instructions, _Totals(0, 0, {}), 0, ended), *ended])
    owners = {place: wire.owner for wire, place in placed.places.items()}
    return GateCounts(
        qubits=dict(sorted(Counter(owners.values()).items())),
        two_qubit_gates=counter.count_costliest_history(program) if hardware else worst.gates,
        two_qubit_gates_in_all=counter.count(program.instructions),
        depth=max(worst.layers.values(), default=0),
        mid_circuit_measurements=worst.measurements,
    )


class _GateCounter:
    def __init__(self, program: Program, places: Mapping[Wire, Place], flat: bool) -> None:
        self._places, self._flat, self._gate_wires = places, flat, cache(_list_gate_wires)
        results = program.results.items()
        self._last_reads = {bit for step, bits in results if isinstance(step, Leaf) for bit in bits}

    def count(self, instructions: Sequence[Instruction]) -> int:
        blocks = (each for each in in_order(instructions) if isinstance(each, Block))
        return sum(len(wires) == 2 for block in blocks for wires in self._gate_wires(block))

    def follow(
        self, instructions: Sequence[Instruction], totals: _Totals, floor: int, ended: list[_Totals]
    ) -> _Totals:
        """Add these instructions to the totals. None of them starts before layer `floor`."""
        for _, group in groupby(instructions, self._key_alternatives):
            totals = _take_worst(
                [self._add_instruction(each, totals, floor, ended) for each in group]
            )
        return totals

    def _key_alternatives(self, instruction: Instruction) -> object:
        """Give one key to neighbours of which at most one runs. A device allots time to all."""
        if isinstance(instruction, If) and not (self._flat or instruction.implied):
            operand = instruction.condition.operand
            return operand if isinstance(operand, Bits) else object()
        return object()

    def _add_instruction(
        self, step: Instruction, totals: _Totals, floor: int, ended: list[_Totals]
    ) -> _Totals:
        if isinstance(step, If):
            floor = max(
                [floor, *(totals.layers.get(bit, 0) for bit in _list_tested_bits(step.condition))]
            )
            taken = self.follow(step.body, totals, floor, ended)
            if not step.stops:
                return taken
            ended.append(taken)
            return self.follow(step.otherwise, totals, floor, ended)
        gates, measurements, layers = totals.gates, totals.measurements, dict(totals.layers)
        if isinstance(step, Read | Clear):
            _add_layer(layers, [self._places[step.wire], step.bit], floor)
            measurements += isinstance(step, Read) and step.bit not in self._last_reads
        else:
            for wires in self._gate_wires(step):
                _add_layer(layers, [self._places[wire] for wire in wires], floor)
            gates += self.count([step])
        return _Totals(gates, measurements, layers)

    def count_costliest_history(self, program: Program) -> int:
        """Count the hardware form's unconditional gates, plus its costliest chain of stretches."""
        up_to: dict[Stretch, int] = {}
        for stretch in program.stretches:
            gates: Counter[Condition] = Counter()
            for each in stretch.conditionals:
                gates[each.condition] += self.count(each.body)
            before = max((up_to[earlier] for earlier in stretch.earlier), default=0)
            up_to[stretch] = before + _count_gates_that_run(gates)
        always = self.count([each for each in program.instructions if isinstance(each, Block)])
        return always + max(up_to.values())


def _list_gate_wires(block: Block) -> list[Wires]:
    """List the wires of each of a block's gates, but for the virtual rz."""
    circuit, wires = in_basis(define_block(block), NATIVE_GATES), block.wires
    wire_of = dict(zip(circuit.qubits, wires, strict=True))
    return [tuple(map(wire_of.__getitem__, g.qubits)) for g in circuit.data if g.name != "rz"]


def _count_gates_that_run(gates: Mapping[Condition, int]) -> int:
    """Count the most gates that can run, given that one condition on each operand holds."""
    by_operand: Counter[Bit | Bits] = Counter()
    for condition, count in gates.items():
        by_operand[condition.operand] = max(by_operand[condition.operand], count)
    return by_operand.total()


def _list_tested_bits(condition: Condition) -> Iterable[Bit]:
    operand = condition.operand
    return operand.last(operand.size) if isinstance(operand, Bits) else [operand]


def _add_layer(layers: dict[Place | Bit, int], on: Sequence[Place | Bit], floor: int) -> None:
    layers.update(dict.fromkeys(on, 1 + max(floor, *(layers.get(each, 0) for each in on))))


def _take_worst(each_path: Sequence[_Totals]) -> _Totals:
    if len(each_path) == 1:
        return each_path[0]
    keys = {key for totals in each_path for key in totals.layers}
    return _Totals(
        max(totals.gates for totals in each_path),
        max(totals.measurements for totals in each_path),
        {key: max(totals.layers.get(key, 0) for totals in each_path) for key in keys},
    )
