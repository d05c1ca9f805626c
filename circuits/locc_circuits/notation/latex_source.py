"""Writing LaTeX: users' text made safe for pdflatex, and the document or fragment round it."""

import re
import unicodedata
from collections.abc import Sequence

from pylatexenc.latexencode import unicode_to_latex

_ASCII = {
    **{character: "\\" + character for character in "_%&#${}"},
    # In TeX's default font encoding these would print as other glyphs.
    **{character: rf"\ensuremath{{{character}}}" for character in "<>|"},
    # After \\ or \item these would be read as part of the command.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    '"': r"\texttt{\char34}",
    "`": r"{}\textasciigrave{}",
}
_LIGATURE = re.compile(r"(?<=([-',]))(?=\1)")

# pylatexenc also writes commands that need a package or another font encoding.
_ALWAYS_DEFINED = frozenset(
    r"""
    ' ` ^ " ~ = . b c d r u v H i j l L o O aa AA ae AE oe OE ss ensuremath mathbb mathcal
    textendash textemdash textquoteleft textquoteright textquotedblleft textquotedblright
    textellipsis textdagger textdegree texttimes textdiv textmu textperiodcentered textsection
    textexclamdown textquestiondown texteuro textsterling textonehalf textbullet
    alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi
    pi varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega
    Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
    langle rangle otimes oplus pm mp times cdot circ ast sqrt surd infty ell hbar partial nabla
    leq geq neq approx equiv sim in notin subset subseteq cup cap perp sum prod mid
    leftarrow rightarrow leftrightarrow uparrow downarrow
    """.split()  # noqa: SIM905
)
_COMMAND = re.compile(r"\\([A-Za-z]+|.)")
_PRINTABLE = re.compile("[ -~]+")
_SCRIPTS = {"<sub>": "textsubscript", "<super>": "textsuperscript"}

AMS = r"\usepackage{amsmath,amssymb}"
MARGINS = r"\usepackage[margin=2.5cm]{geometry}"


def latex_text(text: str) -> str:
    r"""Write LaTeX for text mode that prints `text`, and needs only amsmath and amssymb.

    The result is ASCII. A character that those fonts lack is printed as its code point.

    >>> print(latex_text("50% of ψ_1, é, 中"))
    50\% of {\ensuremath{\psi}}\_1, {\'e}, {[}U+4E2D{]}
    """
    return _LIGATURE.sub("{}", "".join(map(_escape_character, unicodedata.normalize("NFC", text))))


def _escape_character(character: str) -> str:
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return _ASCII.get(character, character)
    plain = unicodedata.normalize("NFKC", character)
    script = _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0])
    if script:
        return rf"\{script}{{{latex_text(plain)}}}"
    written = unicode_to_latex(
        character,
        replacement_latex_protection="none",
        unknown_char_policy="ignore",
        unknown_char_warning=False,
    )
    commands = _COMMAND.findall(written)
    if written.strip() and _PRINTABLE.fullmatch(written) and _ALWAYS_DEFINED.issuperset(commands):
        return f"{{{written}}}"
    if plain != character:
        return latex_text(plain)
    return f"{{[}}U+{ord(character):04X}{{]}}"


def wrap_latex(
    body: Sequence[str],
    preamble: Sequence[str],
    *,
    fragment: bool,
    opening: Sequence[str] = (r"\documentclass{article}", MARGINS),
) -> str:
    r"""Join lines of LaTeX into a document, or into a fragment that names what it needs.

    Args:
        body: the lines to typeset.
        preamble: the lines that any document needs for them.
        fragment: give a file to `\input`, with the preamble as a comment.
        opening: the class and page layout, which only a whole document has.
    """
    if fragment:
        needs = [f"%   {line}" for line in preamble]
        lines = ["% The preamble needs:", *needs, *body] if needs else list(body)
    else:
        lines = [*opening, *preamble, r"\begin{document}", *body, r"\end{document}"]
    return "\n".join(lines) + "\n"
