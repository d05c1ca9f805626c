"""From a protocol's steps to a tree."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from locc_circuits.compiler.encoding import Code, code_width, index_by_number, list_bits
from locc_circuits.compiler.lowering.measurements import (
    dilate_measurement,
    measure_into_flags,
    measure_yes_or_no,
    reduce_to_one_qubit,
)
from locc_circuits.compiler.lowering.operations import (
    Block,
    BranchNode,
    Correction,
    FeedForward,
    Leaf,
    Operation,
    OutcomeTest,
    Part,
    Qudit,
    Tree,
    Wire,
    WireMeasurement,
    WireReading,
    Wires,
    has_leaf,
)
from locc_circuits.compiler.lowering.reachable import Reachable, union
from locc_circuits.compiler.lowering.unitaries import prepare_share, synth_unitary
from locc_circuits.compiler.synthesis.basis_changes import Outcomes, synth_basis_change
from locc_circuits.compiler.synthesis.dense import split_by_qubit
from locc_circuits.model import (
    REST,
    Ancilla,
    Basis,
    Fourier,
    Group,
    Identify,
    LocalUnitary,
    Measure,
    Permute,
    Phase,
    Protocol,
    Readout,
    Register,
    Share,
    Step,
    Steps,
    Unitary,
    names_the_state,
    ungrouped,
    walk,
)

_MAX_QUBITS_TO_KEEP_A_TEST = 9
_MIN_AMPLITUDE = 1e-13
_PHASE_TOLERANCE = 1e-10

LoweredSteps = tuple[Tree, Reachable]


class Lowering:
    """A protocol's `tree`, with what is needed to place its wires.

    `by_name` has the part of the tree for each named step.
    """

    def __init__(self, protocol: Protocol, codes: Mapping[Register, Code]) -> None:
        self.codes = codes
        self._wires: dict[Register, Wires] = {}
        self._controlled: dict[object, tuple[Block, ...]] = {}
        self._turns: dict[tuple[Basis, Wires], list[Part]] = {}
        self._feed_forwards: dict[tuple[Readout, tuple[Wires, ...]], FeedForward] = {}
        self.data = {register: self._allocate_wires(register) for register in protocol.data}
        self.never_cleared: set[Wire] = set()
        self.shares: dict[str, Share] = {}
        self.by_name: dict[str, Tree] = {}
        self.tree, _ = self._lower_steps(protocol.steps, Reachable.at_start(protocol.data))

    def _allocate_wires(self, register: Register) -> Wires:
        if register not in self._wires:
            self._wires[register] = tuple(
                Wire(register, bit) for bit in range(code_width(self.codes[register]))
            )
        return self._wires[register]

    def _get_qudits(self, registers: Sequence[Register]) -> list[Qudit]:
        return [
            Qudit(self._allocate_wires(register), self.codes[register]) for register in registers
        ]

    def _label_share(self, step: Share) -> str:
        """Label a share, with a number if another branch shares another state on its registers."""
        plain = "share " + " ".join(register.name for register in step.registers)
        labels = (f"{plain} ({number})" if number > 1 else plain for number in count(1))
        return next(label for label in labels if self.shares.setdefault(label, step) == step)

    def _lower_steps(self, steps: Sequence[Step], cells: Reachable) -> LoweredSteps:
        tree: list[Operation] = []
        for step in steps:
            name = self._label_share(step) if isinstance(step, Share) else _name_step(step)
            is_first = name is not None and name not in self.by_name
            if name and is_first:
                self.by_name[name] = ()  # taken, so that a step inside cannot claim it
            lowered, cells = self._lower_step(step, cells)
            if name and is_first:
                self.by_name[name] = lowered
            tree += lowered
            if tree and _ends_every_path(tree[-1]):
                break  # no cell reaches the outcomes that would have gone on
        return tuple(tree), cells

    def _lower_arm(self, steps: Steps, cells: Reachable) -> LoweredSteps:
        """Lower an arm, and forget the wires of the registers that begin and end inside it."""
        known = set(self._wires)
        tree, after = self._lower_steps(steps, cells)
        if not names_the_state(steps):
            known |= after.live
        self._wires = {r: wires for r, wires in self._wires.items() if r in known}
        return tree, after

    def _lower_step(self, step: Step, cells: Reachable) -> LoweredSteps:
        match step:
            case Group():
                return self._lower_steps(step.steps, cells)
            case Share():
                for register in step.registers:
                    cells = cells.with_fresh(register, any_level=True)
                qudits = self._get_qudits(step.registers)
                return (prepare_share(step, self._label_share(step), qudits),), cells
            case Ancilla():
                self._allocate_wires(step.register)
                return (), cells.with_fresh(step.register, any_level=False)
            case Permute() | Phase() | Unitary():
                return self._lower_unitary(step, cells), cells.after([step])
            case Readout():
                return self._lower_readout(step, cells)
            case Measure():
                return (
                    self._lower_diagonal(step, cells)
                    if step.is_diagonal
                    else self._lower_kraus(step, cells)
                )
            case Identify():
                return (self._lower_identify(step, cells),), cells

    def _lower_unitary(self, step: LocalUnitary, cells: Reachable) -> tuple[Block, ...]:
        qudits = self._get_qudits(step.registers)
        if isinstance(step, Permute) and step.control:
            # One object on all paths, so that the hardware form can run it once for them all.
            key = (step, *qudits)
            if key not in self._controlled:
                self._controlled[key] = synth_unitary(step, qudits, None)
            return self._controlled[key]
        return synth_unitary(step, qudits, np.flatnonzero(cells.cells(step.registers)).tolist())

    def _lower_corrections(self, steps: Sequence[Step]) -> tuple[Block, ...]:
        unitaries = (step for step in ungrouped(steps) if isinstance(step, LocalUnitary))
        return tuple(
            b
            for step in unitaries
            for b in synth_unitary(step, self._get_qudits(step.registers), None)
        )

    def _change_basis(
        self, label: str, register: Register, basis: Basis
    ) -> tuple[tuple[Block, ...], Outcomes]:
        circuit, outcomes = synth_basis_change(basis, self.codes[register])
        key = (basis, self._wires[register])
        if key not in self._turns:
            self._turns[key] = [
                Part(piece, key[1]).drop_idle_wires() for piece in split_by_qubit(circuit)
            ]
        return tuple(Block(label, (part,)) for part in self._turns[key]), outcomes

    def _lower_identify(self, step: Identify, cells: Reachable) -> Leaf:
        ancillas = [register for register in step.registers if register not in self.data]
        for register in cells.live.difference(ancillas):
            self.never_cleared.update(self._wires[register])
        before: list[Block] = []
        readings: list[WireReading] = []
        for register, basis in step.readings:
            label = f"Fourier {step.subset}" if isinstance(basis, Fourier) else step.subset
            blocks, outcomes = self._change_basis(label, register, basis)
            before += blocks
            levels = np.flatnonzero(cells.cells([register]))
            if blocks:
                bras, outcome_of_bra = basis.bras(register.dim)
                possible = set(outcome_of_bra[bras[:, levels].any(axis=1)].tolist())
                outcomes = tuple(m if m in possible else None for m in outcomes)
            else:
                numbers = {self.codes[register][level] for level in levels}
                outcomes = tuple(m if n in numbers else None for n, m in enumerate(outcomes))
            readings.append(WireReading(self._wires[register], outcomes))
        spent = tuple(wire for register in ancillas for wire in self._wires[register])
        return Leaf(step, tuple(before), tuple(readings), spent)

    def _lower_readout(self, step: Readout, cells: Reachable) -> LoweredSteps:
        cells = cells.without(step.register)
        used = (r for inner in walk([step]) for r in inner.registers if r in self._wires)
        key = (step, tuple(self._wires[register] for register in dict.fromkeys(used)))
        if key in self._feed_forwards:  # one object, so that the hardware form runs it once
            return (self._feed_forwards[key],), union([cells.after(arm) for arm in step.arms])
        before, outcomes = self._change_basis(step.name, step.register, step.basis)
        measurement = WireMeasurement(step.name, before, self._wires[step.register])
        arms = {n: (step.arms[m], cells) for n, m in enumerate(outcomes) if m is not None}
        tree, after = self._follow_results(measurement, arms)
        if isinstance(tree[0], FeedForward):
            self._feed_forwards[key] = tree[0]
        return tree, after

    def _lower_kraus(self, step: Measure, cells: Reachable) -> LoweredSteps:
        order = _sort_plainest_first(range(len(step.outcomes)), step)
        measurement = dilate_measurement(step, self._get_qudits(step.registers), order)
        anywhere, shape = cells.mix(step.registers), [r.dim for r in step.registers]
        matrices, arms = step.matrices(), {}
        for result, outcome in enumerate(order):
            reached = np.abs(matrices[outcome]).max(axis=1).reshape(shape) > _MIN_AMPLITUDE
            start = anywhere.within(step.registers, reached) if reached.any() else anywhere
            arms[result] = (step.arms[outcome], start)
        (operation, *_), after = self._follow_results(measurement, arms)
        assert measurement.kraus
        if isinstance(operation, FeedForward) and (
            alone := reduce_to_one_qubit(step.name, measurement.kraus)
        ):
            corrected = (w for each in operation.corrections for b in each.blocks for w in b.wires)
            if alone[0].wires[0] not in corrected:
                return (replace(operation, measurement=alone[0]), *alone[1]), after
        return (operation,), after

    def _lower_diagonal(self, step: Measure, cells: Reachable) -> LoweredSteps:
        """Test for the outcomes that end the protocol one by one, then tell the others apart."""
        registers, by_level = step.registers, cells.compute_probabilities(step)
        axes = [self._wires[register] for register in registers]
        probabilities = index_by_number(by_level, [self.codes[register] for register in registers])
        left = [outcome for outcome, probability in enumerate(probabilities) if probability.any()]
        left.sort(key=lambda m: (not names_the_state(step.arms[m]), step.operators[m] is REST))

        tree: list[Operation] = []
        while len(left) > 1 and names_the_state(step.arms[left[0]]):
            hit, *left = left
            name, miss = step.outcome_names[hit], probabilities[left].sum(axis=0)
            measurement = measure_yes_or_no(name, axes, probabilities[hit], miss)
            if sum(map(len, axes)) <= _MAX_QUBITS_TO_KEEP_A_TEST:
                test = OutcomeTest(step.name, axes, probabilities[hit], miss)
                measurement = replace(measurement, test=test)
            arm, _ = self._lower_arm(step.arms[hit], cells.within(registers, by_level[hit] > 0))
            tree.append(BranchNode(measurement, {0: (), 1: arm}))
            self.by_name.setdefault(name, (FeedForward(measurement, ()),))

        left = _sort_plainest_first(left, step)
        arms = [(step.arms[m], cells.within(registers, by_level[m] > 0)) for m in left]
        if len(left) == 1:
            rest, after = self._lower_steps(*arms[0])
        else:
            measurement = measure_into_flags(step.name, axes, list(probabilities[left]))
            rest, after = self._follow_results(measurement, dict(enumerate(arms)))
        return (*tree, *rest), after

    def _follow_results(
        self, measurement: WireMeasurement, arms: Mapping[int, tuple[Steps, Reachable]]
    ) -> LoweredSteps:
        """Follow each result of the measurement with its steps, which start from its cells."""
        steps = {result: arm for result, (arm, _) in arms.items()}
        if not steps[0] and all(
            isinstance(s, LocalUnitary) for arm in steps.values() for s in ungrouped(arm)
        ):
            if _adds_bit_by_bit(steps):
                bits = range(max(steps).bit_length())
                corrections = [
                    Correction(bit, 1, self._lower_corrections(steps[1 << bit])) for bit in bits
                ]
            else:
                corrections = [
                    Correction(None, m, self._lower_corrections(arm)) for m, arm in steps.items()
                ]
            after = union([start.after(arm) for arm, start in arms.values()])
            return (FeedForward(measurement, tuple(c for c in corrections if c.blocks)),), after
        lowered = {result: self._lower_arm(*arm) for result, arm in arms.items()}
        going_on = [end for m, (_, end) in lowered.items() if not names_the_state(steps[m])]
        branch = BranchNode(measurement, {result: tree for result, (tree, _) in lowered.items()})
        return (branch,), union(going_on) if going_on else arms[0][1]


def _name_step(step: Step) -> str | None:
    """Name a step for drawing it alone. One that branches is drawn test by test instead."""
    if isinstance(step, Identify):
        return f"readout {step.subset}"
    return None if isinstance(step, Share | Ancilla) or names_the_state([step]) else step.name


def _ends_every_path(operation: Operation) -> bool:
    if isinstance(operation, BranchNode):
        return all(map(has_leaf, operation.arms.values()))
    return isinstance(operation, Leaf)


def _sort_plainest_first(outcomes: Sequence[int], step: Measure) -> list[int]:
    """Put first an outcome with no steps, so that it gets the 0 that an idle flag also shows."""
    return sorted(outcomes, key=lambda outcome: bool(step.arms[outcome]))


def _adds_bit_by_bit(arms: Mapping[int, Steps]) -> bool:
    """Say whether each arm is a phase on one register, the product of its bits' phases."""
    phases = {m: arm[0] for m, arm in arms.items() if len(arm) == 1 and isinstance(arm[0], Phase)}
    registers = {phase.register for phase in phases.values()}
    if len(phases) < sum(map(bool, arms.values())) or len(registers) != 1:
        return False
    if any(1 << bit not in arms for bit in range(max(arms).bit_length())):
        return False
    turns = np.zeros((max(arms) + 1, registers.pop().dim))  # [result, level]
    turns[list(phases)] = [phase.turns for phase in phases.values()]
    by_bits = [turns[[1 << bit for bit in list_bits(m)]].sum(axis=0) for m in arms]
    return bool(
        np.abs(np.exp(2j * np.pi * (turns[list(arms)] - by_bits)) - 1).max() < _PHASE_TOLERANCE
    )
