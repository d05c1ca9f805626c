"""Each circuit's counts, from the results of jobs or from the file that keeps them."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.result import Result

from locc_analysis.running.experiments.manifest import MAX_BYTES, TAG, read_document
from locc_circuits import InputError
from locc_circuits.files import PathLike, write_file

FORMAT = "locc-counts"
VERSION = 1

JobResult: TypeAlias = PrimitiveResult | Result | PathLike
Results: TypeAlias = JobResult | Iterable[JobResult]


class CircuitCounts(NamedTuple):
    """A record is the bits of each of `registers`, in that order and with spaces between."""

    identity: str
    state: str
    registers: list[str]
    counts: dict[str, int]


_KINDS = {"identity": str, "state": str, "registers": list, "counts": dict}


def save_counts(results: Results, path: PathLike) -> None:
    """Keep the results of an experiment's jobs as JSON, which `analyze_experiment` reads.

    The file has every shot's record, undecoded, as counts for each circuit.

    Args:
        results: the `result()` of one job from `prepare_experiment`, or a list of them. The jobs
            may be the Sampler's or those of `backend.run`.
        path: the file. It is replaced in one step, so a failure leaves the old content.

    Raises:
        InputError: if the results are not of such jobs, or the path cannot be written.

    >>> import tempfile
    >>> from qiskit.primitives import BackendSamplerV2
    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from qiskit_aer import AerSimulator
    >>> from locc_analysis import analyze_experiment, prepare_experiment
    >>> backend = GenericBackendV2(12, control_flow=True, seed=1)
    >>> experiment = prepare_experiment("faces", backend, shots=19)
    >>> result = BackendSamplerV2(backend=AerSimulator()).run(experiment.jobs[0]).result()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_counts(result, f"{folder}/job.json")
    ...     analyze_experiment(experiment, f"{folder}/job.json").shots
    19
    """
    circuits = [circuit._asdict() for circuit in read_counts(results)]
    text = json.dumps({"format": FORMAT, "version": VERSION, "circuits": circuits}) + "\n"
    if len(text) > MAX_BYTES:
        raise InputError(f"{path} would be too large to read back; save each job on its own")
    write_file(path, text)


def read_counts(results: object) -> Iterator[CircuitCounts]:
    if isinstance(results, PubResult):
        yield _read_sampler_result(results)
    elif isinstance(results, Result):
        yield from (_read_backend_result(results, number) for number in range(len(results.results)))
    elif isinstance(results, str | os.PathLike):
        yield from _read_counts_file(results)
    elif isinstance(results, Iterable) and not isinstance(results, Mapping | bytes):
        for each in results:
            yield from read_counts(each)
    elif isinstance(results, Mapping):
        raise InputError(
            "plain counts do not say which state they are for; give analyze_experiment one "
            "dictionary from each label of experiment.circuits to that circuit's counts"
        )
    else:
        raise InputError(
            "results must be what each job's result() returns, or files from save_counts, "
            f"not a {type(results).__name__}"
        )


def _read_tag(metadata: Mapping[str, Any] | None) -> tuple[str, str]:
    """Read the experiment and the state from a circuit's metadata, and never from its position."""
    match metadata and metadata.get(TAG):
        case {"identity": str(identity), "state": str(state)}:
            return identity, state
    raise InputError(
        "a result does not say which state it is for; submit the circuits of "
        "prepare_experiment with their metadata"
    )


def _read_backend_result(result: Result, number: int) -> CircuitCounts:
    circuit = result.results[number]
    if not circuit.success:
        raise InputError(f"circuit {number + 1} of a job failed: {circuit.status or result.status}")
    header = circuit.header or {}
    identity, state = _read_tag(header.get("metadata"))
    if "counts" not in result.data(number) or "creg_sizes" not in header:
        raise InputError(f"the result for {state!r:.80} holds no counts by register")
    registers = [name for name, _ in reversed(header["creg_sizes"])]
    return CircuitCounts(identity, state, registers, dict(result.get_counts(number)))


def _read_sampler_result(result: PubResult) -> CircuitCounts:
    identity, state = _read_tag(result.metadata.get("circuit_metadata"))
    if not all(isinstance(bits, BitArray) for bits in result.data.values()):
        raise InputError('a result holds signals and not bits; run with meas_type "classified"')
    shots = zip(*(bits.get_bitstrings() for bits in result.data.values()), strict=True)
    return CircuitCounts(identity, state, list(result.data), dict(Counter(map(" ".join, shots))))


def _read_counts_file(path: PathLike) -> Iterator[CircuitCounts]:
    document = read_document(path, FORMAT, VERSION, "save_counts", {"circuits": list})
    for number, circuit in enumerate(document["circuits"], 1):
        fields: Any = circuit if isinstance(circuit, dict) else {}
        for name, kind in _KINDS.items():
            if not isinstance(fields.get(name), kind):
                raise InputError(f'{path}: "{name}" of circuit {number} is missing or damaged')
        yield CircuitCounts(*(fields[name] for name in _KINDS))
