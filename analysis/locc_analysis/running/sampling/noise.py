"""The noise of a simulated run."""

from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, get_args

from locc_analysis.statistics import Source
from locc_circuits import InputError

if TYPE_CHECKING:
    from qiskit_aer.noise import NoiseModel

SOURCES: tuple[Source, ...] = get_args(Source)

MAX_LATENCY = 1e6


@dataclass(frozen=True, kw_only=True)
class Noise:
    """What goes wrong in a run. The default is nothing.

    Args:
        pair_fidelity: the fidelity of each shared pair or GHZ state. The noise is isotropic: the
            state is mixed with white noise on its own levels.
        gate_error: the probability that a two-qubit gate leaves its qubits fully mixed.
            For `sx` and `x` it is a tenth of that; `rz` is virtual and exact.
        readout_error: the probability that a measured bit is recorded, and fed forward, flipped.
        noisy_preparation: whether the gates that prepare the unknown state are noisy too.
        model: any Aer noise model, in place of `gate_error` and `readout_error`. Circuits are
            translated to its basis gates.
        latency: on a device, the nanoseconds from the end of a measurement until a conditional
            can use its result. Every qubit decays meanwhile.

    Raises:
        InputError: for a probability outside [0, 1], a latency outside 0 to 1 ms, or a model
            together with error rates.

    >>> Noise(pair_fidelity=0.95).affects_gates
    False
    """

    pair_fidelity: float = 1.0
    gate_error: float = 0.0
    readout_error: float = 0.0
    noisy_preparation: bool = True
    model: "NoiseModel | None" = None
    latency: float = 0.0

    def __post_init__(self) -> None:
        for name in ("pair_fidelity", "gate_error", "readout_error"):
            value = getattr(self, name)
            if not isinstance(value, Real) or not 0 <= float(value) <= 1:
                raise InputError(f"{name.replace('_', ' ')} must be from 0 to 1, not {value!r}")
        if not isinstance(self.latency, Real) or not 0 <= self.latency <= MAX_LATENCY:
            raise InputError(
                f"the latency must be from 0 to {MAX_LATENCY:,.0f} ns, not {self.latency!r}"
            )
        if self.model is not None and (self.gate_error or self.readout_error):
            raise InputError("give either a noise model or gate and readout errors, not both")

    @property
    def affects_gates(self) -> bool:
        """Whether errors of gates or of readout are given."""
        return bool(self.gate_error or self.readout_error or self.model is not None)
