import json

import numpy as np
import pytest

from locc_circuits import InputError, load_set

PHI = {"label": "phi", "amplitudes": [1, 0, 0, [0, 1]]}
PRODUCT = {"label": "01", "factors": [[1, 0], [0, 1]]}
OTHER = {"label": "10", "factors": [[0, 1], [1, 0]]}


@pytest.fixture
def load(tmp_path):
    def from_fields(*states, **fields):
        (tmp_path / "set.json").write_text(json.dumps({"states": states, **fields}))
        return load_set(tmp_path / "set.json")

    return from_fields


def test_amplitudes_and_factors_mix(load):
    states = load(PHI, PRODUCT, dims=[2, 2], version=2)
    assert states.entangled == ("phi",)
    assert np.allclose(states.amplitudes, [[0.5**0.5, 0, 0, 0.5**0.5 * 1j], [0, 1, 0, 0]])


def test_amplitudes_are_in_the_order_of_kron(load):
    states = load({"amplitudes": np.kron([0, 1], [3, 0, 4]).tolist()}, dims=[2, 3])
    assert np.allclose(states.factors[0], [0, 1])
    assert np.allclose(states.factors[1], [0.6, 0, 0.8])


def test_priors_are_read_from_the_states_or_the_set(load):
    listed = load(PRODUCT, OTHER, priors=[0.9, 0.1], version=1)
    assert listed.priors.tolist() == [0.9, 0.1]
    assert listed == load(PRODUCT | {"prior": 0.9}, OTHER | {"prior": 0.1}) != load(PRODUCT, OTHER)


def test_no_key_is_ignored_without_a_word(load, caplog):
    load(PRODUCT | {"weight": 0.9}, OTHER, probs=[0.9, 0.1], comment="a remark")
    assert [record.getMessage().split(".")[0] for record in caplog.records] == [
        "ignored in the set: 'probs'",
        "ignored in a state: 'weight'",
    ]


@pytest.mark.parametrize("nest", [lambda f: [f], lambda f: [[x] for x in f]], ids=["row", "column"])
@pytest.mark.parametrize("fields", [{}, {"dims": [2, 2]}])
def test_row_and_column_vectors_are_vectors(load, nest, fields):
    nested = [s | {"factors": list(map(nest, s["factors"]))} for s in (PRODUCT, OTHER)]
    assert load(*nested, **fields) == load(PRODUCT, OTHER)


def test_a_party_of_one_level_is_read_where_dims_say_so(load):
    assert load({"factors": [[[0, 1]], [1, 0]]}, dims=[1, 2]).factors[0].tolist() == [[1j]]


@pytest.mark.parametrize(
    ("states", "fields", "cause"),
    [
        ([PHI], {}, 'needs "dims"'),
        ([PHI], {"dims": [2, 3]}, "has 4 amplitudes, but .* needs 6"),
        ([PHI], {"dims": [128] * 4}, "past the limit"),
        ([PHI | PRODUCT], {"dims": [2, 2]}, "differ"),
        ([{"amplitudes": [0] * 4}], {"dims": [2, 2]}, "is zero"),
        ([{"rho": [[1]]}], {}, 'needs "dims"'),
        ([{"factors": [[[0, 1]], [1, 0]]}], {}, "row of two levels or one complex amplitude"),
        ([PRODUCT | {"prior": 1}, OTHER], {}, "'10' has no \"prior\""),
        ([PRODUCT | {"prior": 1}], {"priors": [1]}, "not both"),
        ([PRODUCT, OTHER], {"priors": [1]}, "2 states but 1 priors"),
        ([PRODUCT, OTHER], {"priors": [-0.5, 1.5]}, "one is -0.5"),
        ([PRODUCT, OTHER], {"priors": [0.5, 0.4]}, "sum to 0.9"),
        ([PRODUCT, OTHER], {"priors": ["1/2", 0.5]}, "not '1/2'"),
    ],
)
def test_faults_are_named(load, states, fields, cause):
    with pytest.raises(InputError, match=cause):
        load(*states, **fields)
