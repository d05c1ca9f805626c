"""The wrapper round every piece of LaTeX: a whole document, or a fragment to input."""

from collections.abc import Sequence

AMS = r"\usepackage{amsmath,amssymb}"
MARGINS = r"\usepackage[margin=2.5cm]{geometry}"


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
        lines = [*["% The preamble needs:"] * bool(needs), *needs, *body]
    else:
        lines = [*opening, *preamble, r"\begin{document}", *body, r"\end{document}"]
    return "\n".join(lines) + "\n"
