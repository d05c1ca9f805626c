"""Pastes from theses, lecture notes, documentation and forums, with the sentences around them."""

import numpy as np
import pytest

from locc_circuits import InputError, load_set, parse_set
from locc_circuits.readers import format_states

BELL = "|00>+|11>, |00>-|11>, |01>+|10>, |01>-|10>"
TILES = "|0>|0-1>, |0-1>|2>, |2>|1-2>, |1-2>|0>, |0+1+2>|0+1+2>"
PAIR = "|00>+|11>, |00>-|11>"

# Each paste, and the same set in plain kets.
PASTES = {
    "thesis": (
        r"""\section{The Tiles basis}\label{sec:tiles}
        Let $\mathcal{X} = \mathbb{C}^3$ and $\mathcal{Y} = \mathbb{C}^3$ be Alice's and Bob's
        spaces. Bennett et al.~\cite{upb} found the following five states in
        $\mathcal{X} \otimes \mathcal{Y}$:
        \begin{equation}\label{eq:tiles}
        \setlength{\arraycolsep}{1em}
        \begin{array}{ll}
          \ket{\phi_1} = \ket{0}\left(\frac{\ket{0}-\ket{1}}{\sqrt{2}}\right), &
          \ket{\phi_2} = \left(\frac{\ket{0}-\ket{1}}{\sqrt{2}}\right)\ket{2}, \\[4mm]
          \ket{\phi_3} = \ket{2}\left(\frac{\ket{1}-\ket{2}}{\sqrt{2}}\right), &
          \ket{\phi_4} = \left(\frac{\ket{1}-\ket{2}}{\sqrt{2}}\right)\ket{0}, \\[4mm]
          \multicolumn{2}{c}{\ket{\phi_5} = \frac{1}{3}(\ket{0}+\ket{1}+\ket{2})
            (\ket{0}+\ket{1}+\ket{2}).}
        \end{array}
        \end{equation}
        The state $\ket{\phi_5}$ is called the \emph{stopper} (see Figure~\ref{fig}), and
        $\langle\phi_i|\phi_j\rangle = 0$ for $i \neq j$.""",
        TILES,
    ),
    "minipages": (
        r"""\begin{figure}[ht]\centering
        \begin{minipage}[t]{0.45\textwidth}
        \[ \ket{a} = \ket{00} + \ket{11} \]
        \end{minipage}\hfill
        \begin{minipage}{.45\linewidth}
        \[ \ket{b} = \ket{00} - \ket{11} \]
        \end{minipage}
        \caption{Two Bell states.}
        \end{figure}""",
        PAIR,
    ),
    "theorem": (
        r"""\begin{theorem}[Yu and Oh]
        In $\mathbb{C}^d \otimes \mathbb{C}^d$ with $d = 3$, the $d-1$ states
        \[ |\psi_n\rangle = |n\rangle|0-n\rangle, \quad n = 1, \dots, d-1, \]
        together with the stopper $|S\rangle = |0+1+2\rangle|0+1+2\rangle$, are orthogonal.
        \end{theorem}""",
        "|1>|0-1>, |2>|0-2>, |0+1+2>|0+1+2>",
    ),
    "range in a later sentence": (
        r"""Put $\omega = e^{2\pi i/3}$ and consider
        $$|\psi_k\rangle = \sum_{j=0}^{2} \omega^{jk} |jj\rangle.$$
        The index takes the values $k = 0, 1$. Both states have Schmidt rank $r = 3$.""",
        "|00>+|11>+|22>, |00>+w_3|11>+w_3^2|22>",
    ),
    "parity in a sentence": (
        r"""Suppose that $d = 4$, so that $d$ is even, and take $$|0>|d/2>, |d-1>|0>.$$""",
        "|0>|2>, |3>|0>",
    ),
    "macros": (
        r"""\newcommand{\ket}[1]{\ensuremath{\left\lvert #1 \right\rangle}}
        \newcommand*\half{\tfrac{1}{\sqrt 2}}   % a comment
        \def\ot{\otimes} \def\kk#1#2{\ket{#1}\ot\ket{#2}}
        \newcommand{\pair}[2][+]{\half\bigl(\kk00 #1
            \kk{#2}{#2}\bigr)}
        \newcommand{\be}{\begin{equation}}\newcommand{\ee}{\end{equation}}
        The states are \be \pair{1}, \quad \pair[-]{1}. \ee""",
        PAIR,
    ),
    "paired delimiter": (
        r"\DeclarePairedDelimiter\kt{\lvert}{\rangle} \kt*{01}, \kt{10}",
        "|01>,|10>",
    ),
    "reStructuredText": (
        r"""Bell states
===========

Consider the following four states :cite:`Bell` of two qubits, with :math:`N = 4`:

.. math::
    :label: bell

    \begin{aligned}
    |\psi_0 \rangle = \frac{|00\rangle + |11\rangle}{\sqrt{2}}, &\quad
    |\psi_1 \rangle = \frac{|00\rangle - |11\rangle}{\sqrt{2}}, \\
    \end{aligned}

    |\psi_2 \rangle = \frac{|01\rangle + |10\rangle}{\sqrt{2}}

.. math:: |\psi_3 \rangle = \frac{|01\rangle - |10\rangle}{\sqrt{2}}.

Each is chosen with probability :math:`1/4`, and :code:`opt` finds the value.""",
        BELL,
    ),
    "Markdown list": (
        r"""## Task

**Input:** two qubits in one of the four [Bell states](https://example.org/bell).

* 0 if they were in the state $\ket{\Phi^{+}} = \frac{1}{\sqrt{2}} \big(\ket{00} + \ket{11}\big)$,
* 1 if they were in the state $\ket{\Phi^{-}} = \frac1{\sqrt2} \big(\ket{00} - \ket{11}\big)$,
- the state $\ket{\Psi^{+}} = \ket{01} + \ket{10}$ gives 2,
- **$\ket{\Psi^{-}} = \ket{01} - \ket{10}$** (the singlet).""",
        BELL,
    ),
    "Markdown table": (
        r"""| Name | State | Probability | Note |
|:---|:---:|---|---|
| $\vert\Phi^+\rangle$ | $\frac{1}{\sqrt2}(|00\rangle + |11\rangle)$ | 3/4 | in phase |
| minus | (\|00⟩ − \|11⟩)/√2 | 0.25 | out of phase |""",
        "|00>+|11>, prior 3/4, |00>-|11>, prior 1/4",
    ),
    "table of parties": (
        r"""\begin{tabular}{c|cc} \hline
         & Alice & Bob \\ \hline
        $\psi_1$ & $\ket{0}$ & $\ket{0}+\ket{1}$ \\
        $\psi_2$ & $\ket{2}$ & $\ket{1}$ \\ \hline
        \end{tabular}""",
        "|0>|0+1>, |2>|1>",
    ),
    "forum": (
        r"""I'm new. Alice and Bob are given either $|00\rangle$ or $|1+\rangle$, written in
        the basis $\{|0\rangle, |1\rangle\}$, where $|\pm\rangle = |0\rangle \pm |1\rangle$.
        Can they tell which, even if they can't talk? Thanks!""",
        "|00>, |1+>",
    ),
    "brackets in a sentence": (
        "Take $|HV>$, where $|H>$ ($|V>$) is horizontal (vertical).",
        "|01>",
    ),
    "abbreviations": (
        r"""Let $ω$ be a cube root of 1, i.e., $ω = e^{2πi/3}$. We omit normalisation in
        $\{|00> + ω|11>, |{+}{-}>\}$. Alice measures $\{|0>, |1>\}$ and gets $|0>$.""",
        "|00> + w_3|11>, |+,->",
    ),
    "table in a display": (r"\[ \begin{tabular}{cc} $|00>$ & $|11>$ \end{tabular} \]", "|00>,|11>"),
    "named pairs side by side": ("|u> = |00>+|11>\nφ = |u> |u>", "|0000>+|0011>+|1100>+|1111>"),
    "two copies": ("Let $$|a> = |01>$$ and consider $|a>^{⊗2}$.", "|0101>"),
    "quotation marks": ("The ``twin'' or `pair' states $|00>$\nand `also' $|11>$.", "|00>, |11>"),
    "link": ("See `the notes on this <https://example.org>`_ for :math:`|01>`.", "|01>"),
    "columns beside kets": ("a = |00> + |11>, b = (1, 0, 0, -1)^T", PAIR),
    "projector on a product": ("|0>|+><0|<+|, |1>|-><-|<1|", "|0+>, |1->"),
    "code in a forum": (
        "My states are these:\n\n```\n|00> + |11>\n|00> - |11>\n```\nAny idea?",
        PAIR,
    ),
    "holders in the usual order": (
        "Alice holds the first qubit and Bob the second qubit of $|01>$.",
        "|01>",
    ),
    "harmless words": (
        "In instances of $|00>, |11>$, messages are exchanged about the weight of her half.",
        "|00>, |11>",
    ),
    "three holders": ("Alice, Bob and Charlie share $|011>$.", "|011>"),
    "holders by subscripts": ("Alice has the first two qubits of $|110>_{A_1 A_2 B}$.", "|3>|0>"),
    "docstring": (".. math::\n    |00> ± |11>\n\n:param idx: The number of a state.", PAIR),
    "backticks": ("Take `|00> + |11>` and `|00> - |11>` as inputs.", PAIR),
    "wiki": (
        ":<math>|a\\rangle = |00\\rangle + |11\\rangle</math> (1)\n"
        ":<math>|b\\rangle = |00\\rangle - |11\\rangle</math> (2)",
        PAIR,
    ),
    "a line that introduces": ("The two states are:\n|00> + |11>\n|00> - |11>", PAIR),
    "remarks in a display": (
        r"""\begin{align} |a> &= |00> + |11> && \text{(in phase)} \\
        |b> &= |00> - |11> \quad \text{the other one} \end{align}""",
        PAIR,
    ),
    "wrapped inline": ("$|a> = (|0> + |2>)\n(|1> - |2>)$,\n$|b> = |1>|0>$", "|0+2>|1-2>, |1>|0>"),
    "uniform priors": (r"Let $$|00>, |11>$$ occur with $p_1 = p_2 = 1/2$.", "|00>, |11>"),
    "priors in words": (
        r"She sends $|00>$ with probability $1/3$ and $|1+>$ with probability $\frac23$.",
        "|00>, prior 1/3, |1+>, prior 2/3",
    ),
    "pairs": (r"\{(|00>, \frac13), (|++>, \frac23)\}", "|00>, prior 1/3, |++>, prior 2/3"),
    "pairs, prior first": (
        r"\eta = \{(p_k, |k>|k>)\}_{k=0}^1, p_0 = 0.2, p_1 = 0.8",
        "|00>, prior 0.2, |11>, prior 0.8",
    ),
    "factors as columns": (
        r"""|u> = \begin{pmatrix} 3 \\ 4 \end{pmatrix},
        |v> = \frac15 \left[\begin{array}{c} 4i \\ -3 \\ \end{array}\right]
        |u>|u>, |v>|v>""",
        "(3|0>+4|1>)(3|0>+4|1>), (4i|0>-3|1>)(4i|0>-3|1>)",
    ),
    "columns keep their length": (r"(1,0,0)^T \otimes \binom{0}{1}", "dims: 3 x 2\n|0>|1>"),
    "named rows": ("u = (1, -1, 0), v = (0, 0, 1)\nu ⊗ v, v ⊗ u", "|0-1>|2>, |2>|0-1>"),
    "states as columns": (
        r"""\psi_\pm = \frac{1}{\sqrt2}\begin{bmatrix} 1 \\ 0 \\ 0 \\ \pm 1 \end{bmatrix}""",
        PAIR,
    ),
    "columns in a basis": (
        "In the standard basis $|00>, |01>, |10>, |11>$, they are $$(1,0,0,1)^T, (1,0,0,-1)^T$$",
        PAIR,
    ),
    "columns with dims": ("dims: 2 x 3\n[0, 0, 1, 0, 0, 0]^T", "dims: 2 x 3\n|0>|2>"),
    "a column in a chain": (
        r"""|0> = \begin{pmatrix} 1 & 0 \end{pmatrix}^\top, |1> = (0, 1)^T
        |\psi> = |\Psi^-> = |01> - |10> = \begin{pmatrix} 0 \\ 1 \\ -1 \\ 0 \end{pmatrix}""",
        "|01> - |10>",
    ),
    "polarisations": (r"|D> = |H> + |V>, |HV> - |VH>, |D>_A|H>_B", "|01>-|10>, |+0>"),
    "spins": (r"\ket{\uparrow\downarrow} + \ket{\downarrow\uparrow}, |↑↑⟩", "|01>+|10>, |00>"),
    "atoms": ("|gg> + i|e,e>", "|00> + i|11>"),
    "levels with subscripts": ("|s_u> = |0>, |s_d> = |1>\n|s_us_d> + |s_ds_u>", "|01> + |10>"),
    "parties inside a ket": ("|0_A 1_B> + |0_B1_A>", "|01> + |10>"),
    "label after a ket": (r"|χ>_{1,2} = |1>|0 \pm 2> \\ |χ>_3 = |0>|1>", "|1>|0±2>, |0>|1>"),
    "name after a state": (r"|00> + |11> \equiv |\Phi>", "|00> + |11>"),
    "subset": (
        r"S = \{|0>|1>, |1>|0>\} \subset \mathbb{C}^3 \otimes \mathbb{C}^{4}",
        "dims: 3 x 4\n|01>, |10>",
    ),
    "subset in words": ("{|01>, |10>} subset of C^3 x C^3", "dims: 3 x 3\n|01>, |10>"),
    "in a space": ("|01>, |10> in C^3 x C^3", "dims: 3 x 3\n|01>, |10>"),
    "in a power": (r"|a> = |011> \in (\mathbb{C}^3)^{\otimes 3}", "dims: 3 x 3 x 3\n|011>"),
    "in named spaces": (r"|a> = |01> \in \mathcal{H}_A \otimes \mathcal{H}_B", "|01>"),
    "sum over the levels": (
        "dims: 3 x 3\n∑_t ω_3^{kt}|t>|t>, k = 0, 1",
        "|00>+|11>+|22>, |00>+w_3|11>+w_3^2|22>",
    ),
    "sum up to d": ("d = 2\n∑_{i,j} (-1)^{ij} |ij>", "|00>+|01>+|10>-|11>"),
    "two subsystems each": (
        "(|00>+|11>)_{A_1B_1} (|00>+|12>)_{A_2B_2}",
        "|0,0> + |1,2> + |2,3> + |3,5>",
    ),
    "two subsystems in a space": ("|1>_A|0>_B|1>_{A'}|1>_{B'} ∈ C^4 ⊗ C^4", "dims: 4 x 4\n|3>|1>"),
    "subsystems on the name": ("|ψ>_{A_1 B_1 A_2 B_2} = |1011>", "dims: 4 x 4\n|3>|1>"),
    "levels as words": ("|up> = |0>, |down> = |1>\n|up down> - |down,up>", "|01> - |10>"),
    "subsystems kept apart": ("dims: 2 x 2 x 2\n|1>_{A_1}|0>_{B_1}|1>_{A_2}", "|110>"),
    "one letter for all": ("|1>_{A_1}|0>_{A_2}|1>_{A_3}", "|101>"),
    "a half is a half": ("|00> + a|11> + 2\\frac{3}{2}|22>, a = 1/2", "|00> + 0.5|11> + 3|22>"),
}


@pytest.mark.parametrize("case", PASTES)
def test_a_paste_is_read_as_its_writer_meant(case):
    states, plain = map(parse_set, PASTES[case])
    assert (states.dims, len(states)) == (plain.dims, len(plain))
    overlaps = np.sum(states.amplitudes.conj() * plain.amplitudes, axis=1)
    np.testing.assert_allclose(np.abs(overlaps), 1, atol=1e-12)
    np.testing.assert_allclose(states.priors, plain.priors)


FAMILY = r"Take $$|i>|j>, \quad i, j \in Z_3.$$ "
NAMED = r"Define $$|a> = |00>, |b> = |01>, |c> = |11>.$$ "


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Take $$|0>|1>|2>$$ and its cyclic permutations.", "'cyclic' in .* may change the set"),
        ("We have two copies of $$|00>, |11>$$", "'copies'"),
        (FAMILY + "Sums are taken modulo three.", "'modulo'"),
        (FAMILY + "We keep those that obey $i \\neq j$.", "restrict the states, or is it a remark"),
        (FAMILY + "For $i \\neq j$ they are not symmetric.", "restrict the states"),
        (FAMILY + "We need $\\gcd(i; j) = 1$ too.", "restrict the states"),
        (FAMILY + "Here $i$ and $j$ differ.", "'differ' in"),
        (FAMILY + "We drop the last one.", "'drop' in"),
        (NAMED + "Take the first two of them.", "'the first two of' in"),
        (NAMED + "We ignore the last one.", "'ignore the last' in"),
        ("Take $|00>$, $|11>$, and so on.", "'and so on' in"),
        ("Take $|00> + |11>$ and the three other Bell states.", "'and the three other' in"),
        ("Take $|01>$, $|1+>$ and their orthogonal complement.", "complement' in"),
        ("The states $|00> ± |11>$ are mixed with white noise.", "'mixed with' in"),
        ("Bob applies a Hadamard gate to each of $|00>$ and $|11>$.", "may change the set"),
        ("Take $|k>|k>$ for $k = 0, ..., 3$, where $k$ is prime.", "'is prime' in"),
        (FAMILY + "The two indices are never equal.", "may change the set"),
        (NAMED + "They are sent in the ratio 2:1:1.", "'in the ratio' in"),
        (NAMED + "The first has probability one half.", "may give priors"),
        (NAMED + "The first is sent in 70 percent of the runs.", "may give priors"),
        ("Alice holds the first two qubits of $|000> ± |111>$.", "'first two qubits' may say who"),
        ("In $|0011> ± |1100>$, qubits $1$ and $3$ are hers.", "who holds what"),
        ("Alice and Bob share $|0000> ± |1111>$.", "names 2 parties, but .* 4 parties"),
        ("Take $|000> ± |111>$ across the bipartition $AB|C$.", "who holds what"),
        (NAMED + "The first qubit is Bob's.", "'first qubit is Bob' may say who"),
        ("Take $cos θ|00> ± sin θ|11>$ with $θ = 30$ degrees.", "'degrees' in"),
        (r"\cos(30^\circ)|00> + |11>", "in radians"),
        (FAMILY + "Here $|3>$ is identified with $|0>$.", "'is identified with' in"),
        (FAMILY + "They are not both zero.", "'not both' in"),
        (NAMED + "Bob's ket is written first.", "'written first' in"),
        ("The state $|00>$ is never sent, unlike $|01>$.", "'is never' in"),
        ("Take $|00> + |11>$ and its images under the Pauli operators.", "'its images under' in"),
        ("|00>, |11>\nCan they be told apart", "'Can they be told apart' is prose"),
        (r"\end{} |00> + \end{pmatrix}", "ends too soon"),
        (FAMILY + "Here the index $i$ is odd.", "restrict the states"),
        ("Take $$|0>|d-1>$$ with $d = 4$, which works for odd $d$.", "assumes"),
        (NAMED + "They are given either $|a>$ or $|b>$.", "only the states that this sentence"),
        (NAMED + "They also hold $|τ> = |00> + |11>$.", "only mention it"),
        (NAMED + "The resource is $$|00> + |11>.$$", "only mention it"),
        (NAMED + "After her measurement they have $$|10>.$$", "only mention it"),
        (NAMED + "Their probabilities are $1/2$, $1/4$ and $1/4$.", "may give priors"),
        ("She sends $|00>$ and $|11>$, with probabilities $1/3$ and $2/3$.", "may give priors"),
        ("It is a superposition of $|00>$ and $|11>$.", "'superposition of'"),
        ("Take $|00>$ minus $|11>$.", "'minus'"),
        (NAMED + "Note that $|a> + |b>$ is a product.", "only mention it"),
        (NAMED + "The first is sent 30% of the time.", "may give priors"),
        ("Take $$|k>|k>$$ with $k = 0$, $1$ or $2$.", "'or' in"),
        (NAMED + "We set $p_1 = 1/2$ for the first.", "each state its prior"),
        (NAMED + "They lie in $C^2 ⊗ C^2$, or in $C^3 ⊗ C^3$.", "names the space"),
        ("Take the states $$|00>, |11>$$ in the basis |0>, |1>.", r"'in the basis \|0>' is prose"),
        ("For instance |00> + |11>", "unknown name 'instance'"),
        ("|00> + \\myphase|11>", r"\\myphase'; if it is your macro"),
        (r"\def\a{\a\a} \a|00>", r"macro \\a expands without end"),
        (r"\proj{" * 40 + "0" + "}" * 40, "expands without end"),
        ("|χ1i = |2i(|0i − |1i),\n|χ2i = |0i|2i.", "copied from a PDF"),
        ("j0i j1i + j1i j0i", "copied from a PDF"),
        ("|m> = |00> + |11>\n(X ⊗ I)|m>", "operators are not applied"),
        ("|00> + (I ⊗ I)|11>", "operators are not applied"),
        (r"\sigma_x|00>", "operators are not applied"),
        (r"\begin{pmatrix} 1 & 0 \\ 0 & 1 \end{pmatrix}|00>", "is a matrix"),
        ("(1, 0, 0, 0, 0, 1)^T", "which parties share"),
        ("(1, 0)^T|0>, |2>|1>", "column of 2 entries"),
        ("(1, 0, 0)^T|1>, |2>|2>", "column of 3 entries"),
        ("|0> = (0, 1)^T\n|00>", "is level 0"),
        ("|H>|V> + |0>|1>", "which level is .H>"),
        ("|H>|V> + |D>|A>", r"unknown ket \|D>"),
        ("∑_j |j>|j>", "a sum needs its range"),
        ("dims: 2 x 3\n∑_j |j>|j>", "a sum needs its range"),
        ("|0>|3> ∈ C^2 ⊗ C^2", "no level 3"),
        ("|0>|k>, k = 0/1", "several values or a division"),
        ("|00> + (-1)^k|11>, k = 1/2", "several values or a division"),
        ("|00> + s|11>, s = +1/-1", "several values or a division"),
        ("|0>|k>, k ∈ {0/1/2}", "several values or a division"),
        ("|00> + 1½|11>", "mixed number or a product"),
        (r"|00> + 2\tfrac{1}{3}|11>", "mixed number or a product"),
        ("| in | out |\n|---|---|\n| $|00>$ | $|01>$ |", "several columns"),
        ("| state | x |\n|---|---|\n| $|00>$ | 0.3 |\n| $|11>$ | 0.7 |", "is 0.3 a prior"),
        ("|00><11| + |11><00|", "sum of projectors"),
        ("ρ = |a><a| + |11><11|\n|a> = |00>, |b> = |01>", "only short for"),
        ("|00><00| - |11><11|", "positive"),
        ("|00><00| + |11>", "ket to a projector"),
        ("|v> = |00> + |11>\n|v><v| + |01><01|", "normalised or not"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_doubtful_paste_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_set(text)


def test_a_notice_quotes_what_was_skipped(caplog):
    parse_set("Alice and Bob hold one of\n$$|00>, |11>,$$\nwhere $N = 2$ is the count.")
    (notice,) = caplog.messages
    assert 'line 1, "Alice and Bob hold one of"; line 3, "N = 2 ... is the count."' in notice


def test_labels_come_from_scripts_and_tables():
    assert parse_set(PASTES["label after a ket"][0]).labels == ("χ_1", "χ_2", "χ_3")
    assert parse_set(PASTES["Markdown table"][0]).labels == ("Φ^+", "minus")


@pytest.mark.parametrize("words", ["two qutrits", "three-dimensional systems", "a $3×3$ system"])
def test_a_notice_says_that_words_do_not_set_the_dimensions(words, caplog):
    assert parse_set(f"Take $|01>$ and $|10>$ in {words}.").dims == (2, 2)
    assert "speaks of 3 levels, but the levels in use span 2 x 2" in caplog.text


def test_parties_groups_subsystems():
    states = parse_set("Alice and Bob share $|1,0,1,1>$.", parties="AC,BD")
    assert format_states(states) == ["dims: 4 x 4", "psi1: |3>|1>"]


def test_a_sum_of_projectors_is_a_mixed_state():
    states = parse_set(
        r"""|v> = (|01> - |10>)/√2
        \rho = \frac14 \ketbra{00}{00} + \frac34 |v\rangle\langle v|
        \sigma = |0><0| ⊗ ∑_{j=0}^1 |j><j|"""
    )
    singlet = np.array([0, 1, -1, 0]) / np.sqrt(2)
    expected = np.diag([0.25, 0, 0, 0]) + 0.75 * np.outer(singlet, singlet)
    np.testing.assert_allclose(states.density("ρ"), expected, atol=1e-12)
    np.testing.assert_allclose(states.density("σ"), np.diag([0.5, 0.5, 0, 0]), atol=1e-12)


def test_a_mixed_set_reads_back():
    states = load_set("werner", d=3)
    read = parse_set("\n".join(format_states(states)))
    assert read.labels == states.labels
    for label in states.labels:
        np.testing.assert_allclose(read.density(label), states.density(label), atol=1e-12)
