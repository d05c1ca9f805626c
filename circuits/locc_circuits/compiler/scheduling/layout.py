"""A protocol laid out in one of the two forms, and the decoder of the bits that it writes."""

import logging
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from locc_circuits.compiler.encoding import ENCODINGS, check_encoding
from locc_circuits.compiler.export.decoder import (
    BranchRule,
    Decoder,
    NameRule,
    Reading,
    Rule,
    name_rule,
    share_rule,
)
from locc_circuits.compiler.export.version_1 import OldRecords
from locc_circuits.compiler.lowering.choice import Codes, choose_codes, uniform_codes
from locc_circuits.compiler.lowering.endings import shorten_endings
from locc_circuits.compiler.lowering.operations import Block, BranchNode, Leaf, Tree, Wire
from locc_circuits.compiler.lowering.steps import Lowering
from locc_circuits.compiler.scheduling.binary_measurements import split_dense_measurements
from locc_circuits.compiler.scheduling.cheaper_tests import cheapen_tests
from locc_circuits.compiler.scheduling.hardware_form import write_hardware_form
from locc_circuits.compiler.scheduling.hoisting import hoist_operations, read_sources, remove_flips
from locc_circuits.compiler.scheduling.program import Program, Read
from locc_circuits.compiler.scheduling.standard_form import write_standard_form
from locc_circuits.model import Protocol
from locc_circuits.states import Task

# Release dea3f8b's hardware form shared bits that version 1's did not, and then added up to two
# idle ones. This leaves room for two more, which renumbering its paths could take.
_MAX_GROWTH_SINCE_VERSION_1 = 4

_log = logging.getLogger(__name__)

IDLE_REGISTER = "idle"


@dataclass(frozen=True)
class CircuitLayout:
    protocol: Protocol
    hardware: bool
    encoding: str
    lowering: Lowering
    program: Program

    @cached_property
    def decoder(self) -> Decoder:
        return build_decoder(self.program, self.idle_bits, self.protocol.task)

    @cached_property
    def old_records(self) -> OldRecords:
        return OldRecords(self.protocol)

    @cached_property
    def idle_bits(self) -> int:
        """The unwritten bits that give this circuit's records a length of their own.

        Joined counts show nothing but their length, so it must differ between the forms, between
        the encodings, and from that of every earlier release.
        """
        size, old_sizes = self.program.size, self.old_records.sizes
        if self.encoding == "binary":
            size = max(size, old_sizes[1] + _MAX_GROWTH_SINCE_VERSION_1 + 1)
        kinds, kind = 2 * len(ENCODINGS), 2 * ENCODINGS.index(self.encoding) + self.hardware
        while size % kinds != kind or size in old_sizes:
            size += 1
        return size - self.program.size


def lay_out(protocol: Protocol, *, hardware: bool, encoding: str) -> CircuitLayout:
    """Turn a protocol's steps into gates, and put those in order."""
    check_encoding(encoding)
    _log.info("turning the steps of %s for %s into gates", protocol.name, protocol.states.name)

    def lower(codes: Codes) -> tuple[Lowering, Tree]:
        lowering = Lowering(protocol, codes)
        tree = shorten_endings(split_dense_measurements(lowering.tree))
        return lowering, cheapen_tests(tree, hardware=hardware)

    if encoding == "auto":
        lowering, tree = choose_codes(protocol, lower, hardware=hardware)
    else:
        lowering, tree = lower(uniform_codes(protocol, encoding))
    if hardware:
        tree = read_sources(tree, {}) if encoding == "auto" else tree
        program = write_hardware_form(
            hoist_operations(remove_flips(tree)), sum(lowering.data.values(), ())
        )
    else:
        program = write_standard_form(tree)
    program.data = lowering.data
    program.never_cleared |= lowering.never_cleared
    program.registers = [register for register in program.registers if register.size]
    if not program.registers:  # Qiskit gives no counts for a circuit that measures nothing
        bits = program.new_register("unused").extend(1)
        program.instructions.insert(0, Read(Wire(protocol.data[0]), *bits))
    return CircuitLayout(protocol, hardware, encoding, lowering, program)


def build_decoder(program: Program, idle_bits: int, task: Task) -> Decoder:
    """Write the tree's shares, branches and leaves as a table on the program's bits."""
    sizes = [register.size for register in program.registers]
    offsets = dict(zip(program.registers, accumulate(sizes, initial=0), strict=False))

    def locate_bits(operation: BranchNode | Leaf) -> list[int]:
        return [offsets[bit.register] + bit.index for bit in program.results[operation]]

    def list_rules(tree: Tree) -> list[Rule]:
        found: list[Rule] = []
        for operation in tree:
            if isinstance(operation, Block) and (share := operation.resource):
                found.append(share_rule(share))
            elif isinstance(operation, BranchNode):
                arms = {str(result): list_rules(arm) for result, arm in operation.arms.items()}
                found.append(BranchRule(bits=locate_bits(operation), arms=arms))
            elif isinstance(operation, Leaf):
                found.append(_build_name_rule(operation, locate_bits(operation)))
        return found

    registers = [(register.name, register.size) for register in program.registers if register.size]
    if idle_bits:
        registers.append((IDLE_REGISTER, idle_bits))
    return Decoder(registers, list_rules(program.tree), task)


def _build_name_rule(leaf: Leaf, positions: list[int]) -> NameRule:
    bit_of = dict(zip(leaf.wires, positions, strict=True))
    readings = [
        Reading(bits=[bit_of[wire] for wire in wires], outcomes=list(outcomes))
        for wires, outcomes in leaf.readings
    ]
    return name_rule(leaf.step, readings)
