"""A user's Aer noise model: the gates to translate to, and which of its errors can strike."""

import logging
import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import TranspilerError
from qiskit_aer.noise import NoiseModel

from locc_analysis.running.sampling.fusion import Factor
from locc_analysis.running.sampling.instructions import (
    Instruction,
    Instructions,
    Measurement,
    Reset,
    in_order,
)
from locc_circuits import InputError
from locc_circuits.compiler import in_basis

MAX_PLACES_NAMED = 3

_STANDARD = get_standard_gate_name_mapping()
# Qiskit cannot translate to these gates. Each entry is a CNOT, as gates with their angles; those
# on one qubit act on the target.
_CNOT_FROM: dict[str, list[tuple[str, tuple[float, ...]]]] = {
    "cy": [("s", ()), ("cy", ()), ("sdg", ())],
    "csx": [("csx", ()), ("csx", ())],
    "cu": [("cu", (math.pi, 0, math.pi, 0))],
    "cu3": [("cu3", (math.pi, 0, math.pi))],
}

_log = logging.getLogger(__name__)


class _Place(NamedTuple):
    """An instruction on certain qubits, or with no `qubits`, on any."""

    name: str
    qubits: tuple[int, ...] = ()

    def __str__(self) -> str:
        return f"{self.name} on {list(self.qubits)}" if self.qubits else self.name


def choose_gates(model: NoiseModel) -> list[str]:
    """Choose the gates to translate to, so that the circuit does not dodge the model's noise.

    Aer keeps its default gates in every model's basis, and leaves out those that it does not
    know, such as `iswap`. So the gates that have errors come first.
    """
    if not isinstance(model, NoiseModel):
        raise InputError(f"a noise model must be an Aer NoiseModel, not a {type(model).__name__}")

    def select_by_size(names: Collection[str], qubits: int) -> list[str]:
        gates = (_STANDARD.get(name) for name in sorted(names))
        return [gate.name for gate in gates if isinstance(gate, Gate) and gate.num_qubits == qubits]

    noisy, every = model.noise_instructions, {*model.basis_gates, *model.noise_instructions}
    for entangling in (select_by_size(noisy, 2), select_by_size(model.basis_gates, 2)):
        for single in (
            select_by_size(noisy, 1),
            select_by_size({*noisy, "rz"}, 1),
            select_by_size(every, 1),
        ):
            if _are_universal(single + entangling):
                return single + entangling
    listed = ", ".join(select_by_size(every, 1) + select_by_size(every, 2))
    raise InputError(f"the noise model's gates ({listed}) cannot make every circuit")


def translate_to_gates(circuit: QuantumCircuit, gates: Sequence[str]) -> QuantumCircuit:
    """Translate a unitary circuit to these gates, even if Qiskit has no rule that leads to them."""
    entangling = [name for name in gates if _STANDARD[name].num_qubits == 2 and name != "swap"]
    if not entangling or not set(entangling) <= set(_CNOT_FROM):
        return in_basis(circuit, gates)
    replaced = circuit.copy_empty_like()
    for each in in_basis(circuit, ("cx", "u")).data:
        if each.name != "cx":
            replaced.append(each)
            continue
        for name, angles in _CNOT_FROM[entangling[0]]:
            gate = _STANDARD[name].base_class(*angles)
            replaced.append(gate, each.qubits[-gate.num_qubits :])
    return in_basis(replaced, gates)


def select_applicable_errors(
    model: NoiseModel,
    circuit: QuantumCircuit,
    body: Instructions,
    preparations: Iterable[Instruction],
) -> list[dict[str, Any]]:
    """Return the model's errors that can strike, and warn of the others and of gates left exact.

    Args:
        body: the circuit's instructions, in the model's gates.
        preparations: the noisy gates that prepare any of the states. They are read only if needed.

    Raises:
        InputError: if the model has errors, and none of them can strike.
    """
    errors = model.to_dict(serializable=True)["errors"]
    places, used = [_locate_error(error) for error in errors], _count_places(body)
    possible = _with_any_qubits(used)
    if not possible.issuperset(places):
        possible |= _with_any_qubits(_count_places(list(preparations)))
    kept = [error for error, place in zip(errors, places, strict=True) if place in possible]
    unused = [str(place) for place in dict.fromkeys(places) if place not in possible]
    if model._custom_noise_passes:  # `from_backend` keeps relaxation there, and in no public place
        unused.append("delay")
    numbering = _describe_numbering(circuit)
    if unused and not kept:
        raise InputError(
            f"none of the noise model's errors can apply: the circuit has no "
            f"{_join_places(unused)}. "
            f"It uses {', '.join(sorted({place.name for place in used}))}, and {numbering}"
        )
    if unused:
        _log.warning(
            "some of the noise model's errors never apply: the circuit has no %s; %s",
            _join_places(unused),
            numbering,
        )
    _warn_of_exact_gates(used, set(places))
    return kept


def _warn_of_exact_gates(used: Counter[_Place], noisy: set[_Place]) -> None:
    """Warn if gates miss a device's couplers, which alone have errors in the device's model."""
    pairs = Counter({place: count for place, count in used.items() if len(place.qubits) == 2})
    exact = Counter({p: n for p, n in pairs.items() if not noisy & {p, _Place(p.name)}})
    if exact and any(len(place.qubits) == 2 for place in noisy):
        _log.warning(
            "%d of the circuit's %d two-qubit gates are exact, since the noise model has no error "
            "for %s. The circuit is not routed for a model; to simulate a device, give a backend",
            exact.total(),
            pairs.total(),
            _join_places(list(map(str, exact))),
        )


def _count_places(body: Instructions) -> Counter[_Place]:
    used: Counter[_Place] = Counter()
    for each in in_order(body):
        if isinstance(each, Factor):
            used[_Place(each.name, each.qubits)] += 1
        elif isinstance(each, Measurement | Reset):
            used[_Place("reset" if isinstance(each, Reset) else "measure", (each.qubit,))] += 1
    return used


def _with_any_qubits(places: Collection[_Place]) -> set[_Place]:
    return {*places, *(_Place(place.name) for place in places)}


def _locate_error(error: dict[str, Any]) -> _Place:
    """Return the place of an error, which Aer lists once for each gate and tuple of qubits."""
    (name,), (qubits,) = error["operations"], error.get("gate_qubits", [()])
    return _Place(name, tuple(qubits))


def _describe_numbering(circuit: QuantumCircuit) -> str:
    parts = []
    for register in filter(len, circuit.qregs):
        first, last = (circuit.find_bit(register[end]).index for end in (0, -1))
        parts.append(f"{first}{f'-{last}' if last > first else ''} ({register.name})")
    return f"its qubits are {', '.join(parts)}"


def _join_places(places: Sequence[str]) -> str:
    more = len(places) - MAX_PLACES_NAMED
    return " or ".join(places[:MAX_PLACES_NAMED]) + (f" (and {more} more)" if more > 0 else "")


def _are_universal(gates: Sequence[str]) -> bool:
    trial = QuantumCircuit(2)
    trial.u(0.1, 0.2, 0.3, 0)
    trial.cx(0, 1)
    try:
        return bool(gates) and set(translate_to_gates(trial, gates).count_ops()) <= set(gates)
    except TranspilerError:
        return False
