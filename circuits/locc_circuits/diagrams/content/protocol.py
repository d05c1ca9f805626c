"""The protocol view: one wire a qudit, with the longest path as the main line.

An outcome that leaves the main line mostly has only the readout left, and is sent there by the
classical wire at the bottom. One with steps of its own gets a panel of its own.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, dropwhile, groupby, takewhile

from locc_circuits.diagrams.content import symbols
from locc_circuits.diagrams.content.folding import Shell, SidePanels, SidePath, fold_shells
from locc_circuits.diagrams.content.wires import (
    Close,
    Column,
    Gate,
    Glossary,
    Item,
    Lane,
    Open,
    Panel,
    add_referee,
    box_for_each_party,
)
from locc_circuits.model import (
    Ancilla,
    Group,
    Identify,
    LocalUnitary,
    Measure,
    Permute,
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
from locc_circuits.notation import (
    Label,
    RoundStatistics,
    RoundSummary,
    SubsetNames,
    as_ending,
    bold,
    is_cleanup,
    maths,
    pluralise,
    recognised,
    shorten_name,
    step_symbol,
    symbol,
    with_moves_whole,
    without_false_moves,
    words,
)
from locc_circuits.states import Task

_MAX_NOTES = 8
_FRESH = maths("|0⟩"), "a fresh ancilla"


def protocol_panels(protocol: Protocol, summary: RoundSummary | None = None) -> list[Panel]:
    """Draw the main line, then the paths that leave it, nearest first."""
    names = SubsetNames(protocol.states.subsets)
    steps = without_false_moves(summary.opening if summary else protocol.steps)
    for shared in (True, False):
        sides = SidePanels(shared=shared)
        main = _PanelBuilder(sides, names, protocol.task).panel(
            protocol.data, steps, summary.rounds if summary else ()
        )
        # Each panel may add paths to the list.
        drawn = [
            _PanelBuilder(sides, names, protocol.task).panel(_list_used_registers(p), p.steps)
            for p in sides.paths
        ]
        if (others := sides.merge_panels(drawn)) is not None:
            break
    if not protocol.states.is_product:
        main = add_referee(main, dict(main.inputs))
    if not others:
        return [main]
    panel_letters = bold("(b)"), "the outcome goes on in that panel"
    return [replace(main, title=bold("(a)"), glossary=(*main.glossary, panel_letters)), *others]


def _list_used_registers(path: SidePath) -> Sequence[Register]:
    used = {register for step in walk(path.steps) for register in step.registers}
    return [register for register in path.live if register in used] or path.live


def _choose_main_arm(step: Measure | Readout) -> int | None:
    """Return the outcome that the main line follows, or None if several merge."""
    going_on = [index for index, arm in enumerate(step.arms) if not names_the_state(arm)]
    if going_on:
        return going_on[0] if len(going_on) == 1 < len(step.arms) else None
    return max(range(len(step.arms)), key=lambda index: (len([*walk(step.arms[index])]), index))


def _follow_main_line(steps: Sequence[Step]) -> Iterator[Step]:
    for step in with_moves_whole(steps):
        yield step
        if isinstance(step, Measure | Readout) and (main := _choose_main_arm(step)) is not None:
            yield from _follow_main_line(step.arms[main])


@dataclass
class _PanelBuilder:
    """Writes the columns of one panel."""

    sides: SidePanels
    names: SubsetNames
    task: Task
    lanes: dict[Register, Lane] = field(default_factory=dict)
    live: list[Register] = field(default_factory=list)
    still_needed: frozenset[Register] = frozenset()
    """Registers that a conditional frame may spend, but whose wires a later frame shows too."""
    endings: list[Identify] = field(default_factory=list)
    """The readouts of the outcomes on the bottom wire."""
    shared_cleanup: tuple[Step, ...] = ()
    awaiting: bool = False
    glossary: Glossary = ()
    """The symbols that stand only in notes."""
    ahead: list[Step] = field(default_factory=list)
    """The steps of the main line that have no column yet, the next one last."""

    def panel(
        self, registers: Sequence[Register], steps: Steps, rounds: Sequence[RoundStatistics] = ()
    ) -> Panel:
        inputs = self._start(registers)
        self.ahead = list(_follow_main_line(steps))[::-1]
        items = (*self._draw_steps(steps), *self._draw_rounds(rounds))
        return Panel(inputs, items, glossary=self.glossary)

    def _draw_rounds(self, rounds: Sequence[RoundStatistics]) -> Iterator[Column]:
        """Draw a box for each party that measures on some path, joined by the classical wire."""
        for number, each in enumerate(rounds, start=1):
            boxes = box_for_each_party(self._lanes(each.registers), step_symbol(f"M{number}"))
            gates = tuple(replace(box, kind="measure") for box in boxes)
            count, is_last = len(each.outcome_counts), number == len(rounds)
            notes = words(f"round {number}"), words(f"{count:,} {pluralise('case', count)}")
            yield Column(gates, "bits", notes=notes, reports=not is_last, informed=is_last)

    def _draw_steps(self, steps: Sequence[Step]) -> Iterator[Item]:
        for are_shells, run in groupby(steps, lambda s: isinstance(s, Group) and s.kind == "shell"):
            if are_shells:
                groups = [group for group in run if isinstance(group, Group)]
                yield from fold_shells(
                    [Shell(g.name, tuple(self._draw_steps(g.steps))) for g in groups]
                )
                continue
            for step in run:
                yield from self._draw_step(step)

    def _draw_step(self, step: Step) -> Iterator[Item]:
        move = recognised(step)
        if isinstance(step, Group) and move is None:
            yield from _put_in_frame(words(shorten_name(step.name)), self._draw_steps(step.steps))
            return
        if self.ahead and self.ahead[-1] is step:
            self.ahead.pop()
        awaits = self.awaiting and not any(step is cleanup for cleanup in self.shared_cleanup)
        self.awaiting = False
        if move:
            notes = (words(move.kind), symbol(move.measured[0].name))
            gate = Gate(
                "measure",
                self._lanes(move.measured),
                symbols.move_label(move),
                glossary=symbols.move_glossary(move),
            )
            column = Column((gate,), notes=notes, awaits=awaits)
            yield from self._add_corrections(column, move.spent, move.corrections)
        elif isinstance(step, Measure | Readout):
            yield from self._draw_measurement(step, awaits)
        elif isinstance(step, Identify):
            yield from self._draw_readout(step, awaits)
        elif isinstance(step, Share):
            starts = self._start(step.registers)
            glossary = symbols.resource_glossary(step)
            dots = tuple(Gate("dot", (lane,), glossary=glossary) for lane, _ in starts)
            cost = words(symbols.cost_text(step.ebits, step.is_ghz))
            notes = (symbols.resource_label(step), cost)
            yield Column(dots, "entangled", starts, notes=notes, awaits=awaits)
        elif isinstance(step, Ancilla):
            starts = self._start(step.registers)
            fresh = box_for_each_party(dict(starts), _FRESH[0], (_FRESH,))
            yield Column(fresh, starts=starts)
        elif not isinstance(step, Group):
            yield Column(self._draw_unitary(step), awaits=awaits)

    def _draw_unitary(self, step: LocalUnitary) -> tuple[Gate, ...]:
        label, glossary = symbols.unitary_label(step), symbols.unitary_glossary(step)
        if isinstance(step, Permute) and step.control:
            target = Gate("unitary", self._lanes([step.target]), label, glossary=glossary)
            return target, Gate("dot", self._lanes([step.control]))
        return (Gate("unitary", self._lanes(step.registers), label, glossary=glossary),)

    def _draw_measurement(self, step: Measure | Readout, awaits: bool) -> Iterator[Item]:
        spent = step.registers if isinstance(step, Readout) else ()
        main = _choose_main_arm(step)
        notes = list(self._label_exits(step, main, [r for r in self.live if r not in spent]))
        if len(notes) > _MAX_NOTES:
            notes[_MAX_NOTES - 1 :] = [words(f"{len(notes) - _MAX_NOTES + 1} more")]
        gate = Gate("measure", self._lanes(step.registers), step_symbol(step.name))
        column = Column((gate,), notes=tuple(notes), awaits=awaits, reports=bool(notes))
        if main is not None:
            yield from self._add_corrections(column, spent, ())
            self.awaiting = True
            yield from self._draw_steps(step.arms[main])
            return
        arms = zip(step.outcome_names, step.arms, strict=True)
        merging = {name: arm for name, arm in arms if arm and not names_the_state(arm)}
        actions = list(ungrouped([s for arm in merging.values() for s in arm]))
        corrections = [action for action in actions if isinstance(action, LocalUnitary)]
        only_corrects = len(corrections) == len(actions)
        yield from self._add_corrections(column, spent, corrections if only_corrects else ())
        self.awaiting = column.reports and not merging
        if not only_corrects:
            yield from self._draw_alternatives(merging)

    def _draw_alternatives(self, arms: dict[str, Steps]) -> Iterator[Item]:
        """Draw a frame for each outcome that does more than correct before it merges."""
        outside, before, self.awaiting = self.still_needed, list(self.live), True
        for position, (name, arm) in enumerate(arms.items(), start=1):
            self.still_needed = outside.union(before if position < len(arms) else ())
            yield from _put_in_frame(words("if ") + symbol(name), self._draw_steps(arm))
            self.awaiting = False

    def _label_exits(
        self, step: Measure | Readout, main: int | None, live: Sequence[Register]
    ) -> Iterator[Label]:
        """Yield a line for each outcome that says where it leads, unless all outcomes merge."""
        if not any(map(names_the_state, step.arms)):
            return
        for index, (name, arm) in enumerate(zip(step.outcome_names, step.arms, strict=True)):
            ending = as_ending(arm)
            if ending and (index == main or self._joins_the_main_ending(*ending)):
                self.endings.append(ending[1])
                goal = self.names.label(ending[1].subset)
                if not ending[1].readings and self.task in ("unambiguous", "exclude"):
                    goal = symbols.answer_label(ending[1].sole_answer, self.task)
            elif index == main or not names_the_state(arm):
                goal = words("next")
            elif ending and not ending[0] and len(ending[1].readings) == 1:
                ((register, basis),) = ending[1].readings
                self.glossary += (letters := symbols.basis_glossary(basis))
                goal = letters[0][0] + words(" on ") if letters else words("read ")
                goal += symbol(register.name)
            else:
                of = words(" of ") + step_symbol(step.name) if isinstance(step, Readout) else ()
                letter = self.sides.letter_for(SidePath(name, of, tuple(live), arm))
                goal = letter or words("see tree")
            yield symbol(name) + words(": ") + goal

    def _joins_the_main_ending(self, cleanup: tuple[Step, ...], readout: Identify) -> bool:
        """Say whether the main line goes on to clean up in this way, and to read these wires."""
        if not readout.readings:
            return True
        ahead = self.ahead[::-1]
        on_line = tuple(takewhile(is_cleanup, dropwhile(lambda s: not is_cleanup(s), ahead)))
        spent = {step.register for step in ahead if isinstance(step, Readout)}
        spent.update(r for step in ahead if (move := recognised(step)) for r in move.spent)
        ends_in_readout = bool(ahead) and isinstance(ahead[-1], Identify)
        if cleanup != on_line or spent & set(readout.registers) or not ends_in_readout:
            return False
        self.shared_cleanup = on_line
        return True

    def _draw_readout(self, step: Identify, awaits: bool) -> Iterator[Item]:
        bases: dict[Register, set[Glossary]] = {}
        for ending in (*self.endings, step):
            for register, basis in ending.readings:
                bases.setdefault(register, set()).add(symbols.basis_glossary(basis))
        gates = []
        for register, choices in bases.items():
            glossary = choices.pop() if len(choices) == 1 else (symbols.VARYING_BASIS,)
            lanes, label = self._lanes([register]), glossary[0][0] if glossary else ()
            gates.append(Gate("measure" if label else "meter", lanes, label, glossary=glossary))
        informed = any(ending.readings for ending in self.endings)
        if gates:
            notes = tuple(map(words, symbols.LAST_STEPS[self.task]))
            ends = self._spend(bases)
            column = Column(tuple(gates), "message", ends=ends, notes=notes, informed=informed)
            yield column if informed else replace(column, tie="none", awaits=awaits)
        elif not any(ending is step for ending in self.endings):
            yield Column(notes=(words("answer"), symbols.answer_label(step.sole_answer, self.task)))

    def _add_corrections(
        self, column: Column, spent: Iterable[Register], corrections: Sequence[LocalUnitary]
    ) -> Iterator[Column]:
        """Draw a measurement with other parties' corrections in its column, and its own next."""
        party = column.gates[0].lanes[0].party
        gates = list(self._draw_corrections(corrections))
        others = tuple(gate for gate in gates if gate.lanes[0].party != party)
        own = tuple(gate for gate in gates if gate not in others)
        yield replace(column, gates=column.gates + others, tie="message", ends=self._spend(spent))
        if own:
            yield Column(own, awaits=True)

    def _draw_corrections(self, corrections: Sequence[LocalUnitary]) -> Iterator[Gate]:
        """Draw one box for each party, which stands for whichever correction it must make."""
        for party in dict.fromkeys(step.registers[0].owner for step in corrections):
            steps = [step for step in corrections if step.registers[0].owner == party]
            labels = list(dict.fromkeys(map(symbols.unitary_label, steps)))
            label = sum(labels, ())
            glossary = tuple(entry for step in steps for entry in symbols.unitary_glossary(step))
            if len(labels) > 2 or (labels[1:] and any(run.face != "maths" for run in label)):
                label, glossary = symbols.SOME_CORRECTION[0], (symbols.SOME_CORRECTION,)
            elif len(dict(glossary)) < len(labels):  # one of them has a name of its own
                glossary = ((label, symbols.SOME_CORRECTION[1]),)
            lanes = self._lanes(register for step in steps for register in step.registers)
            yield Gate("unitary", lanes, label, glossary=tuple(dict.fromkeys(glossary)))

    def _lanes(self, registers: Iterable[Register]) -> tuple[Lane, ...]:
        return tuple(sorted({self.lanes[register] for register in registers}))

    def _start(self, registers: Sequence[Register]) -> tuple[tuple[Lane, Label], ...]:
        for register in registers:
            if register not in self.live:
                taken = {self.lanes[other] for other in self.live}
                free = (Lane(register.owner, slot) for slot in count())
                self.lanes[register] = next(lane for lane in free if lane not in taken)
                self.live.append(register)
        return tuple((self.lanes[register], symbol(register.name)) for register in registers)

    def _spend(self, registers: Iterable[Register]) -> tuple[Lane, ...]:
        spent = set(registers) - self.still_needed
        self.live = [register for register in self.live if register not in spent]
        return self._lanes(spent)


def _put_in_frame(title: Label, items: Iterable[Item]) -> list[Item]:
    inside = list(items)
    return [Open(title), *inside, Close()] if inside else []
