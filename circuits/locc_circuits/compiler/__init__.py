"""From a protocol on qudits to a Qiskit circuit on qubits, and its decoder.

The stages, in order: `lowering` (with `synthesis`), `scheduling`, `assembly`, `audits`, `export`.
"""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_circuits.compiler.assembly.circuits import SHARE_PREFIX, Placed
    from locc_circuits.compiler.assembly.gate_counts import count_gates
    from locc_circuits.compiler.audits.ibm_rules import broadcast_load, hardware_violations
    from locc_circuits.compiler.audits.locality import locality_violations
    from locc_circuits.compiler.compiled import (
        CompiledProtocol,
        compile_protocol,
        get_shares,
        list_instruction_wires,
        place_in_pools,
    )
    from locc_circuits.compiler.encoding import (
        ENCODINGS,
        Code,
        binary_code,
        check_encoding,
        encoded,
        gray_code,
        on_qubits,
        threshold_code,
        width,
    )
    from locc_circuits.compiler.export.circuit_files import (
        CIRCUIT_SUFFIXES,
        check_export_path,
        load_decoder,
        write_circuit,
    )
    from locc_circuits.compiler.export.decoder import Decoder, Rule, TableLeaf, Verdict
    from locc_circuits.compiler.lowering.operations import Block, Wire
    from locc_circuits.compiler.lowering.preparation import PREPARE_PREFIX, data_amplitudes
    from locc_circuits.compiler.scheduling.layout import CircuitLayout
    from locc_circuits.compiler.scheduling.program import Clear, If, Instruction, Read, in_order
    from locc_circuits.compiler.translation import NATIVE_GATES, in_basis, rewrite_circuit
else:
    __getattr__ = lazy_attributes(__name__)
