"""Protocols in words and formulas, as text and as LaTeX."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_circuits.notation.description import describe
    from locc_circuits.notation.labels import (
        Label,
        Run,
        SubsetNames,
        bold,
        in_terms_of_k,
        join_labels,
        latex,
        latex_maths,
        maths,
        party_label,
        plain,
        pluralise,
        script_letter,
        shorten_name,
        step_symbol,
        symbol,
        words,
    )
    from locc_circuits.notation.latex_source import latex_text, wrap_latex
    from locc_circuits.notation.proof import MAX_PROOF_DIMENSION
    from locc_circuits.notation.recognition import (
        Move,
        as_ending,
        is_cleanup,
        recognised,
        walk_with_moves,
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
    from locc_circuits.notation.rounds import RoundStatistics, RoundSummary, by_rounds
else:
    __getattr__ = lazy_attributes(__name__)
