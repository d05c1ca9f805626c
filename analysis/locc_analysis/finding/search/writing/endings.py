"""The steps that name the state, and those that branch towards it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from locc_analysis.finding.search.structure.ensembles import Ensemble, Site
from locc_analysis.finding.search.structure.subspaces import ZERO
from locc_analysis.finding.search.writing.embedding import Embedding
from locc_analysis.finding.search.writing.names import Names
from locc_circuits import Fourier, Levels, Register, StateSet
from locc_circuits.model import Basis, Identify, Measure, Operator, Outcome, Step, Steps

Records = list[list[tuple[int, ...]]]
"""For each ray of a site, the outcomes of its registers that it can give."""

_MOST_LABELS_IN_A_TITLE = 2


def answer(label: str) -> list[Step]:
    return [Identify(label, (), (), label)]


def branching(
    names: Names, operators: Sequence[Operator], arms: Sequence[Callable[[], list[Step]]]
) -> list[Step]:
    """A measurement whose last outcome goes on after it. Put the longest last to nest least."""
    name = names.next("M")
    *written, last = [arm() for arm in arms]
    outcomes = (
        Outcome(f"{name}.{number}", operator, tuple(steps))
        for number, (operator, steps) in enumerate(zip(operators, [*written, []], strict=True), 1)
    )
    return [Measure(name, tuple(outcomes)), *last]


def readout(
    states: StateSet, ensemble: Ensemble, embeddings: Sequence[Embedding], names: Names
) -> list[Step]:
    """Read the ensemble's identifying sites."""
    labels = [states.labels[state] for state in ensemble.states]
    if not ensemble.identifying_sites:
        return answer(labels[ensemble.chances.argmax()])
    steps: list[Step] = []
    readings: list[tuple[Register, Basis]] = []
    records_by_state = []
    for index in sorted(ensemble.identifying_sites, key=lambda index: embeddings[index].owner):
        site, embedding = ensemble.sites[index], embeddings[index]
        basis, records = _reading(site, embedding, names, steps)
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
            _title(states, ensemble.states.tolist(), ensemble.chances.tolist()),
            tuple(readings),
            tuple(table),
            None,
        ),
    ]


def in_turn(
    states: StateSet, first: Steps, second: Steps, products: Mapping[tuple[int, int], int]
) -> Steps:
    """Name one tensor factor and then the other. The first's last readout waits till the end."""
    labels = states.labels
    state_of = {(labels[i], labels[j]): state for (i, j), state in products.items()}

    def both(one: Identify, other: Identify) -> Steps:
        named = [
            (some + more, state_of[label, other_label])
            for (some, label), (more, other_label) in product(_named(one), _named(other))
        ]
        if len(named) == 1:
            return tuple(answer(labels[named[0][1]]))
        title = _title(states, [state for _, state in named], [1.0] * len(named))
        table = tuple((outcomes, labels[state]) for outcomes, state in named)
        return (Identify(title, one.readings + other.readings, table, None),)

    return _ending_with(first, lambda one: _ending_with(second, partial(both, one)))


def _named(leaf: Identify) -> Sequence[tuple[tuple[int, ...], str]]:
    return [((), leaf.otherwise)] if leaf.otherwise else leaf.names


def _ending_with(steps: Steps, ending: Callable[[Identify], Steps]) -> Steps:
    """The steps with every leaf replaced. In a found protocol, only a `Measure` leads to one."""
    changed: list[Step] = []
    for step in steps:
        if isinstance(step, Measure):
            outcomes = (replace(o, then=_ending_with(o.then, ending)) for o in step.outcomes)
            changed.append(Measure(step.name, tuple(outcomes)))
        else:
            changed += ending(step) if isinstance(step, Identify) else [step]
    return tuple(changed)


def _reading(
    site: Site, embedding: Embedding, names: Names, steps: list[Step]
) -> tuple[Basis, Records]:
    rays = [ray[:, None] for ray in site.rays]
    levels = embedding.levels(site.span)
    is_spread = any(len(embedding.levels(ray)) > 1 for ray in rays)
    if is_spread and len(embedding.registers) == 1:
        modes = np.fft.fft((site.rays @ embedding.isometry.T)[:, levels], norm="ortho")
        present = np.abs(modes) > ZERO
        if present.sum() == len(rays):
            start = int(levels[0])
            if levels[-1] - start >= len(levels):
                embedding, start = embedding.lowered(levels, steps), 0
            return Fourier(start, len(levels)), [[(int(row.argmax()),)] for row in present]
    embedding = embedding.separating(rays, names, steps)
    digits = list(zip(*(column.tolist() for column in embedding.digits().values()), strict=True))
    return Levels(), [[digits[level] for level in embedding.levels(ray)] for ray in rays]


def _title(states: StateSet, reaching: Sequence[int], their_chances: Sequence[float]) -> str:
    """The subsets that the leaf stands for, the likeliest first."""
    chances: dict[str, float] = {}
    for state, chance in sorted(zip(reaching, their_chances, strict=True)):
        chances[states.subsets[state]] = chances.get(states.subsets[state], 0) + chance
    ranked = sorted(chances, key=lambda subset: -round(chances[subset], 12))
    if chances[ranked[0]] > sum(their_chances) / 2 + ZERO:
        return ranked[0]
    more = ", ..." if len(ranked) > _MOST_LABELS_IN_A_TITLE else ""
    return ", ".join(ranked[:_MOST_LABELS_IN_A_TITLE]) + more
