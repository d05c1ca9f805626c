"""A tree as an ordinary `Protocol`, in the form that makes the smallest circuit.

A Kraus operator matters only on what earlier outcomes have left, and only up to a unitary after
it. So each party's state is kept on as few levels as it needs, and a measurement whose effects
commute, as those of two outcomes always do, becomes a unitary and a test on levels.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from locc_analysis.finding.optimization.problem import Problem
from locc_analysis.finding.optimization.product_terms import Array, adjoint
from locc_analysis.finding.optimization.tree import Tree, effects, make_complete
from locc_circuits.model import (
    Box,
    BoxSum,
    Identify,
    Kraus,
    Levels,
    Matrix,
    Measure,
    Operator,
    Outcome,
    Protocol,
    Readout,
    Register,
    Share,
    Steps,
    Unitary,
    data_registers,
)

PROTOCOL_NAME = "optimised"

_OFF_DIAGONAL_SHARE = 0.01


@dataclass(frozen=True)
class _Support:
    """The levels that a party's state lies on, and as columns what each is in the tree's terms."""

    levels: Array
    vectors: Array


def write_protocol(tree: Tree, problem: Problem, negligible: float) -> Protocol:
    """Write the tree as steps. Probabilities below `negligible` become zero."""
    states, resources = problem.states, problem.resources
    shares = [
        Share(
            tuple(
                Register(f"{party.lower()}{number}", resource.rank, party)
                for party in resource.parties
            ),
            resource.weights,
        )
        for number, resource in enumerate(resources, 1)
    ]
    registers = [*data_registers(states), *(half for share in shares for half in share.registers)]
    held = [tuple(r for r in registers if r.owner == party) for party in states.parties]
    dims = [int(np.prod([register.dim for register in each])) for each in held]
    supports = [_Support(np.arange(dim), np.eye(dim)) for dim in dims]
    steps = _StepMaker(problem.table.answers, held, dims, negligible).steps(tree, supports)
    return Protocol(PROTOCOL_NAME, states, (*shares, *steps), task=problem.task)


class _StepMaker:
    def __init__(
        self,
        answers: Sequence[str],
        held: Sequence[tuple[Register, ...]],
        dims: Sequence[int],
        negligible: float,
    ) -> None:
        self._answers, self._held, self._dims, self._negligible = answers, held, dims, negligible
        self._numbers = count(1)

    def steps(self, node: Tree, supports: Sequence[_Support]) -> Steps:
        if not node.children:
            answer = self._answers[node.guess]
            return (Identify(answer, (), (), answer),)
        number = next(self._numbers)
        operators = node.kraus @ supports[node.party].vectors
        basis = _find_common_eigenbasis(operators, self._negligible)
        if basis is None:
            return (self._dense(f"M{number}", node, operators, supports),)
        rotation = self._on_levels(node.party, supports[node.party].levels, adjoint(basis), 1)
        test = self._diagonal(f"M{number}", node, operators @ basis, supports)
        if np.array_equal(basis, np.eye(len(basis))):
            return test
        return (Unitary(f"U{number}", self._held[node.party], Matrix(rotation)), *test)

    def _diagonal(
        self, name: str, node: Tree, operators: Array, supports: Sequence[_Support]
    ) -> Steps:
        """Write a test on levels, from [outcome, level, level] with orthogonal columns."""
        party, levels = node.party, supports[node.party].levels
        registers = self._held[party]
        lengths = np.linalg.norm(operators, axis=1)
        probabilities = np.zeros((len(operators), self._dims[party]))
        probabilities[:, levels] = np.where(lengths**2 > self._negligible, lengths**2, 0)
        probabilities[probabilities.sum(axis=1).argmax(), probabilities.sum(axis=0) == 0] = 1
        probabilities /= probabilities.sum(axis=0)
        cells = list(np.ndindex(*(register.dim for register in registers)))
        if np.isin(probabilities, (0, 1)).all():
            children = [node.children[outcome] for outcome in probabilities.argmax(axis=0)]
            if not any(child.children for child in children):
                names = [self._answers[child.guess] for child in children]
                readings = tuple((register, Levels()) for register in registers)
                table = tuple(zip(cells, names, strict=True))
                return (Identify(name, readings, table, self._answers[node.guess]),)
            if len(registers) == 1 and (arms := self._readout_arms(node, probabilities, supports)):
                return (Readout(name, registers[0], Levels(), arms),)
        branches = []
        for child, row, operator in zip(node.children, probabilities, operators, strict=True):
            if not row.any():
                continue
            (kept,) = row[levels].nonzero()
            left = _Support(levels[kept], make_complete(operator[None][:, :, kept])[0])
            branches.append((_boxes(registers, cells, np.sqrt(row)), child, left))
        return (self._measure(name, party, branches, supports),)

    def _readout_arms(
        self, node: Tree, probabilities: Array, supports: Sequence[_Support]
    ) -> tuple[Steps, ...]:
        """Write what follows each level, if reading it out repeats no subtree and loses none."""
        levels = supports[node.party].levels
        for child, row in zip(node.children, probabilities, strict=True):
            again = any(below.party == node.party for below in child.nodes())
            if again or (child.children and row[levels].sum() > 1):
                return ()
        return tuple(
            self.steps(node.children[outcome] if level in levels else node.as_leaf(), supports)
            for level, outcome in enumerate(probabilities.argmax(axis=0))
        )

    def _dense(
        self, name: str, node: Tree, operators: Array, supports: Sequence[_Support]
    ) -> Measure:
        party, levels = node.party, supports[node.party].levels
        left, values, right = np.linalg.svd(operators, full_matrices=False)
        used = values**2 > self._negligible
        rows = make_complete(values[..., None] * right * used[..., None]) * used[..., None]
        branches: list[tuple[Operator, Tree, _Support]] = []
        for child, matrix, vectors, kept in zip(node.children, rows, left, used, strict=True):
            if kept.any():
                whole = self._on_levels(party, levels, matrix, 0 if branches else 1)
                support = _Support(levels[kept], vectors[:, kept])
                branches.append((Kraus(self._held[party], whole), child, support))
        return self._measure(name, party, branches, supports)

    def _measure(
        self,
        name: str,
        party: int,
        branches: Sequence[tuple[Operator, Tree, _Support]],
        supports: Sequence[_Support],
    ) -> Measure:
        outcomes = []
        for number, (operator, child, support) in enumerate(branches):
            below = [*supports[:party], support, *supports[party + 1 :]]
            then = self.steps(child if len(support.levels) else child.as_leaf(), below)
            outcomes.append(Outcome(str(number), operator, then))
        return Measure(name, tuple(outcomes))

    def _on_levels(self, party: int, levels: Array, block: Array, elsewhere: float) -> Array:
        matrix = elsewhere * np.eye(self._dims[party], dtype=block.dtype)
        matrix[np.ix_(levels, levels)] = block
        return np.asarray(matrix)


def _find_common_eigenbasis(operators: Array, negligible: float) -> Array | None:
    """Find columns in which all the effects are diagonal, or None. The levels are preferred."""
    matrices, size = effects(operators), operators.shape[2]
    # The mixture has equal eigenvalues only where every matrix does, unless by accident.
    mixture = np.tensordot(np.sqrt(np.arange(len(matrices)) + np.pi), matrices, 1)
    for basis in (np.eye(size), np.linalg.eigh(mixture)[1]):
        turned = np.abs(effects(operators @ basis))
        # An entry between two rare levels stands for a larger change of the amplitudes.
        diagonal = np.einsum("kii->ki", turned)
        scale = np.maximum(diagonal[:, None], diagonal[:, :, None])
        is_small = turned**2 <= _OFF_DIAGONAL_SHARE * negligible * scale
        if (is_small | np.eye(size, dtype=bool) | (scale <= negligible)).all():
            return basis
    return None


def _boxes(
    registers: Sequence[Register], cells: Sequence[tuple[int, ...]], amplitudes: Array
) -> BoxSum:
    """One box for the cells that have one amplitude and differ only in the data's level."""
    rows: dict[tuple[float, tuple[int, ...]], list[int]] = {}
    for cell, amplitude in zip(cells, amplitudes.tolist(), strict=True):
        if amplitude:
            rows.setdefault((amplitude, cell[1:]), []).append(cell[0])
    data, *halves = registers
    return BoxSum(
        tuple(
            Box((data(*levels), *(h(x) for h, x in zip(halves, rest, strict=True))), amplitude)
            for (amplitude, rest), levels in rows.items()
        )
    )
