"""An `Inspection` in words and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from decimal import ROUND_DOWN, Context, Decimal
from textwrap import shorten

import numpy as np

from locc_analysis.proving.nonlocality import Elimination, LowerBound, PartyGroup
from locc_analysis.reporting.inspection.verdicts import Inspection
from locc_analysis.reporting.inspection.witnesses import CutWitness
from locc_circuits import StateSet
from locc_circuits.readers import format_states
from locc_circuits.states import Amplitudes

_TITLES = {
    "orthogonal": "Orthogonal",
    "upb": "UPB",
    "locally_irreducible": "Locally irreducible",
    "strongly_nonlocal": "Strongly nonlocal",
    "genuinely_nonlocal": "Genuinely nonlocal",
}
_ANSWERS = {True: "yes", False: "no", None: "undecided"}
_SHOWN = 1e-9
_DIGITS_OF_AN_ERROR = 3
_MAX_TERMS_SHOWN = 32


def as_fields(found: Inspection) -> dict[str, object]:
    """Return the JSON object. Amplitudes are `[re, im]`, as in a set file."""
    return {
        "set": found.states.name,
        "name": found.states.name,
        "dims": found.dims,
        "size": found.size,
        "entangled": found.states.entangled,
        **{key: getattr(found, key) for key in _TITLES},
        "reasons": dict(found.reasons),
        "overlap": found.overlap and asdict(found.overlap),
        "extension": found.extension and [_split_complex(factor) for factor in found.extension],
        "cuts": dict(found.cuts),
        "groups": {name: _list_group_fields(group) for name, group in found.groups.items()},
        "witnesses": {cut: _list_witness_fields(each) for cut, each in found.witnesses.items()},
        "lower_bound": asdict(found.lower_bound),
        "least_error": found.least_error,
    }


def as_text(found: Inspection, *, with_states: bool = False) -> str:
    count = "1 state" if found.size == 1 else f"{found.size} states"
    lines = [f"{found.states.name}: {count} in {' x '.join(map(str, found.dims))}", ""]
    if with_states:
        lines += [*(f"  {line}" for line in format_states(found.states)), ""]
    if entangled := found.states.entangled:
        lines.append(f"{'Entangled states:':<21}{len(entangled)} ({_join_labels(entangled)})")
    for key, title in _TITLES.items():
        lines.append(f"{title + ':':<21}{_describe_answer(found, key)} ({found.reasons[key]})")
    if found.extension:
        extension = StateSet("extension", ["Extension"], [[each] for each in found.extension])
        lines += ["", format_states(extension)[-1]]
    if found.groups:
        lines += ["", "Orthogonality-preserving operators:"]
        width = max(map(len, found.groups))
        lines += [
            f"  {name:<{width}}  {_describe_group(group)}" for name, group in found.groups.items()
        ]
    if len(found.cuts) > 1:
        lines += ["", "Irreducible across:"]
        lines += [f"  {cut}  {_ANSWERS[answer]}" for cut, answer in found.cuts.items()]
    if found.witnesses:
        lines += ["", "Distinguishable by LOCC across:"]
        for cut, each in found.witnesses.items():
            lines.append(f"  {cut}  {_ANSWERS[each.distinguishable]} ({each.reason})")
            if each.subset and len(each.subset) < found.size:
                lines.append(f"    {_join_labels(each.subset)}")
    eliminations = (group.elimination for group in found.groups.values())
    if first := next(filter(None, eliminations), None):
        lines += ["", *_describe_measurement(first, found)]
    if found.orthogonal:
        lines += ["", *_describe_bound(found.lower_bound)]
    if found.least_error:
        error = _round_down(found.least_error, _DIGITS_OF_AN_ERROR)
        lines.append(f"  Without entanglement, every LOCC protocol errs with at least {error:g}.")
    elif found.least_error is not None:
        lines.append("  No least error was proved in the time; `locc bound` tries for longer.")
    return "\n".join(lines)


def _round_down(lower_bound: float, digits: int = 6) -> float:
    """Keep that many significant digits, and still have a lower bound."""
    exact = Decimal(f"{lower_bound:.12g}")
    return float(Context(prec=digits, rounding=ROUND_DOWN).plus(exact))


def _describe_answer(found: Inspection, key: str) -> str:
    answer = getattr(found, key)
    is_moot = (
        not found.orthogonal
        or (key == "strongly_nonlocal" and len(found.dims) == 2)
        or (key == "upb" and not found.states.is_product)
    )
    return "does not apply" if answer is None and is_moot else _ANSWERS[answer]


def _list_group_fields(group: PartyGroup) -> dict[str, object]:
    found = group.elimination
    return {
        "span": group.span,
        "levels": group.levels,
        "trivial": group.is_trivial,
        "operators": group.operators,
        "elimination": found
        and {
            "parties": found.parties,
            "element": _split_complex(found.element),
            "ruled_out": found.ruled_out,
        },
        "doubt": group.doubt,
    }


def _list_witness_fields(witness: CutWitness) -> dict[str, object]:
    keys = ("distinguishable", "reason", "subset", "upper_bound")
    return {key: getattr(witness, key) for key in keys}


def _join_labels(labels: Sequence[str]) -> str:
    return shorten(", ".join(labels), 70, placeholder=" ...")


def _split_complex(amplitudes: Amplitudes) -> object:
    return (np.stack([amplitudes.real, amplitudes.imag], axis=-1).round(15) + 0.0).tolist()


def _describe_group(group: PartyGroup) -> str:
    parts = []
    if group.operators == 1:
        parts.append(f"only multiples of the identity, on a span of dimension {group.span}")
    elif group.operators:
        parts.append(f"{group.operators} independent ones, on a span of dimension {group.span}")
    if group.operators == 1 and not group.is_trivial:
        parts.append(f"no state reaches the rest of the {group.levels} levels")
    if group.elimination:
        parts.append(f"{group.elimination.parties} can rule out a state")
    if group.doubt:
        parts.append(f"undecided: {group.doubt}")
    return "; ".join(parts)


def _describe_measurement(elimination: Elimination, found: Inspection) -> list[str]:
    dims = [found.dims[found.states.parties.index(party)] for party in elimination.parties]
    levels = [",".join(map(str, cell)) for cell in np.ndindex(*dims)]
    entries = np.argwhere(np.abs(elimination.element) > _SHOWN)
    if len(entries) > _MAX_TERMS_SHOWN:
        element = "the matrix that --json gives"
    else:
        element = _format_sum(
            [(elimination.element[r, c], f"|{levels[r]}><{levels[c]}|") for r, c in entries]
        )
    lines = [f"{elimination.parties} can measure {{E, 1 - E}}, with E = {element}"]
    for outcome, labels in zip(("E", "1 - E"), elimination.ruled_out, strict=True):
        listed = f"{len(labels)}: {_join_labels(labels)}" if labels else "none"
        lines.append(f"  {outcome} rules out {listed}")
    return lines


def _describe_bound(bound: LowerBound) -> list[str]:
    if not bound.needs_entanglement:
        return ["Lower bound: none follows from these tests."]
    lines = ["Lower bound: perfect discrimination needs entanglement."]
    if bound.cuts:
        lines.append(f"  In every run it must cross {', '.join(bound.cuts)}.")
    if others := [cut for cut in bound.cuts_in_some_run if cut not in bound.cuts]:
        lines.append(f"  In some runs it must cross {', '.join(others)}.")
    if bound.links > bound.worst_pairs:
        lines.append(f"  Pairs that are handed out in advance must number at least {bound.links}.")
    if bound.pairs == bound.worst_ebits:
        costs = f"every run uses at least {_format_ebits(bound.pairs)}"
    else:
        costs = _describe_costs(bound.mean_ebits, bound.worst_ebits)
    lines.append(f"  With maximally entangled pairs, {costs}.")
    if bound.worst_entropy:
        lines.append(
            f"  With any pairs, {_describe_costs(bound.mean_entropy, bound.worst_entropy)}."
        )
    else:
        lines.append("  No bound is proved on the entropy of partly entangled pairs.")
    return lines


def _describe_costs(mean: float, worst: float) -> str:
    return f"some run uses at least {_format_ebits(worst)}" + (
        f", and the mean is at least {_round_down(mean):g}" if mean else ""
    )


def _format_ebits(amount: float) -> str:
    return f"{_round_down(amount):g} {'ebits' if amount > 1 else 'ebit'}"


def _format_sum(terms: list[tuple[complex, str]]) -> str:
    written = []
    for value, symbol in terms:
        real, imag = round(value.real, 7) + 0.0, round(value.imag, 7)
        number = f"({real:.6g}{imag:+.6g}i)" if imag else f"{real:.6g}"
        written.append({"1": "", "-1": "-"}.get(number, number) + symbol)
    return " + ".join(written).replace("+ -", "- ")
