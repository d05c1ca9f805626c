"""Writing a protocol step by step, much as a paper does."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from locc_circuits.errors import ProtocolError, unknown
from locc_circuits.model import moves
from locc_circuits.model.bases import Basis, Fourier, Hadamard, Levels
from locc_circuits.model.operators import Matrix, Operator
from locc_circuits.model.protocol import Claim, Protocol, Scope, data_registers
from locc_circuits.model.registers import Register, check_register, list_registers, party_name
from locc_circuits.model.steps import (
    Ancilla,
    Group,
    Identify,
    Measure,
    Outcome,
    Permute,
    Phase,
    Readout,
    Share,
    Step,
    Steps,
    Unitary,
    names_the_state,
    ungrouped,
    walk,
)
from locc_circuits.states import StateSet, Task

LevelFunction = Sequence[int] | Callable[[int], int]
"""A whole number for each level of a register, as a list or as a function."""


@dataclass
class _Draft:
    """A sequence being written. Its last step may still gain steps for its outcomes."""

    before_last: Scope
    steps: list[Step] = field(default_factory=list)
    open_outcome: int | None = None
    """The outcome of the last step whose own steps are being written."""

    def add(self, step: Step) -> None:
        scope = self.end()
        scope.after([step])
        self.before_last = scope
        self.steps.append(step)

    def end(self) -> Scope:
        return self.before_last.after(self.steps[-1:])


class ProtocolBuilder:
    """Write a protocol for a set of states. A step that LOCC forbids raises at once.

    Args:
        states: the set that the unknown state is drawn from.
        name: what to call the protocol.
        task: the question that it answers: `identify`, `subset`, `unambiguous` or `exclude`.

    Raises:
        ProtocolError: from any method, for a step that spans two parties, uses a register that is
            spent, is not unitary, or has outcomes that overlap or are incomplete.

    >>> from locc_circuits import Fourier, Levels, P, REST, StateSet
    >>> states = StateSet("demo", ["00", "1+", "1-"],
    ...                   [[[1, 0], [0, 1], [0, 1]], [[1, 0], [1, 1], [1, -1]]])
    >>> build = ProtocolBuilder(states, "Alice first")
    >>> A, B = build.data
    >>> build.measure("M1", {"M11": P[A(0)], "M12": REST})
    >>> with build.on("M11"):
    ...     build.answer("00")
    >>> build.identify({B: Fourier(0, 2)}, {(0,): "1+", (1,): "1-"})
    >>> build.finish()
    <Protocol 'Alice first' for demo>
    """

    def __init__(
        self, states: StateSet, name: str = "protocol", *, task: Task = "identify"
    ) -> None:
        if not isinstance(states, StateSet):
            raise ProtocolError(
                f"ProtocolBuilder needs a set of states, not {states!r:.60}; "
                'make one with load_set("tiles"), parse_set or set_from_arrays'
            )
        self._states = states
        self._name = name
        self._drafts = [_Draft(Scope.at_start(states, task))]
        self._task = task
        self._erasures: dict[Register, Group] = {}
        self._register_names: set[str] = set()

    @property
    def states(self) -> StateSet:
        return self._states

    @property
    def data(self) -> tuple[Register, ...]:
        """The registers `A`, `B`, ... that hold the unknown state."""
        return data_registers(self._states)

    def share(
        self, rank: int, owners: Mapping[str, str], weights: Sequence[float] | None = None
    ) -> tuple[Register, ...]:
        """Share a pair, as in `share(2, {"a": "A", "b": "B"})`, or with more owners a GHZ state.

        Args:
            rank: the Schmidt rank.
            owners: the party of each new register, by the register's name.
            weights: the Schmidt weights, such as `(0.8, 0.2)`; by default they are equal. A pair
                costs its entropy of entanglement, which is its price in EPR pairs over many runs.
        """
        _check_mapping("share", owners, 'share(2, {"a": "A", "b": "B"})')
        parties = self._states.parties
        if set(owners) <= set(parties) and not any(party in parties for party in owners.values()):
            raise ProtocolError('share takes each new name first and its party second: {"a": "A"}')
        registers = tuple(
            Register(name, rank, self._resolve_party(owner)) for name, owner in owners.items()
        )
        self._add(Share(registers, None if weights is None else tuple(weights)))
        return registers

    def ancilla(self, name: str, dim: int, owner: str) -> Register:
        """Bring in a local register at level 0. It costs nothing."""
        register = Register(name, dim, self._resolve_party(owner))
        self._add(Ancilla(register))
        return register

    def unitary(
        self, registers: Register | Sequence[Register], matrix: ArrayLike, *, name: str = "U"
    ) -> None:
        """Apply a matrix to one party's registers; the first is the most significant index."""
        self._add(Unitary(name, list_registers(name, registers), Matrix(matrix)))

    def permute(
        self,
        target: Register,
        images: LevelFunction,
        *,
        where: tuple[Register, Sequence[int]] | None = None,
        name: str = "relabel",
    ) -> None:
        """Send each level y to `images[y]`; with `where`, only at those levels of a control."""
        row = _tabulate_levels(images, target)
        if where is None:
            self._add(Permute(name, target, (row,)))
            return
        check_register("where", where[0])
        control, levels = where[0], where[0](*where[1]).levels
        rows = tuple(row if x in levels else tuple(range(target.dim)) for x in range(control.dim))
        self._add(Permute(name, target, rows, control))

    def shift(self, target: Register, amount: int, *, name: str = "shift") -> None:
        """Add `amount` to the level, modulo the dimension."""
        check_register(name, target)
        if amount % target.dim:
            self._add(moves.shift(name, target, [amount]))

    def phase(self, register: Register, turns: Sequence[float], *, name: str = "phase") -> None:
        """Multiply level x by exp(2 pi i turns[x])."""
        check_register(name, register)
        self._add(Phase(name, register, tuple(map(float, turns))))

    def measure(self, name: str, outcomes: Mapping[str, Operator]) -> None:
        """Measure locally and announce the outcome. Follow it with `on` for each that matters."""
        _check_mapping("measure", outcomes, 'measure("M1", {"M11": P[A(0)], "M12": REST})')
        self._add(Measure(name, tuple(Outcome(*outcome) for outcome in outcomes.items())))

    def read_out(self, name: str, register: Register, basis: Basis | None = None) -> None:
        """Measure a register, by default its level, and use it up. Outcomes are 0, 1, ..."""
        basis = Levels() if basis is None else basis
        _check_reading(name, register, basis)
        self._add(Readout(name, register, basis, ((),) * basis.outcome_count(register.dim)))

    @contextmanager
    def on(self, outcome: str | int) -> Iterator[None]:
        """Write the steps for one outcome of the measurement just made.

        They either name the state or correct it. Outcomes that do not name it go on, merged,
        with the step after the measurement.
        """
        draft = self._drafts[-1]
        step = draft.steps[-1] if draft.steps else None
        if not isinstance(step, Measure | Readout):
            raise ProtocolError(f"on({outcome!r}) must come right after its measurement")
        if str(outcome) not in step.outcome_names:
            raise ProtocolError(
                str(unknown(f"outcome of {step.name}", str(outcome), step.outcome_names))
            )
        index = step.outcome_names.index(str(outcome))
        if step.arms[index]:
            raise ProtocolError(f"outcome {outcome} of {step.name} already has its steps")
        draft.open_outcome = index
        try:
            with self._open_draft(draft.before_last.inside(step)) as arm:
                yield
        finally:
            draft.open_outcome = None
        draft.steps[-1] = _replace_arm(step, index, tuple(arm.steps))

    @contextmanager
    def group(self, name: str, *, kind: str = "block") -> Iterator[None]:
        """Mark steps as one block for figures. Consecutive blocks of kind `shell` are folded."""
        with self._open_draft(self._drafts[-1].end()) as block:
            yield
        self._add(Group(kind, name, tuple(block.steps)))

    def copy(
        self, name: str, source: Register, pair: Sequence[Register], values: LevelFunction
    ) -> Any:
        """Spend a pair to give its far end a coherent copy of `values[source]`; return that end.

        A GHZ state in place of the pair gives every other holder a copy, and returns their tuple.
        The copy is faithful only if the resource is maximally entangled.
        """
        near, *far = _put_near_end_first(name, source, pair)
        table = _tabulate_levels(values, source)
        self._add(moves.copy(name, source, near, far, table))
        for held in far:
            self._erasures[held] = moves.erase(f"erase {held.name}", held, source, table)
        return far[0] if len(far) == 1 else tuple(far)

    def weak_copy(self, name: str, source: Register, to: str, values: LevelFunction) -> Register:
        r"""Share a pair of 0.600876 ebit, and give party `to` a weak copy of a bit of the source.

        The qubit that is returned is $|0\rangle$ where `values[source]` is 0, and $|+\rangle$
        where it is 1. Finding it in $|1\rangle$ rules the value 0 out. `erase` removes it.
        """
        table = _tabulate_levels(values, source)
        to = self._resolve_party(to)
        near_name, far_name = map(self._pick_unused_name, (source.owner, to))
        near, far = self.share(2, {near_name: source.owner, far_name: to}, moves.WEAK_WEIGHTS)
        self._add(moves.weak_copy(name, source, near, far, table))
        self._erasures[far] = moves.weak_erase(f"erase {far.name}", far, source, table)
        return far

    def erase(self, held: Register, of: tuple[Register, LevelFunction] | None = None) -> None:
        """Remove a copy. If the builder did not make it, `of` gives its source and values."""
        check_register("erase", held)
        if of is not None:
            self._add(
                moves.erase(f"erase {held.name}", held, of[0], _tabulate_levels(of[1], of[0]))
            )
        elif held in self._erasures:
            self._add(self._erasures[held])
        else:
            raise ProtocolError(f"{held.name} was not made by copy(); say what it is a copy `of`")

    def teleport(self, source: Register, to: str) -> Register:
        """Share a pair of the source's dimension, teleport it, and return where it now is."""
        check_register("teleport", source)
        owners = {f"{source.name}*": source.owner, f"{source.name}'": to}
        near, far = self.share(source.dim, owners)
        self._add(moves.teleport(f"teleport {source.name}", source, near, far))
        return far

    def identify(
        self,
        bases: Mapping[Register, Basis],
        names: Mapping[tuple[int, ...], str] | Mapping[int, str] | None = None,
        *,
        otherwise: str | None = None,
        subset: str = "readout",
    ) -> None:
        """End this path: read each register in its basis and look the outcomes up in `names`."""
        example = 'identify({A: Levels(), B: Fourier(0, 2)}, {(0, 1): "psi1"})'
        _check_mapping("identify", bases, example)
        if not isinstance(names, Mapping):
            raise ProtocolError(
                f"identify needs the state that each outcome names, as in {example}; "
                "locc_analysis.distinguish_rest finds an ending for you"
            )
        for register, basis in bases.items():
            _check_reading("identify", register, basis)
        table = tuple((_list_outcomes(key), _check_label(label)) for key, label in names.items())
        self._add(Identify(subset, tuple(bases.items()), table, otherwise))

    def answer(self, label: str | None) -> None:
        """End this path by naming one state, or with None by giving up."""
        if label is not None:
            _check_label(label)
        self._add(write_answer(label))

    def finish(self, claim: Claim | None = None) -> Protocol:
        """Return the finished protocol. Raises if a path does not end in `identify` or `answer`."""
        if len(self._drafts) > 1:
            raise ProtocolError("finish() was called inside a `with` block")
        draft = self._drafts[0]
        if not draft.end().finished:
            raise ProtocolError(
                f"{self._name} is not complete: {_describe_open_path(draft.steps)} ends without "
                "naming a state; end it with answer, identify or distinguish_rest"
            )
        return Protocol(self._name, self._states, tuple(draft.steps), claim, self._task)

    def _resolve_party(self, given: str) -> str:
        """Return a party's letter, which may be given as "Alice" too."""
        return next((p for p in self._states.parties if party_name(p) == given), given)

    def _add(self, step: Step) -> None:
        self._drafts[-1].add(step)
        for inner in walk([step]):
            if isinstance(inner, Share | Ancilla):
                self._register_names.update(register.name for register in inner.registers)

    def _pick_unused_name(self, party: str) -> str:
        names = (f"{party.lower()}{number or ''}" for number in count())
        return next(name for name in names if name not in self._register_names)

    @contextmanager
    def _open_draft(self, scope: Scope) -> Iterator[_Draft]:
        self._drafts.append(_Draft(scope))
        try:
            yield self._drafts[-1]
        finally:
            self._drafts.pop()


def write_answer(label: str | None) -> Identify:
    """Return the last step that gives one answer without reading anything. None gives up."""
    return Identify(label or "no state", (), (), label)


def close_other_paths(build: ProtocolBuilder, ending: Steps) -> Protocol:
    """Return the protocol so far, with `ending` on the path being written. Open paths give up."""
    give_up = (write_answer(None),)
    steps = ending
    for draft in reversed(build._drafts):
        written = list(draft.steps)
        if draft.open_outcome is None:
            steps = (*written, *steps)
            continue
        last = written.pop()
        assert isinstance(last, Measure | Readout)
        for index in range(len(last.arms)):
            last = _replace_arm(last, index, steps if index == draft.open_outcome else give_up)
        steps = (*written, last)
    return Protocol(build._name, build.states, steps, task=build._task)


def current_scope(build: ProtocolBuilder) -> Scope:
    """Return the registers that are in play where the builder stands."""
    return build._drafts[-1].end()


def list_taken_names(build: ProtocolBuilder) -> set[str]:
    """Return the names of all the registers and measurements written so far, on any path."""
    steps = (step for draft in build._drafts for step in walk(draft.steps))
    return build._register_names | {s.name for s in steps if isinstance(s, Measure | Readout)}


def append_steps(build: ProtocolBuilder, steps: Steps) -> None:
    """Add finished steps where the builder stands."""
    for step in steps:
        build._add(step)


def _describe_open_path(steps: Sequence[Step]) -> str:
    for step in reversed(list(ungrouped(steps))):
        if isinstance(step, Measure | Readout):
            arms = zip(step.outcome_names, step.arms, strict=True)
            going_on = [outcome for outcome, arm in arms if not names_the_state(arm)]
            return f"the path after outcome {' or '.join(going_on)} of {step.name}"
    return "its only path"


def _check_mapping(method: str, given: object, example: str) -> None:
    if not isinstance(given, Mapping):
        raise ProtocolError(f"{method} takes a dictionary, as in {example}")


def _check_reading(step: str, register: Register, basis: Basis) -> None:
    check_register(step, register)
    if not isinstance(basis, Levels | Fourier | Hadamard):
        raise ProtocolError(
            f"the basis for {register.name} must be Levels(), Fourier(start, size) or Hadamard(), "
            "with the parentheses; for any other basis, apply a unitary first"
        )


def _check_label(label: str) -> str:
    if not isinstance(label, str):
        raise ProtocolError(
            f"an answer is the label of one state, not {label!r:.60}; "
            "where several are left, locc_analysis.distinguish_rest finds an ending"
        )
    return label


def _list_outcomes(key: int | Iterable[int]) -> tuple[int, ...]:
    outcomes = tuple(key) if isinstance(key, Iterable) else (key,)
    try:
        return tuple(map(int, outcomes))
    except (TypeError, ValueError):
        raise ProtocolError(f"identify takes outcomes as whole numbers, not {key!r:.60}") from None


def _tabulate_levels(values: LevelFunction, register: Register) -> tuple[int, ...]:
    check_register("this step", register)
    if not callable(values) and (isinstance(values, Mapping) or not isinstance(values, Iterable)):
        raise ProtocolError(f"give a list with a value for each level of {register.name}")
    listed = list(map(values, range(register.dim)) if callable(values) else values)
    if not all(isinstance(value, Real | np.bool_) and value == int(value) for value in listed):
        raise ProtocolError(f"the values for the levels of {register.name} must be whole numbers")
    return tuple(map(int, listed))


def _put_near_end_first(name: str, source: Register, shared: Sequence[Register]) -> list[Register]:
    check_register(name, source)
    shared = list(shared) if isinstance(shared, Iterable) else []
    for register in shared:
        check_register(name, register)
    if len(shared) < 2 or all(register.owner != source.owner for register in shared):
        raise ProtocolError(f"{name} needs a pair with one half held by the owner of {source.name}")
    return sorted(shared, key=lambda register: register.owner != source.owner)


def _replace_arm(step: Measure | Readout, index: int, arm: Steps) -> Measure | Readout:
    if isinstance(step, Readout):
        return replace(step, arms=(*step.arms[:index], arm, *step.arms[index + 1 :]))
    changed = replace(step.outcomes[index], then=arm)
    return replace(step, outcomes=(*step.outcomes[:index], changed, *step.outcomes[index + 1 :]))
