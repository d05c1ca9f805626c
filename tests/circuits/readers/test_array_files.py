import io
from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib import format as npy
from scipy import sparse
from scipy.io import savemat

from locc_circuits import InputError, load_set

TILES, DOMINO, SHIFTS, BELL = map(load_set, ["tiles", "domino", "shifts", "bell"])
U, V = (rows.T for rows in TILES.factors)


def saved(folder, suffix, **arrays):
    path = folder / f"set{suffix}"
    if suffix == ".mat":
        savemat(path, arrays, do_compression=True)
    else:
        np.savez(path, **arrays)
    return path


def cell(*items):
    return np.fromiter(items, object, len(items))


def assert_same(read, states):
    assert read.dims == states.dims
    np.testing.assert_allclose(read.amplitudes, states.amplitudes, atol=1e-14)


def test_numpy_files(tmp_path):
    states = load_set("gentiles2_3x5")
    path = saved(tmp_path, ".npz", A=states.factors[0], B=states.factors[1], labels=states.labels)
    assert_same(load_set(path), states)
    assert load_set(path).labels == states.labels
    for dims in ([3, 5], [[3, 5], [1, 1]]):
        assert_same(load_set(saved(tmp_path, ".npz", states=states.amplitudes, dims=dims)), states)
    for array in (np.stack(SHIFTS.factors, axis=1), TILES.amplitudes[:, :, None]):
        np.save(tmp_path / "set.npy", array)
        assert_same(load_set(tmp_path / "set.npy"), SHIFTS if len(array) == 4 else TILES)


@pytest.mark.parametrize(
    "variables",
    [
        {"U": U, "V": V},
        {"B": V, "A": sparse.csc_array(U)},
        {"u2": V, "u1": U},
        {"upb": cell(U, V)},
        {"upb": np.stack([U, V], axis=-1)},
        {"psi": TILES.amplitudes.T},
        {"psi": TILES.amplitudes, "dim": [3.0, 3.0]},
        {"psi": cell(*TILES.amplitudes[:, :, None])},
        {"U": U.T, "V": V.T, "layout": "rows"},
    ],
)
def test_matlab_files(tmp_path, variables):
    assert_same(load_set(saved(tmp_path, ".mat", **variables)), TILES)


@pytest.mark.parametrize(
    ("suffix", "labels"),
    [
        (".npz", [b"a", b"bc", b"d", "é".encode()]),
        (".mat", ["a", "bc", "d", "é"]),
        (".mat", cell("a", "bc", "d", "é")),
    ],
)
def test_entangled_states_with_labels_and_priors(tmp_path, suffix, labels):
    matrix = BELL.amplitudes.T if suffix == ".mat" else BELL.amplitudes
    priors = [0.125, 0.125, 0.25, 0.5]
    states = load_set(saved(tmp_path, suffix, states=matrix, labels=labels, priors=priors))
    assert_same(states, BELL)
    assert (states.labels, states.priors.tolist()) == (("a", "bc", "d", "é"), priors)


@pytest.mark.parametrize(
    "name", ["tiles", "domino", "shifts", "pyramid", "halder", "upb", "bell", "ghz", "yu_duan_ying"]
)
def test_published_sets_are_never_misread(tmp_path, name):
    """In a format's own layout they load. In the other they load or are refused."""
    states = load_set(name)
    forms = [{"states": states.amplitudes}]
    forms += [dict(zip("ABC", states.factors, strict=False))] if states.is_product else []
    for form, suffix, layout, scaled in product(
        forms, [".npz", ".mat"], ["rows", "columns"], [0, 1]
    ):
        arrays = {k: a / np.abs(a).max(axis=1, keepdims=True) ** scaled for k, a in form.items()}
        arrays = {key: array if layout == "rows" else array.T for key, array in arrays.items()}
        arrays |= {"dims": states.dims} if len(form) == 1 else {}
        path = saved(tmp_path, suffix, **arrays)
        assert_same(load_set(path, layout=layout), states)
        is_usual = (suffix == ".mat") == (layout == "columns")
        with suppress(*[] if is_usual else [InputError]):
            assert_same(load_set(path), states)


@pytest.mark.parametrize(
    ("suffix", "arrays", "cause"),
    [
        (".npz", {"states": DOMINO.amplitudes.T}, "ambiguous.*--layout columns"),
        (
            ".npz",
            dict(zip("ABC", (np.sign(f.real.T) for f in SHIFTS.factors), strict=True)),
            "ambiguous",
        ),
        (".mat", {"states": DOMINO.amplitudes}, "ambiguous.*--layout rows"),
        (".npz", {"states": BELL.amplitudes, "weights": np.ones(4)}, "'weights' .* holds no"),
        (".mat", {"U": U, "V": V, "d": 3}, "'d' .* holds no states"),
        (".mat", {"U": U, "V": V, "G": np.eye(3)}, "names in sequence.* 'G'"),
        (".mat", {"U": U, "V": V[:, :4]}, "5 of length 3, 4 of length 3"),
        (".mat", {"U": U, "V": V, "priors": [0.5] * 5}, "sum to 2.5"),
        (".mat", {"U": U, "V": V, "priors": [1], "probs": [1]}, "both give the priors"),
        (".mat", {"set": {"U": U}}, "a struct"),
        (".mat", {"rho": cell(np.eye(4), np.eye(4))}, "trace 4, not 1.*state their layout"),
        (".npz", {"rho": np.array([np.eye(4)] * 3)}, "trace 4, not 1"),
        (".npz", {"rho": np.eye(4) / 4}, "density matrix"),
        (".npz", {"states": np.eye(4), "dims": [[2, 2], [2, 1]]}, "one row of dimensions"),
        (".npz", {"states": np.eye(4), "labels": [b"\xff"] * 4}, "not UTF-8"),
        (".npz", {"states": [["a", "b"], ["c", "d"]]}, "matrices of numbers"),
        (".npz", {"states": np.array([[{}, {}]], dtype=object)}, "pickled"),
        (".npz", {}, "it has none"),
        (".mat", {"U": sparse.csc_array((10**6, 10**3))}, "limit of 256 MiB"),
        (".mat", {"U": cell(sparse.csc_array((10**6, 10**3)))}, "limit of 256 MiB"),
    ],
)
def test_faults_are_named(tmp_path, suffix, arrays, cause):
    with pytest.raises(InputError, match=f"set{suffix}: .*{cause}"):
        load_set(saved(tmp_path, suffix, **arrays))


def test_a_layout_must_apply_and_agree(tmp_path):
    with pytest.raises(InputError, match="gives the layout 'columns', not 'rows'"):
        load_set(saved(tmp_path, ".npz", A=U, B=V, layout="columns"), layout="rows")
    with pytest.raises(InputError, match="applies only to"):
        load_set("tiles", layout="rows")


def test_huge_headers_and_other_formats_are_refused(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        npy.write_array_header_1_0(file, header)
    (tmp_path / "b.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512))
    (tmp_path / "c.mat").write_text("# Created by Octave\n# name: U\n# type: matrix\n" * 5)
    for name, cause in [("a.npy", "256 MiB"), ("b.mat", "7.3.*'-v7'"), ("c.mat", "not a binary")]:
        with pytest.raises(InputError, match=cause):
            load_set(tmp_path / name)


@pytest.mark.parametrize("save", [np.save, np.savez, np.savez_compressed])
def test_a_file_cut_short_is_refused(tmp_path, save):
    save(whole := io.BytesIO(), np.eye(4))
    for length in range(0, len(whole.getvalue()), 7):
        (tmp_path / "a.npz").write_bytes(whole.getvalue()[:length])
        with pytest.raises(InputError, match=r"a\.npz: "):
            load_set(tmp_path / "a.npz")


def test_a_matlab_file_cut_short_is_refused(tmp_path):
    whole = saved(tmp_path, ".mat", U=U, V=V).read_bytes()
    for length in range(0, len(whole) - 8, 5):
        (tmp_path / "set.mat").write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"set\.mat: "):
            load_set(tmp_path / "set.mat")


def test_a_matlab_element_of_no_known_type_is_refused(tmp_path):
    savemat(whole := io.BytesIO(), {"U": np.eye(4)})
    doubles = np.array([9, 128], np.uint32).tobytes()
    (tmp_path / "a.mat").write_bytes(whole.getvalue().replace(doubles, b"\xd4" + doubles[1:]))
    with pytest.raises(InputError, match="damaged"):
        load_set(tmp_path / "a.mat")


@settings(max_examples=60)
@given(
    shapes=st.dictionaries(
        st.sampled_from(["A", "B", "dims", "labels", "priors", "layout"]),
        st.lists(st.integers(0, 4), max_size=4),
    ),
    suffix=st.sampled_from([".npz", ".mat"]),
)
def test_any_arrays_give_a_set_or_a_clear_error(tmp_path, shapes, suffix):
    rng = np.random.default_rng(0)
    arrays = {key: rng.integers(3, size=shape) for key, shape in shapes.items()}
    try:
        outcome = load_set(saved(tmp_path, suffix, **arrays)).name
    except InputError as error:
        outcome = str(error)
    assert outcome == "set" or f"set{suffix}: " in outcome
