import contextlib
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locc_circuits import InputError, load_set, parse_set

W = np.exp(2j * np.pi / 3)
H = np.sqrt(0.5)


def assert_states(states, expected):
    """`expected` has each state's factors. Signs and phases must agree too."""
    assert states.dims == tuple(map(len, expected[0]))
    assert len(states) == len(expected)
    for label, factors in zip(states.labels, expected, strict=True):
        vector = reduce(np.kron, map(np.array, factors))
        np.testing.assert_allclose(
            states.vector(label), vector / np.linalg.norm(vector), atol=1e-12
        )


@pytest.mark.parametrize(
    "text",
    [
        "psi1: |0> (|0> - |1>)",
        "|0>|0-1>",
        "|0> ⊗ |0 − 1>",
        "|0> x |->",
        "|0>(x)(|0>-|1>)/sqrt(2)",
        "|ψ_1⟩ = 1/√2 |0⟩(|0⟩ − |1⟩),",
        "|𝜓₁〉 = 1√ 2 |0〉(|0〉 – |1〉).   (3)",
        r"\ket{\psi_1} &= \frac{1}{\sqrt{2}} \ket{0} \otimes \left(\ket{0}-\ket{1}\right), \\",
        r"$\left| 0 \right\rangle_A \bigl(\vert 0\rangle - \vert 1\rangle\bigr)_B$ % first",
        r"\tfrac12\ket0\,\ket-",
        r"\frac{|00\rangle - |01\rangle}{\sqrt 2}",
        "|0-1>_B|0>_A",
        "|0⟩A|0− 1⟩B",
        "|0>_1 (|0>_2 - |1>_2)",
        "|0>_A|0>_B - |1>_B|0>_A",
        "(|00> - |01>)_{AB}",
        "|00-01>",
        "|0,->",
        "|0,0-1>",
        "|0->",
        "1. |0>|0-1>  # a comment",
        "\ufeff\r\n// a comment\r\n\r\n|0>\t|0-1>\r\n",
        "|0>|v>, where |v> = |0> - |1>",
        "|v_{1}> = |0> - |1>\nψ = |0>|v_1>",
        r"|0>\sum_{j=0}^{1} (-1)^j |j>",
    ],
)
def test_one_state_in_many_spellings(text):
    assert_states(parse_set(text), [([1, 0], [1, -1])])


@pytest.mark.parametrize(
    ("coefficient", "value"),
    [
        ("i", 1j),
        ("-2i", -2j),
        ("0.5j", 0.5j),
        ("(1+i)/2", 0.5 + 0.5j),
        ("1e-3", 1e-3),
        ("1/sqrt(2)", H),
        ("i/√2", 1j * H),
        (r"\frac1\sqrt2", H),
        ("√3/2", np.sqrt(3) / 2),
        ("2√2", 2 / H),
        ("1/2*sqrt(2)", H),
        ("2^-1", 0.5),
        ("2**(1/2)", 1 / H),
        ("-2^2", -4),
        ("(-1)^(1/2)", 1j),
        ("sqrt(-1)", 1j),
        ("½", 0.5),
        (r"\sqrt{\frac{2}{3}}", np.sqrt(2 / 3)),
        (r"\omega_3^2", W**2),
        (r"\omega_{3}^{-1}", W**2),
        (r"\bar{\omega_3}", W**2),
        (r"\omega_3^*", W**2),
        ("ω₃²", W**2),
        ("w_3", W),
        ("iω_3", 1j * W),
        (r"e^{2\pi i/3}", W),
        (r"e^{i2\pi/3}", W),
        (r"\mathrm{e}^{\frac{2\pi\mathrm{i}}{3}}", W),
        ("exp(-2*pi*i/3)", W**2),
        (r"\cos\frac{\pi}{3}", 0.5),
        ("sin(2pi/5)", np.sin(0.4 * np.pi)),
    ],
)
def test_coefficients(coefficient, value):
    assert_states(parse_set(f"|0>(|0> + {coefficient} |1>)"), [([1, 0], [1, value])])


@pytest.mark.parametrize(
    "text",
    [
        "w = exp(2 pi i/3)\n|0>(|0> + w|1> + w^2|2>)",
        "|0>|0+ω1+ω²2>\nwhere ω = e^{2πi/3}",
        r"|0>\sum_{t=0}^2 \omega_3^{t}|t>",
    ],
)
def test_roots_of_unity(text):
    assert_states(parse_set(text), [([1, 0], [1, W, W**2])])


@pytest.mark.parametrize(
    "text",
    [
        "|01+>\n|1+0>\n|+01>\n|--->",
        "|0,1,+>, |1,+,0>, |+,0,1>, |-,-,->",
        r"S = \{ \ket{01+}, \ket{1+0}, \ket{+01}, \ket{- - -} \}",
        "{|0>|1>|+>, |1>|+>|0>, |+>|0>|1>, |->|->|->}",
        r"|01>|0+1> \quad |1>|0+1>|0> \\ |+>|01> & |->^{\otimes 3}",
        "|a> = |0>|1>|+>   |b> = |1>|+>|0>\nc: |+>|0>|1>; d: |->|->|->",
    ],
)
def test_shifts(text):
    assert_states(parse_set(text), list(zip(*load_set("shifts").factors, strict=True)))


def test_domino_as_published_with_levels_from_one():
    states = parse_set(
        r"""
        \begin{eqnarray}
        \psi_1 &=& |2\rangle \otimes |2\rangle \nonumber\\
        \psi_{2,3} &=& |1\rangle \otimes |1\pm 2\rangle \\
        \psi_4^\pm &=& |3\rangle \otimes |2\pm 3\rangle \\
        \psi_5 &=& |2\pm 3\rangle \otimes |1\rangle \\
        |1±2>|3> \label{eq:domino}
        \end{eqnarray}
        """
    )
    assert_states(states, list(zip(*load_set("domino").factors, strict=True)))
    assert states.labels == ("ψ_1", "ψ_2", "ψ_3", "ψ_4^+", "ψ_4^-", "ψ_5+", "ψ_5-", "psi8", "psi9")


def test_headers_and_labels_are_kept_as_typed():
    states = parse_set("name: Zoë's set\ndims: 3 ⊗ 4\n50%_a&b\\x, é: |1>|2>\n|0>|0-1>: |0>|0-1>")
    assert (states.name, states.dims) == ("Zoë's set", (3, 4))
    assert states.labels == ("50%_a&b\\x, é", "|0>|0-1>")


def test_dims_settle_what_a_number_means():
    assert_states(parse_set("|1>|10>", dims=(2, 11)), [([0, 1], np.eye(11)[10])])
    assert_states(parse_set("|1>|10>", dims=(2, 2, 2)), [([0, 1], [0, 1], [1, 0])])
    assert_states(parse_set("|1>|2>", dims=(3, 3)), [([0, 1, 0], [0, 0, 1])])
    assert_states(parse_set("|1>|3>", dims=(3, 3)), [([1, 0, 0], [0, 0, 1])])
    assert parse_set("\n".join(f"|0>|{level}>" for level in range(12))).dims == (2, 12)


def test_plus_is_normalised_unless_the_text_defines_it():
    assert_states(parse_set("|0>(|+> + |2>)"), [([1, 0], [H, H, 1])])
    assert_states(parse_set("|+> = |0+1+2>\n|0>|+>"), [([1, 0], [1, 1, 1])])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("|0>(|1> - |1>)", "zero"),
        ("|0>(1 + ω_3 + ω_3^2)|1>", "zero"),
        ("|0>(nan|0> + |1>)", "NaN"),
        ("|0>(1e999|0> + |1>)", "NaN or infinity"),
        ("a: |1>|1>", "duplicate label 'a', first used on line 1"),
        ("|0>|1>|0>", "3 parties, but line 1 has 2"),
        ("|0>", "at least two parties"),
        ("|b> = |0> + |1>", "one party only, and no state uses it"),
        ("|0>|0> + |1>", "brackets missing"),
        ("|0>(|0> + 1)", "number to a ket"),
        ("|0>|1", "not closed"),
        ("|0>(|1>", "not closed"),
        ("|0>|1>)", "cannot read"),
        ("|0>|1> +", "ends too soon"),
        ("+ |1>|1>", "one line"),
        ("<0|<1|", "bra"),
        ("|0>|x>", "unknown ket"),
        ("|0>|i>", "unknown ket"),
        ("|0>|-1>", "unknown ket"),
        ("|0>|0+0.5>", "unknown ket"),
        ("|0>|1/2>", "unknown ket"),
        ("|0>(|0> + ω|1>)", "which root of unity"),
        ("|0>(|0> + a|1>)", "unknown name 'a'"),
        ("|0>(|0> + (-1)^i|1>)", "is an index"),
        ("|0>(|0> + e^2πi/3|1>)", "whole argument of e"),
        ("|0>(|0> + cos 2π/5|1>)", "whole argument of cos"),
        ("|0>(|0> + \\sqrt[3]{2}|1>)", "whole argument"),
        ("|0>(|0> + ω_3 2|1>)", "missing between"),
        ("|0>1|1>2", "missing between"),
        ("|0>(|0> + 1/2√2|1>)", "divided by what"),
        ("|0>(|0> + 1√2|1>)", "divided by what"),
        ("|0>(|0+1> + |2>)", "normalised or not"),
        ("|0±1>|0±1>", "more than one ±"),
        ("|0>|1> |1>|0>", "one state or two"),
        ("0,5|0>|0> + |0>|1>", "0.5 for a half"),
        ("|0>(0,5|0> + |1>)", "0.5 for a half"),
        ("|0>(|0> + ...)", "dots"),
        ("|0>_A|1>_A", "two kets have the subscript A"),
        ("|0>_A|1>", "every party"),
        ("|0>(|0>_A + |1>_B)", "different parties"),
        ("|0>|12>", "one party or several"),
        ("|0>|0>/0", "division by zero"),
        ("9^999|0>|0>", "too large"),
        ("|0>|v>, |v> = |v>", "defined by itself"),
        ("|0>\\sum_{j=0}^{d-1}|j>", "pass -d"),
        ("|0>\\sum_{i=0}^{2}e^{2πi i/3}|i>", "rename the index"),
        ("(" * 5000 + ")" * 5000, "nested too deeply"),
        ("|0>" * 27, "limit of 26 parties"),
        ("|0,999>", "limit of 128 levels"),
        ("|0>|1>" + " " * 20000, "limit of 20000 characters"),
        ("__import__('os').getcwd()", "cannot read"),
        ("The Tiles basis", "begin a comment with #"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_give_the_line_and_the_cause(line, cause):
    with pytest.raises(InputError, match=f"^line 3: .*{cause}"):
        parse_set(f"a: |0>|0>\n\n{line}\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing", "no states"),
        ("dims: 2 x 2\n|0>|2>", "line 2: party B has 2 levels, so no level 2"),
        ("dims: 2 x 2\n|0>|1>|1>", "line 2: this state has 3 parties, but dims has 2"),
        ("|1>|+>\n|2>|->", "line 1: the levels seem to count from 1"),
        ("|0+1>\n|0-1>", "line 1: .*at least two parties"),
        ("|001>\n|010>\n|11>", "line 3: this state has 2 parties, but line 1 has 3"),
        ("|0>_A|0>_B\n|1>_A|0>_C", "line 2: the parties are A, B, not A, C"),
    ],
)
def test_errors_between_lines(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_set(text)


def test_a_rounded_sum_of_products_factorises_with_a_tolerance():
    text = "0.289|00> + 0.408|01> + 0.5|10> + 0.707|11>"
    assert parse_set(text).entangled == ("psi1",)
    factor = parse_set(text, tolerance=1e-2).factors[0][0]
    np.testing.assert_allclose(factor, [0.5, np.sqrt(0.75)], atol=1e-3)


EVERY_LEVEL = "∑_{%s=0}^{127}"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("|0>|0>/" + "".join(EVERY_LEVEL % index for index in "abcd") + " a", "too many terms"),
        ("|v> =" + EVERY_LEVEL % "j" + "|j>\n" + "|v>|v> + |v>|v>\n" * 100, "too many terms"),
        ("|+>^{⊗26} + |->^{⊗26}", "limit of 65536 terms"),
        ("|0>^{⊗26} + |1>^{⊗26}", "too many parties to factorise"),
        ("(9^(9^(9^9)))|0>|0>", "too large"),
        ("|0,0" + "9" * 10_000 + ">", "not a level"),
        ("|0," + "9" * 10_000 + ">", "limit of 128 levels"),
        ("√" * 3000 + "2|0>|0>", "nested too deeply"),
        ("\n" * 60_000, "limit of 50000 lines"),
        ("|i>|j>, i, j ∈ Z_50\n|0>|0>\n" * 2, "limit of 5000"),
    ],
    ids=lambda value: value[:20],
)
def test_text_that_asks_for_too_much_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_set(text)


def test_a_family_is_refused_by_its_size_before_it_is_expanded(tmp_path):
    def allow_ten(count, dims):
        if count > 10:
            raise InputError(f"{count} states in {list(dims)}")

    # Only the first member can be evaluated: the second would divide by zero.
    (path := tmp_path / "family.txt").write_text("|k>|2>/(k-1), k = 0, ..., 20")
    with pytest.raises(InputError, match=r"21 states in \[2, 2\]"):
        load_set(path, check_size=allow_ten)


def test_a_sum_is_factorised_on_the_levels_it_uses():
    states = parse_set("|0,5,0,9> - |0,5,0,127>", dims=(128,) * 4)
    np.testing.assert_allclose(states.factors[3][0], H * (np.eye(128)[9] - np.eye(128)[127]))


GAUSSIAN = st.builds(complex, st.integers(-3, 3), st.integers(-3, 3))


@settings(max_examples=6)
@given(st.data(), st.lists(st.integers(2, 12), min_size=2, max_size=4))
def test_what_is_written_is_what_is_read(data, dims):
    factors = st.tuples(*(st.lists(GAUSSIAN, min_size=d, max_size=d).filter(any) for d in dims))
    expected = data.draw(st.lists(factors, min_size=1, max_size=3))
    ket = data.draw(st.sampled_from(["|{}>", "|{}⟩", "\\ket{{{}}}", "\\vert {}\\rangle "]))
    times = data.draw(st.sampled_from(["", " ", "⊗", " \\otimes ", " * "]))
    minus = data.draw(st.sampled_from("-−"))

    def written(factor):
        terms = (f"({z.real:g}{z.imag:+g}i){ket.format(level)}" for level, z in enumerate(factor))
        return f"({' + '.join(terms)})".replace("-", minus)

    text = "\n".join(times.join(map(written, state)) for state in expected)
    assert_states(parse_set(text), expected)


PIECES = [
    *"|>()[]{}+-±∓*/^_,;:=&#. \n012iewωπ√⊗AB\\",
    *["|0>", "|1>", "|+>", "|0-1>", "|01>", "|v>", "|v>=", "w=", "1e308", "1e-320", "ω_3", "exp"],
    *["\\frac", "\\ket", "\\sum_{j=0}^2", "|j>", "^{⊗2}", "dims:", "2x2"],
    *[
        "...",
        "k=0,1",
        "k∈Z_2",
        "|k>",
        "|v_k>",
        "\\{",
        "\\}",
        "\\\\",
        " mod ",
        " if ",
        "prior ",
        "≤",
        "d",
    ],
]


@settings(max_examples=30)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=30))
def test_any_text_gives_unit_vectors_or_a_clear_error(text):
    for whole in (text, f"|0>({text})", f"|1>|0>\n{text}|0>|1>"):
        with contextlib.suppress(InputError):
            for rows in parse_set(whole).factors:
                np.testing.assert_allclose(np.linalg.norm(rows, axis=1), 1)
