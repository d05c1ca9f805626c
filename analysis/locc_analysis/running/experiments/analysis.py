"""`analyze_experiment`: from a device's results to the statistics that `run` gives."""

from collections import Counter
from collections.abc import Iterator, Mapping

from locc_analysis.running.experiments.counts import CircuitCounts, Results, read_counts
from locc_analysis.running.experiments.jobs import DeviceExperiment
from locc_analysis.running.experiments.manifest import Manifest, load_manifest
from locc_analysis.statistics import RunResult, Shots, summarise
from locc_circuits import InputError
from locc_circuits.compiler import Decoder
from locc_circuits.errors import unknown
from locc_circuits.files import PathLike

Counts = Mapping[str, int]


def analyze_experiment(
    experiment: DeviceExperiment | PathLike, results: Results | Mapping[str, Counts]
) -> RunResult:
    r"""Decode the results of an experiment's jobs, and give the same statistics as `run`.

    The success rate is $\sum_i p_i s_i / n_i$, where state $i$ has the prior $p_i$ and got a
    right answer in $s_i$ of its $n_i$ shots. Every shot counts, and the decoder is not told the
    state. `analyse_experiment` is another spelling of this function.

    Args:
        experiment: from `prepare_experiment`, or the file that its `save` wrote.
        results: every job's `result()`, in any order, from the Sampler or from `backend.run`. Each
            may also be a file from `save_counts`. Or plain counts: a dictionary from each label of
            `experiment.circuits` to that circuit's `get_counts()`.

    Returns:
        A result whose `method` is the backend's name, and whose `seconds` and `seed` are 0.

    Raises:
        InputError: if a state's result is missing or given twice, a result is from another
            experiment, or a file is damaged or of a newer version.

    >>> from qiskit.primitives import BackendSamplerV2
    >>> from qiskit_aer import AerSimulator
    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> from locc_analysis import prepare_experiment
    >>> backend = GenericBackendV2(12, control_flow=True, seed=1)
    >>> experiment = prepare_experiment("thm2", backend, shots=19)
    >>> noiseless = BackendSamplerV2(backend=AerSimulator())
    >>> results = [noiseless.run(job).result() for job in experiment.jobs]
    >>> result = analyze_experiment(experiment, results)
    >>> result.successes, round(result.mean_ebits, 9)
    (19, 2.0)
    """
    manifest = (
        experiment._manifest
        if isinstance(experiment, DeviceExperiment)
        else load_manifest(experiment)
    )
    missing = dict.fromkeys(manifest.labels)
    found: Shots = Counter()
    for label, counts in _label_counts(results, manifest):
        if label not in missing:
            raise InputError(f"the results hold {label!r:.80} twice; give each job once")
        del missing[label]
        for verdict, shots in manifest.decoder.verdicts(counts).items():
            found[label, verdict] = shots
    if missing:
        raise InputError(
            f"the results lack {len(missing)} of {len(manifest.labels)} states, such as "
            f"{next(iter(missing))!r:.80}; give the result of every job"
        )
    return summarise(
        manifest.protocol,
        found,
        qubits=manifest.qubits,
        method=manifest.backend,
        seconds=0.0,
        seed=0,
        stratified=True,
    )


analyse_experiment = analyze_experiment
"""The same function, in the spelling that it was first released with."""


def _label_counts(results: object, manifest: Manifest) -> Iterator[tuple[str, Counts]]:
    """Give each circuit's label, and its counts as `get_counts()` writes them."""
    labels = dict.fromkeys(manifest.labels)
    if isinstance(results, Mapping) and all(isinstance(c, Mapping) for c in results.values()):
        for label, counts in results.items():
            if label not in labels:
                raise unknown("state", str(label), labels)
            yield label, counts
        return
    for circuit in read_counts(results):
        if circuit.identity != manifest.identity or circuit.state not in labels:
            raise InputError(
                f"a result is from another experiment than this one of {manifest.protocol.name} "
                f"on {manifest.backend}"
            )
        yield circuit.state, _reorder_registers(circuit, manifest.decoder)


def _reorder_registers(circuit: CircuitCounts, decoder: Decoder) -> dict[str, int]:
    """Put the circuit's last register first in each record, whatever order the Sampler gave."""
    names = [name for name, _ in reversed(decoder.registers)]
    if sorted(names) != sorted(map(str, circuit.registers)):
        raise InputError(
            f"the result for {circuit.state!r:.80} has other registers than its circuit"
        )
    places = [circuit.registers.index(name) for name in names]
    counts = {}
    for record, shots in circuit.counts.items():
        if len(bits := record.split(" ")) != len(names):
            raise InputError(f"the record {record!r:.60} does not have {len(names)} registers")
        counts[" ".join(bits[place] for place in places)] = shots
    return counts
