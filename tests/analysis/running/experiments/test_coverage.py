"""How often the 95% intervals of `analyze_experiment` hold the exact value, with unequal priors."""

from collections import Counter

import numpy as np
import pytest
from qiskit_aer import AerSimulator

from locc_analysis import analyze_experiment, prepare_experiment, verify
from locc_circuits import Levels, ProtocolBuilder, StateSet

REPEATS, SHOTS_A_STATE, POOL = 200, 100, 20_000


def skewed(rare):
    """Only the likeliest state is ever mistaken, and it alone can call for a pair and a GHZ state.

    With probability `rare` Alice finds it at 1, and then they share both and name the wrong state.
    """
    cells = [(b, c) for b in range(3) for c in range(3)]
    labels, levels = [f"s{b}{c}" for b, c in cells], np.eye(3)
    alices = [np.sqrt([1 - rare, rare]), *[[1, 0]] * 8]
    factors = [alices, [levels[b] for b, _ in cells], [levels[c] for _, c in cells]]
    states = StateSet("skewed", labels, factors, subsets=["top"] * 5 + ["rest"] * 4)
    build = ProtocolBuilder(states.with_priors([0.6] + [0.05] * 8))
    A, B, C = build.data
    build.read_out("M", A)
    with build.on(1):
        build.share(2, {"a": "A", "b": "B"})
        build.share(2, {"x": "A", "y": "B", "z": "C"})
        build.answer("s22")
    build.identify({B: Levels(), C: Levels()}, dict(zip(cells, labels, strict=True)))
    return build.finish()


def measure_coverage(rare, repeats=REPEATS):
    """Draw experiments from one large noiseless run on Aer, and count the intervals that cover."""
    chosen = skewed(rare)
    experiment, exact = prepare_experiment(chosen, "ion_trap", likeliest=False), verify(chosen)
    simulator, pools = AerSimulator(shot_branching_enable=True), {}
    for label, circuit in experiment.circuits.items():
        shots = POOL if label == "s00" else 10  # the others are never mistaken, and cost nothing
        pools[label] = simulator.run(circuit, shots=shots, seed_simulator=1).result().get_counts()
    rng, covered = np.random.default_rng(1), Counter()
    for _ in range(repeats):
        counts = {}
        for label, pool in pools.items():
            drawn = rng.multinomial(SHOTS_A_STATE, np.array([*pool.values()]) / sum(pool.values()))
            counts[label] = {record: int(n) for record, n in zip(pool, drawn, strict=True) if n}
        result = analyze_experiment(experiment, counts)
        for name, (low, high), truth in [
            ("success", result.success_interval, exact.success_probability),
            ("error", result.error_interval, exact.error_probability),
            ("subset", result.by_subset["top"].interval, exact.by_subset["top"].rate),
            ("ebits", result.mean_ebits_interval, exact.mean_ebits),
            ("GHZ", result.mean_ghz_interval, exact.mean_ghz),
        ]:
            covered[name] += low <= truth <= high
    return {name: count / repeats for name, count in covered.items()}


@pytest.mark.parametrize("rare", [0.02, 0.2])
def test_every_interval_covers_when_the_errors_fall_on_a_likely_state(rare):
    assert min(measure_coverage(rare).values()) >= 0.93
