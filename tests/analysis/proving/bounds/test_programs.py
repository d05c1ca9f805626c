"""The exact moments of random protocols must meet every constraint, and cost what they achieve."""

from functools import reduce
from itertools import combinations_with_replacement, permutations
from math import prod

import numpy as np
import pytest
from scipy.linalg import polar

from locc_analysis.proving.bounds.frames import choose_frame
from locc_analysis.proving.bounds.measurement_program import MeasurementProgram, build_operators
from locc_analysis.proving.bounds.question import Question, express_in_frame
from locc_analysis.proving.bounds.surface_program import (
    Surface,
    SurfaceProgram,
    list_traceless_basis,
)
from locc_analysis.proving.bounds.surface_solver import guess_surface
from locc_circuits import StateSet, load_set
from locc_circuits.model import Resource

EXACT = 1e-11


def draw(rng, is_real, *shape):
    return rng.normal(size=shape) + (0 if is_real else 1j * rng.normal(size=shape))


def random_set(rng, kind, count, dims):
    labels, priors = list("abcdefgh"[:count]), rng.dirichlet(np.full(count, 5))
    if kind == "entangled":
        rows = draw(rng, False, count, prod(dims))
        return StateSet.from_amplitudes("set", labels, rows, dims, priors=priors)
    factors = [draw(rng, kind == "real", count, d) for d in dims]
    return StateSet("set", labels, factors, list("xxyzzzzz"[:count]), priors=priors)


def root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(values.clip(0))) @ vectors.conj().T


class StoppedProtocol:
    """A random measurement, then each party measures to the end. Paths stop on the sphere."""

    def __init__(self, rng, ensemble, surface):
        self.rng, self.is_real, self.dims = rng, ensemble.is_real, ensemble.vectors.shape[1:]
        self.axes = [
            np.tensordot(shape, list_traceless_basis(d, self.is_real), 1)
            for shape, d in zip(surface.shapes, self.dims, strict=True)
        ]
        self.ends = np.cumsum([0, *map(len, self.axes)])
        self.stops, self.steps = [], []
        self.walk(1.0, np.zeros(self.ends[-1]), 1)

    def operators(self, x):
        parts = zip(self.dims, np.split(x, self.ends[1:-1]), self.axes, strict=True)
        return [np.eye(d) + np.tensordot(own, axes, 1) for d, own, axes in parts]

    def walk(self, weight, x, depth):
        operators = self.operators(x)
        mixed = [j for j, a in enumerate(operators) if np.linalg.eigvalsh(a)[-2] > 1e-6]
        party = self.rng.choice(mixed)
        a, d = operators[party], self.dims[party]
        if depth > 0:
            basis = polar(draw(self.rng, self.is_real, d, d))[0]
            first = root(a) @ (basis * self.rng.uniform(0.3, 0.7, d)) @ basis.conj().T @ root(a)
        else:
            values, vectors = np.linalg.eigh(a)
            first = values[-1] * np.outer(vectors[:, -1], vectors[:, -1].conj())
        moves, flat = [], self.axes[party].reshape(len(self.axes[party]), -1)
        for child in (first, a - first):
            move = np.zeros(len(x))
            change = (d * child / np.trace(child) - a).ravel()
            move[self.ends[party] : self.ends[party + 1]] = np.linalg.lstsq(flat.T, change)[0].real
            reach = np.roots([move @ move, 2 * x @ move, x @ x - 1]).max()
            moves.append((min(reach, 1) * move, reach <= 1))
        lengths = [np.linalg.norm(move) for move, _ in moves]
        for (move, stops), length, other in zip(moves, lengths, lengths[::-1], strict=True):
            share = weight * other / sum(lengths)
            for node, gauss in zip(*np.polynomial.legendre.leggauss(3), strict=True):
                along = (node + 1) / 2  # Taylor's remainder, integrated exactly
                mass = share * length**2 * gauss * (1 - along)
                self.steps.append((mass, np.append(x + along * move, move / length)))
            if stops:
                self.stops.append((share, x + move))
            else:
                self.walk(share, x + move, depth - 1)


def sum_moments(measure, powers):
    masses, points = map(np.array, zip(*measure, strict=True))
    values = np.ones((len(powers), len(points)))
    for exponents, coordinate in zip(powers.T, points.T, strict=True):
        for power in range(1, exponents.max() + 1):
            values[exponents == power] *= coordinate**power
    return values @ masses


def fill_variables(program, protocol, ensemble, ceiling):
    """Finish with the pretty good measurement. Return the variables, the last block, the error."""
    powers, size = program.count_powers(program.monomials), protocol.ends[-1]
    is_step, y = powers[:, size:].any(axis=1), np.zeros(len(program.cost))
    stops = [(weight, np.append(x, 0 * x)) for weight, x in protocol.stops]
    y[: len(powers)] = is_step * sum_moments(protocol.steps, powers) + sum_moments(stops, powers)
    rows = len(ensemble.vectors)
    is_right = (ensemble.rewards[:, None] == ensemble.rewards[None]).all(axis=2)
    phi_powers = program.count_powers(program.phi)[:, :size]
    phi_weights, u, t = program.scales[program.locate(program.phi)], 0, 0
    for weight, x in protocol.stops:
        flat = ensemble.vectors.reshape(rows, -1)
        amplitudes = root(flat.conj() @ reduce(np.kron, protocol.operators(x)) @ flat.T)
        wrong = amplitudes * ~is_right
        phi = (phi_weights * np.prod(x**phi_powers, axis=1))[:, None]
        u = u + weight * np.kron(phi, (amplitudes - wrong / 2).conj().T @ wrong)
        t = t + weight * wrong.conj().T @ wrong
    entries, side = program.fill_blocks(y), program.sizes[-1]
    last = entries[-side * side :].reshape(side, side)
    u = u * rows / np.sqrt(ceiling)
    wanted = np.block([[last[:-rows, :-rows], u], [u.conj().T, t * rows / ceiling]])
    missing = np.append(np.zeros(len(entries) - side * side), wanted - last)
    free = np.arange(len(y)) >= len(powers)
    y[free] = (
        program.pull_back(missing)[free] / program.pull_back(program.fill_blocks(1.0 * free))[free]
    )
    return y, wanted, np.trace(t).real


@pytest.mark.parametrize(
    ("states", "task", "degree"),
    [
        ("domino", "identify", 2),
        ("shifts", "identify", 2),
        ("shifts", "identify", 3),
        ("werner", "identify", 2),
        (("complex", 4, (2, 2, 2)), "subset", 2),
        (("entangled", 3, (2, 3)), "identify", 2),
        (("real", 3, (2, 2, 2, 2)), "identify", 2),
        (("complex", 3, (2, 2)), "identify", 3),
    ],
)
def test_a_stopped_protocol_is_feasible_at_the_cost_of_its_error(states, task, degree):
    rng = np.random.default_rng(0)
    states = load_set(states) if isinstance(states, str) else random_set(rng, *states)
    question = Question(states, task=task)
    ensemble = express_in_frame(question, choose_frame(question, may_be_real=True))
    shapes = tuple(
        s @ (np.eye(len(s)) + 0.05 * rng.normal(size=s.shape))
        for s in guess_surface(ensemble).shapes
    )
    protocol = StoppedProtocol(rng, ensemble, Surface(shapes, 1, degree))
    # The radii are tightest when the ceiling is the error itself.
    program = SurfaceProgram(ensemble, Surface(shapes, 1, degree))
    ceiling = fill_variables(program, protocol, ensemble, 1)[2]
    program = SurfaceProgram(ensemble, Surface(shapes, ceiling, degree))
    y, last, error = fill_variables(program, protocol, ensemble, ceiling)

    assert program.equations @ y == pytest.approx(program.targets, abs=EXACT)
    entries = np.split(program.fill_blocks(y), np.cumsum(np.square(program.sizes))[:-1])
    blocks = [each.reshape(size, size) for each, size in zip(entries, program.sizes, strict=True)]
    assert np.abs(blocks[-1] - last).max() < EXACT
    assert all(np.abs(block - block.conj().T).max() < EXACT for block in blocks)
    assert min(np.linalg.eigvalsh(block)[0] for block in blocks) > -EXACT
    norms = np.sqrt(np.bincount(program.groups, (program.scales * y) ** 2))
    assert (norms <= program.radii + EXACT).all()
    assert program.error_scale * program.cost @ y == pytest.approx(error, abs=EXACT)
    assert error > 1e-3


def list_one_way_outcomes(rng, dims, is_real):
    """Each party's POVM has one outcome more than its dimension, and depends on those before."""
    if not dims:
        return [[]]
    povm = polar(draw(rng, is_real, dims[0] + 1, dims[0]))[0]
    return [[v, *rest] for v in povm for rest in list_one_way_outcomes(rng, dims[1:], is_real)]


def symmetric_power(vector, level):
    unit = vector / np.linalg.norm(vector)
    monomials = combinations_with_replacement(range(len(unit)), level)
    entries = [np.sqrt(len(set(permutations(m)))) * unit[list(m)].prod() for m in monomials]
    return np.linalg.norm(vector) * np.array(entries)


@pytest.mark.parametrize("is_one_way", [True, False])
@pytest.mark.parametrize(
    ("kind", "dims", "order", "levels"),
    [
        ("real", (3, 2), (1, 0), (3, 2)),
        ("real", (2, 3, 2), (1, 2, 0), (2, 2, 1)),
        ("entangled", (2, 3), (0, 1), (3, 1)),
        ("complex", (2, 2, 2), (2, 0, 1), (2, 2, 1)),
    ],
)
def test_a_one_way_protocol_is_feasible_and_earns_its_success(
    kind, dims, order, levels, is_one_way
):
    rng = np.random.default_rng(1)
    states = random_set(rng, kind, 4, dims)
    question = Question(states)
    ensemble = express_in_frame(question, choose_frame(question, may_be_real=True))
    assert ensemble.is_real == (kind == "real")
    in_order = [dims[party] for party in order]
    program = MeasurementProgram(in_order, levels, ensemble.is_real, is_one_way)
    first_blocks, success = [0] * len(states), 0
    for number, outcome in enumerate(list_one_way_outcomes(rng, in_order, ensemble.is_real)):
        answer = number % len(states)
        lifted = reduce(np.kron, map(symmetric_power, outcome, levels))
        first_blocks[answer] += np.outer(lifted, lifted.conj()).ravel()
        vector = reduce(np.kron, [outcome[order.index(party)] for party in range(len(dims))])
        success += states.priors[answer] * abs(np.vdot(vector, states.amplitudes[answer])) ** 2
    y = np.array(first_blocks) @ program.map_block(0)

    assert np.abs(y @ program.map_block(0).T - first_blocks).max() < EXACT
    for block in range(len(program.blocks)):
        entries = y @ program.map_block(block).T
        size = round(np.sqrt(entries.shape[1]))
        assert np.linalg.eigvalsh(entries.reshape(-1, size, size)).min() > -EXACT
        assert np.linalg.norm(entries) == pytest.approx(np.linalg.norm(y))
    multipliers = [
        draw(
            rng,
            False,
            *[n if m is None else m.shape[0] for m, n in zip(maps, program.shape, strict=True)],
        )
        for maps in program.equations
    ]
    combined = program.combine_equations(0.7, multipliers)
    assert combined @ y.sum(axis=0) == pytest.approx(0.7 * prod(dims), abs=EXACT)
    costs = program.express_operators(build_operators(question, ensemble, ensemble.rewards, order))
    assert np.vdot(costs, y) == pytest.approx(success, abs=EXACT)


def test_each_party_holds_its_own_part_of_a_noisy_resource():
    states = random_set(np.random.default_rng(2), "entangled", 3, (2, 2, 2))
    question = Question(states, (Resource.parse("CA:0.8,0.2"),), pair_fidelity=0.7)
    ensemble = express_in_frame(question, choose_frame(question, may_be_real=False))
    pair = np.sqrt([0.8, 0, 0, 0.2])
    noisy = 0.7 * np.outer(pair, pair) + 0.1 * (np.eye(4) - np.outer(pair, pair))
    data = states.priors[0] * np.outer(states.amplitudes[0], states.amplitudes[0].conj())
    wanted = np.einsum("abcABC,zxZX->baxczBAXCZ", data.reshape([2] * 6), noisy.reshape([2] * 4))
    built = build_operators(question, ensemble, ensemble.rewards, (1, 0, 2))[0]
    assert np.abs(built - wanted.reshape(32, 32)).max() < EXACT
