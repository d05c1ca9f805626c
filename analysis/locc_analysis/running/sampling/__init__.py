"""Simulating compiled protocols on Aer, and the statistics of their shots.

A circuit and its noise are read into `instructions` (by `ideal_gates`, by `noisy_gates`, or for a
device by `devices`), written for Aer (`writing`), run (`simulation`), and summed up (`result`).
"""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.running.sampling.channels import depolarising, failed_reset, relaxation
    from locc_analysis.running.sampling.ideal_gates import with_ideal_gates
    from locc_analysis.running.sampling.instructions import (
        Conditional,
        Instruction,
        Measurement,
        Reset,
        as_factor,
        condition_of,
        fingerprint,
    )
    from locc_analysis.running.sampling.noise import Noise
    from locc_analysis.running.sampling.noisy_gates import with_noisy_gates
    from locc_analysis.running.sampling.preparation import exact_preparation, parts_of
    from locc_analysis.running.sampling.resource_noise import pair_noise
    from locc_analysis.running.sampling.simulation import NoisyCircuit, Simulation
    from locc_analysis.running.sampling.wire_order import close_together
else:
    __getattr__ = lazy_attributes(__name__)
