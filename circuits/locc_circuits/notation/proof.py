"""A protocol as a paper proves it: each measurement, and the states that each outcome leaves."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from locc_circuits.errors import InputError
from locc_circuits.evolution import Branch, Inputs, SparseMap, evolve_branches, outcomes
from locc_circuits.model import (
    REST,
    Group,
    Identify,
    Kraus,
    LocalUnitary,
    Measure,
    Protocol,
    Readout,
    Resource,
    Share,
    Step,
    Unitary,
    walk,
)
from locc_circuits.notation.kets import Kets, kets_by_subset
from locc_circuits.notation.numbering import Origin, Origins, Outline, ProseLine
from locc_circuits.notation.recognition import as_ending, is_cleanup, with_moves_whole
from locc_circuits.notation.rounds import by_rounds, is_projective
from locc_circuits.notation.sentences import capitalise_outcome, join_words
from locc_circuits.notation.state_lists import StateLists

MAX_PROOF_DIMENSION = 10
"""The largest d of three parties. Other sets may have as many cells."""
MAX_CELLS = MAX_PROOF_DIMENSION**3
MAX_STEPS = 150
MAX_KETS = 5000
"""In all the lists of states together."""
MAX_MATRIX_ENTRIES = 400
"""The entries of one matrix that are not zero."""
MAX_AMPLITUDES = 2**22
"""The joint levels that a branch reaches, times the number of states."""

States = dict[str, Kets]


def too_dense(reason: str) -> InputError:
    return InputError(
        f"this protocol is too dense to print as a proof: {reason}. `locc show` without --proof "
        "lists its steps, and `locc verify` checks it"
    )


def check_printable(protocol: Protocol) -> None:
    """Refuse, before any state is evolved, a protocol that no reader could follow."""
    if (cells := math.prod(protocol.states.dims)) > MAX_CELLS:
        raise too_dense(f"its joint dimension of {cells:,} is past the limit of {MAX_CELLS:,}")
    for step in walk(protocol.steps):
        operators = step.operators if isinstance(step, Measure) else (step,)
        for operator in operators:
            if isinstance(operator, Kraus | Unitary):
                entries = np.count_nonzero(operator.matrix.array.round(12))
                if entries > MAX_MATRIX_ENTRIES:
                    raise too_dense(
                        f"a matrix has {entries:,} entries, past the limit of {MAX_MATRIX_ENTRIES}"
                    )
    if summary := by_rounds(protocol):
        count = sum(len(each.outcome_counts) for each in summary.rounds)
        raise too_dense(f"it is a tree of {count:,} measurements that are given only by numbers")


@dataclass(frozen=True)
class _Case:
    """A point of the proof. It stands for all the branches that leave the same states.

    Attributes:
        known: the states as the reader last saw them.
        shared: the resources that have been brought in.
        unsaid: sentences that wait to open the next numbered step.
        has_changed: whether more has happened to the known states than that a resource came in.
    """

    branch: Branch
    known: States
    shared: Counter[Resource]
    after: Origins = ()
    unsaid: tuple[ProseLine, ...] = ()
    has_changed: bool = False


class ProofWriter:
    """Follows the states through a protocol, and writes the steps of its proof into an outline."""

    def __init__(self, protocol: Protocol, outline: Outline) -> None:
        self._outline, self._wording = outline, outline.wording
        self._inputs, self._registers = Inputs(protocol.states.rows), protocol.registers
        self._start = Branch(SparseMap.identity(protocol.data))
        self._initial = self._states_on(self._start)
        self.lists = StateLists(protocol.states, self._initial, outline.wording.dialect)
        self.supplied = Counter[Resource]()
        """For each resource, the most copies of it that a path uses."""

    def write(self, steps: Sequence[Step]) -> None:
        self._follow(steps, _Case(self._start, self._initial, Counter()))

    def _states_on(self, branch: Branch) -> States:
        size = len(branch.map.compact.row_entries) * len(self._inputs.states)
        if size > MAX_AMPLITUDES:
            raise too_dense(f"its states reach {size:,} amplitudes, past {MAX_AMPLITUDES:,}")
        return kets_by_subset(self._inputs, branch, self._registers)

    def _follow(self, steps: Sequence[Step], case: _Case) -> list[_Case]:
        """Write the steps, and return the cases that go on after them."""
        opened = list(with_moves_whole(steps))
        for position, step in enumerate(opened):
            if as_ending(opened[position:]):
                if lines := self._end(opened[position:], case, is_inline=False):
                    self._add(case, lines)
                return []
            if isinstance(step, Measure | Readout):
                cases = self._measure(step, case, is_last=bool(as_ending(opened[position + 1 :])))
            elif (onward := self._pass([step], case)) is None:
                assert isinstance(step, Group)  # only a move can leave different states
                cases = self._follow(step.steps, case)
            else:
                said = case.unsaid + tuple(self._outline.run_on([step]))
                cases = [replace(onward, unsaid=said)]
                if isinstance(step, Group) and not is_cleanup(step):
                    cases = [self._add(cases[0], [])]
            if len(cases) != 1:
                rest = opened[position + 1 :]
                return self._merge([end for each in cases for end in self._follow(rest, each)])
            (case,) = cases
        return [case]

    def _pass(self, steps: Sequence[Step], case: _Case) -> _Case | None:
        """Take the case through steps that do not branch, if they leave one list of states."""
        first, *others = evolve_branches(steps, [case.branch])
        if others:
            states = self._states_on(first)
            if not all(_are_alike(states, self._states_on(other)) for other in others):
                return None
        resources = Counter(step.resource for step in steps if isinstance(step, Share))
        has_changed = case.has_changed or not all(isinstance(step, Share) for step in steps)
        return replace(case, branch=first, shared=case.shared + resources, has_changed=has_changed)

    def _add(self, case: _Case, lines: Sequence[ProseLine]) -> _Case:
        """Number a step that opens with what the case has left unsaid."""
        if len(self._outline.entries) >= MAX_STEPS:
            raise too_dense(f"it takes more than {MAX_STEPS} steps")
        if self.lists.ket_count > MAX_KETS:
            raise too_dense(f"its lists of states take more than {MAX_KETS:,} kets")
        return replace(case, after=self._outline.add(case.after, [*case.unsaid, *lines]), unsaid=())

    def _show_changes(self, case: _Case) -> _Case:
        """Write the states that have changed since the reader last saw them."""
        states = self._states_on(case.branch)
        lines = self.lists.changes(states, case.known)
        if not case.unsaid and case.after == (Origin(len(self._outline.entries)),):
            self._outline.entries[-1].lines += lines
            return replace(case, known=states)
        return replace(case, known=states, unsaid=(*case.unsaid, *lines))

    def _measure(self, step: Measure | Readout, case: _Case, *, is_last: bool) -> list[_Case]:
        entering = [
            (replace(case, branch=branches[0], unsaid=()) if branches else None)
            for branches in outcomes(step, [case.branch])
        ]
        if merged := self._measure_and_merge(step, case, entering):
            return [merged]
        case = self._show_changes(case) if case.has_changed else case
        self._add(case, [ProseLine(self._wording.measurement_in_full(step))])
        lines, origins = self._outline.entries[-1].lines, self._outline.name_outcomes(step)
        has_remainder = isinstance(step, Measure) and is_projective(step) and not is_last
        unfinished, impossible = [], []
        for position, (origin, arm) in enumerate(zip(origins, step.arms, strict=True)):
            assert origin.outcome is not None
            each = entering[position]
            if each is None or not (states := self._states_on(each.branch)):
                impossible.append(origin.outcome)
                continue
            is_rest = isinstance(step, Measure) and step.operators[position] is REST
            may_omit = has_remainder and is_rest and not as_ending(arm)
            said = self.lists.survivors(origin.outcome, states, case.known, may_omit=may_omit)
            each = replace(each, known=states, after=(origin,), has_changed=False)
            if as_ending(arm):
                said += self._end(list(with_moves_whole(arm)), each, is_inline=True)
            else:
                unfinished.append((arm, each))
            lines += said
        if impossible:
            verb = "occur" if impossible[1:] else "occurs"
            lines.append(ProseLine(capitalise_outcome(f"{join_words(impossible)} never {verb}.")))
        return self._merge([end for arm, each in unfinished for end in self._follow(arm, each)])

    def _measure_and_merge(
        self, step: Measure | Readout, case: _Case, entering: Sequence[_Case | None]
    ) -> _Case | None:
        """Write a measurement all of whose outcomes are corrected to the same states, if it is."""
        arms = [list(with_moves_whole(arm)) for arm in step.arms]
        if not all(isinstance(each, LocalUnitary) for arm in arms for each in arm):
            return None
        pairs = zip(arms, entering, strict=True)
        ends = [evolve_branches(arm, [each.branch])[0] for arm, each in pairs if each]
        states = list(map(self._states_on, ends))
        if len(states) < len(arms) or not all(_are_alike(states[0], each) for each in states):
            return None
        lines = [ProseLine(self._wording.measurement_in_full(step))]
        for name, arm in zip(self._wording.outcome_names(step), arms, strict=True):
            if corrections := self._outline.run_on(arm):
                lines += [ProseLine(f"After {name}, {corrections[0].text}"), *corrections[1:]]
        lines.append(
            ProseLine(f"Every outcome {'then ' if any(arms) else ''}leaves the same states.")
        )
        return replace(self._add(case, lines), branch=ends[0], has_changed=True)

    def _end(self, steps: list[Step], case: _Case, *, is_inline: bool) -> list[ProseLine]:
        """Word a path's last steps, but for those that it shares with the other tiles."""
        self.supplied |= case.shared
        own, shared = self._outline.endings.split(steps)
        cleanup = [step for step in own if not isinstance(step, Identify)]
        lines = self._outline.run_on(cleanup)
        if clean := self._pass(cleanup, case):
            lines += self.lists.changes(self._states_on(clean.branch), case.known)
        if shared is None:
            return lines + self._outline.run_on(own[len(cleanup) :])
        if not is_inline and (lines or case.unsaid):
            case, lines = self._add(case, lines), []
        self._outline.send_to_ending(shared.cleanup, case.after)
        return lines

    def _merge(self, cases: Sequence[_Case]) -> list[_Case]:
        """Join the cases that have come to the same states, so that the rest is written once."""
        groups: list[tuple[States, list[_Case]]] = []
        for case in cases:
            states = self._states_on(case.branch) if len(cases) > 1 else {}
            group = next((group for seen, group in groups if _are_alike(seen, states)), None)
            if group is None:
                groups.append((states, [case]))
            else:
                group.append(case)
        return [self._join(group) for _, group in groups]

    def _join(self, cases: Sequence[_Case]) -> _Case:
        if len(cases) == 1:
            return cases[0]
        cases = [self._add(case, []) if case.unsaid else case for case in cases]
        first, shared = cases[0], Counter[Resource]()
        for case in cases:
            shared |= case.shared
        known = {
            subset: kets
            for subset, kets in first.known.items()
            if all(kets.is_like(case.known.get(subset)) for case in cases)
        }
        after = tuple(origin for case in cases for origin in case.after)
        said = ProseLine("These cases have the same states.")
        return _Case(first.branch, known, shared, after, (said,), has_changed=True)


def _are_alike(first: States, second: States) -> bool:
    return first.keys() == second.keys() and all(first[s].is_like(second[s]) for s in first)
