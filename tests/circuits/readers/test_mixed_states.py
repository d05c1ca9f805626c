"""Density matrices in every form, and the arrays that could be taken for something else."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import DensityMatrix, Statevector
from scipy import sparse
from scipy.io import savemat

from locc_circuits import InputError, load_set, set_from_arrays
from locc_circuits.states import find_offending_pair

BELL = load_set("bell")
QUBITS = np.array([np.diag([0.9, 0.1]), np.diag([0.2, 0.8])])


def random_density(seed, side=4, rank=2):
    root = np.random.default_rng(seed).normal(size=(side, rank, 2)) @ [1, 1j]
    return root @ root.conj().T / np.vdot(root, root).real


RHO = np.array([random_density(0), random_density(1, rank=3)])


def densities(states):
    return [states.density(label) for label in states.labels]


def cell(*items):
    return np.fromiter(items, object, len(items))


def listed(matrix):
    return np.stack([np.real(matrix), np.imag(matrix)], axis=-1).tolist()


@pytest.fixture
def load(tmp_path):
    def from_variables(suffix, variables, **options):
        path = tmp_path / f"set{suffix}"
        if suffix == ".json":
            path.write_text(json.dumps(variables))
        elif suffix == ".mat":
            savemat(path, variables)
        else:
            np.savez(path, **variables)
        return load_set(path, **options)

    return from_variables


@settings(max_examples=30)
@given(seed=st.integers(0, 999), rank=st.integers(2, 6), is_single=st.booleans())
def test_a_density_matrix_becomes_as_many_rows_as_its_rank(seed, rank, is_single):
    rho = random_density(seed, 6, rank)
    states = set_from_arrays([rho.astype(np.complex64) if is_single else rho], (2, 3))
    assert len(states.rows) == rank
    np.testing.assert_allclose(states.density("psi1"), rho, atol=1e-6 if is_single else 1e-13)


def test_sparse_matrices_are_read_within_the_size_limit():
    assert set_from_arrays([sparse.dia_array(np.eye(4) / 4)]) == set_from_arrays([np.eye(4) / 4])
    with pytest.raises(InputError, match="limit of 256 MiB"):
        set_from_arrays([sparse.coo_array((4000, 4000))] * 100)


def test_a_diagonal_matrix_is_prepared_as_levels():
    states = set_from_arrays([np.eye(4) / 4, np.diag([1 - 1e-8, 0, 0, 1e-8])])
    assert states.rows.is_product
    assert states.row_weights == pytest.approx([0.25] * 4 + [1, 1e-8], rel=1e-7)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda rho: DensityMatrix(rho, (3, 2)),
        lambda rho: SimpleNamespace(full=lambda: rho, dims=[[2, 3], [2, 3]]),
    ],
    ids=["qiskit", "qutip"],
)
def test_objects_carry_their_dimensions(wrap):
    rho = random_density(2, 6)
    states = set_from_arrays([wrap(rho), Statevector(np.eye(6)[1], (3, 2))])
    assert states.dims == (2, 3)
    np.testing.assert_allclose(densities(states), [rho, np.diag(np.eye(6)[1])], atol=1e-14)


@pytest.mark.parametrize("dims", [None, (2, 2)])
def test_vectors_and_factors_may_stand_beside_density_matrices(dims):
    states = set_from_arrays([RHO[0], [1, 0, 0, 1], *[([0, 1], [2, 0])] * bool(dims)], dims)
    expected = [RHO[0], BELL.density("Phi+"), np.diag([0, 0, 1, 0])]
    np.testing.assert_allclose(densities(states), expected[: len(states)], atol=1e-14)


@pytest.mark.parametrize(
    ("suffix", "variables"),
    [
        (".json", {"version": 3, "dims": [2, 2], "states": [{"density": listed(r)} for r in RHO]}),
        (".json", {"dims": [2, 2], "states": [{"rho": listed(r)} for r in RHO]}),
        (".npz", {"states": RHO}),
        (".npz", {"states": np.moveaxis(RHO, 0, -1), "dims": [2, 2]}),
        (".npz", {"rho": RHO[0], "sigma": RHO[1]}),
        (".mat", {"rho2": RHO[1], "rho1": RHO[0]}),
        (".mat", {"A": RHO[0], "B": sparse.csc_array(RHO[1]), "dim": 2}),
        (".mat", {"X": cell(*RHO), "DIM": [2, 2], "P": [0.5, 0.5]}),
        (".mat", {"X": np.moveaxis(RHO, 0, -1)}),
        (".mat", {"X": RHO}),
    ],
)
def test_files_of_density_matrices(load, suffix, variables):
    states = load(suffix, variables)
    assert states.dims == (2, 2)
    np.testing.assert_allclose(densities(states), RHO, atol=1e-14)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_pure_states_in_single_precision_are_pure_and_orthogonal(load, suffix):
    vectors = np.array([[1, 2j, 1, 1j], [2j, 1, -1j, -1]]) / np.sqrt(7)
    projectors = np.array([np.outer(vector, vector.conj()) for vector in vectors])
    states = load(suffix, {"states": projectors.astype(np.complex64), "dims": [2, 2]})
    assert not states.is_mixed
    assert find_offending_pair(states) is None
    np.testing.assert_allclose(densities(states), projectors, atol=1e-6)


def test_orthogonal_mixed_states_in_single_precision_stay_orthogonal():
    basis = np.linalg.qr(random_density(3, rank=4))[0]
    exact = [(basis * weights) @ basis.conj().T for weights in ([0.7, 0.3, 0, 0], [0, 0, 0.5, 0.5])]
    states = set_from_arrays(np.array(exact, np.complex64))
    assert find_offending_pair(states) is None
    np.testing.assert_allclose(densities(states), exact, atol=1e-6)
    assert find_offending_pair(set_from_arrays(RHO.astype(np.complex64))) is not None


def test_product_states_in_single_precision_stay_products():
    states = set_from_arrays(list(load_set("pyramid").amplitudes.astype(np.complex64)))
    assert states.is_product
    assert find_offending_pair(states) is None


@pytest.mark.parametrize(("suffix", "shape"), [(".mat", (4, 1)), (".mat", (1, 4)), (".npz", (4,))])
def test_one_variable_a_state(load, suffix, shape):
    states = load(suffix, {f"psi{k}": BELL.amplitudes[k - 1].reshape(shape) for k in (2, 1, 4, 3)})
    assert states.labels == ("psi1", "psi2", "psi3", "psi4")
    np.testing.assert_allclose(states.amplitudes, BELL.amplitudes)


@pytest.mark.parametrize("details", [{}, {"dim": 2}, {"P": [0.4, 0.3, 0.2, 0.1], "DIM": [2, 2]}])
def test_sparse_states_with_the_names_of_qetlab(load, details):
    states = load(".mat", {"X": sparse.csc_array(BELL.amplitudes.real.T), **details})
    np.testing.assert_allclose(states.amplitudes, BELL.amplitudes)
    assert states.priors.tolist() == details.get("P", [0.25] * 4)


def test_one_number_is_the_first_of_two_dimensions(load, caplog):
    assert load(".mat", {"X": np.eye(6)[:, :3], "dim": 2}).dims == (2, 3)
    assert "two parties of 2 x 3" in caplog.text


def test_matrices_that_are_factors_stay_factors(load):
    assert load(".mat", {"U": np.eye(4), "V": np.eye(4)}).dims == (4, 4)
    assert load(".mat", {"P": np.eye(3), "Q": np.eye(3)}).dims == (3, 3)
    assert load(".npz", {"states": QUBITS}, layout="rows").dims == (2, 2)
    assert len(load(".mat", {"A": np.ones((4, 1)), "B": np.ones((4, 1)), "dims": [4, 4]})) == 1
    assert set_from_arrays([np.eye(2), np.ones((2, 2))]).is_product
    assert len(set_from_arrays([BELL.amplitudes.T], (2, 2), layout="columns")) == 4


@pytest.mark.parametrize(
    ("suffix", "variables", "cause"),
    [
        (".npz", {"states": QUBITS}, "density matrices of 2 x 2.* one party.*--layout"),
        (".mat", {"rho1": QUBITS[0], "rho2": QUBITS[1]}, "one party"),
        (".mat", {"X": cell(*QUBITS)}, "one party"),
        (".mat", {"X": QUBITS, "dim": [2, 2]}, "need matrices of 4 x 4"),
        (".mat", {"rho1": RHO[0], "rho2": RHO[1], "dim": [4, 4]}, "need matrices of 16 x 16"),
        (".mat", {"rho1": 2 * QUBITS[0], "rho2": QUBITS[1]}, "named as density matrices"),
        (".mat", {"psi1": [[1], [0]], "psi2": [[1], [1]]}, "one party"),
        (".mat", {"a": np.ones(4), "b": np.ones(4)}, "2 states.* factors of one state"),
        (".mat", {"psi1": np.ones(4), "psi2": np.ones(3)}, "one variable a state: .*length 3"),
        (".mat", {"rho": RHO[0], "sigma": RHO[1], "P": [0.9, 0.1]}, "names in sequence"),
        (".mat", {"X": np.ones((8, 4)), "dim": 2}, r"\[2, 2\] or \[2, 4\]"),
        (".npz", {"states": [np.eye(6) / 6] * 2}, "side 6 need dims"),
        (".json", {"dims": [2, 2], "states": [{"density": [[1]]}]}, "4 rows of 4 numbers"),
        (".json", {"dims": [64, 64], "states": [{"density": [[1]]}]}, "limit of 1024"),
        (".json", {"dims": [2, 2], "states": [{"rho": [1], "amplitudes": [1]}]}, "given twice"),
    ],
)
def test_doubtful_files_are_refused(load, suffix, variables, cause):
    with pytest.raises(InputError, match=cause):
        load(suffix, variables)


@pytest.mark.parametrize("dims", [None, (2, 2)])
@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.diag([0.6, 0.6, -0.2, 0]), "not positive: it has the eigenvalue -0.2"),
        (np.eye(4) / 4 + np.eye(4, k=1) / 8, "not Hermitian"),
        (np.eye(4) / 2, "trace 2, not 1"),
        (np.diag([np.nan, 1, 0, 0]), "NaN"),
        (np.zeros((4, 4)), "trace 0"),
        (np.eye(4) * 1e308, "divide it by its trace"),
    ],
)
def test_a_matrix_that_is_no_state_is_named(matrix, cause, dims):
    with pytest.raises(InputError, match=f"state 'psi2': .*{cause}"):
        set_from_arrays([RHO[0], matrix], dims)


def test_ranks_past_the_limit_are_refused_before_any_matrix_is_diagonalised():
    negative = np.diag([-1] + [1] * 255) / 254
    with pytest.raises(InputError, match=r"mixtures of at least .* past the limit of 8192"):
        set_from_arrays([negative] * 40, (16, 16))


def test_rounded_matrices_need_a_tolerance():
    with pytest.raises(InputError, match=r"not positive.*--tolerance"):
        set_from_arrays(RHO.round(3))
    np.testing.assert_allclose(
        densities(set_from_arrays(RHO.round(3), tolerance=1e-3)), RHO, atol=3e-3
    )


def test_qiskits_order_of_dims_is_never_guessed():
    with pytest.raises(InputError, match="Qiskit lists dims"):
        set_from_arrays([DensityMatrix(random_density(0, 6), (2, 3))], (2, 3))


def test_subsets_come_from_files_of_version_3(load):
    states = [{"factors": [[1, 0], [1, k]], "subset": "x"} for k in (1, -1)]
    assert load(".json", {"states": states}).subsets == ("x", "x")
    assert load(".json", {"version": 2, "states": states}).subsets == ("psi1", "psi2")
    assert load(".npz", {"states": RHO, "subsets": ["x", "y"]}).subsets == ("x", "y")


def test_a_size_check_runs_before_a_matrix_is_judged(load):
    def refuse(count, dims):
        raise InputError(f"{count} in {tuple(dims)}")

    variables = {"states": [np.diag([1, 1, -1, 0, 0, 0, 0, 0])] * 3, "dims": [2, 2, 2]}
    with pytest.raises(InputError, match=r"3 in \(2, 4\)"):
        load(".npz", variables, parties="B,AC", check_size=refuse)
