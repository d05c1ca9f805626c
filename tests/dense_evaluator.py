"""A slow, obvious evaluator to compare the verifier with.

It holds every state as a dense tensor and unrolls every outcome. It merges nothing, and writes
its own matrices from the steps' definitions. Noise is the mixture p |resource><resource| plus
(1 - p) I / D, term by term. A mixed state is followed through the eigenvectors of its density
matrix, and not through the set's own rows.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from locc_circuits import REST, Fourier, Hadamard, Kraus, Protocol
from locc_circuits.model import Ancilla, Group, Identify, Measure, Permute, Phase, Readout, Share


@dataclass
class DenseResult:
    """`confusion[i, j]` is P(named j | prepared i); the last column is no answer."""

    confusion: np.ndarray
    answers: list
    is_right: np.ndarray
    """Laid out as `confusion` is."""
    shares: np.ndarray
    """`shares[i, r]` is the weight of the vector r in the state i."""
    costs: dict = field(default_factory=lambda: defaultdict(float))
    leaves: dict = field(default_factory=lambda: defaultdict(float))
    grams: dict = field(default_factory=dict)
    """The states' Gram matrix after each sequence of (step, outcome)."""


@dataclass(frozen=True)
class _Path:
    tensor: np.ndarray  # axis 0 is the prepared state, then one axis for each register
    registers: tuple
    weight: float = 1.0
    ebits: float = 0.0
    ghz: int = 0
    outcomes: tuple = ()

    def bring_in(self, registers, ket):
        tensor = np.multiply.outer(self.tensor, ket)
        return replace(self, tensor=tensor, registers=self.registers + registers)

    def apply(self, registers, matrix, *, keep=True):
        axes = [1 + self.registers.index(register) for register in registers]
        moved = np.moveaxis(self.tensor, axes, range(-len(axes), 0))
        others = tuple(register for register in self.registers if register not in registers)
        tensor = moved.reshape(*moved.shape[: -len(axes)], -1) @ matrix.T
        if keep:
            return replace(self, tensor=tensor.reshape(moved.shape), registers=others + registers)
        return replace(self, tensor=tensor, registers=others)


def evaluate(protocol: Protocol, pair_fidelity: float = 1.0) -> DenseResult:
    states = protocol.states
    answers, is_right = _list_rules(protocol)
    vectors, shares = _list_vectors(states)
    result = DenseResult(np.zeros(is_right.shape), answers, is_right, shares)
    result.grams[()] = vectors.conj() @ vectors.T
    waiting = [(protocol.steps, _Path(vectors.reshape(-1, *states.dims), protocol.data))]
    while waiting:
        (step, *later), path = waiting.pop()
        if isinstance(step, Group):
            waiting.append(([*step.steps, *later], path))
        elif isinstance(step, Identify):
            _name_the_state(step, path, states, result)
        elif isinstance(step, Share):
            waiting += [(later, shared) for shared in _share_resource(step, path, pair_fidelity)]
        elif isinstance(step, Ancilla):
            waiting.append((later, path.bring_in(step.registers, np.eye(step.register.dim)[0])))
        elif isinstance(step, Measure | Readout):
            parts = zip(step.outcome_names, step.arms, _measure_path(step, path), strict=True)
            for name, arm, after in parts:
                rows = after.tensor.reshape(len(vectors), -1)
                if np.abs(rows).max() > 1e-13:
                    outcomes = (*path.outcomes, (step.name, name))
                    if pair_fidelity == 1:
                        result.grams[outcomes] = rows.conj() @ rows.T
                    waiting.append(([*arm, *later], replace(after, outcomes=outcomes)))
        else:
            waiting.append((later, path.apply(step.registers, _write_unitary(step))))
    return result


def _list_rules(protocol):
    states, task = protocol.states, protocol.task
    own = states.subsets if task == "subset" else states.labels
    answers = [*dict.fromkeys(own), *(["inconclusive"] if task == "unambiguous" else [])]
    is_right = [[(mine == answer) != (task == "exclude") for answer in answers] for mine in own]
    return [*answers, "invalid"], np.array([[*row, False] for row in is_right])


def _list_vectors(states):
    if not states.is_mixed:
        return np.array([states.vector(label) for label in states.labels]), np.eye(len(states))
    vectors, shares = [], []
    for label, unit in zip(states.labels, np.eye(len(states)), strict=True):
        values, columns = np.linalg.eigh(states.density(label))
        vectors += list(columns.T[values > 1e-13])
        shares += [value * unit for value in values[values > 1e-13]]
    return np.array(vectors), np.array(shares).T


def _share_resource(step, path, fidelity):
    shape = (step.rank,) * len(step.registers)
    size, is_pair = math.prod(shape), len(shape) == 2
    intact = (fidelity - 1 / size) / (1 - 1 / size)
    resource, schmidt = np.zeros(shape), step.weights or [1 / step.rank] * step.rank
    for level in range(step.rank):
        resource[(level,) * len(shape)] = schmidt[level] ** 0.5
    mixture = [(intact, resource)]
    if fidelity < 1:
        mixture += [((1 - intact) / size, ket.reshape(shape)) for ket in np.eye(size)]
    for weight, ket in mixture:
        yield replace(
            path.bring_in(step.registers, ket),
            weight=path.weight * weight,
            ebits=path.ebits + (sum(-w * math.log2(w) for w in schmidt) if is_pair else 0),
            ghz=path.ghz if is_pair else path.ghz + 1,
        )


def _write_unitary(step):
    if isinstance(step, Phase):
        return np.diag(np.exp(2j * np.pi * np.array(step.turns)))
    if isinstance(step, Permute):
        dim = step.target.dim
        images = [x * dim + image for x, row in enumerate(step.images) for image in row]
        return np.eye(len(images))[:, images]
    return step.matrix.array


def _measure_path(step, path):
    if isinstance(step, Readout):
        for _, bra in _list_bras(step.basis, step.register.dim):
            after = path.apply(step.registers, bra[None], keep=False)
            yield replace(after, tensor=after.tensor[..., 0])
        return
    written = {
        index: _write_kraus(operator, step.registers)
        for index, operator in enumerate(step.operators)
        if operator is not REST
    }
    effect = sum(matrix.conj().T @ matrix for matrix in written.values())
    values, vectors = np.linalg.eigh(np.eye(len(effect)) - effect)
    rest = vectors @ np.diag(np.sqrt(np.where(values > 1e-12, values, 0))) @ vectors.conj().T
    for index in range(len(step.outcomes)):
        yield path.apply(step.registers, written.get(index, rest))


def _write_kraus(operator, registers):
    dims = [register.dim for register in registers]
    size = math.prod(dims)
    if isinstance(operator, Kraus):
        basis = _Path(np.eye(size).reshape(size, *dims), registers)
        image = basis.apply(operator.registers, operator.matrix.array)
        return image.apply(registers, np.eye(size), keep=False).tensor.T
    matrix = np.zeros((size, size))
    for index, levels in enumerate(product(*map(range, dims))):
        at = dict(zip(registers, levels, strict=True))
        for box in operator.boxes:
            matrix[index, index] += box.weight * all(at[s.register] in s.levels for s in box.sides)
    return matrix


def _list_bras(basis, dim):
    """Each bra of the basis, beside its outcome."""
    if isinstance(basis, Hadamard):
        signs = np.ones((1, 1))
        while len(signs) < dim:
            signs = np.kron(signs, [[1, 1], [1, -1]]) / math.sqrt(2)
        return list(enumerate(signs[:, :dim]))
    if isinstance(basis, Fourier):
        inside = range(basis.start, basis.start + basis.size)
        waves = np.fft.fft(np.eye(basis.size), norm="ortho") @ np.eye(dim)[inside]
        outside = [(basis.size, np.eye(dim)[x]) for x in range(dim) if x not in inside]
        return [*enumerate(waves), *outside]
    return list(enumerate(np.eye(dim)))


def _name_the_state(step, path, states, result):
    tensor, outcomes = path.tensor, []
    for register, basis in step.readings:
        names, bras = zip(*_list_bras(basis, register.dim), strict=True)
        axis = 1 + path.registers.index(register)
        tensor = np.moveaxis(np.tensordot(tensor, np.array(bras), ([axis], [1])), -1, axis)
        outcomes.append(names)
    axes = [1 + path.registers.index(register) for register in step.registers]
    probabilities = np.moveaxis(np.abs(tensor) ** 2, axes, range(1, 1 + len(axes)))
    probabilities = path.weight * probabilities.reshape(
        len(tensor), math.prod(map(len, outcomes)), -1
    ).sum(2)
    probabilities = result.shares @ probabilities
    for record, probability in zip(product(*outcomes), probabilities.T, strict=True):
        label = dict(step.names).get(record, step.otherwise)
        result.confusion[:, result.answers.index(label or "invalid")] += probability
    result.costs[round(path.ebits, 9), path.ghz] += probabilities.sum(axis=1) @ states.priors
    for subset, probability in zip(
        states.subsets, probabilities.sum(axis=1) * states.priors, strict=True
    ):
        whole = states.priors[np.array(states.subsets) == subset].sum()
        result.leaves[subset, step.subset] += probability / whole
