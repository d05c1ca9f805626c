"""`run`: sample a protocol's circuit on Aer."""

import logging
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from locc_analysis.arguments import check_dimensions, check_seed, check_shots
from locc_analysis.running.sampling import Noise
from locc_analysis.statistics import Loss, RunResult, summarise
from locc_circuits import InputError, Protocol
from locc_circuits.compiler import check_encoding
from locc_circuits.sources import ProtocolSource, resolve_protocol

if TYPE_CHECKING:
    from qiskit.providers import BackendV2

_log = logging.getLogger(__name__)


def run(
    protocol: ProtocolSource,
    *,
    shots: int = 2000,
    seed: int | None = None,
    state: str | None = None,
    noise: Noise | None = None,
    hardware: bool = False,
    backend: "str | BackendV2 | None" = None,
    progress: Callable[[int, int], None] | None = None,
    echo: bool = True,
    measure_2: bool = True,
    error_budget: bool = False,
    encoding: str = "auto",
    likeliest: bool = True,
) -> RunResult:
    """Estimate a protocol's success rate and cost from shots of its dynamic circuit on Aer.

    Args:
        protocol: a protocol, the name of a built-in one, or the path of a protocol file.
        shots: the total. None is discarded.
        seed: the same seed gives the same counts. By default one is drawn, and reported.
        state: the label of the one state to prepare. By default each shot's is drawn by the
            priors.
        noise: on the shared resources, the gates or the readout.
        hardware: run the flat form of the circuit that IBM devices accept.
        backend: a device to transpile the flat form for, and whose noise to simulate: a fake
            backend's name, such as `fake_kingston`, or a `BackendV2` with flat
            conditionals and calibration data. No job is sent to it.
        progress: called now and then with the shots done and the total.
        echo: on a device, put echo pulses in long waits.
        measure_2: on a device that has it, use IBM's quicker mid-circuit measurement.
        error_budget: also sample as many shots with each source of noise alone.
        encoding: how levels are stored on qubits: `binary`, `gray`, or `auto` for whichever gives
            the cheapest circuit. With `hardware` or a `backend`, `auto` also takes shortcuts that
            assume perfect pairs, so that with noisy ones its result can differ from `verify`'s.
        likeliest: on a device, give each record that only noise produces its likeliest answer,
            which is learnt from separate shots.

    Raises:
        InputError: for an unknown label or encoding, no shots, an unsuitable backend, a circuit
            that outlasts the device's qubits many times over, or d above 32.

    >>> result = run("thm2", shots=200, seed=1)
    >>> result.successes, result.mean_ebits
    (200, 2.0)
    """
    protocol = resolve_protocol(protocol)
    seed = secrets.randbits(32) if seed is None else seed
    check_dimensions(protocol)
    check_shots(shots)
    check_seed(seed)
    check_encoding(encoding)
    if state is not None:
        protocol.states.index(state)
    if error_budget and noise is not None and noise.model is not None:
        raise InputError("an error budget cannot tell the sources of a noise model apart")
    if hardware and encoding == "auto" and noise is not None and noise.pair_fidelity < 1:
        _log.warning(
            "the shortest hardware circuit may assume perfect pairs, so this result can differ "
            "from that of verify; the encodings gray and binary follow the protocol exactly"
        )
    from locc_analysis.running.runs.sampler import Sampler  # bad input need not wait for Qiskit

    sampler = Sampler(
        protocol,
        noise=noise,
        hardware=hardware,
        backend=backend,
        echo=echo,
        measure_2=measure_2,
        encoding=encoding,
        likeliest=likeliest,
    )
    sources = sampler.sources if error_budget else []

    def sample(sampler: Sampler, number: int) -> RunResult:
        def report(done: int, _: int) -> None:
            if progress:
                progress(number * shots + done, (1 + len(sources)) * shots)

        started = time.perf_counter()
        found = sampler.sample(shots, [seed, number], state, report)
        seconds = time.perf_counter() - started
        method, qubits = sampler.method, sampler.qubits
        return summarise(
            protocol,
            found,
            qubits=qubits,
            method=method,
            seconds=seconds,
            seed=int(seed),
            encoding=sampler.encoding,
        )

    _log.info("sampling %s on Aer", protocol.name)
    result = sample(sampler, 0)
    if not error_budget:
        return result
    noiseless, budget = _compute_exact_success(protocol, state), {}
    for number, source in enumerate(sources, start=1):
        _log.info("sampling for the error budget: %s alone", source)
        alone = sample(sampler.with_only(source), number)
        low, high = alone.success_interval
        budget[source] = Loss(noiseless - alone.success_rate, (noiseless - high, noiseless - low))
    return replace(result, error_budget=budget)


def _compute_exact_success(protocol: Protocol, state: str | None) -> float:
    from locc_analysis.exact import verify

    exact = verify(protocol)
    if state is None:
        return exact.success_probability
    return sum(
        probability
        for (prepared, answer), probability in exact.confusion.items()
        if prepared == state and protocol.rewards.grade(state, answer) == "right"
    )
