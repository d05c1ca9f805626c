"""Where export version 1 kept each result. Its files have no table, so one is worked out here.

Counts that users hold depend on every detail of this file, so it must never change. It reads the
protocol alone, and no gate. Release dea3f8b still laid out its standard form in the same way.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from locc_circuits.compiler.encoding import width
from locc_circuits.compiler.export.decoder import (
    BranchRule,
    Decoder,
    Reading,
    Rule,
    name_rule,
    share_rule,
)
from locc_circuits.compiler.lowering.reachable import Reachable, union
from locc_circuits.compiler.scheduling.program import Bit, Bits, identifier
from locc_circuits.model import (
    REST,
    Ancilla,
    Basis,
    Fourier,
    Identify,
    LocalUnitary,
    Measure,
    Permute,
    Phase,
    Protocol,
    Readout,
    Register,
    Share,
    Step,
    Steps,
    names_the_state,
    ungrouped,
    walk,
)

_MAX_PATH_BITS = 32


@dataclass(eq=False)
class _Result:
    """A measurement into `size` bits. One that only fed gates forward has no `arms`."""

    name: str
    size: int
    arms: "list[_Outline]" = field(default_factory=list)


@dataclass(eq=False)
class _Ending:
    """The last readout. `qubits` has a token for each qubit that it read."""

    step: Identify
    qubits: list[object]


_Outline = list[Share | LocalUnitary | _Result | _Ending]


class OldRecords:
    """The two forms of a protocol's circuit, as export version 1 laid out their bits.

    Attributes:
        sizes: the bits in a record of the standard form, and of the hardware form.
    """

    def __init__(self, protocol: Protocol) -> None:
        self._task = protocol.task
        outliner = _Outliner(protocol.data)
        self._outline, _ = outliner.sequence(protocol.steps, Reachable.at_start(protocol.data))
        self._forms = _StandardRecord(self._outline), _HardwareRecord(self._outline)
        self.sizes = tuple(sum(bits.size for bits in form.registers) for form in self._forms)

    def decoder(self, *, hardware: bool) -> Decoder:
        """Write the decoding table of one form."""
        form = self._forms[hardware]
        sizes = [bits.size for bits in form.registers]
        offsets = dict(zip(form.registers, accumulate(sizes, initial=0), strict=False))

        def rules(outline: _Outline) -> Iterator[Rule]:
            for each in outline:
                bits = [offsets[bit.register] + bit.index for bit in form.results.get(each, ())]
                if isinstance(each, Share):
                    yield share_rule(each)
                elif isinstance(each, _Ending):
                    yield name_rule(each.step, list(_readings(each.step, bits)))
                elif _is_branch(each):
                    arms = {str(m): list(rules(arm)) for m, arm in enumerate(_arms(each))}
                    yield BranchRule(bits=bits, arms=arms)

        registers = [(bits.name, bits.size) for bits in form.registers if bits.size]
        return Decoder(registers or [("r0_unused", 1)], list(rules(self._outline)), self._task)


def _readings(step: Identify, bits: list[int]) -> Iterator[Reading]:
    for register, basis in step.readings:
        size = width(register.dim)
        outcomes = [_outcome(basis, register.dim, number) for number in range(1 << size)]
        yield Reading(bits=bits[:size], outcomes=outcomes)
        bits = bits[size:]


def _outcome(basis: Basis, dim: int, number: int) -> int | None:
    if not isinstance(basis, Fourier):
        return number if number < basis.outcome_count(dim) else None
    start = basis.start
    if basis.size != 2:
        inside = start <= number < start + basis.size
        return None if number >= dim else number - start if inside else basis.size
    if number & ~1 == start + start % 2:  # CNOTs made the two levels differ in qubit 0 alone
        return number & 1
    return 2 if min(number & ~1, (number | 1) ^ (start ^ start + 1) & ~1) < dim else None


class _Outliner:
    """Finds the measurements that version 1 made. It left out outcomes that no cell can give."""

    def __init__(self, data: Sequence[Register]) -> None:
        self._tokens = {register: object() for register in data}
        self._erasures: dict[object, _Result] = {}

    def sequence(self, steps: Sequence[Step], cells: Reachable) -> tuple[_Outline, Reachable]:
        outline: _Outline = []
        for step in ungrouped(steps):
            added: _Outline = []
            if isinstance(step, Share | Ancilla):
                for register in step.registers:
                    self._tokens.setdefault(register, object())
                    cells = cells.with_fresh(register, any_level=isinstance(step, Share))
                added = [step] if isinstance(step, Share) else []
            elif isinstance(step, Identify):
                qubits = [
                    (self._tokens[r], bit) for r in step.registers for bit in range(width(r.dim))
                ]
                added = [_Ending(step, list(qubits))]
            elif isinstance(step, Readout):
                added, cells = self._readout(step, cells.without(step.register))
            elif isinstance(step, Measure):
                added, cells = self._measure(step, cells)
            else:
                added, cells = [step] if _had_gates(step) else [], cells.after([step])
            outline += added
            if outline and _is_branch(outline[-1]) and all(map(_ends, _arms(outline[-1]))):
                break
            if outline and isinstance(outline[-1], _Ending):
                break
        return outline, cells

    def _arm(self, steps: Steps, cells: Reachable) -> tuple[_Outline, Reachable]:
        known = set(self._tokens)
        outline, after = self.sequence(steps, cells)
        known |= set() if names_the_state(steps) else after.live
        self._tokens = {r: token for r, token in self._tokens.items() if r in known}
        return outline, after

    def _readout(self, step: Readout, cells: Reachable) -> tuple[_Outline, Reachable]:
        key = (step, *(self._tokens.get(r) for inner in walk([step]) for r in inner.registers))
        starts = [cells] * len(step.arms)
        result, after = self._result(step.name, width(step.register.dim), step.arms, starts)
        return [result if result.arms else self._erasures.setdefault(key, result)], after

    def _measure(self, step: Measure, cells: Reachable) -> tuple[_Outline, Reachable]:
        outline: _Outline = []
        if step.is_diagonal:
            chances = cells.compute_probabilities(step)
            starts = {
                m: cells.within(step.registers, c > 0) for m, c in enumerate(chances) if c.any()
            }
            left = sorted(
                starts, key=lambda m: (not names_the_state(step.arms[m]), step.operators[m] is REST)
            )
            while len(left) > 1 and names_the_state(step.arms[left[0]]):
                hit, *left = left
                arm, _ = self._arm(step.arms[hit], starts[hit])
                outline.append(_Result(step.outcome_names[hit], 1, [[], arm]))
            if len(left) == 1:
                rest, after = self.sequence(step.arms[left[0]], starts[left[0]])
                return outline + rest, after
        else:
            left = list(range(len(step.arms)))
            starts = dict.fromkeys(left, cells.mix(step.registers))
        left.sort(key=lambda m: bool(step.arms[m]))
        arms = [step.arms[m] for m in left]
        result, after = self._result(step.name, width(len(left)), arms, [starts[m] for m in left])
        return [*outline, result], after

    def _result(
        self, name: str, size: int, arms: Sequence[Steps], starts: Sequence[Reachable]
    ) -> tuple[_Result, Reachable]:
        pairs = list(zip(arms, starts, strict=True))
        if not arms[0] and all(isinstance(s, LocalUnitary) for arm in arms for s in ungrouped(arm)):
            return _Result(name, size), union([start.after(arm) for arm, start in pairs])
        outlines, ends = zip(*(self._arm(arm, start) for arm, start in pairs), strict=True)
        going_on = [end for arm, end in zip(arms, ends, strict=True) if not names_the_state(arm)]
        return _Result(name, size, list(outlines)), union(going_on) if going_on else starts[0]


def _had_gates(step: LocalUnitary) -> bool:
    if isinstance(step, Permute):
        return any(list(row) != sorted(row) for row in step.images)
    return (
        not isinstance(step, Phase)
        or np.ptp(np.exp(2j * np.pi * np.array(step.turns)).round(11)) != 0
    )


def _arms(entry: object) -> list[_Outline]:
    return entry.arms if isinstance(entry, _Result) else []


def _is_branch(entry: object) -> bool:
    return bool(_arms(entry))


def _ends(outline: _Outline) -> bool:
    return any(isinstance(each, _Ending) or any(map(_ends, _arms(each))) for each in outline)


class _Record:
    def __init__(self) -> None:
        self.registers: list[Bits] = []
        self.results: dict[object, Sequence[Bit]] = {}

    def add(self, label: str, size: int) -> Bits:
        self.registers.append(Bits(f"r{len(self.registers)}_{identifier(label)}", size))
        return self.registers[-1]


class _StandardRecord(_Record):
    """A register for each measurement, and one for a sequence's tests. Exclusive paths share."""

    def __init__(self, outline: _Outline) -> None:
        super().__init__()
        self._shared: dict[object, Bits] = {}
        self._follow(outline, Counter())

    def _take(self, label: str, size: int, uses: Counter[tuple[str, int]]) -> Sequence[Bit]:
        key = (label, size, uses[label, size])
        uses[label, size] += 1
        if size and key not in self._shared:
            self._shared[key] = self.add(label, size)
        return self._shared[key].last(size) if size else ()

    def _follow(self, outline: _Outline, uses: Counter[tuple[str, int]]) -> None:
        tests = [
            e for e in outline if len(arms := _arms(e)) == 2 and not arms[0] and _ends(arms[1])
        ]
        hits = self._take("hits", len(tests), uses)
        for position, each in enumerate(outline):
            if isinstance(each, _Ending):
                self.results[each] = self._take("out", len(each.qubits), uses)
            elif each in tests:
                self.results[each] = [hits[tests.index(each)]]
                self._follow(_arms(each)[1], uses.copy())
            elif isinstance(each, _Result):
                self.results[each] = self._take(each.name, each.size, uses)
                before = uses.copy()
                for arm in each.arms:
                    self._follow(arm, in_arm := before.copy())
                    uses |= Counter() if _ends(arm) else in_arm
                if each.arms:
                    self._follow(outline[position + 1 :], uses)
                    return


@dataclass(eq=False)
class _History:
    path: Bits | None
    waiting_with: _Outline = field(default_factory=list)


class _HardwareRecord(_Record):
    """Branches in depth-first order, each with bits of its own, and one readout for all leaves."""

    def __init__(self, outline: _Outline) -> None:
        super().__init__()
        self._histories = [_History(None)]
        self._follow(self._histories[0], outline)
        endings: list[_Ending] = []
        for history in self._histories:
            while isinstance(step := history.waiting_with[0], _Result):
                self._feed_forward(step)
            assert isinstance(step, _Ending)
            endings.append(step)
        qubits = list(dict.fromkeys(qubit for ending in endings for qubit in ending.qubits))
        bits = dict(zip(qubits, self.add("out", 0).extend(len(qubits)), strict=True))
        self.results |= {ending: [bits[qubit] for qubit in ending.qubits] for ending in endings}

    def _follow(self, history: _History, outline: _Outline) -> _History | None:
        for each in outline:
            if isinstance(each, _Ending):
                history.waiting_with = [each]
                return None
            if isinstance(each, _Result) and not each.arms:
                self._feed_forward(each)
            elif isinstance(each, _Result):
                if (going_on := self._branch(each, history)) is None:
                    return None
                history = going_on
        return history

    def _feed_forward(self, step: _Result) -> None:
        self.add(step.name, step.size)
        for history in self._histories:
            if history.waiting_with[:1] == [step]:
                del history.waiting_with[0]

    def _branch(self, step: _Result, history: _History) -> _History | None:
        if history.path is None:
            history.path = self.add("path", 0)
        elif history.path.size + step.size > _MAX_PATH_BITS:
            history = self._merge([history])
        assert history.path is not None
        self.results[step] = history.path.extend(step.size)
        arms = {_History(history.path): arm for arm in step.arms}
        self._histories.remove(history)
        self._histories += arms
        going_on: list[_History] = []
        for child, arm in arms.items():
            if _ends(arm) and not any(map(_is_branch, arm)):
                child.waiting_with = [each for each in arm if isinstance(each, _Result | _Ending)]
            elif (end := self._follow(child, arm)) is not None:
                going_on.append(end)
        return self._merge(going_on) if len(going_on) > 1 else next(iter(going_on), None)

    def _merge(self, histories: list[_History]) -> _History:
        merged = _History(self.add("path", 1))
        self._histories = [*(each for each in self._histories if each not in histories), merged]
        return merged
