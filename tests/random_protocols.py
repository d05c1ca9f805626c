"""Small seeded protocols that between them use every kind of step. Most are imperfect.

Each fits in `MAX_QUBITS` qubits of registers at any one time, and has few enough paths to unroll.
"""

import math
from functools import reduce
from itertools import count, product

import numpy as np

from locc_circuits import REST, Fourier, Hadamard, Kraus, Levels, P, Protocol, Register, StateSet
from locc_circuits.model import (
    Ancilla,
    Group,
    Identify,
    Matrix,
    Measure,
    Outcome,
    Permute,
    Phase,
    Readout,
    Share,
    Unitary,
    moves,
)
from locc_circuits.states import TASKS, RewardTable, set_from_mixtures

MAX_QUBITS = 11
_MAX_DEPTH = 2


def random_protocol(seed: int) -> Protocol:
    """A random protocol on a random set. Every fifth seed gives a perfect one."""
    rng = np.random.default_rng(seed)
    dims = [int(dim) for dim in rng.integers(2, 5, size=rng.integers(2, 4))]
    data = [Register(party, dim, party) for party, dim in zip("ABC", dims, strict=False)]
    if seed % 5 == 4:
        return _perfect_protocol(rng, data, f"random {seed}")
    writer = _Writer(rng, _random_set(rng, dims))
    return Protocol(f"random {seed}", writer.states, writer.ending(data, depth=0))


def general_protocol(seed: int) -> Protocol:
    """A random protocol with priors, Schmidt weights, GHZ and weak copies.

    Two seeds in three have entangled states, and every other one of those has a product among them.
    """
    rng = np.random.default_rng([seed, 1])
    dims = [int(dim) for dim in rng.integers(2, 4, size=rng.integers(2, 4))]
    states = _random_set(rng, dims)
    if seed % 3:
        rows = random_unitary(rng, math.prod(dims))[: len(states)]
        if seed % 3 == 2:
            rows[0] = states.vector("s0")
        states = StateSet.from_amplitudes("random", states.labels, rows, dims, states.subsets)
    writer = _GeneralWriter(rng, states.with_priors(rng.dirichlet([2] * len(states))))
    data = [Register(party, dim, party) for party, dim in zip("ABC", dims, strict=False)]
    return Protocol(f"general {seed}", writer.states, writer.ending(data, depth=0))


def task_protocol(seed: int) -> Protocol:
    """A random protocol for each task in turn. Two rounds of the tasks in three have mixed states.

    Their rows are not orthogonal, and are products in one of those rounds.
    """
    rng = np.random.default_rng([seed, 2])
    dims = [int(dim) for dim in rng.integers(2, 4, size=2 + (seed % 5 == 4))]
    states, kind = _random_set(rng, dims), seed // len(TASKS) % 3

    def random_vector():
        if kind == 0:
            return random_unitary(rng, math.prod(dims))[0]
        return reduce(np.kron, [random_unitary(rng, dim)[0] for dim in dims])

    if kind < 2:
        ranks = [2, *rng.integers(1, 4, size=len(states) - 1)]
        mixtures = [[(rng.uniform(0.2, 1), random_vector()) for _ in range(n)] for n in ranks]
        states = set_from_mixtures("random", states.labels, mixtures, dims, states.subsets)
    task = TASKS[seed % len(TASKS)]
    writer = _GeneralWriter(rng, states.with_priors(rng.dirichlet([2] * len(states))), task)
    data = [Register(party, dim, party) for party, dim in zip("ABC", dims, strict=False)]
    return Protocol(f"task {seed}", writer.states, writer.ending(data, depth=0), task=task)


def random_unitary(rng, dim):
    return np.linalg.qr(rng.normal(size=(dim, dim)) + 1j * rng.normal(size=(dim, dim)))[0]


def _random_set(rng, dims):
    """Part of a product basis of level, Fourier or random factors; or states at random angles."""
    size = int(rng.integers(2, min(6, math.prod(dims)) + 1))
    if rng.random() < 0.15:
        factors = [[random_unitary(rng, dim)[0] for _ in range(size)] for dim in dims]
    else:
        cells = np.unravel_index(rng.choice(math.prod(dims), size, replace=False), dims)
        choices = [[np.eye(n), np.fft.fft(np.eye(n)), random_unitary(rng, n)] for n in dims]
        factors = [c[rng.integers(3)][rows] for c, rows in zip(choices, cells, strict=True)]
    labels = [f"s{index}" for index in range(size)]
    return StateSet("random", labels, factors, [f"g{index % 2}" for index in range(size)])


def _perfect_protocol(rng, data, name):
    """Tell a rotated product basis apart, after a copy and a teleportation that must not harm."""
    dims = [register.dim for register in data]
    bases = [random_unitary(rng, dim) for dim in dims]
    cells = list(product(*map(range, dims)))
    cells = [cells[index] for index in rng.choice(len(cells), 4, replace=False)]
    labels = [f"s{index}" for index in range(len(cells))]
    factors = [[basis[cell[party]] for cell in cells] for party, basis in enumerate(bases)]

    first, second, *others = data
    a, b = Register("a", 2, "A"), Register("b", 2, "B")
    near, far = Register("near", second.dim, "B"), Register("far", second.dim, "A")
    values = [int(value) for value in rng.integers(2, size=first.dim)]
    holders = [first, far, *others]
    steps = (
        Share((near, far)),
        moves.teleport("teleport", second, near, far),
        Share((a, b)),
        moves.copy("copy", first, a, b, values),
        moves.erase("erase", b, first, values),
        *(Unitary("U", (r,), Matrix(u.conj())) for r, u in zip(holders, bases, strict=True)),
        Identify(
            "all",
            tuple((register, Levels()) for register in holders),
            tuple(zip(cells, labels, strict=True)),
            None,
        ),
    )
    return Protocol(name, StateSet("rotated", labels, factors), steps)


def _qubits(registers):
    return sum((register.dim - 1).bit_length() for register in registers)


class _Writer:
    """Each method takes the registers in play, as a list that it keeps up to date."""

    def __init__(self, rng, states, task="identify"):
        self.rng = rng
        self._answers = RewardTable(states, task).answers
        self.states = states
        self._numbers = count()
        self._paths = 1

    def ending(self, live, depth):
        """Steps that name a state on every path."""
        live = list(live)
        length = self.rng.integers(4, 8) if depth == 0 else self.rng.integers(0, 2)
        steps = [step for _ in range(length) for step in self._any(live, depth, may_end=True)]
        return (*steps, self._identify(live))

    def _correction(self, live, depth):
        """Steps that name no state and leave the same registers in play."""
        inside = list(live)
        length = self.rng.integers(0, 3)
        steps = [s for _ in range(length) for s in self._any(inside, depth, keep=tuple(live))]
        for register in [register for register in inside if register not in live]:
            steps += self._readout(inside, _MAX_DEPTH, register=register)
        return tuple(steps)

    def _any(self, live, depth, *, may_end=False, keep=()):
        kinds = ["permute", "phase", "unitary"]
        if self._paths < 400:
            kinds += ["share", "share", "ancilla", "measure", "measure", "readout", "copy", "group"]
        match self._pick(kinds):
            case "share":
                return self._share(live)
            case "ancilla":
                fresh = [self._register(self._pick([2, 3]), self._pick(self.states.parties))]
                return [Ancilla(fresh[0])] if self._admit(live, fresh) else []
            case "permute":
                return self._permute(live)
            case "phase":
                register = self._pick(live)
                turns = tuple(map(float, self.rng.random(register.dim)))
                return [Phase(self._name("Z"), register, turns)]
            case "unitary":
                registers = self._local(live)
                matrix = random_unitary(self.rng, math.prod(r.dim for r in registers))
                return [Unitary(self._name("U"), registers, Matrix(matrix))]
            case "measure":
                return self._measure(live, depth, may_end)
            case "readout":
                spare = [register for register in live if register not in keep]
                if not spare or len(live) <= 2:
                    return []
                return self._readout(live, depth, may_end, self._pick(spare))
            case "copy":
                return self._copy(live)
            case _:
                inner = [*self._permute(live), *self._any(live, depth, may_end=may_end, keep=keep)]
                return [Group("block", self._name("G"), tuple(inner))]

    def _share(self, live):
        """A resource, entangled with its first owner's registers so that it matters."""
        parties = [str(party) for party in self.rng.permutation(self.states.parties)]
        rank = self._pick([2, 2, 3])
        fresh = [self._register(rank, owner) for owner in parties[: self._pick([2, 3])]]
        if not self._admit(live, fresh):
            return []
        return [Share(tuple(fresh)), *self._permute(live, fresh[0])]

    def _copy(self, live):
        source, rank = self._pick(live), self._pick([2, 3])
        partner = self._pick([party for party in self.states.parties if party != source.owner])
        near, far = self._register(rank, source.owner), self._register(rank, partner)
        if not self._admit(live, [near, far]):
            return []
        live.remove(near)
        self._paths *= rank
        values = [int(value) for value in self.rng.integers(rank, size=source.dim)]
        return [Share((near, far)), moves.copy(self._name("copy"), source, near, far, values)]

    def _permute(self, live, target=None):
        target = target or self._pick(live)
        controls = [r for r in live if r.owner == target.owner and r != target]
        control = self._pick(controls) if controls and self.rng.random() < 0.8 else None
        rows = range(control.dim if control else 1)
        images = tuple(tuple(map(int, self.rng.permutation(target.dim))) for _ in rows)
        return [Permute(self._name("X"), target, images, control)]

    def _measure(self, live, depth, may_end):
        operators = self._pick([self._projectors, self._weighted, self._kraus])(self._local(live))
        operators = [operators[index] for index in self.rng.permutation(len(operators))]
        name, arms = self._name("M"), self._arms(live, len(operators), depth, may_end)
        parts = enumerate(zip(operators, arms, strict=True))
        return [Measure(name, tuple(Outcome(f"{name}.{i}", *part) for i, part in parts))]

    def _projectors(self, registers):
        first, *others = registers
        levels = self.rng.permutation(first.dim)
        parts = np.array_split(levels, self.rng.integers(2, min(3, first.dim) + 1))
        if not others and self.rng.random() < 0.5:
            return [P[first(*part)] for part in parts]
        boxes = [P[(first(*part), *map(self._some_levels, others))] for part in parts]
        return (
            [boxes[0] + boxes[1], REST]
            if others and self.rng.random() < 0.5
            else [
                *boxes[:-1],
                REST,
            ]
        )

    def _weighted(self, registers):
        def box():
            return self.rng.uniform(0.3, 0.45) * P[tuple(map(self._some_levels, registers))]

        return [box() + box(), REST] if self.rng.random() < 0.5 else [box(), box(), REST]

    def _kraus(self, registers):
        size = math.prod(register.dim for register in registers)
        top, bottom = np.split(random_unitary(self.rng, 2 * size)[:, :size], 2)
        match self.rng.integers(3):
            case 0:
                return [Kraus(registers, top), Kraus(registers, bottom)]
            case 1:
                return [Kraus(registers, top), REST]
            case _:
                box = 0.6 * P[self._some_levels(registers[-1])]
                return [Kraus(registers, 0.7 * top), box, REST]

    def _readout(self, live, depth, may_end=False, register=None):
        basis = self._pick([Levels(), Fourier(0, register.dim), Hadamard()])
        live.remove(register)
        arms = self._arms(live, basis.outcome_count(register.dim), depth, may_end)
        return [Readout(self._name("R"), register, basis, arms)]

    def _arms(self, live, outcomes, depth, may_end):
        """At least one arm goes on, so that more steps may follow."""
        self._paths *= outcomes
        going_on = self.rng.integers(outcomes)

        def arm(index):
            if may_end and depth < _MAX_DEPTH and index != going_on and self.rng.random() < 0.4:
                return self.ending(live, depth + 1)
            return self._correction(live, depth + 1) if depth < _MAX_DEPTH else ()

        return tuple(map(arm, range(outcomes)))

    def _identify(self, live):
        read = [live[i] for i in self.rng.permutation(len(live))[: self._pick([0, 1, 2, 2, 3, 3])]]
        readings = []
        for register in read:
            start = int(self.rng.integers(register.dim))
            part = Fourier(start, int(self.rng.integers(1, register.dim - start + 1)))
            bases = [Levels(), Hadamard(), Fourier(0, register.dim), part]
            readings.append((register, self._pick(bases)))
        records = product(*(range(basis.outcome_count(r.dim)) for r, basis in readings))
        labels = self._answers
        names = tuple((record, self._pick(labels)) for record in records if self.rng.random() < 0.8)
        subset = self._pick(self.states.subsets)
        return Identify(subset, tuple(readings), names, self._pick([None, *labels]))

    def _local(self, live):
        first = self._pick(live)
        others = [r for r in live if r.owner == first.owner and r != first]
        return (first, self._pick(others)) if others and self.rng.random() < 0.7 else (first,)

    def _some_levels(self, register):
        size = self.rng.integers(1, register.dim)
        return register(*self.rng.choice(register.dim, size, replace=False))

    def _admit(self, live, fresh):
        fits = _qubits([*live, *fresh]) <= MAX_QUBITS
        if fits:
            live += fresh
        return fits

    def _register(self, dim, owner):
        return Register(self._name(owner.lower()), dim, owner)

    def _name(self, stem):
        return f"{stem}{next(self._numbers)}"

    def _pick(self, options):
        return options[self.rng.integers(len(options))]


class _GeneralWriter(_Writer):
    def _share(self, live):
        return [
            Share(step.registers, tuple(self.rng.dirichlet([2] * step.rank)))
            if isinstance(step, Share)
            else step
            for step in super()._share(live)
        ]

    def _copy(self, live):
        source, is_weak = self._pick(live), self.rng.random() < 0.5
        partners = [party for party in self.states.parties if party != source.owner]
        owners = [source.owner, *([self._pick(partners)] if is_weak else partners)]
        near, *far = shared = tuple(self._register(2, owner) for owner in owners)
        if not self._admit(live, list(shared)):
            return []
        live.remove(near)
        self._paths *= 2
        name, values = self._name("copy"), self.rng.integers(2, size=source.dim).tolist()
        if is_weak:
            copy = moves.weak_copy(name, source, near, far[0], values)
            return [Share(shared, moves.WEAK_WEIGHTS), copy]
        return [Share(shared), moves.copy(name, source, near, far, values)]
