"""Rough probabilities of a wrong answer, by which layouts and routes are ranked.

No result comes from them: they only choose the circuit that is then sampled.
"""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

from locc_analysis.running.devices.calibration import Calibration
from locc_analysis.running.devices.placement.workloads import Workload

# Without it, a backend that reports no noise would be routed with needless swaps.
_MIN_GATE_COST = 1e-6
# With the one-qubit gates around it, a CNOT takes this many times as long as the device's gate.
_CNOT_TIME_FACTOR = 2
# How often a fault gives a wrong answer: a 1 that becomes 0 or the reverse, counted over all shots,
# and a phase flip. These are about the exact averages over the circuits for U_3.
_HARM_OF_A_FLIP, _HARM_OF_A_PHASE_FLIP = 0.33, 0.3
_PULSES_AN_ECHO = 2
# A qubit is poor if it costs this many times the median, and is then taken to cost twice that.
_POOR_FACTOR = 2.5


class QubitCosts(NamedTuple):
    """What it costs to read one qubit, and to keep it waiting for as long as a readout takes."""

    read: float
    last_read: float
    wait: float
    coherent_wait: float


class Prices(NamedTuple):
    """The costs on one patch, whose qubits are numbered from 0 and are then called sites.

    Attributes:
        cnot: for each site, the cost of a CNOT with each of its neighbours.
        delay: the part of a CNOT's cost that comes from keeping all other qubits waiting.
    """

    qubits: Sequence[QubitCosts]
    cnot: Sequence[Mapping[int, float]]
    delay: float


class Penalties:
    """The costs on each working qubit of a device, and of a CNOT on each working coupler."""

    def __init__(self, device: Calibration, workloads: Mapping[str, Workload]) -> None:
        working = list(device.neighbours)
        a_round = median(device.duration(device.mid_circuit_measurement(q), (q,)) for q in working)
        single = {qubit: device.one_qubit_error(qubit) for qubit in working}
        self.qubits = {q: _estimate_costs(device, q, a_round, single[q]) for q in working}
        self._typical = QubitCosts(*map(median, zip(*self.qubits.values(), strict=True)))
        self.poor = {q for q in working if sum(self.qubits[q]) > _POOR_FACTOR * sum(self._typical)}
        # While one party runs a gate, the data of all parties decay.
        waiting = sum(len(workload.data) for workload in workloads.values())
        rate = median(_estimate_coherent_decay(device, qubit) for qubit in working)
        self._delay = waiting * rate * _CNOT_TIME_FACTOR * device.typical_gate_time + _MIN_GATE_COST
        self.cnot = {
            qubit: {
                o: error + single[qubit] + single[o] + self._delay for o, error in errors.items()
            }
            for qubit, errors in device.neighbours.items()
        }
        couplers = [cost for costs in self.cnot.values() for cost in costs.values()]
        self._typical_cnot = median(couplers or [0.0])

    def prices_on(self, patch: Sequence[int]) -> Prices:
        """Give the costs on these qubits, which become the sites in this order."""
        site = {qubit: number for number, qubit in enumerate(patch)}
        cnot = [{site[o]: cost for o, cost in self.cnot[q].items() if o in site} for q in patch]
        return Prices([self.qubits[qubit] for qubit in patch], cnot, self._delay)

    def typical_prices(self, neighbours: Sequence[Sequence[int]], poor: Sequence[bool]) -> Prices:
        """Give the device's median costs to a patch's sites, and higher ones to those `poor`."""
        cnot = [dict.fromkeys(others, self._typical_cnot) for others in neighbours]
        high = QubitCosts(*(2 * _POOR_FACTOR * cost for cost in self._typical))
        return Prices([high if is_poor else self._typical for is_poor in poor], cnot, self._delay)


def _estimate_costs(device: Calibration, qubit: int, seconds: float, pulse: float) -> QubitCosts:
    def misreading(name: str) -> float:
        return _HARM_OF_A_FLIP * sum(device.misreadings(name, qubit))

    return QubitCosts(
        read=misreading(device.mid_circuit_measurement(qubit)),
        last_read=misreading(device.last_measurement(qubit)),
        wait=seconds * _HARM_OF_A_FLIP / device.relaxation_times(qubit)[0],
        coherent_wait=seconds * _estimate_coherent_decay(device, qubit) + _PULSES_AN_ECHO * pulse,
    )


def _estimate_coherent_decay(device: Calibration, qubit: int) -> float:
    """Give the rate of wrong answers from a qubit's decay and its pure dephasing."""
    t1, t2 = device.relaxation_times(qubit)
    return _HARM_OF_A_FLIP / t1 + _HARM_OF_A_PHASE_FLIP * (1 / t2 - 1 / (2 * t1)) / 2
