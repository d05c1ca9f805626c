"""Instructions in the form that Aer's engine takes, written once and run for many inputs.

`AerSimulator.run` converts the whole circuit, in Python, for each input state, and that takes
longer than the shots do. So this module calls the engine itself. It is the only one that does,
and the reason why Aer's version is pinned.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from itertools import count
from typing import Any

import numpy as np
from qiskit_aer.backends import controller_wrappers as engine
from qiskit_aer.backends.backend_utils import LIBRARY_DIR

from locc_analysis.running.sampling.fusion import Array, Factor

_WIDEST_SAFE_COMPARISON = 32  # Aer compares wider values wrongly
_NO_REGISTER = -1
_NOTHING_ON_ONE, _NOTHING_ON_TWO = np.eye(2, dtype=np.complex128), np.eye(4, dtype=np.complex128)

_targets = count()


class AerProgram:
    """A list of Aer's instructions, in which every conditional is a jump.

    Args:
        line: the circuit's qubits, in the order in which the simulator keeps them.
        bits: the size of the circuit's record. Two scratch bits follow it, `drawn` and `fired`.
        channels_after: the gates that a noise model follows with a channel. A matrix product
            state then needs the mend that `kraus` describes.
    """

    def __init__(
        self, line: Sequence[int], bits: int, channels_after: Collection[str] = ()
    ) -> None:
        self._channels_after = channels_after
        self._place = {qubit: place for place, qubit in enumerate(line)}
        self.drawn, self.fired = bits, bits + 1
        self._calls: list[tuple[Callable[..., None], tuple[object, ...]]] = []
        # Aer moves all measurements to the end, without a word, unless something acts both on a
        # qubit that has been measured and on one that will be. So every jump stands on this
        # list, which ends up holding the first qubit measured and the last.
        self._anchors: list[int] = []

    def __len__(self) -> int:
        return len(self._calls)

    def apply(self, factor: Factor) -> None:
        places = self._places(factor.qubits)
        if factor.array.ndim == 1:
            self._add("diagonal", places, factor.array.tolist(), _NO_REGISTER, factor.name)
        else:
            self._add(
                "unitary", places, _store_for_aer(factor.array), _NO_REGISTER, None, factor.name
            )
        if len(places) == 2 and factor.name in self._channels_after:
            self._add("kraus", places[1:], [_NOTHING_ON_ONE], _NO_REGISTER, None)

    def kraus(self, operators: list[Array], qubits: Sequence[int], if_bit: int | None) -> None:
        """Add a channel on one or two qubits, applied always or if that bit is 1.

        After a channel on two, Aer restores a matrix product state's canonical form only around
        where the first qubit was, and later shots go wrong or crash. So an identity in front
        makes the two neighbours, and one behind restores the form around the second.
        """
        places = self._places(qubits)
        condition = None if if_bit is None else engine.AerVar(engine.AerBool(), [if_bit])
        if len(places) == 2:
            self._add("unitary", places, _NOTHING_ON_TWO, _NO_REGISTER, condition, "noiseless")
        self._add("kraus", places, list(map(_store_for_aer, operators)), _NO_REGISTER, condition)
        if len(places) == 2:
            self._add("kraus", places[1:], [_NOTHING_ON_ONE], _NO_REGISTER, condition)

    def model_error(self, name: str, qubits: Sequence[int]) -> None:
        """Add the error that the noise model has under this name."""
        self._add("set_qerror_loc", self._places(qubits), name, _NO_REGISTER, None)

    def reset(self, qubit: int) -> None:
        self._add("reset", self._places([qubit]), _NO_REGISTER)

    def measure(self, qubits: Sequence[int], bits: Sequence[int]) -> None:
        places, bits = zip(*sorted(zip(self._places(qubits), bits, strict=True)), strict=True)
        self._anchors[:] = dict.fromkeys([*self._anchors[:1], places[-1]])
        self._add("measure", places, bits, [])

    def redraw(self, bits: Sequence[int], probabilities: Sequence[Sequence[float]]) -> None:
        """Replace the bits' value v, first bit lowest, by w with `probabilities[v][w]`."""
        self._add("roerror", bits, probabilities)

    def new_target(self) -> str:
        return f"{next(_targets)}"

    def jump(self, target: str, condition: object = None) -> None:
        self._add("jump", self._anchors, [target], _NO_REGISTER, condition)

    def mark(self, target: str) -> None:
        self._add("mark", self._anchors, [target])

    @contextmanager
    def only_if(self, bits: Sequence[int], value: int, then: str | None = None) -> Iterator[None]:
        """Run what the block adds only if `bits == value`, and jump to `then` after it."""
        after = self.new_target()
        self.jump(after, _build_inequality(bits, value))
        yield
        if then is not None:
            self.jump(then)
        self.mark(after)

    @contextmanager
    def with_probability(self, probability: float, then: str | None = None) -> Iterator[None]:
        """Run what the block adds with this probability in each shot, with `drawn` set to 1."""
        self.redraw([self.drawn], [[1 - probability, probability]] * 2)
        with self.only_if([self.drawn], 1, then):
            yield

    def after(self, preparation: "AerProgram") -> object:
        """Build a circuit for `execute`: the preparation, and then this program."""
        circuit = engine.AerCircuit()
        circuit.num_qubits, circuit.num_memory = len(self._place), self.fired + 1
        for method, arguments in (*preparation._calls, *self._calls):
            method(circuit, *arguments)
        return circuit

    def _places(self, qubits: Sequence[int]) -> list[int]:
        return [self._place[qubit] for qubit in qubits]

    def _add(self, method: str, *arguments: object) -> None:
        self._calls.append((getattr(engine.AerCircuit, method), arguments))


def execute(circuits: Sequence[Any], model: dict[str, Any], **options: object) -> dict[str, Any]:
    """Run one job with the options of `AerSimulator`. The noise model and the result are dicts."""
    config = engine.AerConfig()
    config.library_dir = LIBRARY_DIR
    config.n_qubits, config.memory_slots = circuits[0].num_qubits, circuits[0].num_memory
    for name, value in options.items():
        setattr(config, name, value)
    for number, circuit in enumerate(circuits):
        circuit.circ_id = number
    return dict(engine.aer_controller_execute().execute(circuits, model, config))


def gates_with_channels(model: dict[str, Any]) -> set[str]:
    """Name the gates after which Aer applies Kraus operators.

    If any error of a model has those, Aer writes all of its errors in that form.
    """
    errors = [error for error in model.get("errors", ()) if error["type"] == "qerror"]
    steps = {step["name"] for error in errors for term in error["instructions"] for step in term}
    return {name for error in errors for name in error["operations"]} if "kraus" in steps else set()


def _store_for_aer(matrix: Array) -> Array:
    """Return a matrix that Aer reads rightly.

    Aer takes any array that is not both writable and stored by rows to be stored by columns. So
    it would transpose the read-only matrices of Qiskit's constant gates, such as `ecr` and `y`.
    """
    return np.require(matrix, np.complex128, ["C_CONTIGUOUS", "ALIGNED", "WRITEABLE"])


def _build_inequality(bits: Sequence[int], value: int) -> object:
    """Build Aer's expression for `bits != value`."""
    size, operations, parts = _WIDEST_SAFE_COMPARISON, engine.AerBinaryOp, []
    for start in range(0, len(bits), size):
        part = list(bits[start : start + size])
        found = engine.AerVar(engine.AerUint(len(part)), part)
        wanted = engine.AerUintValue(len(part), value >> start & (1 << size) - 1)
        parts.append(engine.AerBinaryExpr(operations.NotEqual, found, wanted))
    return reduce(lambda one, other: engine.AerBinaryExpr(operations.LogicOr, one, other), parts)
