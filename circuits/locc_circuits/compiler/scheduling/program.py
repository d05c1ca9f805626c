"""A tree laid out in time: instructions on wires, and the classical bits that they write."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from locc_circuits.compiler.lowering.operations import (
    Block,
    BranchNode,
    Correction,
    Leaf,
    Tree,
    Wire,
    Wires,
)
from locc_circuits.model import Register


@dataclass(eq=False)
class Bits:
    """A classical register. It grows while the program is being written."""

    name: str
    size: int = 0

    def extend(self, count: int) -> tuple["Bit", ...]:
        self.size += count
        return self.last(count)

    def last(self, count: int) -> tuple["Bit", ...]:
        return tuple(Bit(self, index) for index in range(self.size - count, self.size))


@dataclass(frozen=True)
class Bit:
    register: Bits
    index: int


@dataclass(frozen=True)
class Condition:
    """`bit == value` or `register == value`: all that IBM devices and OpenQASM 3 import share."""

    operand: Bit | Bits
    value: int


@dataclass(frozen=True)
class _OnOneWire:
    wire: Wire
    bit: Bit

    @property
    def wires(self) -> Wires:
        return (self.wire,)


class Read(_OnOneWire):
    """Measure the wire into the bit."""


class Clear(_OnOneWire):
    """Bring a wire that was just read into `bit` back to 0. Dropped if its qubit is not reused."""


@dataclass(frozen=True)
class If:
    """`stops` marks a body after which nothing else runs. `implied` marks a condition that is true
    whenever no such body has run."""

    condition: Condition
    body: list["Instruction"]
    otherwise: list["Instruction"] = field(default_factory=list)
    stops: bool = False
    implied: bool = False


Instruction = Block | Read | Clear | If


@dataclass(eq=False)
class Stretch:
    """In the hardware form, the conditionals that can run from one branch of a path to the next.

    A shot comes to it from one of the `earlier` stretches.
    """

    earlier: tuple["Stretch", ...] = ()
    conditionals: list[If] = field(default_factory=list)


@dataclass
class Program:
    """`results` says where each branch and leaf of the tree leaves what it measured.

    The `data` wires hold the input from the start. A `never_cleared` wire keeps its qubit.
    """

    tree: Tree
    instructions: list[Instruction] = field(default_factory=list)
    registers: list[Bits] = field(default_factory=list)
    results: dict[BranchNode | Leaf, tuple[Bit, ...]] = field(default_factory=dict)
    data: dict[Register, Wires] = field(default_factory=dict)
    never_cleared: set[Wire] = field(default_factory=set)
    stretches: list[Stretch] = field(default_factory=list)

    @property
    def size(self) -> int:
        """The number of bits in a record."""
        return sum(register.size for register in self.registers)

    def new_register(self, label: str, size: int = 0) -> Bits:
        self.registers.append(Bits(f"r{len(self.registers)}_{identifier(label)}", size))
        return self.registers[-1]

    def read_out(
        self, leaves: Sequence[Leaf | BranchNode], known: Mapping[Wire, Bit]
    ) -> list[Instruction]:
        """Measure each wire that these last steps read, unless its bit is `known`."""
        wires = list(dict.fromkeys(w for leaf in leaves for w in leaf.wires if w not in known))
        out = self.new_register("out").extend(len(wires))
        bits = {**known, **dict(zip(wires, out, strict=True))}
        self.results |= {leaf: tuple(bits[wire] for wire in leaf.wires) for leaf in leaves}
        return read_wires(wires, out)


def identifier(label: str) -> str:
    """Reduce a user's text to what is safe in an OpenQASM name."""
    return "_".join(re.findall("[A-Za-z0-9]+", label))[:32]


def read_wires(wires: Sequence[Wire], bits: Sequence[Bit]) -> list[Instruction]:
    return [Read(wire, bit) for wire, bit in zip(wires, bits, strict=True)]


def clear_wires(wires: Sequence[Wire], bits: Sequence[Bit]) -> list[Instruction]:
    return [Clear(wire, bit) for wire, bit in zip(wires, bits, strict=True)]


def guard_corrections(corrections: Sequence[Correction], result: Bits) -> list[If]:
    return [
        If(Condition(result if c.bit is None else Bit(result, c.bit), c.value), [*c.blocks])
        for c in corrections
    ]


def in_order(instructions: Sequence[Instruction]) -> Iterator[Block | Read | Clear]:
    """Yield every instruction as written, with conditionals opened."""
    for instruction in instructions:
        if isinstance(instruction, If):
            yield from in_order([*instruction.body, *instruction.otherwise])
        else:
            yield instruction


def pack_into_rounds(flat: Sequence[Instruction]) -> list[Instruction]:
    """Move each instruction as early as its wires and bits allow. Reads come last in a round."""
    tested = {_get_register(each) for each in flat if isinstance(each, If | Clear)}
    earliest: dict[object, tuple[int, bool]] = {}
    slots: list[tuple[int, bool]] = []
    for instruction in flat:
        touched: list[object] = [w for inner in in_order([instruction]) for w in inner.wires]
        if isinstance(instruction, If | Clear | Read) and _get_register(instruction) in tested:
            touched.append(_get_register(instruction))
        number, after_read = max(earliest.get(thing, (0, False)) for thing in touched)
        is_read = isinstance(instruction, Read)
        slots.append((number + (after_read and not is_read), is_read))
        earliest.update(dict.fromkeys(touched, slots[-1]))
    return [flat[position] for position in sorted(range(len(flat)), key=slots.__getitem__)]


def _get_register(instruction: If | Clear | Read) -> Bits:
    bits = instruction.condition.operand if isinstance(instruction, If) else instruction.bit
    return bits.register if isinstance(bits, Bit) else bits
