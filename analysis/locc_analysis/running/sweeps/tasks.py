"""What a worker is asked to do. Only workers import Qiskit, which is not safe to fork."""

import json
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cache, lru_cache
from importlib.metadata import version
from typing import TYPE_CHECKING

from locc_analysis.running.sampling import Noise
from locc_analysis.running.sweeps.experiment import DEFAULTS, Batch, BatchResult, Experiment
from locc_analysis.statistics import cost_counts
from locc_circuits import InputError, Protocol, protocol
from locc_circuits.states import Grade
from locc_circuits.storage import protocol_from_json

if TYPE_CHECKING:
    from locc_analysis.running.runs import Sampler

_CIRCUIT_PREFIX = "2-"  # see `BatchResult.is_from_earlier_release`
_SAMPLERS_KEPT = 4
_DECIMALS_OF_A_COST = 12  # so that two machines' logarithms agree
_NOISE = [each.name for each in fields(Noise) if each.name in DEFAULTS]
_LIBRARIES = ("locc-circuits", "qiskit", "qiskit-aer", "numpy")


def drop_noise_and_state(experiment: Experiment) -> Experiment:
    """Reset the settings that `check_circuit` does not depend on."""
    return replace(experiment, state=None, **{name: DEFAULTS[name] for name in _NOISE})


def check_device(name: str) -> None:
    from locc_analysis.running.devices import check_backend

    check_backend(name)


def check_circuit(experiment: Experiment, document: str | None) -> str:
    """Raise now what would otherwise stop the sweep at this circuit, and give its fingerprint."""
    with _name_point_in_errors(experiment):
        _, sampler = _cache.sampler(replace(experiment, state=None), document)
    return _CIRCUIT_PREFIX + sampler.fingerprint if experiment.depends_on_circuit else ""


def sample_batch(batch: Batch, document: str | None) -> BatchResult:
    experiment = batch.experiment
    with _name_point_in_errors(experiment):
        chosen, sampler = _cache.sampler(replace(experiment, state=None), document)
        started = time.perf_counter()
        found = sampler.sample(batch.shots, batch.entropy, experiment.state)
    seconds = time.perf_counter() - started
    grades: Counter[Grade] = Counter()
    for (state, verdict), shots in found.items():
        grades[chosen.rewards.grade(state, verdict.label)] += shots
    ebits, ghz = map(_round_costs, cost_counts(chosen, found))
    versions = _describe_versions(on_device=bool(experiment.backend))
    if experiment.depends_on_circuit:
        versions += f" circuit={_CIRCUIT_PREFIX}{sampler.fingerprint}"
    return BatchResult(
        batch,
        grades["right"],
        grades["invalid"],
        ebits,
        ghz,
        seconds,
        versions,
        grades["inconclusive"],
    )


def _round_costs(shots_by_cost: Mapping[float, int]) -> dict[float, int]:
    rounded: Counter[float] = Counter()
    for cost, shots in shots_by_cost.items():
        rounded[round(float(cost), _DECIMALS_OF_A_COST)] += shots
    return dict(rounded)


def _build_protocol(experiment: Experiment, document: str | None) -> Protocol:
    if document is not None:
        return protocol_from_json(json.loads(document))
    return protocol(
        experiment.protocol,
        experiment.d,
        as_printed=experiment.as_printed,
        max_rank=experiment.max_rank,
    )


def _build_sampler(experiment: Experiment, document: str | None) -> tuple[Protocol, "Sampler"]:
    from locc_analysis.running.runs import Sampler

    chosen = _build_protocol(experiment, document)
    noise = Noise(**{name: getattr(experiment, name) for name in _NOISE})
    return chosen, Sampler(
        chosen,
        noise=noise,
        hardware=experiment.hardware,
        backend=experiment.backend,
        echo=experiment.echo,
        encoding=experiment.encoding,
        threads=1,
    )


class _Cache(threading.local):
    """The samplers of one thread, since a run changes its simulator's options."""

    def __init__(self) -> None:
        self.sampler = lru_cache(maxsize=_SAMPLERS_KEPT)(_build_sampler)


_cache = _Cache()


@cache
def _describe_versions(on_device: bool) -> str:
    names = (*_LIBRARIES, "qiskit-ibm-runtime") if on_device else _LIBRARIES
    return " ".join(f"{name}={version(name)}" for name in names)


@contextmanager
def _name_point_in_errors(experiment: Experiment) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{experiment}: {error}") from None
