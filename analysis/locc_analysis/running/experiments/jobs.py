"""`prepare_experiment`: the Sampler jobs that try a protocol on every state of its set."""

import hashlib
import json
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2

from locc_analysis.arguments import check_dimensions, check_shots
from locc_analysis.running.devices import transpile_protocol
from locc_analysis.running.experiments.manifest import TAG, Manifest
from locc_circuits import InputError, Protocol
from locc_circuits.compiler import broadcast_load
from locc_circuits.files import PathLike
from locc_circuits.sources import ProtocolSource, resolve_protocol
from locc_circuits.storage import protocol_to_json

MAX_SHOTS_A_JOB = 10_000_000  # IBM Quantum documentation, "Job limits"
MAX_STATES = 2000

Job = list[tuple[QuantumCircuit, None, int]]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DeviceExperiment:
    """What `prepare_experiment` returns.

    Attributes:
        jobs: each is the argument of one call to `SamplerV2.run`: a list of
            `(circuit, None, shots)`, with one circuit for each of some states.
    """

    jobs: tuple[Job, ...] = field(repr=False)
    _manifest: Manifest = field(repr=False)

    @property
    def circuits(self) -> dict[str, QuantumCircuit]:
        """The circuits of all jobs by the label of the state that each prepares."""
        pubs = (pub for job in self.jobs for pub in job)
        by_label = {circuit.metadata[TAG]["state"]: circuit for circuit, _, _ in pubs}
        return {label: by_label[label] for label in self._manifest.labels}

    @property
    def shots(self) -> int:
        """The total over all jobs."""
        return sum(shots for job in self.jobs for _, _, shots in job)

    def save(self, path: PathLike) -> None:
        """Write the JSON file with which `analyze_experiment` reads the results in a later process.

        It holds the protocol, its states and the decoder of the circuits, but not the circuits.

        Raises:
            InputError: if the path cannot be written.
        """
        self._manifest.save(path)

    def __repr__(self) -> str:
        name, backend = self._manifest.protocol.name, self._manifest.backend
        jobs = f"{len(self.jobs)} jobs" if len(self.jobs) > 1 else "1 job"
        return f"<DeviceExperiment {name!r} on {backend}: {self.shots} shots in {jobs}>"


def prepare_experiment(
    protocol: ProtocolSource,
    backend: str | BackendV2,
    *,
    shots: int = 2000,
    echo: bool = True,
    measure_2: bool | None = None,
    stretch: bool = False,
    encoding: str = "auto",
    likeliest: bool = True,
) -> DeviceExperiment:
    """Make the Sampler jobs that try a protocol on every state of its set. Nothing is submitted.

    IBM wants the same number of shots for all circuits of a job, so each state that can occur gets
    an equal share, and `analyze_experiment` weights them by the priors. A mixed state gets a
    circuit for each pure state in it. The circuits are divided among as few jobs as IBM's limits on
    a job's broadcasts and shots allow.

    Args:
        protocol: a protocol, the name of a built-in one, or the path of a protocol file.
        backend: a fake backend's name, or a `BackendV2` that runs dynamic circuits.
        shots: the total, which is rounded up to a multiple of the number of states.
        echo: put echo pulses in long waits, as in `transpile_protocol`.
        measure_2: use the short mid-circuit measurement, as in `transpile_protocol`.
        stretch: time the echoes around conditionals with `stretch`, as in `transpile_protocol`.
        encoding: how levels are stored on qubits. The default is the one that `run` emulates.
        likeliest: train the decoder on emulated shots, as in `transpile_protocol`. The device's
            own results never train it.

    Raises:
        InputError: if the protocol does not fit the backend, has more than 2,000 states, or would
            need more than 10 million shots of one state.

    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> backend = GenericBackendV2(12, control_flow=True, seed=1)
    >>> experiment = prepare_experiment("faces", backend, shots=1000)
    >>> [len(job) for job in experiment.jobs], experiment.shots
    ([19], 1007)
    """
    check_shots(shots)
    protocol = resolve_protocol(protocol)
    check_dimensions(protocol)
    count = int((protocol.states.rows.priors > 0).sum())
    if count > MAX_STATES:
        raise InputError(f"an experiment takes at most {MAX_STATES:,} states, not {count:,}")
    each = math.ceil(shots / count)
    if each > MAX_SHOTS_A_JOB:
        raise InputError(f"{each:,} shots of a state are more than a job's {MAX_SHOTS_A_JOB:,}")
    transpiled = transpile_protocol(
        protocol,
        backend,
        echo=echo,
        measure_2=measure_2,
        stretch=stretch,
        encoding=encoding,
        likeliest=likeliest,
    )
    body = transpiled.circuit()
    identity = _hash_experiment(protocol, transpiled.decoder.registers, body)
    qubits = sum(map(len, transpiled.patches.values()))
    manifest = Manifest(identity, body.metadata["backend"], qubits, transpiled.decoder, protocol)
    _log.info("writing the circuits of %d states", count)
    pubs: Job = []
    for label in manifest.labels:
        circuit = transpiled.circuit(label)
        circuit.metadata = {**circuit.metadata, TAG: {"identity": identity, "state": label}}
        pubs.append((circuit, None, each))
    load = max(broadcast_load(body), each / MAX_SHOTS_A_JOB)  # a preparation broadcasts nothing
    return DeviceExperiment(_divide_into_jobs(pubs, math.floor(1 / load)), manifest)


def _divide_into_jobs(
    pubs: Sequence[tuple[QuantumCircuit, None, int]], max_circuits: int
) -> tuple[Job, ...]:
    """Deal the circuits out in turn, so that drift between jobs does not fall on one subset."""
    jobs = math.ceil(len(pubs) / max_circuits)
    return tuple(list(pubs[first::jobs]) for first in range(jobs))


def _hash_experiment(protocol: Protocol, registers: object, body: QuantumCircuit) -> str:
    """Hash what decides the circuits, so that a lost file can be made again."""
    parts = [protocol_to_json(protocol), registers, body.metadata, dict(body.count_ops())]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]
