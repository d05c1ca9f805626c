"""Speed and memory of sampling, verifying and optimising, as ratios within one run.

Each measurement has a fresh process, so that its peak memory is its own. Needs Linux or macOS.
It has one thread, and all but the optimiser are timed in CPU time, which other work disturbs less.
Name some of the tables, such as `noise optimiser`, to measure only those.
"""

import math
import os
import platform
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from multiprocessing import get_context
from statistics import median

import numpy as np

from locc_analysis.cli.output import print_table
from locc_circuits import load_set, protocol, upb

# For each d: the shots a state, and how many states to draw.
LOAD = {3: (500, 19), 5: (100, 24), 8: (100, 12), 16: (10, 30), 32: (2, 15)}
BASELINE_UP_TO = 8
# The protocol, d, its gate error or device, the shots a state, and how many states to draw.
NOISY = [
    ("thm2", 3, "fake_kingston", 200, 19),
    ("thm6", 5, 0.002, 40, 24),
    ("staged", 5, "fake_boston", 20, 24),
]
# The set, the success to reach, and the best tree that we know for the plain see-saw.
GOALS = [
    *((load_set("domino"), goal, "A2 B2 A2 B2 A2 B2 A3/1 B3/1") for goal in (0.959, 0.96)),
    *((upb(3), goal, "A2 C2 B2 A2 C2 B2 A2 C2 B3/1 A3/1 C3/1") for goal in (0.93, 0.9335)),
    (upb(4), 0.88, "A2 C2 B2 A2 C2 B2 A4/1 C4/1 B4/1"),
]
SEEDS, PATIENCE = range(5), 20.0


def rows_for(d: int) -> list[int]:
    return [int(row) for row in np.random.default_rng(0).permutation(len(upb(d)))[: LOAD[d][1]]]


def ours(name: str, d: int, shots: int | None = None) -> dict[str, float]:
    from locc_analysis.running.runs import Sampler

    rows, shots = rows_for(d), shots or LOAD[d][0]
    started = time.process_time()
    sampler = Sampler(protocol(name, d))
    compiled = time.process_time()
    found = sampler.sample_rows(dict.fromkeys(rows, shots), np.random.default_rng(1))
    rate = found.total() / (time.process_time() - compiled)
    assert all(prepared == verdict.label for prepared, verdict in found)
    return {"rate": rate, "compile": compiled - started, "qubits": sampler.qubits}


def baseline(d: int, setting: str) -> dict[str, float]:
    from dense_baseline import DenseTheorem6

    rows, shots = rows_for(d), LOAD[d][0]
    if d > 3 and setting != "MPS":  # tens of times slower, so a sample of the states will do
        rows = rows[:1]
    correct, seconds = DenseTheorem6(d).sample(rows, shots, setting)
    assert correct == shots * len(rows)
    return {"rate": correct / seconds}


def noisy(case: int, merge: bool) -> dict[str, float]:
    from locc_analysis import Noise
    from locc_analysis.running.runs import Sampler

    name, d, noise, shots, states = NOISY[case]
    options = {"backend": noise} if isinstance(noise, str) else {"noise": Noise(gate_error=noise)}
    sampler = Sampler(protocol(name, d), merge=merge, **options)
    rows, started = rows_for(d)[: states if merge else 4], time.process_time()
    found = sampler.sample_rows(dict.fromkeys(rows, shots), np.random.default_rng(1))
    return {"rate": found.total() / (time.process_time() - started)}


def from_backend(case: int) -> dict[str, float]:
    """Aer's own emulation of the same circuit, in one job, so that its setup is paid once."""
    from qiskit_aer import AerSimulator

    from locc_analysis import transpile_protocol
    from locc_analysis.running.devices.backends import resolve_backend

    name, d, device, shots, _ = NOISY[case]
    backend, chosen = resolve_backend(device), protocol(name, d)
    circuit = transpile_protocol(chosen, backend, encoding="auto").circuit(chosen.states.labels[0])
    simulator = AerSimulator.from_backend(backend, method="matrix_product_state")
    seconds = []
    for count in (1, 1 + 5 * shots):
        started = time.process_time()
        assert simulator.run(circuit, shots=count, seed_simulator=1).result().success
        seconds.append(time.process_time() - started)
    return {"rate": 5 * shots / (seconds[1] - seconds[0])}


def optimiser(case: int) -> dict[str, float]:
    from seesaw_baseline import seconds_to_reach

    from locc_analysis import optimize

    states, goal, tree = GOALS[case]

    def seconds_for(seed: int) -> float:
        reached = [PATIENCE]

        def stop_at_the_goal(seconds: float, success: float) -> None:
            if success >= goal or seconds >= PATIENCE:
                reached.append(seconds)
                raise KeyboardInterrupt

        optimize(states, budget=2 * PATIENCE, seed=seed, workers=1, progress=stop_at_the_goal)
        return min(reached)

    plain = median(seconds_to_reach(states, tree, goal, seed, PATIENCE) for seed in SEEDS)
    return {"ours": median(map(seconds_for, SEEDS)), "plain": plain}


def verifier(name: str, d: int) -> dict[str, float]:
    from locc_analysis import verify

    chosen, started = protocol(name, d), time.process_time()
    assert verify(chosen).perfect
    return {"seconds": time.process_time() - started}


def with_peak_memory(task: Callable[..., dict[str, float]], *arguments: object) -> dict[str, float]:
    measured, peak = task(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {**measured, "MiB": peak / (2**20 if sys.platform == "darwin" else 2**10)}


def alone(task: Callable[..., dict[str, float]], *arguments: object) -> dict[str, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(with_peak_memory, task, *arguments).result()


def growth(cost: dict[int, float], d: int) -> str:
    """The power of d by which the cost has grown since the d before."""
    before = max((smaller for smaller in cost if smaller < d), default=None)
    return f"d^{math.log(cost[d] / cost[before], d / before):.1f}" if before else ""


def sampling_table() -> None:
    from dense_baseline import SETTINGS

    rows, seconds_a_shot = [], {}
    cases = [*(("thm6", d) for d in LOAD), *((name, 16) for name in ("thm4", "thm5", "staged"))]
    for name, d in cases:
        found, versus, grown = alone(ours, name, d), ["", ""], ""
        if d <= BASELINE_UP_TO:
            rate, best = max((alone(baseline, d, each)["rate"], each) for each in SETTINGS)
            versus = [f"{rate:.0f} ({best})", f"{found['rate'] / rate:.1f}x"]
        if name == "thm6":
            seconds_a_shot[d] = 1 / found["rate"]
            grown = growth(seconds_a_shot, d)
        ours_alone = [f"{found['compile']:.1f}", f"{found['MiB']:.0f}", grown]
        rows.append([name, d, found["qubits"], f"{found['rate']:.0f}", *versus, *ours_alone])
    header = "protocol,d,qubits,shots/s,best baseline,ratio,compile s,peak MiB,time a shot"
    print_table(header.split(","), rows)


def memory_line() -> None:
    few, many = (alone(ours, "thm6", 3, shots)["MiB"] for shots in (500, 50_000))
    print(f"Peak memory with 100 times the shots (thm6, d = 3): {many / few:.2f}x")


def noise_table() -> None:
    rows = []
    for case, (name, d, noise, *_) in enumerate(NOISY):
        rate, others = alone(noisy, case, True)["rate"], [alone(noisy, case, False)["rate"]]
        others += [alone(from_backend, case)["rate"]] if isinstance(noise, str) else []
        versus = [f"{other:.1f} ({rate / other:.1f}x)" for other in others]
        rows.append([name, d, noise, f"{rate:.0f}", *versus])
    print_table(["protocol", "d", "noise", "shots/s", "gate by gate", "from_backend"], rows)


def optimiser_table() -> None:
    rows = []
    for case, (states, goal, _) in enumerate(GOALS):
        found = alone(optimiser, case)
        seconds, plain, cut = (
            found["ours"],
            found["plain"],
            "> " if found["plain"] >= PATIENCE else "",
        )
        rows.append(
            [
                states.name,
                goal,
                f"{seconds:.2f}",
                f"{cut}{plain:.2f}",
                f"{cut}{plain / seconds:.1f}x",
            ]
        )
    print_table(["set", "success", "optimize, s", "plain see-saw, s", "ratio"], rows)


def verifier_table() -> None:
    rows = []
    for name in ("thm6", "thm5", "staged"):
        seconds = {}
        for d in (8, 16, 32):
            found = alone(verifier, name, d)
            seconds[d] = found["seconds"]
            rows.append([name, d, f"{seconds[d]:.2f}", f"{found['MiB']:.0f}", growth(seconds, d)])
    print_table(["verify", "d", "seconds", "peak MiB", "time"], rows)


TABLES = {
    "sampling": sampling_table,
    "memory": memory_line,
    "noise": noise_table,
    "verifier": verifier_table,
    "optimiser": optimiser_table,
}

if __name__ == "__main__":
    os.environ |= dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1"
    )
    libraries = ", ".join(f"{name} {version(name)}" for name in ("qiskit", "qiskit-aer"))
    print(f"one thread, {platform.machine()}, {libraries}")
    for table in sys.argv[1:] or TABLES:
        print(flush=True)
        TABLES[table]()
