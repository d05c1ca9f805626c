"""`resources`: everything that one run of a protocol takes."""

from dataclasses import dataclass

from locc_analysis.arguments import check_dimension
from locc_analysis.exact import verify
from locc_circuits.model import count_messages
from locc_circuits.sources import ProtocolSource, resolve_protocol


@dataclass(frozen=True)
class Resources:
    """What `resources` counted. Gates are cz, rz, sx and x, between any of a party's qubits.

    Attributes:
        qubits: by party, ancillas included.
        two_qubit_gates: the most that one shot runs, the sharing of resources included.
        two_qubit_gates_in_all: over every branch of the circuit.
        depth: the most layers of gates and measurements on a path, without the virtual rz. In the
            hardware form every conditional takes its layers, whether or not it runs.
        mid_circuit_measurements: the most in one shot, before the last readout.
        rounds: another name for `message_rounds`.
        classical_bits: the most announced on a path. An announcement to all counts once.
        mean_ebits: exact, with the set's priors. A partly entangled pair counts as its entropy of
            entanglement, which is its cost in EPR pairs over many runs only.
        supplied_ebits: the most that any path uses.
        mean_ghz: GHZ states consumed, which are not counted in ebits.
    """

    qubits: dict[str, int]
    two_qubit_gates: int
    two_qubit_gates_in_all: int
    depth: int
    mid_circuit_measurements: int
    rounds: int
    classical_bits: int
    mean_ebits: float
    supplied_ebits: float
    mean_ghz: float

    @property
    def message_rounds(self) -> int:
        """The most rounds of announcements on a path, the last readout's included."""
        return self.rounds


def resources(
    protocol: ProtocolSource, *, hardware: bool = False, encoding: str = "binary"
) -> Resources:
    """Count a protocol's qubits, gates, measurements, messages and entanglement, without sampling.

    Args:
        protocol: a protocol, a built-in one's name, or a protocol file's path. Preparing the
            unknown state is not counted.
        hardware: count the flat form that IBM devices accept.
        encoding: how levels are stored on qubits. `auto` counts the circuit that `run` samples.

    Raises:
        InputError: for d above 32, or a protocol past a limit of the compiler or the verifier.

    >>> counted = resources("thm2")
    >>> counted.qubits["B"], counted.message_rounds, counted.mean_ebits
    (3, 6, 2.0)
    """
    protocol = resolve_protocol(protocol)
    check_dimension(max(protocol.states.dims), purpose="counting resources")
    from locc_circuits.compiler import count_gates

    exact, sent = verify(protocol), count_messages(protocol)
    return Resources(
        *count_gates(protocol, hardware=hardware, encoding=encoding),
        rounds=sent.rounds,
        classical_bits=sent.bits,
        mean_ebits=exact.mean_ebits,
        supplied_ebits=exact.supplied_ebits,
        mean_ghz=exact.mean_ghz,
    )
