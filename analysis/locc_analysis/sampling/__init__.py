"""Simulating compiled protocols on Aer, and the statistics of their shots.

A circuit and its noise are read into `instructions` (by `ideal_gates`, by `noisy_gates`, or for a
device by `devices`), written for Aer (`writing`), run (`simulation`), and summed up (`result`).
"""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.sampling.channels import depolarising, failed_reset, relaxation
    from locc_analysis.sampling.ideal_gates import with_ideal_gates
    from locc_analysis.sampling.instructions import (
        Conditional,
        Instruction,
        Measurement,
        Reset,
        as_factor,
        condition_of,
        fingerprint,
    )
    from locc_analysis.sampling.intervals import TAIL, TAIL_AFTER_STOPPING, rate_interval
    from locc_analysis.sampling.limits import (
        MAX_DIMENSION,
        MAX_SHOTS,
        check_dimension,
        check_dimensions,
        check_qubits,
        check_seed,
        check_shots,
    )
    from locc_analysis.sampling.noise import Noise, Source
    from locc_analysis.sampling.noisy_gates import with_noisy_gates
    from locc_analysis.sampling.preparation import exact_preparation, parts_of
    from locc_analysis.sampling.resource_noise import pair_noise
    from locc_analysis.sampling.result import (
        Estimates,
        Loss,
        RunResult,
        Shots,
        cost_counts,
        subset_counts,
        summarise,
    )
    from locc_analysis.sampling.simulation import NoisyCircuit, Simulation
    from locc_analysis.sampling.wire_order import close_together
else:
    __getattr__ = lazy_attributes(__name__)

__all__ = [
    "MAX_DIMENSION",
    "MAX_SHOTS",
    "TAIL",
    "TAIL_AFTER_STOPPING",
    "Conditional",
    "Estimates",
    "Instruction",
    "Loss",
    "Measurement",
    "Noise",
    "NoisyCircuit",
    "Reset",
    "RunResult",
    "Shots",
    "Simulation",
    "Source",
    "as_factor",
    "check_dimension",
    "check_dimensions",
    "check_qubits",
    "check_seed",
    "check_shots",
    "close_together",
    "condition_of",
    "cost_counts",
    "depolarising",
    "exact_preparation",
    "failed_reset",
    "fingerprint",
    "pair_noise",
    "parts_of",
    "rate_interval",
    "relaxation",
    "subset_counts",
    "summarise",
    "with_ideal_gates",
    "with_noisy_gates",
]
