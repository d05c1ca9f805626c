"""Random sets, written out, read back as themselves."""

import random
from functools import reduce
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locc_circuits import InputError, StateSet, load_set, parse_set
from locc_circuits.readers.ket_text import format_states


def is_same(states, dims, vectors):
    if states.dims != tuple(dims) or len(states) != len(vectors):
        return False
    overlaps = np.sum(states.amplitudes.conj() * vectors, axis=1) / np.linalg.norm(vectors, axis=1)
    return np.allclose(np.abs(overlaps), 1, atol=1e-12, rtol=0)


def assert_round_trip(states):
    read = parse_set("\n".join(format_states(states)))
    assert read.labels == states.labels
    assert is_same(read, states.dims, states.amplitudes)
    np.testing.assert_allclose(read.priors, states.priors, atol=1e-11)


@pytest.mark.parametrize(
    "name", ["domino", "pyramid", "gentiles2_3x5", "upb", "ghz", "yu_duan_ying"]
)
def test_built_in_sets_read_back(name):
    assert_round_trip(load_set(name))


def test_states_are_written_tidily():
    text = ["a: |0>(|0> - i|1>), prior 1/3", "b: 2|0>|0> + sqrt(2) w_3^2|1>|1>, prior 2/3"]
    assert format_states(parse_set("\n".join(text))) == [
        text[0],
        "b: sqrt(2)|0>|0> + w_3^2|1>|1>, prior 2/3",
    ]
    assert format_states(parse_set("|1>|2>", dims=(3, 3))) == ["dims: 3 x 3", "psi1: |1>|2>"]


@settings(max_examples=12)
@given(st.data(), st.lists(st.integers(1, 12), min_size=2, max_size=3))
def test_any_set_reads_back(data, dims):
    label = st.text('ab1:#%"\\|>{}()., &ψ/', min_size=1, max_size=6).filter(str.strip)
    labels = data.draw(st.lists(label | st.just("dims"), min_size=1, max_size=3, unique=True))
    rng = np.random.default_rng(data.draw(st.integers(0, 999)))
    rows = np.zeros((len(labels), np.prod(dims)), complex)
    for row in rows:
        row[rng.integers(len(row), size=3)] = rng.choice(
            [1, -1.5, 1j, 0.3 - 2e-5j, 1e-7, 3**0.5], 3
        )
    priors = rng.dirichlet(np.ones(len(labels)))
    assert_round_trip(StateSet.from_amplitudes("set", labels, rows, dims, priors=priors))


COEFFICIENTS = {1: "", 2: "2", 1j: "i", 2**0.5: "√2", 0.5: r"\frac{1}{2}"}
MARKS = ["{}. ".format, "({}) ".format, "{}) ".format, "[{}] ".format, "{}  ".format]
MARKS += [lambda n: ""] * 6 + [lambda n: "- ", lambda n: "• "]
NAMES = ["", "", "s{}: ", "|ψ_{}> = ", r"\ket{{\phi_{{{}}}}} = ", "v{} := "]
NUMBERS = ["", "", "", "  ({})", " (2.{})", " (A{})", r" \quad ({})", r" \tag{{{}}}"]


def random_state(rng, dims, ket, times):
    """A vector, and the pieces of its text, between which a line may be wrapped."""

    def sum_over(shape):
        cells = list(product(*map(range, shape)))
        tensor, pieces = np.zeros(shape, complex), []
        for cell in rng.sample(cells, rng.randint(1, min(3, len(cells)))):
            size, sign = rng.choice([1, 1, *COEFFICIENTS]), rng.choice("++-")
            tensor[cell] = size * (1 if sign == "+" else -1)
            term = COEFFICIENTS[size] + "".join(map(ket.format, cell))
            pieces += [sign, term] if pieces else [sign.strip("+") + term]
        return tensor.ravel(), pieces

    if rng.random() < 0.4:
        return sum_over(dims)
    factors, pieces = [], []
    for d in dims:
        factor, terms = sum_over([d])
        factors.append(factor)
        if len(terms) > 1 or terms[0][0] not in "|\\":
            terms = [f"({terms[0]}", *terms[1:]]
            terms[-1] += ")"
        pieces += [times, *terms] if pieces and times else terms
    return reduce(np.kron, factors), pieces


def random_text(rng):
    dims = [rng.randint(2, 3) for _ in range(rng.randint(2, 4))]
    ket = rng.choice(["|{}>", "|{}⟩", r"\ket{{{}}}", r"\left| {} \right\rangle"])
    times = rng.choice(["", "", "⊗", r"\otimes "])
    mark, name, number = map(rng.choice, (MARKS, NAMES, NUMBERS))
    is_latex, comma = rng.random() < 0.4, rng.choice(["", ",", ";"])
    space, wrapping = rng.choice(["", " ", " "]), rng.choice([0, 0, 0.1, 0.3])
    breaks = ["\n", "\n   ", " \\\\\n &\\quad "] if is_latex else ["\n    "]
    vectors, rows = [], []
    for n in range(1, rng.randint(3, 6)):
        vector, pieces = random_state(rng, dims, ket, times)
        text = pieces[0]
        for piece in pieces[1:]:
            is_wrapped = rng.random() < wrapping
            text += (
                rng.choice(breaks) if is_wrapped else rng.choice([space] * 15 + ["  "])
            ) + piece
        label = name.format(n).replace(" = ", " &= " if is_latex else " = ")
        vectors.append(vector)
        rows.append(("" if is_latex else mark(n)) + label + text + comma + number.format(n))
    if is_latex:
        return dims, vectors, "\\begin{align}\n" + " \\\\\n".join(rows) + "\n\\end{align}"
    if not wrapping and rng.random() < 0.2:  # two columns
        return (
            dims,
            vectors,
            "\n".join("    ".join(rows[k : k + 2]) for k in range(0, len(rows), 2)),
        )
    return dims, vectors, "\n".join(rows)


def used_levels_only(dims, vectors):
    """The set in the smallest dimensions that hold it, as a text without `dims` is read."""
    tensor = np.reshape(vectors, (-1, *dims))
    shape = [max(2, levels.max() + 1) for levels in np.nonzero(tensor)[1:]]
    return shape, tensor[:, *map(slice, shape)].reshape(len(vectors), -1)


def test_a_set_in_any_style_is_read_right_or_refused():
    rng, texts, read = random.Random(10), 50, 0
    for _ in range(texts):
        dims, vectors, text = random_text(rng)
        if all(levels.all() for levels in np.nonzero(np.reshape(vectors, (-1, *dims)))[1:]):
            continue  # its levels would count from 1
        try:
            states = parse_set(text)
        except InputError:
            continue
        assert is_same(states, *used_levels_only(dims, vectors)), text
        read += 1
    assert read > 0.7 * texts
