"""A protocol lowered and laid out in one of the two forms, before its wires have qubits."""

import logging
from dataclasses import dataclass
from functools import cached_property

from locc_circuits.compiler.encoding import ENCODINGS, check_encoding
from locc_circuits.compiler.export.decoder import Decoder
from locc_circuits.compiler.export.version_1 import OldRecords
from locc_circuits.compiler.lowering.choice import Codes, cheapest, uniform_codes
from locc_circuits.compiler.lowering.endings import shorten_endings
from locc_circuits.compiler.lowering.operations import Tree, Wire
from locc_circuits.compiler.lowering.steps import Lowering
from locc_circuits.compiler.scheduling.binary_measurements import with_binary_measurements
from locc_circuits.compiler.scheduling.cheaper_tests import cheapen_tests
from locc_circuits.compiler.scheduling.copies import read_sources
from locc_circuits.compiler.scheduling.hardware_form import hardware_program
from locc_circuits.compiler.scheduling.hoisting import hoist, without_flips
from locc_circuits.compiler.scheduling.program import Program, Read
from locc_circuits.compiler.scheduling.records import decoder_of
from locc_circuits.compiler.scheduling.standard_form import standard_program
from locc_circuits.model import Protocol

# Release dea3f8b's hardware form shared bits that version 1's did not, and then added up to two
# idle ones. This leaves room for two more, which renumbering its paths could take.
_MAX_GROWTH_SINCE_VERSION_1 = 4

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    protocol: Protocol
    hardware: bool
    encoding: str
    lowering: Lowering
    program: Program

    @cached_property
    def decoder(self) -> Decoder:
        return decoder_of(self.program, self.idle_bits, self.protocol.task)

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


def lay_out(protocol: Protocol, *, hardware: bool, encoding: str) -> Layout:
    """Turn a protocol's steps into gates, and put those in order."""
    check_encoding(encoding)
    _log.info("turning the steps of %s for %s into gates", protocol.name, protocol.states.name)

    def lower(codes: Codes) -> tuple[Lowering, Tree]:
        lowering = Lowering(protocol, codes)
        tree = shorten_endings(with_binary_measurements(lowering.tree))
        return lowering, cheapen_tests(tree, hardware=hardware)

    if encoding == "auto":
        lowering, tree = cheapest(protocol, lower, hardware=hardware)
    else:
        lowering, tree = lower(uniform_codes(protocol, encoding))
    if hardware:
        tree = read_sources(tree, {}) if encoding == "auto" else tree
        program = hardware_program(hoist(without_flips(tree)), sum(lowering.data.values(), ()))
    else:
        program = standard_program(tree)
    program.data = lowering.data
    program.never_cleared |= lowering.never_cleared
    program.registers = [register for register in program.registers if register.size]
    if not program.registers:  # Qiskit gives no counts for a circuit that measures nothing
        bits = program.new_register("unused").extend(1)
        program.instructions.insert(0, Read(Wire(protocol.data[0]), *bits))
    return Layout(protocol, hardware, encoding, lowering, program)
