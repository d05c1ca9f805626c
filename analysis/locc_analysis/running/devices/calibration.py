"""What a backend reports about its qubits and gates, with the gaps filled on the safe side."""

import math
from collections.abc import Collection, Iterable
from functools import cache
from itertools import combinations
from statistics import median

from qiskit.circuit import Gate
from qiskit.providers import BackendV2

Qubits = tuple[int, ...]

MID_CIRCUIT_MEASUREMENT = "measure_2"

# A backend marks a faulty qubit or coupler by an error near 1. Readout is a coin toss at 1/2.
_FAULTY_ERROR = 0.4
_MAX_FAULTS_LISTED = 8


class Calibration:
    """A device's errors, and its times in seconds. A missing value is the worst of the others.

    Args:
        measure_2: whether to use IBM's quicker mid-circuit measurement, where a qubit has it.

    Attributes:
        gate_error: a gate's infidelity, from its name and qubits.
        neighbours: for each working qubit, the error of the gate to each working neighbour.
    """

    def __init__(self, backend: BackendV2, *, measure_2: bool = False) -> None:
        self.name: str = backend.name
        self.target = target = backend.target
        self._measure_2 = measure_2
        self._property = cache(self._find_property)
        self.gate_error = cache(self._compute_gate_error)
        self._properties = getattr(backend, "properties", lambda: None)()
        known = target.qubit_properties or [None] * target.num_qubits
        self._t1 = _fill_gaps([getattr(qubit, "t1", None) for qubit in known])
        self._t2 = _fill_gaps([getattr(qubit, "t2", None) for qubit in known])
        self._single, self._double = self._list_gates(1), self._list_gates(2)
        faults = {q: self._find_fault(q) for q in range(target.num_qubits)}
        self.neighbours: dict[int, dict[int, float]] = {q: {} for q in faults if not faults[q]}
        self._faulty_qubits = [f"{qubit} ({fault})" for qubit, fault in faults.items() if fault]
        self._faulty_couplers: list[str] = []
        durations = []
        for first, second in self._list_couplers():
            if faults[first] or faults[second]:
                continue
            ways = self._filter_supported(self._double, [(first, second), (second, first)])
            if fault := self._find_gate_fault(ways):
                self._faulty_couplers.append(f"{first}-{second} ({fault})")
            else:
                error = max(self.gate_error(*way) for way in ways)
                self.neighbours[first][second] = self.neighbours[second][first] = error
                durations.append(self.duration(*ways[0]))
        self.typical_gate_time = median(durations or [0.0])

    def describe_faults(self) -> str:
        """Say which qubits and couplers are left out as faulty, and why."""
        parts = []
        for kind, faults in (
            ("couplers", self._faulty_couplers),
            ("qubits, with their couplers", self._faulty_qubits),
        ):
            more = len(faults) - _MAX_FAULTS_LISTED
            listed = ", ".join(faults[:_MAX_FAULTS_LISTED])
            if more > 0:
                listed += f" and {more} more"
            if faults:
                parts.append(f"these {kind}: {listed}")
        if not parts:
            return "no qubit or coupler was dropped as faulty"
        dropped = "; and ".join(parts)
        return f"an error of {_FAULTY_ERROR} or more marks a fault, which drops {dropped}"

    def error(self, name: str, qubits: Qubits) -> float:
        """Return a gate's average infidelity, or the probability that a measurement is wrong."""
        return self._property(name, qubits, "error")

    def duration(self, name: str, qubits: Qubits) -> float:
        return self._property(name, qubits, "duration")

    def relaxation_times(self, qubit: int) -> tuple[float, float]:
        """Return T1 and T2, with T2 cut to 2 T1 where separate measurements report more."""
        return self._t1[qubit], min(self._t2[qubit], 2 * self._t1[qubit])

    def _compute_gate_error(self, name: str, qubits: Qubits) -> float:
        """Return the reported error, which includes the gate's decay, or that decay if larger."""
        levels, seconds = 2 ** len(qubits), self.duration(name, qubits)
        undecayed = math.prod(
            (1 + math.exp(-seconds / t1) + 2 * math.exp(-seconds / t2)) / 4
            for t1, t2 in map(self.relaxation_times, qubits)
        )
        return max(self.error(name, qubits), (1 - undecayed) * levels / (levels + 1))

    def one_qubit_error(self, qubit: int) -> float:
        gates = self._filter_supported(self._single, [(qubit,)])
        return max((self.gate_error(*gate) for gate in gates), default=1.0)

    def mid_circuit_measurement(self, qubit: int) -> str:
        name = MID_CIRCUIT_MEASUREMENT
        is_offered = self._measure_2 and self.target.instruction_supported(name, (qubit,))
        return name if is_offered and self.error(name, (qubit,)) < _FAULTY_ERROR else "measure"

    def last_measurement(self, qubit: int) -> str:
        """Name the measurement that errs least, since nothing waits for the last one."""
        names = ("measure", self.mid_circuit_measurement(qubit))
        return min(names, key=lambda name: self.error(name, (qubit,)))

    def misreadings(self, name: str, qubit: int) -> tuple[float, float]:
        """Return the probabilities that a 0 reads as 1 and that a 1 reads as 0.

        Their mean is the target's error. Their ratio is reported for the plain measurement only,
        and is taken to hold for the others.
        """
        error = self.error(name, (qubit,))
        reported = self._properties.qubit_property(qubit) if self._properties else {}
        up, down = (reported.get(key, [0])[0] for key in ("prob_meas1_prep0", "prob_meas0_prep1"))
        if not (up and down):
            return error, error
        return 2 * error * up / (up + down), 2 * error * down / (up + down)

    def reset_error(self, qubit: int) -> float:
        """Return a reset's reported error, or else a readout's, since it measures and flips."""
        if not self.target.instruction_supported("reset", (qubit,)):
            return 0.0
        return self.error("reset", (qubit,)) or self.error("measure", (qubit,))

    def gates_among(self, qubits: Collection[int]) -> list[tuple[str, Qubits]]:
        """List the device's gates on one of these qubits or on two that are coupled."""
        pairs: list[Qubits] = [(q, o) for q in qubits for o in self.neighbours[q] if o in qubits]
        singles = self._filter_supported(self._single, [(qubit,) for qubit in qubits])
        return singles + self._filter_supported(self._double, pairs)

    def _find_property(self, name: str, qubits: Qubits, field: str) -> float:
        entries = self.target[name]
        own = getattr(entries.get(qubits, entries.get(None)), field, None)
        if own is not None:
            return float(own)
        return max((getattr(entry, field, None) or 0.0 for entry in entries.values()), default=0.0)

    def _list_gates(self, size: int) -> list[str]:
        operations = ((n, self.target.operation_from_name(n)) for n in self.target.operation_names)
        return sorted(n for n, op in operations if isinstance(op, Gate) and op.num_qubits == size)

    def _filter_supported(self, names: list[str], places: list[Qubits]) -> list[tuple[str, Qubits]]:
        has = self.target.instruction_supported
        return [(name, qubits) for name in names for qubits in places if has(name, qubits)]

    def _find_fault(self, qubit: int) -> str | None:
        if not self.target.instruction_supported("measure", (qubit,)):
            return "no measurement"
        if (error := self.error("measure", (qubit,))) >= _FAULTY_ERROR:
            return f"readout error {error:.2g}"
        return self._find_gate_fault(self._filter_supported(self._single, [(qubit,)]))

    def _find_gate_fault(self, gates: list[tuple[str, Qubits]]) -> str | None:
        if not gates:
            return "no gate"
        name, qubits = max(gates, key=lambda gate: self.gate_error(*gate))
        if (error := self.gate_error(name, qubits)) < _FAULTY_ERROR:
            return None
        if self.error(name, qubits) < _FAULTY_ERROR:
            return f"{name} error {error:.2g}, from decay during the gate"
        is_reported = getattr(self.target[name].get(qubits), "error", None) is not None
        return f"{name} error {error:.2g}" + ("" if is_reported else ", the worst of the others'")

    def _list_couplers(self) -> Iterable[tuple[int, int]]:
        coupling = self.target.build_coupling_map()
        if coupling is None:
            return combinations(range(self.target.num_qubits), 2)
        return sorted({(min(edge), max(edge)) for edge in coupling.get_edges()})


def _fill_gaps(times: list[float | None]) -> list[float]:
    worst = min(filter(None, times), default=math.inf)
    return [time or worst for time in times]
