"""QPY and OpenQASM 3 files that carry their own decoding table."""

import io
import json
import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister, qasm3, qpy
from qiskit.circuit import Clbit, IfElseOp

from locc_circuits.compiler.export.by_name import find_built_in_decoder
from locc_circuits.compiler.export.decoder import EXPORT_VERSION, Decoder
from locc_circuits.compiler.lowering.preparation import PREPARE_PREFIX
from locc_circuits.compiler.translation import synthesize_matrices
from locc_circuits.errors import InputError
from locc_circuits.files import (
    MEBIBYTE,
    PathLike,
    check_format_version,
    check_writable,
    read_text,
    write_file,
)

CIRCUIT_SUFFIXES = (".qpy", ".qasm")

_MAX_BYTES = 512 * MEBIBYTE
_METADATA_COMMENT = "// locc-circuits "

Registers = list[tuple[str, int]]

_log = logging.getLogger(__name__)


def check_export_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in CIRCUIT_SUFFIXES:
        raise InputError(f"cannot export to {path}: the name must end in .qpy or .qasm")
    check_writable(path)


def write_circuit(path: PathLike, circuit: QuantumCircuit, decoder: Decoder) -> None:
    """Write the circuit in the format that the suffix names, with the table in its metadata."""
    check_export_path(path)
    _log.info("writing %s", path)
    stored = circuit.copy() if _is_qpy(path) else synthesize_matrices(define_start(circuit))
    table = decoder.to_json()
    stored.metadata = {**stored.metadata, "version": table["version"], "decoder": table}
    if _is_qpy(path):
        qpy.dump(stored, buffer := io.BytesIO())
        write_file(path, buffer.getvalue())
    else:
        metadata = json.dumps(stored.metadata, separators=(",", ":"))
        write_file(path, f"{qasm3.dumps(stored)}{_METADATA_COMMENT}{metadata}\n")


def load_decoder(path: PathLike) -> Decoder:
    """Read the decoding table of an exported circuit, without the protocol or the compiler.

    Args:
        path: a `.qpy` or `.qasm` file from `locc export` or from `export` in Python.

    Returns:
        A decoder whose `decode(counts)` gives the shots by the state that they name.

    Raises:
        InputError: if the file is damaged, has no table, or is from a later release.

    >>> from locc_circuits import compile_protocol, protocol
    >>> compile_protocol(protocol("thm2")).export("thm2.qasm")
    >>> decoder = load_decoder("thm2.qasm")
    >>> decoder.decode({"0" * sum(size for _, size in decoder.registers): 7})
    {'stopper': 7}
    """
    if Path(path).suffix.lower() not in CIRCUIT_SUFFIXES:
        raise InputError(f"{path} is no exported circuit: the name must end in .qpy or .qasm")
    _log.info("reading %s", path)
    circuit = _read_qpy(path) if _is_qpy(path) else None
    metadata, registers = _read_qasm(path) if circuit is None else _get_contents(circuit)
    try:
        decoder = _read_decoder(metadata, circuit)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if tuple(registers) != decoder.registers:
        raise InputError(f"{path}: its classical registers have changed since it was exported")
    return decoder


def _read_decoder(metadata: object, circuit: QuantumCircuit | None) -> Decoder:
    if not isinstance(metadata, dict) or "version" not in metadata:
        raise InputError("it has no decoding table; give the file that `locc export` wrote")
    check_format_version("circuit", metadata["version"], EXPORT_VERSION)
    if "decoder" in metadata:
        return Decoder.from_json(metadata["decoder"])
    # OpenQASM does not keep the circuit's name.
    if metadata["version"] == 1 and circuit is not None:
        found = find_built_in_decoder(
            circuit.name, _count_data_qubits(circuit), _get_contents(circuit)[1]
        )
        if found:
            return found
    raise InputError(
        "it has no decoding table, so name its protocol instead: "
        "locc decode PROTOCOL [-d D] [--hardware] COUNTS.json"
    )


def _is_qpy(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".qpy"


def _get_contents(circuit: QuantumCircuit) -> tuple[Any, Registers]:
    return circuit.metadata, [(register.name, register.size) for register in circuit.cregs]


def _count_data_qubits(circuit: QuantumCircuit) -> int:
    match circuit.metadata:
        case {"data_qubits": {"A": [*on_a_device]}}:
            return len(on_a_device)
    return len(circuit.qregs[0]) if circuit.qregs else 0


def _read_qpy(path: PathLike) -> QuantumCircuit:
    try:
        with Path(path).open("rb") as file:
            is_too_large = Path(path).stat().st_size > _MAX_BYTES
            circuits = [] if is_too_large else qpy.load(file)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except Exception as error:  # Qiskit's reader fails in many ways, with pages of text
        raise InputError(
            f"cannot read {path}: it is damaged, not QPY, or from a later version of Qiskit"
        ) from error
    if is_too_large:
        raise InputError(f"{path} is larger than the limit of {_MAX_BYTES // MEBIBYTE} MiB")
    if len(circuits) != 1:
        raise InputError(f"{path} holds {len(circuits)} circuits, and an exported file holds one")
    return circuits[0]


def _read_qasm(path: PathLike) -> tuple[Any, Registers]:
    """Read only the declarations of bits and the comment, so that a large file is quick."""
    text = read_text(path, limit=_MAX_BYTES)
    declared = re.findall(r"(?m)^[ \t]*bit\[([0-9]{1,9})\][ \t]+(\w+)", text)
    comments = re.findall(rf"(?m)^[ \t]*{_METADATA_COMMENT}(.*)", text)
    try:
        metadata = json.loads(comments[-1]) if comments else None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: the decoding table in its last line is damaged") from None
    return metadata, [(name, int(size)) for size, name in declared]


def define_start(circuit: QuantumCircuit) -> QuantumCircuit:
    """Begin with what Qiskit takes for granted and OpenQASM leaves undefined: all is at 0.

    Without a preparation the data are left alone, since the user's own goes in front.
    """
    written = _write_every_bit(circuit)
    owners, result = written.metadata["owners"], written.copy_empty_like()
    is_prepared = any(first.name.startswith(PREPARE_PREFIX) for first in circuit.data[:1])
    for register in written.qregs:
        if is_prepared or owners[register.name] != register.name:
            result.reset(register)
    result.compose(written, inplace=True)
    return result


def _write_every_bit(circuit: QuantumCircuit) -> QuantumCircuit:
    """Measure a fresh ancilla into each bit that a shot could test, or return, unwritten.

    An initialiser would be plainer, and Qiskit's importer refuses one.
    """
    tested_early: set[Clbit] = set()
    written = _find_written_bits(circuit, {bit: bit for bit in circuit.clbits}, set(), tested_early)
    blank = [bit for bit in circuit.clbits if bit in tested_early or bit not in written]
    if not blank:
        return circuit
    result, owners = circuit.copy_empty_like(), dict(circuit.metadata["owners"])
    if all(name == party for name, party in owners.items()):
        party = circuit.qregs[0].name
        result.add_register(QuantumRegister(1, f"anc_{party}"))
        result.metadata = {**circuit.metadata, "owners": {**owners, f"anc_{party}": party}}
    fresh = next(each for each in reversed(result.qregs) if each.name.startswith("anc_"))[0]
    prepared = sum(instruction.name.startswith(PREPARE_PREFIX) for instruction in circuit.data)
    for instruction in circuit.data[:prepared]:
        result.append(instruction, copy=False)
    for bit in blank:
        result.measure(fresh, bit)
    result.reset(fresh)  # for the audit, which takes a measured qubit as used
    for instruction in circuit.data[prepared:]:
        result.append(instruction, copy=False)
    return result


def _find_written_bits(
    block: QuantumCircuit, outer: Mapping[Clbit, Clbit], before: set[Clbit], early: set[Clbit]
) -> set[Clbit]:
    """Find the bits written on every path through the block, and note those tested too `early`."""
    written = set(before)
    for instruction in block.data:
        bits = [outer[bit] for bit in instruction.clbits]
        if not isinstance(operation := instruction.operation, IfElseOp):
            written.update(bits)
            continue
        operand = operation.condition[0]
        early |= {
            outer[bit] for bit in ([operand] if isinstance(operand, Clbit) else operand)
        } - written
        ends = [
            _find_written_bits(body, dict(zip(body.clbits, bits, strict=True)), written, early)
            for body in operation.blocks
        ]
        if len(ends) == 2:
            written = ends[0] & ends[1]
    return written
