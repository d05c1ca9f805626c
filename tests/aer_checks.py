"""Running circuits on Aer as a user would, and judging counts against exact probabilities."""

from collections import Counter

import numpy as np
from qiskit import transpile
from qiskit.circuit import Gate
from qiskit_aer import AerSimulator
from scipy.stats import binomtest, chi2_contingency

from locc_analysis.running.sampling import NoisyCircuit, Simulation
from locc_circuits.compiler import NATIVE_GATES, in_basis, rewrite_circuit


def in_native_gates(circuit, gates=NATIVE_GATES):
    """Every step's gate opened into these gates, inside conditionals too."""

    def rewrite(result, instruction):
        operation = instruction.operation
        if isinstance(operation, Gate) and operation.name not in gates:
            result.compose(in_basis(operation.definition, gates), instruction.qubits, inplace=True)
        else:
            result.append(instruction, copy=False)

    return rewrite_circuit(circuit, rewrite)


def counts_of(circuit, shots, seed=1):
    """By way of Aer's own handling of conditionals, not the sampler's."""
    simulator = AerSimulator(
        method="matrix_product_state", max_parallel_threads=1, enable_truncation=False
    )
    opened = in_native_gates(circuit, ("cx", "u", "x"))
    return simulator.run(opened, shots=shots, seed_simulator=seed).result().get_counts()


def counts_after_transpiling(circuit, shots, seed=1):
    simulator = AerSimulator(max_parallel_threads=1)
    ready = transpile(circuit, simulator, seed_transpiler=0)
    return simulator.run(ready, shots=shots, seed_simulator=seed).result().get_counts()


def records_of(instructions, qubits, bits, shots, merge=True):
    """Shots by record, from the sampler's own instructions."""
    circuit = NoisyCircuit(instructions, lambda row: [], range(qubits), bits)
    return Simulation(circuit, threads=1, merge=merge).records([0], shots, seed=1)[0]


def are_alike(first, second):
    """Whether two samples, each a mapping to counts, can be from one distribution."""
    table = np.array([[each.get(key, 0) for key in {*first, *second}] for each in (first, second)])
    rare = table.sum(axis=0) < 10
    table = np.column_stack([table[:, ~rare], table[:, rare].sum(axis=1)])
    return chi2_contingency(table[:, table.any(axis=0)]).pvalue > 1e-4


def is_plausible(count, shots, probability):
    """False for a count that the probability gives less than once in a million times."""
    return binomtest(count, shots, min(1.0, max(0.0, round(probability, 9)))).pvalue > 1e-6


def disagreements(sampled, exact):
    """The cells of the confusion matrix, and the costs, where shots contradict the verifier."""
    tried = Counter()
    for (prepared, _), shots in sampled.counts.items():
        tried[prepared] += shots
    cells = [
        (pair, sampled.counts.get(pair, 0), tried[pair[0]], exact.confusion.get(pair, 0.0))
        for pair in {*sampled.counts, *exact.confusion}
        if tried[pair[0]]
    ]
    costs = [
        (
            cost,
            round(sampled.cost_distribution.get(cost, 0) * sampled.shots),
            sampled.shots,
            exact.cost_distribution.get(cost, 0.0),
        )
        for cost in {*sampled.cost_distribution, *exact.cost_distribution}
    ]
    total = ("success", sampled.successes, sampled.shots, exact.success_probability)
    return [case for case in (*cells, *costs, total) if not is_plausible(*case[1:])]
