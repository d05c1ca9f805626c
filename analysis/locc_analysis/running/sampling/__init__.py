"""Simulating compiled protocols on Aer.

A circuit and its noise are read into `instructions` (by `reading`, or for a device by `devices`),
written for Aer (`writing`), and run (`simulation`).
"""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.running.sampling.channels import (
        Channel,
        build_superoperator,
        depolarising,
        failed_reset,
        find_kraus_operators,
        merge_into_blocks,
        relaxation,
    )
    from locc_analysis.running.sampling.fusion import Factor, fuse_factors
    from locc_analysis.running.sampling.instructions import (
        Conditional,
        Instruction,
        Measurement,
        Reset,
        convert_gate_to_factor,
        fingerprint,
        read_qiskit_condition,
    )
    from locc_analysis.running.sampling.noise import Noise
    from locc_analysis.running.sampling.preparation import (
        build_exact_preparation,
        list_preparation_parts,
    )
    from locc_analysis.running.sampling.reading import with_ideal_gates, with_noisy_gates
    from locc_analysis.running.sampling.resource_noise import build_resource_noise
    from locc_analysis.running.sampling.simulation import NoisyCircuit, Simulation
    from locc_analysis.running.sampling.user_model import choose_gates, translate_to_gates
    from locc_analysis.running.sampling.wire_order import order_qubits_along_line
else:
    __getattr__ = lazy_attributes(__name__)
