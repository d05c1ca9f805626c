"""Protocols in words and formulas, as text and as LaTeX."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_circuits.notation.description import describe
    from locc_circuits.notation.documents import wrap_latex
    from locc_circuits.notation.escaping import latex_text
    from locc_circuits.notation.labels import (
        Label,
        Run,
        SubsetNames,
        bold,
        in_terms_of_k,
        joined,
        latex,
        latex_maths,
        maths,
        party_label,
        plain,
        script_letter,
        shortened,
        step_symbol,
        symbol,
        words,
    )
    from locc_circuits.notation.proof import MAX_PROOF_DIMENSION
    from locc_circuits.notation.recognition import (
        Move,
        as_ending,
        is_cleanup,
        recognised,
        with_moves_whole,
        without_false_moves,
    )
    from locc_circuits.notation.remarks import (
        ADAPTIVE,
        BEST_GUESS,
        IN_FULL,
        REFEREE,
        about_the_cost,
    )
    from locc_circuits.notation.rounds import RoundFigures, RoundSummary, by_rounds
else:
    __getattr__ = lazy_attributes(__name__)
