from dataclasses import dataclass

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Statevector

from locc_circuits import InputError, load_set, set_from_arrays

SHIFTS_IN_COLUMNS = [
    [[1, 0, 1, 1], [0, 1, 1, -1]],
    [[0, 1, 1, 1], [1, 1, 0, -1]],
    [[1, 1, 0, 1], [1, 0, 1, -1]],
]
BELL = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]])


@dataclass
class Qobj:
    """As much of QuTiP's class as the reader uses."""

    array: np.ndarray
    dims: list

    def full(self):
        return self.array


def ket(vector, *dims):
    return Qobj(np.reshape(vector, (-1, 1)), [list(dims), [1]])


def vectors(states):
    return states.amplitudes


def test_columns_of_two_qutrits_need_no_dims():
    tiles = vectors(load_set("tiles"))
    np.testing.assert_allclose(vectors(set_from_arrays(row[:, None] for row in tiles)), tiles)


@pytest.mark.parametrize("dims", [(2, 3), (3, 1, 2), (2, 4, 3, 2)])
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_factors_and_full_vectors_give_the_same_states(dims, scale):
    rng = np.random.default_rng(0)
    factors = [[rng.normal(size=(d, 2)) @ [1, 1j] for d in dims] for _ in range(5)]
    expected = vectors(set_from_arrays(factors, dims))
    np.testing.assert_allclose(vectors(set_from_arrays(scale * expected, dims)), expected)


@pytest.mark.parametrize(
    ("states", "options", "cause"),
    [
        ([Qobj(np.eye(4), [[2, 2], [2, 2]])], {}, "trace 4, not 1"),
        ([Qobj(np.ones((1, 4)), [[1], [2, 2]])], {}, "a bra or an operator"),
        ([ket(np.ones(6), 2, 3)], {"dims": (3, 2)}, "would cut in two"),
        ([ket(np.ones(6), 2, 3), ket(np.ones(6), 3, 2)], {}, "differ in their dimensions"),
        ([Statevector(np.kron([1, 2], [1, 0, 3]), (2, 3))], {"dims": (2, 3)}, "Qiskit lists"),
        (Statevector([1, 0, 0, 0]), {}, "one entry a state"),
        (np.eye(4), {"priors": [0.5, 0.5]}, "4 states but 2 priors"),
        (np.eye(4), {"layout": "cols"}, "did you mean 'columns'"),
        (load_set("domino").amplitudes.T, {}, "ambiguous: .*entangled .* product"),
        (load_set("shifts").amplitudes.T, {}, "ambiguous: .* in columns, which also need dims"),
        (load_set("shifts").amplitudes, {}, "length 8 need dims"),
        ([[1, 0, 0, np.nan]], {}, "NaN"),
        ([[0, 0, 0, 0]], {}, "zero"),
        ([[1, 0, 0, 0], [1, 0, 0]], {}, "'psi2': the vector has length 3"),
        ([np.ones(16)], {}, "need dims"),
        ([([1, 0], [1, 0])], {"dims": (2, 3)}, "lengths"),
        (np.eye(4)[:2], {"labels": ["a", "a"]}, "duplicate label 'a'"),
        (np.eye(4), {"labels": ["a"]}, "4 states but 1 labels"),
        (load_set("domino").factors, {"dims": (3, 4)}, "lengths"),
        (load_set("tiles").factors, {}, "one array for each party"),
        (["|0>|1>"], {}, "vector of numbers"),
        ([], {}, "no states"),
        (7, {}, "a list or an array"),
    ],
)
def test_faults_are_named(states, options, cause):
    with pytest.raises(InputError, match=cause):
        set_from_arrays(states, **options)


def test_entangled_states_with_priors(caplog):
    states = set_from_arrays([BELL[0], ([1, 0], [0, 1])], (2, 2), priors=[0.25, 0.75])
    assert (states.entangled, states.priors.tolist()) == (("psi1",), [0.25, 0.75])
    assert caplog.messages == ["Entangled states in set: 1 of 2 (psi1)."]


def test_rounded_product_vectors(caplog):
    rounded = list(load_set("pyramid").amplitudes.round(4))
    assert not set_from_arrays(rounded).is_product
    assert "rounded product states, pass --tolerance 0.001" in caplog.text
    assert set_from_arrays(rounded, tolerance=0.001).is_product


def test_product_vectors_may_pass_the_limit_for_entangled_ones():
    cells = np.eye(130, 128**2)  # 2^21 amplitudes make 128 such vectors
    alice, bob = set_from_arrays(list(cells), dims=(128, 128)).factors
    np.testing.assert_array_equal(alice, np.eye(128)[np.arange(130) // 128])
    np.testing.assert_array_equal(bob, np.eye(128)[np.arange(130) % 128])


@pytest.mark.parametrize(
    "wrap",
    [
        lambda a, b: ket(np.kron(a, b), 2, 3),
        lambda a, b: (ket(a, 2), ket(b, 3)),
        lambda a, b: Statevector(a).tensor(Statevector(b)),
        lambda a, b: [Statevector(a), Statevector(b)],
        lambda a, b: DensityMatrix(Statevector(a).tensor(Statevector(b))),
    ],
)
def test_objects_carry_their_dimensions(wrap):
    factors = [([1, 1j], [1, 0, 0]), ([1, 0], [0, 2, 1j])]
    states = set_from_arrays([wrap(*state) for state in factors])
    assert states.dims == (2, 3)
    overlaps = np.sum(vectors(states).conj() * vectors(set_from_arrays(factors)), axis=1)
    np.testing.assert_allclose(np.abs(overlaps), 1)


def test_qiskits_own_dims_and_groups_of_its_qubits():
    state = Statevector([1, 1]).tensor(Statevector([1, 0, 0]))
    assert set_from_arrays([state], state.dims()).dims == (2, 3)
    grouped = set_from_arrays([Statevector.from_label("100")], (2, 4))
    assert [factor.argmax() for factor in grouped.factors] == [1, 0]


def test_pure_density_matrices():
    states = set_from_arrays([np.outer(row, row) for row in BELL])
    np.testing.assert_allclose(vectors(states), BELL / np.sqrt(2))


@pytest.mark.parametrize("name", ["tiles", "domino", "shifts", "halder", "gentiles2_3x5"])
def test_a_stated_layout(name):
    states = load_set(name)
    for arrays, layout in [
        ([rows.T for rows in states.factors], "columns"),
        (vectors(states).T, "columns"),
        (vectors(states), "rows"),
    ]:
        read = set_from_arrays(arrays, states.dims, layout=layout)
        np.testing.assert_allclose(vectors(read), vectors(states), atol=1e-14)


def test_evidence_settles_a_layout_and_says_so(caplog):
    tiles = load_set("tiles")
    for arrays in (vectors(tiles).T, [rows.T for rows in tiles.factors]):
        np.testing.assert_allclose(vectors(set_from_arrays(arrays)), vectors(tiles), atol=1e-14)
    assert [text[:32] for text in caplog.messages] == ["Read 5 product states of 3 x 3 i"] * 2
    assert set_from_arrays(SHIFTS_IN_COLUMNS).dims == (2, 2, 2)


def test_the_bell_states_and_their_transpose_which_is_a_product_basis(caplog):
    assert len(set_from_arrays(BELL).entangled) == 4
    assert "also fits 4 product states of 2 x 2 in columns" in caplog.text
    with pytest.raises(InputError, match="ambiguous"):
        set_from_arrays(BELL.T)
    assert set_from_arrays(list(BELL.T)).is_product


@pytest.mark.parametrize("shape", [(2, 2, 2), (2, 2, 3), (3, 2, 4), (4, 2, 2), (5, 3, 2)])
@pytest.mark.parametrize("normalise", [False, True])
def test_plain_tables_of_factors_need_no_layout(shape, normalise, caplog):
    table = np.random.default_rng(0).normal(size=shape)
    if normalise:
        table /= np.linalg.norm(table, axis=2, keepdims=True)
    assert set_from_arrays(table).dims == (shape[2],) * shape[1]
    assert not caplog.messages
