"""The steps that identify the state, and those that branch towards it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from locc_analysis.finding.search.structure.ensembles import Ensemble, Site
from locc_analysis.finding.search.structure.subspaces import ZERO
from locc_analysis.finding.search.writing.embedding import Embedding, Names
from locc_circuits import Fourier, Levels, Register, StateSet
from locc_circuits.model import Basis, Identify, Measure, Operator, Outcome, Step, Steps

Records = list[list[tuple[int, ...]]]
"""For each ray of a site, the outcomes of its registers that it can give."""

_MAX_LABELS_IN_A_TITLE = 2


def write_answer(label: str) -> list[Step]:
    return [Identify(label, (), (), label)]


def write_branching(
    names: Names, operators: Sequence[Operator], arms: Sequence[Callable[[], list[Step]]]
) -> list[Step]:
    """Write a measurement whose last outcome goes on after it. Put the longest arm last."""
    name = names.next("M")
    *written, last = [arm() for arm in arms]
    outcomes = (
        Outcome(f"{name}.{number}", operator, tuple(steps))
        for number, (operator, steps) in enumerate(zip(operators, [*written, []], strict=True), 1)
    )
    return [Measure(name, tuple(outcomes)), *last]


def write_readout(
    states: StateSet, ensemble: Ensemble, embeddings: Sequence[Embedding], names: Names
) -> list[Step]:
    """Read the ensemble's identifying sites."""
    labels = [states.labels[state] for state in ensemble.states]
    if not ensemble.identifying_sites:
        return write_answer(labels[ensemble.probabilities.argmax()])
    steps: list[Step] = []
    readings: list[tuple[Register, Basis]] = []
    records_by_state = []
    for index in sorted(ensemble.identifying_sites, key=lambda index: embeddings[index].owner):
        site, embedding = ensemble.sites[index], embeddings[index]
        basis, records = _choose_reading(site, embedding, names, steps)
        readings += [(register, basis) for register in embedding.registers]
        records_by_state.append([records[ray] for ray in site.ray_of])
    table = sorted(
        (sum(outcomes, ()), label)
        for label, *records in zip(labels, *records_by_state, strict=True)
        for outcomes in product(*records)
    )
    return [
        *steps,
        Identify(
            _write_title(states, ensemble.states.tolist(), ensemble.probabilities.tolist()),
            tuple(readings),
            tuple(table),
            None,
        ),
    ]


def write_in_turn(
    states: StateSet, first: Steps, second: Steps, products: Mapping[tuple[int, int], int]
) -> Steps:
    """Identify one tensor factor and then the other. The first's last readout comes at the end."""
    labels = states.labels
    state_of = {(labels[i], labels[j]): state for (i, j), state in products.items()}

    def join_leaves(one: Identify, other: Identify) -> Steps:
        named = [
            (some + more, state_of[label, other_label])
            for (some, label), (more, other_label) in product(
                _list_answers(one), _list_answers(other)
            )
        ]
        if len(named) == 1:
            return tuple(write_answer(labels[named[0][1]]))
        title = _write_title(states, [state for _, state in named], [1.0] * len(named))
        table = tuple((outcomes, labels[state]) for outcomes, state in named)
        return (Identify(title, one.readings + other.readings, table, None),)

    return _replace_leaves(first, lambda one: _replace_leaves(second, partial(join_leaves, one)))


def _list_answers(leaf: Identify) -> Sequence[tuple[tuple[int, ...], str]]:
    return [((), leaf.otherwise)] if leaf.otherwise else leaf.names


def _replace_leaves(steps: Steps, ending: Callable[[Identify], Steps]) -> Steps:
    """Replace every leaf of the steps. In a found protocol, only a `Measure` leads to one."""
    changed: list[Step] = []
    for step in steps:
        if isinstance(step, Measure):
            outcomes = (replace(o, then=_replace_leaves(o.then, ending)) for o in step.outcomes)
            changed.append(Measure(step.name, tuple(outcomes)))
        else:
            changed += ending(step) if isinstance(step, Identify) else [step]
    return tuple(changed)


def _choose_reading(
    site: Site, embedding: Embedding, names: Names, steps: list[Step]
) -> tuple[Basis, Records]:
    rays = [ray[:, None] for ray in site.rays]
    levels = embedding.find_levels(site.span)
    is_spread = any(len(embedding.find_levels(ray)) > 1 for ray in rays)
    if is_spread and len(embedding.registers) == 1:
        modes = np.fft.fft((site.rays @ embedding.isometry.T)[:, levels], norm="ortho")
        present = np.abs(modes) > ZERO
        if present.sum() == len(rays):
            start = int(levels[0])
            if levels[-1] - start >= len(levels):
                embedding, start = embedding.lower_levels(levels, steps), 0
            return Fourier(start, len(levels)), [[(int(row.argmax()),)] for row in present]
    embedding = embedding.separate_blocks(rays, names, steps)
    digits = list(
        zip(*(column.tolist() for column in embedding.list_digits().values()), strict=True)
    )
    return Levels(), [[digits[level] for level in embedding.find_levels(ray)] for ray in rays]


def _write_title(
    states: StateSet, reaching: Sequence[int], their_probabilities: Sequence[float]
) -> str:
    """Return the subsets that the leaf stands for, the likeliest first."""
    probabilities: dict[str, float] = {}
    for state, probability in sorted(zip(reaching, their_probabilities, strict=True)):
        probabilities[states.subsets[state]] = (
            probabilities.get(states.subsets[state], 0) + probability
        )
    ranked = sorted(probabilities, key=lambda subset: -round(probabilities[subset], 12))
    if probabilities[ranked[0]] > sum(their_probabilities) / 2 + ZERO:
        return ranked[0]
    more = ", ..." if len(ranked) > _MAX_LABELS_IN_A_TITLE else ""
    return ", ".join(ranked[:_MAX_LABELS_IN_A_TITLE]) + more
