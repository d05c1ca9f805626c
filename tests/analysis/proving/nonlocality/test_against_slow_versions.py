"""Seeded random sets, judged again by methods that are slow and obvious."""

from functools import reduce
from itertools import combinations, permutations, product
from math import prod

import numpy as np
import pytest
from scipy.linalg import null_space, orth
from scipy.stats import unitary_group

from locc_analysis.deadline import Deadline
from locc_analysis.proving.nonlocality import (
    build_view,
    count_fewest_pairs,
    decide_extendibility,
    eliminates,
    examine_group,
    find_irreducible_subsets,
    find_preserving_operators,
    list_cuts,
    propose_extremes,
    solve_restricted_form,
    unpack_operators,
)
from locc_circuits import StateSet, load_set, upb

SHAPES = [(3, 3), (3, 4), (4, 4), (2, 2, 2), (2, 2, 3), (3, 1, 3), (2, 2, 2, 2), (2, 5)]
PUBLISHED = ["domino", "tiles", "pyramid", "shifts", "gentiles1", "gentiles2_3x4", "upb", "halder"]
NEVER = Deadline()


def set_of(states):
    labels = [f"s{number}" for number in range(len(states))]
    return StateSet("random", labels, list(zip(*states, strict=True)))


def generic_set(rng, dims):
    """Each new state is made orthogonal to each earlier one at a party picked at random."""
    states = []
    for _ in range(60):
        owners = rng.integers(len(dims), size=len(states))
        rooms = [
            null_space(
                np.array(
                    [
                        np.zeros(d),
                        *(s[p].conj() for s, o in zip(states, owners, strict=True) if o == p),
                    ]
                ),
                1e-9,
            )
            for p, d in enumerate(dims)
        ]
        if all(room.size for room in rooms) and len(states) < 7:
            states.append(
                [room @ (rng.normal(size=(room.shape[1], 2)) @ [1, 1j]) for room in rooms]
            )
    return set_of(states)


def part_of(rng, name):
    states = list(zip(*load_set(name).factors, strict=True))
    return set_of(
        [states[k] for k in rng.permutation(len(states))[rng.integers(len(states) // 2) :]]
    )


def entangled_set(rng):
    """Part of a basis of Bell type, or of a product basis in which two states are mixed."""
    whole = load_set(rng.choice(["bell", "generalised_bell", "ghz", "domino", "halder"]))
    rows = whole.amplitudes[rng.permutation(len(whole))[: rng.integers(3, 12)]]
    rows[:2] = unitary_group.rvs(2, random_state=rng) @ rows[:2]
    return StateSet.from_amplitudes("random", whole.labels[: len(rows)], rows, whole.dims)


def random_set(seed):
    rng = np.random.default_rng(seed)
    if seed >= 1000:
        return entangled_set(rng)
    if seed % 2:
        return part_of(rng, PUBLISHED[seed // 2 % len(PUBLISHED)])
    return generic_set(rng, SHAPES[seed // 2 % len(SHAPES)])


def slow_is_extendible(states):
    return any(
        all(
            np.linalg.matrix_rank(rows * (np.array(owners) == party)[:, None], 1e-8) < rows.shape[1]
            for party, rows in enumerate(states.factors)
        )
        for owners in product(range(len(states.dims)), repeat=len(states))
    )


def matrices(states, parties):
    """Each state with a row for each level of these parties, and a column for each of the rest."""
    order = sorted(range(len(states.dims)), key=lambda k: states.parties[k] not in parties)
    levels = prod(states.dims[k] for k in order[: len(parties)])
    tensors = states.amplitudes.reshape(-1, *states.dims)
    return np.array([tensor.transpose(order).reshape(levels, -1) for tensor in tensors])


def slow_operator_count(own):
    """One equation for each ordered pair. The solutions are closed under the adjoint."""
    own = orth(np.hstack(own), 1e-9).conj().T @ own
    equations = [(first.conj() @ second.T).ravel() for first, second in permutations(own, 2)]
    return own.shape[1] ** 2 - np.linalg.matrix_rank(np.array(equations), 1e-8)


def assert_eliminates(states, found):
    own = matrices(states, found.parties)
    outcomes = found.element, np.eye(len(found.element)) - found.element
    for element, labels in zip(outcomes, found.ruled_out, strict=True):
        np.testing.assert_allclose(element, element.conj().T, atol=1e-12)
        assert np.linalg.eigvalsh(element)[0] > -1e-12
        after = np.tensordot(own.conj(), element @ own, ((1, 2), (1, 2)))
        np.testing.assert_allclose(after, np.diag(after.diagonal()), atol=1e-8)
        assert labels == tuple(np.array(states.labels)[after.diagonal().real <= 1e-10])
    assert 0 < len(found.ruled_out[0]) < len(states)


def disguised(states, rng):
    """Shuffled, with every party's basis rotated and a phase on every factor."""
    order = rng.permutation(len(states))
    bases = [unitary_group.rvs(d, random_state=rng) if d > 1 else np.eye(1) for d in states.dims]
    rows = states.amplitudes[order] @ reduce(np.kron, bases)
    rows *= np.exp(2j * np.pi * rng.random((len(states), 1)))
    return StateSet.from_amplitudes("other", [states.labels[k] for k in order], rows, states.dims)


def examine(states):
    """Test every side of every cut, each without the help of its parts' measurements."""
    sides = [side for cut in list_cuts(states.parties) for side in cut.split("|")]
    return {side: examine_group(states, side, (), NEVER) for side in sides}


def answers(states):
    groups = {
        name: (g.span, g.operators, bool(g.elimination)) for name, g in examine(states).items()
    }
    in_subsets = [
        set().union(*find_irreducible_subsets(states, cut.split("|"), NEVER))
        for cut in list_cuts(states.parties)
    ]
    return decide_extendibility(states, NEVER).upb, groups, in_subsets


@pytest.mark.parametrize("seed", [*range(32), *range(1000, 1016)])
def test_random_sets(seed):
    states = random_set(seed)
    found = decide_extendibility(states, NEVER)
    if found.extension:
        vector = reduce(np.kron, found.extension)
        assert np.linalg.norm(vector) == pytest.approx(1)
        assert max(abs(np.vdot(vector, states.vector(label))) for label in states.labels) < 1e-9
    elif not states.is_product:
        assert found.upb is None
    elif len(states) < prod(states.dims) and len(states.dims) ** len(states) < 5000:
        assert found.upb is True
        assert not slow_is_extendible(states)
    for name, group in examine(states).items():
        assert group.operators == slow_operator_count(matrices(states, name))
        if group.elimination:
            assert_eliminates(states, group.elimination)
    assert answers(disguised(states, np.random.default_rng(seed))) == answers(states)


@pytest.mark.parametrize("seed", range(36))
def test_the_search_misses_no_extension(seed):
    """Few distinct factors, some of them dependent, exercise the pruning. Orthogonality plays
    no part in it, and without it many of the sets have no extension."""
    rng = np.random.default_rng(seed)
    dims, count = [((3, 4), 8), ((2, 3, 2), 6), ((4, 4), 9)][seed % 3]
    factors = [rng.choice([0, 0, 0, 1, -1], size=(count, d)) for d in dims]
    for rows in factors:
        rows[np.arange(count), rng.integers(rows.shape[1], size=count)] = 1
    states = set_of(list(zip(*factors, strict=True)))
    assert decide_extendibility(states, NEVER).upb is not slow_is_extendible(states)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_sets_in_disguise(name):
    states = load_set(name)
    assert answers(disguised(states, np.random.default_rng(1))) == answers(states)


@pytest.mark.parametrize("seed", [*range(1, 32, 2), *range(1000, 1008)])
def test_the_semidefinite_program_finds_what_projectors_find(seed):
    states = disguised(random_set(seed), np.random.default_rng(seed))
    for name, group in examine(states).items():
        view = build_view(states, name, NEVER)
        operators = find_preserving_operators(view, NEVER)
        proposals = propose_extremes(view, operators, NEVER) if len(operators) else []
        assert any(eliminates(view, each) for each in proposals) == bool(group.elimination)


@pytest.mark.parametrize("seed", range(20))
def test_fewest_pairs(seed):
    rng = np.random.default_rng(seed)
    firsts = [set(side) for size in (1, 2) for side in combinations("ABCDE", size)]
    chosen = [firsts[k] for k in rng.permutation(len(firsts))[: rng.integers(1, 16)]]
    cuts = ["".join(sorted(side)) + "|" + "".join(sorted(set("ABCDE") - side)) for side in chosen]
    fewest = min(
        count
        for count in range(5)
        for pairs in combinations(combinations("ABCDE", 2), count)
        if all(any(len(side & set(pair)) == 1 for pair in pairs) for side in chosen)
    )
    assert count_fewest_pairs("ABCDE", cuts) == fewest


@pytest.mark.parametrize("seed", range(16))
def test_the_search_misses_no_irreducible_subset(seed):
    rng = np.random.default_rng(seed)
    whole = load_set(["domino", "generalised_bell", "ghz", "gentiles1"][seed % 4])
    kept = np.sort(rng.permutation(len(whole))[: 5 if whole.entangled else 8])
    rows = whole.amplitudes[kept]
    if seed % 4 == 0:  # Tiles, and three states on a further level
        rows = np.vstack([np.pad(load_set("tiles").amplitudes, ((0, 0), (0, 3))), np.eye(12)[9:]])
    labels = [str(number) for number in range(len(rows))]
    dims = (4, 3) if seed % 4 == 0 else whole.dims
    states = disguised(StateSet.from_amplitudes("part", labels, rows, dims), rng)
    sides = list_cuts(states.parties)[0].split("|")
    held = [matrices(states, side) for side in sides]
    expected = {
        frozenset(np.array(states.labels)[list(members)])
        for size in range(3, len(states) + 1)
        for members in combinations(range(len(states)), size)
        if all(slow_operator_count(own[list(members)]) == 1 for own in held)
    }
    found = set(map(frozenset, find_irreducible_subsets(states, sides, NEVER)))
    assert found <= expected
    assert frozenset().union(*found) == frozenset().union(*expected)


@pytest.mark.parametrize("dropped", [0, 18])
def test_the_restricted_form_gives_every_preserving_operator(dropped):
    states = set_of(list(zip(*upb(4).factors, strict=True))[: -dropped or None])
    states = disguised(states, np.random.default_rng(0))
    view = build_view(states, "BC", NEVER)
    traceless = solve_restricted_form(view, NEVER)
    assert len(traceless) == slow_operator_count(matrices(states, "BC")) - 1
    assert bool(len(traceless)) == bool(dropped)
    if dropped:
        assert np.linalg.matrix_rank(traceless, 1e-8) == len(traceless)
        assert max(map(view.bound_disturbance, unpack_operators(traceless))) < 1e-10
