"""The wires of a compiled circuit, under the names that the protocol gives its registers."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from qiskit import QuantumCircuit
from qiskit.circuit import Bit, IfElseOp

from locc_circuits.compiler import Wire
from locc_circuits.diagrams.content.wires import Glossary, Lane
from locc_circuits.notation import Label, maths, symbol, words

Renamed = tuple[tuple[Lane, Label], ...]

_WORK_QUBIT = "f"


class QubitNames:
    """Gives each qubit a lane, and the name of the register that it holds at each instruction.

    Args:
        circuit: a compiled circuit, or one step of it.
        held: what `list_instruction_wires` gives. Without it, qubits go by the circuit's registers.

    Attributes:
        inputs: each lane's first name.
        data: the lanes of the unknown state.
        registers: those that the current instruction acts on.
    """

    def __init__(self, circuit: QuantumCircuit, held: Sequence[Sequence[Wire]] = ()) -> None:
        self.lanes: dict[Bit, Lane] = {}
        self.data: list[Lane] = []
        self.registers: list[str] = []
        self._sizes = Counter[str]()
        named: dict[Lane, tuple[str, int]] = {}
        for register in circuit.qregs:
            party = circuit.metadata["owners"][register.name]
            for digit, qubit in enumerate(register):
                lane = self.lanes[qubit] = Lane(party, len(self.lanes))
                self.data += [lane] if register.name == party else []
                if register.name != f"anc_{party}":
                    named[lane] = register.name, digit
        uses = [
            {
                lane: None if wire.bit is None else (wire.home.name, wire.bit)
                for lane, wire in zip(lanes, wires, strict=True)
            }
            for lanes, wires in zip(
                _lanes_in_order(circuit, [*self.lanes.values()]), held, strict=False
            )
        ]
        for name, digit in (*named.values(), *(x for use in uses for x in use.values() if x)):
            self._sizes[name] = max(self._sizes[name], digit + 1)
        first = dict.fromkeys(self.lanes.values()) | {
            lane: holder for use in uses[::-1] for lane, holder in use.items()
        }
        first |= named
        self._work = sorted({x for use in (first, *uses) for x in use if use[x] is None})
        self.inputs = {lane: self._name(lane, holder) for lane, holder in first.items()}
        self._now, self._uses = dict(self.inputs), iter(uses)

    @property
    def glossary(self) -> Glossary:
        digits = maths("A", sup="(k)"), "qubit k of a register"
        work = maths(_WORK_QUBIT, "A"), "a party's work qubit"
        entries = (digits,) if max(self._sizes.values(), default=1) > 1 else ()
        return (*entries, work) if self._work else entries

    def advance(self) -> Renamed:
        """Go to the next instruction, conditionals aside, and return the lanes that it renames."""
        use = next(self._uses, {})
        self.registers = [holder[0] for holder in use.values() if holder]
        names = {lane: self._name(lane, holder) for lane, holder in use.items()}
        changed = tuple((lane, name) for lane, name in names.items() if self._now[lane] != name)
        self._now.update(changed)
        return changed

    def _name(self, lane: Lane, holder: tuple[str, int] | None) -> Label:
        if holder is None:
            own = [other for other in self._work if other.party == lane.party]
            number = own.index(lane) + 1 if len(own) > 1 else ""
            return maths(_WORK_QUBIT, f"{lane.party}{number}")
        register, digit = holder
        (run,) = symbol(register)
        if self._sizes[register] == 1:
            return (run,)
        if run.face != "maths":
            return run, *words(f"({digit})")
        return (replace(run, sup=f"{run.sup}({digit})"),)


def _lanes_in_order(circuit: QuantumCircuit, outer: Sequence[Lane]) -> Iterator[list[Lane]]:
    for instruction in circuit.data:
        lanes = [outer[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if isinstance(instruction.operation, IfElseOp):
            for block in instruction.operation.blocks:
                yield from _lanes_in_order(block, lanes)
        else:
            yield lanes


def explain_encoding(codes: Mapping[str, Sequence[int]]) -> list[str]:
    """Say which number on the qubits stands for each level of each register."""
    registers: dict[tuple[int, ...], list[str]] = {}
    for name, code in codes.items():
        if list(code) != list(range(len(code))):
            registers.setdefault(tuple(code), []).append(name)
    sentences = []
    for code, names in registers.items():
        numbers = ", ".join(f"{number:0{max(code).bit_length()}b}" for number in code)
        sentences.append(f"The levels of {', '.join(names)} are stored as {numbers}.")
    if sum(map(len, registers.values())) < len(codes):
        sentences.append(f"{'Other levels' if registers else 'Levels'} are stored in binary.")
    return [" ".join([*sentences, "Qubit 0 holds the last digit."])]
