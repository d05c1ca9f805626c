"""Following the parties' routes, to put every operation on the device's qubits."""

from collections.abc import Mapping, Sequence

from qiskit.circuit.library import CXGate

from locc_analysis.running.devices.placement.operations import Operation
from locc_analysis.running.devices.placement.patches import RoutedPatch
from locc_analysis.running.devices.placement.routing import Swap
from locc_analysis.running.devices.placement.workloads import Workload


def follow_routes(
    operations: Sequence[Operation],
    workloads: Mapping[str, Workload],
    patches: Mapping[str, RoutedPatch],
) -> list[Operation]:
    places = {
        qubit: place
        for party, patch in patches.items()
        for qubit, place in zip(workloads[party].data, patch.data_qubits, strict=True)
    }
    placed: list[Operation] = []
    for position, operation in enumerate(operations):
        middles = []
        for at, route in patches.values():
            places |= {qubit: at[site] for qubit, site in route.places.get(position, {}).items()}
            for first, second in route.swaps.get(position, ()):
                _append_swap(placed, swap := (at[first], at[second]))
                places = {qubit: _follow_swap(swap, place) for qubit, place in places.items()}
            if position in route.bridges:
                middles.append(at[route.bridges[position]])
        moved = operation._replace(qubits=tuple(places[qubit] for qubit in operation.qubits))
        for part in _bridge_cnot(moved, middles[0], placed[-1:]) if middles else [moved]:
            if part.name == "cx" and placed[-1:] == [part]:
                placed.pop()
            else:
                placed.append(part)
    return placed


def _bridge_cnot(cnot: Operation, middle: int, last: list[Operation]) -> list[Operation]:
    """Make four CNOTs that leave `middle` as it was, in the order that may cancel with `last`."""
    control, target = cnot.qubits
    near, far = cnot._replace(qubits=(control, middle)), cnot._replace(qubits=(middle, target))
    return [far, near] * 2 if last == [far] else [near, far] * 2


def _append_swap(placed: list[Operation], swap: Swap) -> None:
    """Append a swap as three CNOTs, or as one more if it follows a CNOT on the same qubits."""
    passed: list[int] = []
    for position in reversed(range(len(placed))):
        last = placed[position]
        if set(swap).isdisjoint(last.qubits):
            continue
        if last.guard is None and last.name in ("u", "x"):
            passed.append(position)
            continue
        if last.guard is None and last.name == "cx" and set(last.qubits) == set(swap):
            for each in passed:
                moved = (_follow_swap(swap, placed[each].qubits[0]),)
                placed[each] = placed[each]._replace(qubits=moved)
            placed.insert(position, Operation(CXGate(), last.qubits[::-1]))
            return
        break
    placed += [Operation(CXGate(), qubits) for qubits in (swap, swap[::-1], swap)]


def _follow_swap(swap: Swap, qubit: int) -> int:
    return swap[1 - swap.index(qubit)] if qubit in swap else qubit
