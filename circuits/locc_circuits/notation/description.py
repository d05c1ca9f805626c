"""`describe`: a protocol as numbered steps or as a proof, in the notation of papers."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby

from locc_circuits.errors import InputError
from locc_circuits.model import Fourier, Hadamard, Protocol
from locc_circuits.notation.dialects import Latex, PlainText
from locc_circuits.notation.labels import pluralise
from locc_circuits.notation.latex_source import AMS, wrap_latex
from locc_circuits.notation.numbering import Outline, ProseLine, list_steps
from locc_circuits.notation.proof import ProofWriter, check_printable
from locc_circuits.notation.recognition import SharedEndings, without_false_moves
from locc_circuits.notation.remarks import (
    BEST_GUESS,
    IN_FULL,
    about_the_cost,
    about_the_priors,
    about_the_states,
    measure_performance,
    state_theorem,
)
from locc_circuits.notation.rounds import by_rounds
from locc_circuits.notation.sentences import Sentences
from locc_circuits.sources import ProtocolSource, resolve_protocol

_WIDTH = 100
_REACHED = "Reached is the probability that a run gets as far as the round."
_CONVENTIONS = (
    "Every outcome is announced. Each state is given up to a factor, and only when it changes."
)
_NEVER_ERRS = "After these steps, no state can give outcomes that name another."
_AIMS = {
    "identify": "",
    "subset": " The aim is to name the subset.",
    "unambiguous": " The aim is to name the state or to abstain, and never to err.",
    "exclude": " The aim is to name a state that was not prepared.",
}
_RAGGED = r"\rightskip=0pt plus 1fil\relax"  # in REVTeX, \raggedright would undo a list's margin
# A list whose items hang, so that a long formula breaks within any column.
_DISPLAY = (
    r"\begin{list}{}{\leftmargin=2.5em \itemindent=-1.5em \topsep=2pt \partopsep=0pt \itemsep=0pt "
    rf"\parsep=0pt}}{_RAGGED}"
)

# What each term means, as text and as LaTeX.
_KEY: dict[object, tuple[str, str]] = {
    Fourier: (
        "In the Fourier basis of n levels from s, outcome f is the sum over t of "
        "exp(2 pi i f t / n) |s+t>. Outcome n is any other level.",
        r"In the Fourier basis of $n$ levels from $s$, outcome $f$ is "
        r"$\sum_t e^{2\pi\mathrm{i} f t/n}|s+t\rangle$. Outcome $n$ is any other level.",
    ),
    Hadamard: (
        "In the Hadamard basis each binary digit of the level is read as + (0) or - (1).",
        r"In the Hadamard basis each binary digit of the level is read as $+$ (0) or $-$ (1).",
    ),
    "erase": (
        "To erase a copy of g(x), read each of its binary digits as + (0) or - (1), with outcome "
        "m. The correction multiplies |x> by (-1)^(m.g(x)).",
        r"To erase a copy of $g(x)$, read each of its binary digits as $+$ (0) or $-$ (1), with "
        r"outcome $m$. The correction multiplies $|x\rangle$ by $(-1)^{m\cdot g(x)}$.",
    ),
    "root": (
        "The symbol w_n stands for exp(2 pi i / n).",
        r"The symbol $\omega_n$ stands for $e^{2\pi\mathrm{i}/n}$.",
    ),
    "decimal": ("Decimal coefficients are rounded.",) * 2,
    "weak copy": (
        "In a weak copy, R is the reflection cos(pi/8) Z + sin(pi/8) X.",
        r"In a weak copy, $R$ is the reflection $\cos(\pi/8)\,Z + \sin(\pi/8)\,X$.",
    ),
    "weak erase": (
        "To erase a weak copy of g(x), apply R and read its level m. The correction multiplies "
        "|x> by (-1)^(m g(x)).",
        r"To erase a weak copy of $g(x)$, apply $R$ and read its level $m$. The correction "
        r"multiplies $|x\rangle$ by $(-1)^{m g(x)}$.",
    ),
}


def describe(
    protocol: ProtocolSource,
    *,
    latex: bool = False,
    fragment: bool = False,
    full: bool = False,
    proof: bool = False,
) -> str:
    r"""Write a protocol as numbered steps, with measurements in the paper's P[...; ...] notation.

    Args:
        protocol: a protocol, the name of a built-in one, or the path of a protocol file.
        latex: give a LaTeX document, not plain text.
        fragment: give only the document's body, to `\input`. It needs amsmath and amssymb.
        full: list every branch of a deep tree of numerical measurements, such as an optimised
            protocol. By default such a tree is summarised in a table of its rounds.
        proof: give a theorem and its proof, with the states that each outcome leaves. The states
            and the theorem's numbers come from the exact evolution.

    Raises:
        InputError: for `fragment` without `latex`, or a protocol too dense to print as a proof.

    >>> print(describe("thm2").splitlines()[2])
    1. Alice and Bob share an EPR pair (1 ebit) in a1 and b1.
    """
    if fragment and not latex:
        raise InputError("a fragment is part of a LaTeX document; ask for LaTeX too")
    protocol = resolve_protocol(protocol)
    wording = Sentences((Latex if latex else PlainText)(protocol.states.subsets), protocol.task)
    if proof:
        body = _write_proof(protocol, wording, latex=latex)
    else:
        body = _write_steps(protocol, wording, latex=latex, full=full)
    if latex:
        return wrap_latex(body, [AMS], fragment=fragment)
    return "\n".join(body).rstrip() + "\n"


def _write_steps(protocol: Protocol, wording: Sentences, *, latex: bool, full: bool) -> list[str]:
    states, dialect = protocol.states, wording.dialect
    summary = None if full else by_rounds(protocol)
    steps = without_false_moves(summary.opening if summary else protocol.steps)
    outline = Outline(wording, SharedEndings(protocol, steps))
    after = list_steps(outline, steps)
    outline.finish()
    if summary:
        sentence, *table = wording.rounds(summary.rounds)
        outline.add(
            after, [ProseLine(sentence), *(ProseLine(row, is_displayed=True) for row in table)]
        )
    title = (
        f"Protocol {dialect.words(protocol.name)} for {dialect.label(states.name)}: "
        f"{len(states)} {pluralise('state', len(states))} in {dialect.dims(states.dims)}. "
        f"Every outcome is announced.{_AIMS[protocol.task]}"
    )
    heading = [title, *about_the_states(states), *about_the_priors(states, dialect)]
    key = _explain_terms(wording.terms | _list_number_terms(dialect), latex=latex)
    key += about_the_cost(protocol)
    key += map(dialect.words, [_REACHED, BEST_GUESS, IN_FULL] if summary else [])
    entries = [
        [ProseLine(f"After {after}:"), *lines] if after else lines
        for after, lines in outline.headed_entries()
    ]
    if latex:
        items = (line for entry in entries for line in (r"\item", *_write_latex(entry)))
        start = rf"\noindent {' '.join(heading)}", rf"\begin{{enumerate}}{_RAGGED}"
        return [*start, *items, r"\end{enumerate}", *key]
    digits = len(str(len(entries)))
    numbered = (
        line
        for number, entry in enumerate(entries, start=1)
        for line in _write_text(entry, f"{number:>{digits}}. ", " " * (digits + 2))
    )
    return [title, *map(_wrap, heading[1:]), "", *numbered, "", *map(_wrap, key)]


def _write_proof(protocol: Protocol, wording: Sentences, *, latex: bool) -> list[str]:
    check_printable(protocol)
    steps = without_false_moves(protocol.steps)
    outline = Outline(wording, SharedEndings(protocol, steps))
    writer = ProofWriter(protocol, outline)
    writer.write(steps)
    performance = measure_performance(protocol)
    errs = any(leaf in outline.endings for leaf in performance.erring_leaves)
    outline.finish([] if errs else [_NEVER_ERRS])
    theorem = state_theorem(protocol, performance, writer.supplied, wording.dialect)
    remarks = about_the_priors(protocol.states, wording.dialect) + about_the_cost(protocol)
    remarks += _explain_terms(_list_number_terms(wording.dialect), latex=latex)
    key = _explain_terms(wording.terms, latex=latex)
    definitions = writer.lists.definitions + list(map(ProseLine, remarks))
    paragraphs = [
        ("", definitions),
        ("Theorem.", [ProseLine(theorem)]),
        ("Proof.", list(map(ProseLine, [_CONVENTIONS, *key]))),
        *(
            (f"Step {number} (after {after})." if after else f"Step {number}.", lines)
            for number, (after, lines) in enumerate(outline.headed_entries(), start=1)
        ),
    ]
    body: list[str] = []
    for heading, lines in paragraphs:
        if not latex:
            body += [*_write_text(lines, f"{heading} ".lstrip(), ""), ""]
        elif heading == "Theorem.":
            body += [r"\medskip\noindent\textbf{Theorem.}", *_write_latex(lines), r"\par\medskip"]
        else:
            body += [*([rf"\emph{{{heading}}}"] if heading else []), *_write_latex(lines), ""]
    if not latex:
        return body
    # Formulas in running text cannot be hyphenated, so a narrow column needs looser spaces.
    return [r"\begingroup\sloppy", *body[:-1], r"\hspace*{\fill}$\square$\par", r"\endgroup"]


def _list_number_terms(dialect: PlainText) -> set[object]:
    used = {"root": dialect.has_roots, "decimal": dialect.has_decimals}
    return {term for term, is_used in used.items() if is_used}


def _explain_terms(used: set[object], *, latex: bool) -> list[str]:
    return [tex if latex else text for term, (text, tex) in _KEY.items() if term in used]


def _join_sentences(lines: Sequence[ProseLine], separator: str) -> list[ProseLine]:
    """Join each sentence that runs on to the line before it."""
    joined: list[ProseLine] = []
    for line in lines:
        if joined and not (line.is_displayed or line.opens_line or joined[-1].is_displayed):
            joined[-1] = joined[-1]._replace(text=f"{joined[-1].text}{separator}{line.text}")
        else:
            joined.append(line)
    return joined


def _write_text(lines: Sequence[ProseLine], opening: str, margin: str) -> Iterator[str]:
    for position, line in enumerate(_join_sentences(lines, " ")):
        if line.opens_line:
            yield _wrap(line.text, margin + "  ", margin + "      ")
        elif line.is_displayed:
            indent = margin or "  "
            yield _wrap(line.text, indent + "  ", indent + "    ")
        else:
            yield _wrap(line.text, margin if position else opening, margin)


def _wrap(text: str, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _write_latex(lines: Sequence[ProseLine]) -> Iterator[str]:
    is_under_an_outcome = False
    joined = _join_sentences(lines, "\n")
    for are_listed, run in groupby(joined, lambda line: line.is_displayed or line.opens_line):
        if not are_listed:
            yield from (line.text for line in run)
            continue
        yield _DISPLAY
        for line in run:
            indent = r"\quad " if line.is_displayed and is_under_an_outcome else ""
            is_under_an_outcome |= line.opens_line
            yield rf"  \item {indent}{line.text}"
        yield r"\end{list}"
