"""Texts in the styles of papers, each with its right reading or the cause of its refusal."""

import re
from functools import reduce
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from locc_circuits import InputError, load_set, parse_set, upb

EXAMPLES = Path(__file__).parents[3] / "examples"
TILES = "0 0-1, 0-1 2, 2 1-2, 1-2 0, 0+1+2 0+1+2"
DOMINO = "1 1, 0 0+1, 0 0-1, 2 1+2, 2 1-2, 1+2 0, 1-2 0, 0+1 2, 0-1 2"
BELL = "00+11, 00-11, 01+10, 01-10"
PHASES = {"+": 1, "-": -1, "i": 1j, "j": -1j, "w": np.exp(2j * np.pi / 3)}
PHASES["v"] = PHASES["w"] ** 2


def vector(state, dims):
    """`0 0-1` is |0>(|0>-|1>), and `00w11` is |00>+ω|11>. Also v is ω², and j is -i."""
    parts, remaining = [], list(dims)
    for factor in state.split():
        terms = re.findall(r"(\D)(\d+)", f"+{factor}")
        part = np.zeros([remaining.pop(0) for _ in terms[0][1]], complex)
        for phase, digits in terms:
            part[tuple(map(int, digits))] = PHASES[phase]
        parts.append(part.ravel())
    assert not remaining
    return reduce(np.kron, parts)


def assert_same_rays(states, vectors):
    assert len(states) == len(vectors)
    for label, expected in zip(states.labels, vectors, strict=True):
        overlap = np.vdot(states.vector(label), expected) / np.linalg.norm(expected)
        assert abs(overlap) == pytest.approx(1, abs=1e-10), label


LAYOUTS = {
    "typed signs": ("|1>|1>\n|0>(|0> +- |1>)\n|2>|1+-2>\n(|1>+/-|2>)|0>\n|0 +- 1>|2>", DOMINO),
    "tied signs": ("|00> +- |11>\n|01> - -|10>\n|01> + -|10>", BELL),
    "upper and lower signs": (r"(|0>\pm|1>)(|0>\mp|1>)", "0+1 0-1, 0-1 0+1"),
    "wrapped at a minus": (
        r"""\begin{align} \psi_1 &= |0>|0> \nonumber \\ &\quad - |0>|1> \\
        \psi_2 &= |1>|0> + \\ & |1>|1> \end{align}""",
        "0 0-1, 1 0+1",
    ),
    "wrapped between parties": (
        "\\[ a = |0>|0>\n|0>|0+1>, \\\\ b = |0>|1>\n  |1>|0-1>. \\]",
        "0 0 0 0+1, 0 1 1 0-1",
    ),
    "row goes on after the equals sign": (
        r"a &= |0>|0> \\ &\qquad |0>|1>, \\ b &= |1>|0> \\ &\otimes |1>|1>",
        "0 0 0 1, 1 0 1 1",
    ),
    "bracket over two rows": (
        r"a &= \tfrac12\left(|00>+|01> \right. \\ & \left. -|10>+|11>\right)",
        "00+01-10+11",
    ),
    "indented plain text": ("a: |00> + |01>\n   - |10>\n   + |11>\nb: |00>", "00+01-10+11, 0 0"),
    "no row ends": ("\\begin{gather}\n\\psi_1=|0>|0>\n\\psi_2=|1>|1>\n\\end{gather}", "0 0, 1 1"),
    "display dollars": ("$$\n|a\\rangle = |00>\n- |11>\n$$\n$$|b> = |01>$$", "00-11, 0 1"),
    "negative states": (
        "0.6|00> + 0.6|11>\n-0.6|00> + 0.6|11>\n|01>\n-|10>",
        "00+11, 00-11, 01, 10",
    ),
    "section numbers": (
        "|0>|a>\n|b>|2>\n|a> = |0> - |1>   (2.1)\n|b> = |1> - |2> (A3)",
        "0 0-1, 1-2 2",
    ),
    "number after a constant": ("ω = e^{2πi/3}  (5)\n|0>(|0>+ω|1>+ω^2|2>)", "0 0w1v2"),
    "number after a subscript": ("|0>_A|0>_B - |0>_A|1>_B  (7)\n|1>_A|1>_B. (8a)", "0 0-1, 1 1"),
    "number before a row end": (
        r"a = |00> - |11> \quad (3) \\ b = |00> + |11> (4) \\",
        "00-11, 00+11",
    ),
    "numbered list": ("(1) |00> + |01>\n(2) |00> - |01>", "0 0+1, 0 0-1"),
    "roman list": ("(i) |00> + |11>\n(ii) |00> - |11>\n(iii) |01>", "00+11, 00-11, 0 1"),
    "lettered list": ("(a) |00> + |11>\n(b) |00> - |11>\nc) |01>", "00+11, 00-11, 0 1"),
    "dashed list": ("- |00> - |01>\n- |10> - |11>", "0 0-1, 1 0-1"),
    "dash before a name": ("- |a> = |00> - |11>\n– b = |00> + |11>", "00-11, 00+11"),
    "items": ("\\begin{itemize}\n\\item $|00>-|11>$\n\\item $|01>$\n\\end{itemize}", "00-11, 0 1"),
    "numbered table": ("1\t|0>|0>\n2\t|1>|0-1>", "0 0, 1 0-1"),
    "coefficients in brackets": ("a: (2) |00> + (2) |11>\nb: (3) |01> - (3) |10>", "00+11, 01-10"),
    "columns with labels": (
        "ψ1 = |0>|0-1>    ψ2 = |0-1>|2>\nc: |2>|1-2>\td: |1-2>|0>",
        TILES[:-13],
    ),
    "array": (
        r"""\left\{ \begin{array}{ll} |0\rangle|0-1\rangle, & |0-1\rangle|2\rangle, \\[2mm]
        |2\rangle|1-2\rangle, & |1-2\rangle|0\rangle, \\ |0+1+2\rangle|0+1+2\rangle
        \end{array} \right.""",
        TILES,
    ),
    "names of parties": ("|0>_{Alice}|2>_{Bob}\n|0>_{Bob}|1>_{Alice}", "0 2, 1 0"),
    "other names keep their order": ("|0>_{sys}|2>_{env}", "0 2"),
    "dimensions as subscripts": ("|2>_3|0>_2", "2 0"),
    "numbered parties": ("|0>_{A_2}|1>_{A_{10}}|2>_{A_1}", "2 0 1"),
    "entangled parties out of order": ("(|00>+|11>)_{AC}|2>_B\n|0>_C|1>_A|0>_B", "020+121, 100"),
    "MathType": (
        r"\[\left| {{\psi _1}} \right\rangle  = {\left| 0 \right\rangle _A}"
        r"{\left( {\left| 0 \right\rangle  + {\omega _3}\left| 1 \right\rangle } \right)_B}\]",
        "0 0w1",
    ),
    "chain of equations": ("|ψ> &= |0>(|0>-|1>) \\\\ &= |0>|0>-|0>|1>\n|0-1>|2>", "0 0-1, 0-1 2"),
    "chain without a name": ("|0>|+> = |00> + |01>", "0 0+1"),
    "Bell": (
        r"""$|\Phi^{\pm}\rangle=\frac{1}{\sqrt{2}}(|00\rangle\pm|11\rangle)$ and
        $|\Psi^\pm\rangle=(|01\rangle\pm|10\rangle)/\sqrt{2}$.""",
        BELL,
    ),
    "Bell pairs as factors": ("|Φ±> = |00> ± |11>\n|Φ+>|0>\n|1>⊗|Φ+>", "00+11 0, 1 00+11"),
    "a list of named states": (
        "|a> = |00>\n|b> = |11>\n|c> = |a> - |b>\nS = {|c>, |a>}",
        "00-11, 00",
    ),
    "braces as brackets": (r"\Big\{|0>+|1>\Big\}|2> , |1>\{|0>-|1>\}", "0+1 2, 1 0-1"),
    "union": (r"\{|0>|0>, |0>|1>\} \cup \{|1>|0\pm1>\}", "0 0, 0 1, 1 0+1, 1 0-1"),
    "coefficient between factors": (r"|0>\frac{1}{\sqrt2}(|0>-|1>)", "0 0-1"),
    "a state called x": ("x = |0>|0>\n|0> x |1>", "0 0, 0 1"),
    "star as a sign": ("a: |0>|0>\n  * |0>|1>\nb: |1>|0>\n  * |1>|1>", "0 0 0 1, 1 0 1 1"),
    "star as a mark": ("```\n* |00> + |11>\n* |00> - |11>\n```", "00+11, 00-11"),
    "parties on the name": ("|ψ>_{BA} = |01> + |12>", "10+21"),
    "polarisations": ("|H> = |0>, |V> = |1>\n|HH> + |VV>", "00+11"),
    "an angle": (r"\cos\theta|00> - \sin\theta|11>, \theta = \pi/4", "00-11"),
    "a constant called x": ("x = 1/2\n|00> + 2x|11>\n|0> x |1>", "00+11, 0 1"),
    "four spaced parties": ("|0> |1> |0> |1>\n|00> ⊗ |11>", "0 1 0 1, 0 0 1 1"),
}

FAMILIES = {
    "list": (r"|\phi_i\rangle = |i\rangle|0-i\rangle, i = 1,2,3", "1 0-1, 2 0-2, 3 0-3"),
    "signs": ("|0>(|0> + (-1)^j|1>), j = 0, 1", "0 0+1, 0 0-1"),
    "2d-1 states": (
        r"""d = 3
        \begin{align} |\phi_i> &= |i>|0-i>, \quad i = 1, \ldots, d-1, \\
        |\phi_{i+d-1}> &= |0-i>|i+1>, \quad i = 1, \ldots, d-2, \\
        |\phi_{2d-2}> &= |0-(d-1)>|1>, \\ |\phi_{2d-1}> &= |0+1+\cdots+(d-1)>|0+1+\cdots+d-1>.
        \end{align}""",
        "1 0-1, 2 0-2, 0-1 2, 0-2 1, 0+1+2 0+1+2",
    ),
    "two cases": (
        "|0-i>|j>, i = 1, ..., d-2, j = i+1 and i = d-1, j = 1\nd = 4",
        "0-1 2, 0-2 3, 0-3 1",
    ),
    "inequality": (r"|j>|d-1>, 0 \le j \le d-2, d = 4", "0 3, 1 3, 2 3"),
    "strict inequality": ("|i>|j>, 0 <= i < j < 3", "0 1, 0 2, 1 2"),
    "two indices in one range": (r"|i>|j> \quad (0 \leq i, j \leq 1)", "0 0, 0 1, 1 0, 1 1"),
    "two indices in one list": ("|i,j> for i, j = 0, 1 with i != j", "0 1, 1 0"),
    "dependent range": ("|i>|j>, j = 0, ..., i, i = 0, 1", "0 0, 1 0, 1 1"),
    "steps": ("|0>|k>, k = 0, 2, ..., 6", "0 0, 0 2, 0 4, 0 6"),
    "pairs": (r"|i>|j>, (i,j) \in \{(0,1), (2,0)\}", "0 1, 2 0"),
    "typed set": (r"A = {|i>|j> : (i,j) in Z_2 x Z_2 \ {(0,0)}}", "0 1, 1 0, 1 1"),
    "typed exclusion": (r"|0>|i>, i ∈ Z_3\{0}", "0 1, 0 2"),
    "limits on braces": (r"\{|i\rangle|i\rangle\}_{i=0}^{2}, |0>|1>", "0 0, 1 1, 2 2, 0 1"),
    "range for several lines": ("|i>|0>\n|i>|1>\nwhere i = 0, 1", "0 0, 1 0, 0 1, 1 1"),
    "range first": ("For k = 0, 1\n|k>|0>\n|2>|k>", "0 0, 1 0, 2 0, 2 1"),
    "ranges on their own rows": ("|i>|0>\n i = 0, 1\n|i>|1>\n i = 1, 2", "0 0, 1 0, 1 1, 2 1"),
    "one row, two indices": ("|i>|0>, |2>|j>, i = 0, 1, j = 1, 2", "0 0, 1 0, 2 1, 2 2"),
    "one value each": ("|0>|k>, k = 1\n|1>|k>, k = 2", "0 1, 1 2"),
    "empty range": ("|0>|0>\n|1>|i>, i = 1, ..., d-2\nd = 2", "0 0"),
    "only if": ("d = 3\n|0>|0>\n|d/2>|1> if d is even\n|1>|1> (if d is odd)", "0 0, 1 1"),
    "single levels": ("|t+1>|2t>, t = 0, 1", "1 0, 2 2"),
    "neighbours": ("|i±(i+1)>|0>, i = 0, 1", "0+1 0, 1+2 0, 0-1 0, 1-2 0"),
    "levels from one": ("|i>|1-i>, i = 2, 3\n|1>|1+2+3>", "1 0-1, 2 0-2, 0 0+1+2"),
    "explained shorthand": (
        r"|2>|0\pm1>, where $|i\pm j>=\frac{1}{\sqrt2}(|i>\pm|j>)$, $0\le i<j\le 2$",
        "2 0+1, 2 0-1",
    ),
    "modulus": (r"|i>|i+1>, i \in \mathbb{Z}_3 \pmod{3}", "0 1, 1 2, 2 0"),
    "modulus in the ket": (r"|i>|(i+2) \bmod 3>, i=0,1,2", "0 2, 1 0, 2 1"),
    "modulus of a bare index": ("|k>|k mod 2>, k = 0, 1, 2", "0 0, 1 1, 2 0"),
    "modulus in brackets": ("|k>|k+1>, k = 0, 1 mod (2)", "0 1, 1 0"),
    "cases": (
        r"""\begin{cases} |i>|0> & \text{if } i < 1 \\ |i>|1> & \text{if } i \ge 1 \end{cases},
        i = 0, 1, 2""",
        "0 0, 1 1, 2 1",
    ),
    "a ket for any party": (
        r"|0>_A|η_1>_B, |η_0>_A|2>_B, where |η_s>_X = |0>_X + (-1)^s|1>_X, X \in \{A, B\}",
        "0 0-1, 0+1 2",
    ),
    "pairs of levels": ("|2i±(2i+1)>|(i)+(2)>, i = 0", "0+1 0+2, 0-1 0+2"),
    "superposition in brackets": ("|0(0+1)>, |1(1-2)>", "0 0+1, 1 1-2"),
    "listed by index": ("\\{|ψ_i>\\}_{i=1}^2\n|ψ_1> = |00>, |ψ_2> = |1+>", "0 0, 1 0+1"),
    "generalised Bell": (
        r"|\psi_{mn}> = \frac{1}{\sqrt d}\sum_{j=0}^{d-1} e^{2\pi i jm/d}|j>|j\oplus n>, "
        r"m,n \in Z_d, d = 2",
        "00+11, 01+10, 00-11, 01-10",
    ),
    "packed indices": (
        r"\sum_{j\in Z_3} \omega^{jk}|jj>, k=0,1, \omega=e^{2\pi i/3}",
        "00+11+22, 00w11v22",
    ),
    "index i and the unit": (
        r"|0>\sum_{t=0}^2 e^{2\pi\mathrm{i} it/3}|t>, i = 1, 2",
        "0 0w1v2, 0 0v1w2",
    ),
    "unit in a definition": ("|i>|y>, i = 0, 1\n|y> = |0> + i|1>", "0 0i1, 1 0i1"),
    "root of any order": ("w_n = e^{2πi/n}\n|i>(|0> + w_4^i|1>), i = 0, 1", "0 0+1, 1 0i1"),
    "sums over Z_n": (
        r"\left(\sum_{i\in\mathbb{Z}_3}|i>\right)_A(\sum_{j\in Z_2}|j>)_B",
        "0+1+2 0+1",
    ),
    "double sum": (r"\sum_{i,j=0}^{1} (-1)^{ij}|i>|j>", "00+01+10-11"),
    "sum with an exception": (r"|0>\sum_{j=0, j\ne 1}^{2}|j>", "0 0+2"),
    "dots": (
        "|00> + |11> + ... + |d-1,d-1>\n|0>(|0> + ... + |3>)\nd = 4",
        "00+11+22+33, 0 0+1+2+3",
    ),
    "dots with phases": ("|0>(|0> + i|1> + ⋯ - i|3>)", "0 0i1-2j3"),
    "GHZ": ("|0>^{⊗n} ± |1>^{⊗n}, n = 3", "000+111, 000-111"),
    "listed kets by index": (
        "|v_0> = |0+1>\n|v_1> = |0-1>\n|v_i>|v_{1-i}>, i = 0, 1",
        "0+1 0-1, 0-1 0+1",
    ),
    "indexed ket by number": ("|η_s> = |0> + (-1)^s|1>\n|η_0>|η_1>", "0+1 0-1"),
    "ket in two pieces": (
        "|u_k> = |k>, k = 0, 1\n|u_k> = |0-k>, k = 2, 3\n|u_m>|0>, m = 1, 2",
        "1 0, 0-2 0",
    ),
    "Greek indices": (r"|\mu>|\nu>, \mu = 0, 1, \nu = 1 to 2", "0 1, 0 2, 1 1, 1 2"),
    "two dimensions": (
        r"m = 2, n = 3 \\ &|0-1>|j>, m \le j \le n-1, \\ &|0+\cdots+(m-1)>|0+1+\cdots+(n-1)>",
        "0-1 2, 0+1 0+1+2",
    ),
    "a set for each k": (r"A_k = \{|k>|0>, |k>|1>\}, k = 0, 1", "0 0, 1 0, 0 1, 1 1"),
    "parity of an index": ("|i>|0> for odd i, 0 ≤ i ≤ 4\n|0>|1>", "1 0, 3 0, 0 1"),
    "antisymmetric": (r"|ij> - |ji>, 0 \le i < j \le 2", "01-10, 02-20, 12-21"),
    "index after a party": ("ψ = |0>_A |j>_B, j = 0, 1", "0 0, 0 1"),
    "name after a range": ("\\[ |i>|0>, i ∈ Z_2\nA = \\{ |2>|1> \\} \\]", "0 0, 1 0, 2 1"),
    "wrapped condition": ("|0>|k>, k = 1\n|1>|k>, k\n = 2", "0 1, 1 2"),
    "sign as an index": ("|0>(|0> + s|1>), s = ±1", "0 0+1, 0 0-1"),
    "dimensions from d": ("dims: d x (d+1)\n|i>|i+1>, i ∈ Z_d\nd = 2", "0 1, 1 2"),
    "constants beside a state": ("|0>(a|0> + b|1>), a = 1/√2, b = -a", "0 0-1"),
}


@pytest.mark.parametrize("case", [*LAYOUTS, *FAMILIES])
def test_text_is_read_as_its_writer_meant(case):
    text, expected = (LAYOUTS | FAMILIES)[case]
    states = parse_set(text)
    assert_same_rays(states, [vector(state, states.dims) for state in expected.split(",")])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("|0>(|0>-|1>)    (|0>-|1>)|2>\n|2>|1-2>    |1-2>|0>", "one state or two"),
        ("|0> |0>   |1> |1>", "one state or two"),
        ("|00> |11>", "one state or two"),
        ("|0>|0>    -|1>|1>", "one state or two"),
        ("\\[\n|0>|0>\n|1>|1>\n\\]", "one state or two"),
        ("a: |0>|0>\n|0>|1>\nb: |1>|0>\n|1>|1>", "more parties of the one before"),
        ("|0>|0>\n|0>|1>,\n|1>|0>\n|1>|1>.", "more parties of the one before"),
        ("|0>|0>\n  |0>|1>\n|1>|0>\n  |1>|1>", "more parties of the one before"),
        ("|00> + |01>\n- |10>", "may go on from the state before"),
        ("|00>+|01>\n-|10>", "may go on from the state before"),
        ("a: |00>\n-|11>", "may go on from the state before"),
        (r"|00> \\ -|11>", "may go on from the state before"),
        ("|00>  (3)\n - |11>", "may go on from the state before"),
        ("a = |00> - \\\\ - |11>", "cannot read"),
        ("|00> -- |11>", "cannot read"),
        ("|00>+-0.5|11>", "two signs or one"),
        ("|0>|+->\n|1>|+->", "two parties, or"),
        ("(2) |00> + |01>", "number the line or multiply"),
        ("|01>; (2.1)    |00> - |11>; (2.2)", "number the line or multiply"),
        ("- |00>    - |01>\n- |10>    - |11>", "may go on from the state before"),
        ("- |00>\n    - |11>\n- |01>", "may go on from the state before"),
        ("(i) |00> + |01>", "number the line or multiply"),
        ("1 |00> + |01>\n2 |00> - |01>", "number the line or multiply"),
        ("|00> + |01>(7)", "missing between"),
        ("|00> + |01> [7]", "missing between"),
        ("|00> + |01> i", "no coefficient can stand"),
        ("|00> + |01> (-2)", "no coefficient can stand"),
        ("a = |0>|0> = |1>|1>", "two sides of an = differ"),
        ("|a> = |00>\n|b> = |a> + |11>", "only short for"),
        ("|η±> = |0> ± |1>\n|ξ±> = |1> ± |2>\n|0>|η±>|ξ±>", "go together or vary freely"),
        (r"\{|00>, |11>\} |01>", "cannot be multiplied"),
        (r"\{|i>|j> : i, j ∈ Z_2\} - \{|0>|0>\}", "subtracted from"),
        ("|0>_B|1>_A\n|0>|1>", "give this one subscripts"),
        ("0.3  |00> + |11>\n0.7  |00> - |11>", "first column"),
        ("|i>|j>|0>, i, j ∈ Z_3\n|i>|j>|1>, i, j ∈ Z_3\nwhere i ≠ j", "which states"),
        ("|i_1>|i_2>, i_1 ∈ Z_2, i_2 ∈ Z_2", "one letter"),
        ("|0>|0> and cyclic permutations", "unknown name 'cyclic'"),
        ("|0>|0>, |1>|1>, ..., |4>|4>", "dots are filled in only"),
        (r"A = \{|0>|0>\} \\ U = A \cup B", "union"),
        (r"|\bar{0}>|1>", "unknown ket"),
        (r"|0^\perp>|1>", "unknown ket"),
        ("|0>(|0> + ω_3^k|1>), k = 0–2", "range or a difference"),
        ("|0>|k>, k = 3, ..., 1", "equal steps"),
        ("|0>|k>, k = 1, 2, 4, ..., 8", "equal steps"),
        ("|0>|k>, k = 0, 1, ...", "first and a last"),
        ("|0>|k>, k ∈ [3]", "cannot read the set"),
        ("|0>|k>, k ∈ Z_3^*", "cannot read the set"),
        ("|0>(|0> + a|1>), a = 0,6", "two values or one"),
        ("|i>|0>", "give i a range"),
        ("|d-1>|0>", "pass -d"),
        ("|0>(|0> + (-1)i|1>), i = 0, 1", "applies to no state"),
        ("|k>(|0> + (-1)k|1>), k = 0, 1", "missing between"),
        ("|i>(|0> + i|1>), i = 0, 1", "index or the imaginary unit"),
        ("|j>(|0> + ω_3^jk|1>), j, k = 0, 1", "whole exponent"),
        ("|i+j>|0>, i, j = 0, 1", "superposition or one level"),
        ("|i-j>|0>, i, j = 0, 1", "superposition or one level"),
        ("|1-i>|0>, i = 0, 1", "superposition or one level"),
        ("|i+(i+1)>|0>, i = 0, 1", "superposition or one level"),
        ("|(d-1)-1>|0>, d = 4", "superposition or one level"),
        ("|i±1>|0>, i = 2, 3", "superposition or two levels"),
        ("|d-2+d-1>|0>, d = 5", "superposition or one level"),
        ("|d-3±k>|0>, d = 5, k = 1, 2", "superposition or two levels"),
        ("|i>|0>, i = d-1, ..., d-3, d = 4", "equal steps"),
        ("|i>|0>, i < 2\n|i>|1>, i ≥ 2, i = 0, 1, 2", "hold here too"),
        ("|i>|i+1>\n|i>|i+2>, i = 0, 1, 2 (mod 3)", "modulo 3"),
        (r"|0>\sum_{j=0}^{1/2}|j>", "^line 1: .*whole number"),
        ("|0+d-1>|0>, d = 3", "one level or two"),
        ("|0-i>|0>, i = 0, 1", "one level twice for i = 0"),
        ("|i-1>|0>, i = 0, 1", "no level"),
        ("|d/2>|0>, d = 3", "whole number"),
        ("|i>|i+1>, i ∈ Z_3", "modulo 3"),
        ("|i>|i+1>, i = 0, ..., d-1, d = 3", "modulo 3"),
        ("|i>|i+1>, i = 1, 2, 3 (mod 3)", "count from 1, but mod"),
        ("|i>|i⊕1>, i = 0, 1", "needs its modulus"),
        ("|i>|0>, i = 0, 1\n|i>|1>\n|i>|2>, i = 1, 2", "line 1 or of line 3"),
        ("|i>|j>, i, j ∈ Z_3, 0 ≤ i < j ≤ 2", "ranges overlap"),
        ("|i>|j>|k>, i, j, k ∈ Z_2, i ≠ j ≠ k", "only neighbours"),
        ("|η_i> = |0> + (-1)^i|1>, i ∈ Z_2\n|η_2>|0>", "no definition covers"),
        ("|v_a> = |0>\n|v_1>|0>", "no definition covers"),
        ("|0>|0>\n|d-1>|1>, where d is odd\nd = 4", "assumes 'd is odd'"),
        ("|0>|0>\n|d-1>|1>\nif d is odd\nd = 4", "which states"),
        ("|0>(|0> + ... + (-1)^2|2>)", "two terms before"),
        ("|0>(|0> + 2|1> + ... + 4|3>)", "what the dots stand for"),
        ("|0>|0>, p = 0.3\n|1>|1>, p = 0.7", "prior"),
        ("|0>|0>\n|1>|1>\np_1 = 0.3\np_2 = 0.7", "prior"),
        ("|0>|0>\n|1>|1>\npriors: 0.3, 0.7", "each state its prior"),
        ("|0>|0>, prior 1\n|1>|1>", "every state a prior"),
        ("|0>|0>, prior 0.5\n|1>|1>, prior 0.2", "sum to 0.7"),
        ("|0>|0>, prior -0.5\n|1>|1>, prior 1.5", "between 0 and 1"),
        ("{|0>|0>, |1>|1>}, prior 0.5", "no state of its own"),
        ("|i>|j>, i, j ∈ Z_100", "limit of 5000 states"),
        ("|0>|i>, i ∈ Z_1000000000", "too many terms"),
        ("|0>|i>, i = 0, ..., 200", "limit of 128 levels"),
    ],
)
def test_what_has_two_readings_or_none_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_set(text)


def test_u_3_as_published():
    tiles = {
        "A}_1": r"|\xi_j\rangle_A |0\rangle_B |\eta_i\rangle_C",
        "A}_2": r"|\xi_j\rangle_A |\eta_i\rangle_B |2\rangle_C",
        "A}_3": r"|2\rangle_A |\xi_j\rangle_B |\eta_i\rangle_C",
        "B}_1": r"|\eta_i\rangle_A |2\rangle_B |\xi_j\rangle_C",
        "B}_2": r"|\eta_i\rangle_A |\xi_j\rangle_B |0\rangle_C",
        "B}_3": r"|0\rangle_A |\eta_i\rangle_B |\xi_j\rangle_C",
    }
    indices = r"(i,j) \in \left(\mathbb{Z}_2\times\mathbb{Z}_2\right)\setminus\{(0,0)\}"
    sums = map(r"\left( \sum_{{{0}=0}}^2 |{0}\rangle \right)_{1}".format, "ijk", "ABC")
    lines = [
        r"\begin{equation}\label{333} \begin{aligned}",
        *(rf"\mathcal{{{k} &:= \bigl\{{ {v} \mid {indices} \bigr\}}, \\" for k, v in tiles.items()),
        rf"|S\rangle &= {' '.join(sums)}. \end{{aligned}} \end{{equation}}",
        r"Here \(|\eta_i\rangle = |0\rangle + (-1)^i|1\rangle\) and "
        r"\(|\xi_j\rangle = |1\rangle + (-1)^j|2\rangle\) for \(i,j \in \mathbb{Z}_2\).",
    ]
    states = parse_set("\n".join(lines))
    names = [label.replace("_", "_k0_", 1).replace("S", "stopper") for label in states.labels]
    assert sorted(names) == sorted(upb(3).labels)
    assert_same_rays(states, [upb(3).vector(name) for name in names])
    assert set(states.subsets) == {"A1", "A2", "A3", "B1", "B2", "B3", "S"}


@pytest.mark.parametrize("d", [None, 4, 5, 6, 7])
def test_the_example_is_u_d_with_its_labels_and_subsets(d):
    states, built = parse_set((EXAMPLES / "u_d.txt").read_text("utf-8"), d=d), upb(d or 3)
    assert sorted(zip(states.labels, states.subsets, strict=True)) == sorted(
        zip(built.labels, built.subsets, strict=True)
    )
    assert_same_rays(states, [built.vector(label) for label in states.labels])


def test_pyramid_and_gentiles_as_formulas():
    pyramid = r"""
        |v_j> = \cos\frac{2\pi j}{5}|0> + \sin\frac{2\pi j}{5}|1> + h|2>, j = 0, \ldots, 4
        |p_j> = |v_j> \otimes |v_{2j \bmod 5}>, j = 0, \ldots, 4, h = \frac12\sqrt{1+\sqrt5}"""
    assert_same_rays(parse_set(pyramid), load_set("pyramid").amplitudes)
    gentiles = r"""
        V = \{|k> \sum_{j=0}^{d/2-1} \omega^{jm}|j+k+1> \mid k \in Z_d, 1 \le m < d/2\}
        H = \{(\sum_{j=0}^{d/2-1} \omega^{jm}|j+k>) |k> \mid k \in Z_d, 1 \le m < d/2\}
        stopper: \sum_{i=0}^{d-1} \sum_{j=0}^{d-1} |i>|j>
        where \omega = e^{4\pi i/d} (mod d)"""
    states, built = parse_set(gentiles, d=6), load_set("gentiles1", d=6)
    assert sorted(states.labels) == sorted(built.labels)
    assert_same_rays(states, [built.vector(label) for label in states.labels])


def test_what_is_assumed_is_said(caplog):
    parse_set("d = 4\n(|12> + |21>)_{B,C}\n|k>|k>, 1 ≤ k ≤ d-4")
    said = ["line 3 has no members", "count from 1", "d is 4", "B, C are A, B", "Entangled"]
    assert all(words in note for words, note in zip(said, caplog.messages, strict=True))


def test_the_other_examples():
    tiles, bell = load_set(EXAMPLES / "tiles.txt"), load_set(EXAMPLES / "bell_with_priors.txt")
    assert_same_rays(tiles, load_set("tiles").amplitudes)
    assert_same_rays(bell, [vector(state, (2, 2)) for state in BELL.split(",")])
    assert bell.priors.tolist() == [0.5, 0.25, 0.125, 0.125]


@pytest.mark.parametrize("d", [3, 4, 12])
def test_d_takes_the_place_of_the_line_that_gives_it(d):
    states = parse_set(FAMILIES["2d-1 states"][0], d=d)
    assert states.dims == (d, d)
    assert states.labels == tuple(f"φ_{n}" for n in range(1, 2 * d))
    np.testing.assert_allclose(
        states.amplitudes @ states.amplitudes.T, np.eye(2 * d - 1), atol=1e-12
    )


@pytest.mark.parametrize(("d", "cause"), [(3, "does not use d"), (0, "from 1"), (2.5, "whole")])
def test_a_d_that_cannot_apply_is_refused(d, cause):
    with pytest.raises(InputError, match=cause):
        parse_set("|0>|1>", d=d)


def test_labels_subsets_and_priors_of_families():
    states = parse_set(
        "|ψ_{ij}> = |i>|j>, i, j ∈ Z_2, prior (1+i)/12\nb: |2>|k>, k = 0, 1 (prior = 0.25)"
    )
    assert states.labels == (*(f"ψ_{i}{j}" for i, j in product("01", "01")), "b_k0", "b_k1")
    assert states.subsets == ("ψ_ij",) * 4 + ("b",) * 2
    np.testing.assert_allclose(states.priors * 12, [1, 1, 2, 2, 3, 3])
