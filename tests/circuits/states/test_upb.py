import numpy as np
import pytest

from locc_circuits import InputError, upb
from locc_circuits.states import tiles


@pytest.mark.parametrize(("d", "size"), [(3, 19), (4, 56), (5, 109), (6, 200), (7, 319), (8, 488)])
def test_the_set_is_orthonormal_and_has_the_papers_size(d, size):
    gram = np.prod([factor.conj() @ factor.T for factor in upb(d).factors], axis=0)
    np.testing.assert_allclose(gram, np.eye(size), atol=1e-12)


@pytest.mark.parametrize("d", range(3, 10))
def test_tiles_cover_every_cell_off_the_diagonal_once(d):
    covered = np.zeros((d, d, d), dtype=int)
    for tile in tiles(d):
        covered[np.ix_(*tile.ranges)] += 1
    bare = [x for x in range(d) if d % 2 or x not in (d // 2 - 1, d // 2)]
    assert covered.max() == 1
    assert np.argwhere(covered == 0).tolist() == [[x, x, x] for x in bare]


@pytest.mark.parametrize(
    ("d", "label", "factors"),
    [
        (3, "A1_k0_i0_j1", ([0, 1, -1], [1, 0, 0], [1, 1, 0])),
        (3, "B3_k0_i1_j0", ([1, 0, 0], [1, -1, 0], [0, 1, 1])),
        (3, "stopper", ([1, 1, 1],) * 3),
        (4, "centre_r0_s1_t1", ([0, 1, 1, 0], [0, 1, -1, 0], [0, 1, -1, 0])),
        (5, "A2_k0_i0_j1", ([0, 1, 1j, -1, -1j], [1, 1, 1, 1, 0], [0, 0, 0, 0, 1])),
        (5, "B1_k1_i1_j1", ([0, 1, -1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 1, -1, 0])),
    ],
)
def test_labels_name_the_papers_states(d, label, factors):
    expected = np.kron(np.kron(factors[0], factors[1]), factors[2])
    np.testing.assert_allclose(
        upb(d).vector(label), expected / np.linalg.norm(expected), atol=1e-12
    )


@pytest.mark.parametrize("d", [2, 0, -3, 3.5, 65, 10**9])
def test_a_bad_dimension_is_refused(d):
    with pytest.raises(InputError, match=r"at least 3|limit of d = 64"):
        upb(d)
