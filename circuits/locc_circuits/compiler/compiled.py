"""A protocol as one Qiskit circuit for every input, with the decoder for its shots."""

import logging
from collections.abc import Callable, Iterator, Mapping

from qiskit import QuantumCircuit

from locc_circuits.compiler.assembly.circuits import Placed, assemble, assemble_step, place_wires
from locc_circuits.compiler.audits.ibm_rules import hardware_violations
from locc_circuits.compiler.audits.locality import locality_violations
from locc_circuits.compiler.encoding import Code
from locc_circuits.compiler.export.by_name import choose_decoder
from locc_circuits.compiler.export.circuit_files import check_export_path, write_circuit
from locc_circuits.compiler.export.decoder import Decoder, Verdict
from locc_circuits.compiler.lowering.operations import Tree, Wire, Wires
from locc_circuits.compiler.lowering.preparation import append_preparation
from locc_circuits.compiler.scheduling.layout import CircuitLayout, lay_out
from locc_circuits.errors import InputError
from locc_circuits.files import PathLike
from locc_circuits.model import Protocol, Register, Share
from locc_circuits.sources import ProtocolSource, resolve_protocol

_log = logging.getLogger(__name__)


class CompiledProtocol:
    """What `compile_protocol` returns."""

    def __init__(self, layout: CircuitLayout) -> None:
        self._layout = layout
        self._audited, self._wires = assemble(layout)
        _audit_circuit(self._audited, layout)

    @property
    def protocol(self) -> Protocol:
        return self._layout.protocol

    @property
    def hardware(self) -> bool:
        return self._layout.hardware

    @property
    def encoding(self) -> dict[str, Code]:
        """For each data register, the number on its qubits that stands for each level."""
        return {register.name: self.code_of(register) for register in self.protocol.data}

    def code_of(self, register: Register) -> Code:
        """Give the number that stands for each level of any register of the protocol."""
        return self._layout.lowering.codes[register]

    @property
    def num_qubits(self) -> int:
        return int(self._audited.num_qubits)

    def circuit(self, state: str | None = None) -> QuantumCircuit:
        """Return a new copy of the circuit, after the preparation of `state` if one is named."""
        circuit = self._audited.copy_empty_like() if state is None else self.preparation(state)
        circuit.compose(self._audited, inplace=True)
        return circuit

    def preparation(self, state: str) -> QuantumCircuit:
        """Return the referee's gates that prepare one state, on the circuit's registers.

        A product state takes one gate for each party. An entangled one takes a single gate on all
        the data, such as `prepare_AB`. So does a mixed one, which adds the register `referee`.

        Raises:
            InputError: for an unknown label, or an entangled state too large for gates.
        """
        circuit = self._audited.copy_empty_like()
        append_preparation(circuit, self.protocol.states, state, list(self.encoding.values()))
        return circuit

    @property
    def blocks(self) -> Mapping[str, QuantumCircuit]:
        """Each named step alone, down to gates, such as a pair's preparation or a test."""
        return _StepCircuits(
            {name: tree for name, tree in self._layout.lowering.by_name.items() if tree}
        )

    @property
    def decoder(self) -> Decoder:
        """This circuit's decoding table, which `export` writes into the file."""
        return self._layout.decoder

    def decode(self, counts: Mapping[str, int]) -> dict[str, int]:
        """Count the shots of each answer, from `result.get_counts()`.

        Counts from release 45541ba decode too, in the same form and the binary encoding. Those of
        another release's circuit decode rightly or are refused.

        Raises:
            InputError: if the counts do not have this circuit's classical bits, or plainly belong
                to its other form.
        """
        return choose_decoder(self._layout, counts).decode(counts)

    def verdicts(self, counts: Mapping[str, int]) -> dict[Verdict, int]:
        """Count the shots by `(label, ebits, ghz)`: the answer, and what the shot consumed."""
        return choose_decoder(self._layout, counts).verdicts(counts)

    def export(self, path: PathLike, state: str | None = None) -> None:
        """Write the circuit and its decoding table as `.qpy`, or as `.qasm` (OpenQASM 3).

        Raises:
            InputError: for another suffix, an unknown state, or a path that cannot be written.
        """
        check_export_path(path)
        write_circuit(path, self.circuit(state), self.decoder)


class _StepCircuits(Mapping[str, QuantumCircuit]):
    """Built on demand, since a large protocol has hundreds of steps."""

    def __init__(self, trees: Mapping[str, Tree]) -> None:
        self._trees = trees

    def __getitem__(self, name: str) -> QuantumCircuit:
        return assemble_step(self._trees[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._trees)

    def __len__(self) -> int:
        return len(self._trees)


def get_shares(compiled: CompiledProtocol) -> Mapping[str, Share]:
    """Return what each `share` gate makes, by the gate's label."""
    return compiled._layout.lowering.shares


def list_instruction_wires(compiled: CompiledProtocol) -> list[Wires]:
    """List what each qubit of each instruction of the circuit holds, with conditionals opened."""
    return compiled._wires


def place_in_pools(compiled: CompiledProtocol, pool_of: Callable[[Wire], str]) -> Placed:
    """Place the instructions for a simulator that chooses each wire's pool of qubits."""
    return place_wires(compiled._layout.program, pool_of, resets=False)


def _audit_circuit(circuit: QuantumCircuit, layout: CircuitLayout) -> None:
    _log.info("auditing the circuit of %s", layout.protocol.name)
    if faults := locality_violations(circuit):
        raise RuntimeError(f"the compiled circuit is not LOCC, which is a bug: {faults[0]}")
    if layout.hardware and (faults := hardware_violations(circuit)):
        raise InputError(f"{layout.protocol.name} does not fit IBM's rules: {faults[0]}")


def compile_protocol(
    protocol: ProtocolSource, *, hardware: bool = False, encoding: str = "binary"
) -> CompiledProtocol:
    """Map a protocol to a dynamic circuit on qubits. The circuit is audited to be LOCC.

    Args:
        protocol: a protocol, the name of a built-in one, or the path of a protocol file.
        hardware: give the flat form that IBM devices accept.
        encoding: how levels are stored on qubits: `binary`, `gray`, or `auto` for whichever gives
            the cheapest circuit, register by register.

    Raises:
        InputError: for an unknown encoding, or if a step is past a limit of the compiler.

    >>> compile_protocol("thm2").circuit().metadata["owners"]["anc_B"]
    'B'
    """
    layout = lay_out(resolve_protocol(protocol), hardware=hardware, encoding=encoding)
    return CompiledProtocol(layout)
