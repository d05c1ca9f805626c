"""The one description that the verifier, the compiler and the diagrams all read.

`Scope` checks it: each register is brought in once, and is spent once it is read out.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from locc_circuits.errors import InputError, ProtocolError
from locc_circuits.model.registers import Register, check_name
from locc_circuits.model.steps import (
    Action,
    Ancilla,
    Identify,
    Measure,
    Readout,
    Share,
    Step,
    Steps,
    names_the_state,
    ungrouped,
    walk,
)
from locc_circuits.states import RewardTable, StateSet, Task

MAX_NESTING = 48


@dataclass(frozen=True)
class Claim:
    """The mean cost that a formula predicts. It is only ever compared with, never counted."""

    source: str
    ebits: float
    ghz: float = 0.0


@dataclass(frozen=True, repr=False)
class Protocol:
    """An LOCC protocol that answers a question about `states`. Write one with `ProtocolBuilder`.

    Attributes:
        name: what to call it in output.
        states: the set that the unknown state is drawn from.
        steps: what the parties do, as the classes of `locc_circuits.steps`.
        claim: a formula's mean cost, which results are shown beside.
        task: what its answers mean. It names the state (`identify`), the state's subset
            (`subset`) or a state that was not prepared (`exclude`), or it names the state but may
            answer `inconclusive` instead (`unambiguous`).

    Raises:
        ProtocolError: if a step uses a register that is not in play, or a path names no state.
    """

    name: str
    states: StateSet
    steps: Steps
    claim: Claim | None = field(default=None, compare=False)
    task: Task = "identify"

    def __post_init__(self) -> None:
        check_name("a protocol", self.name)
        if not Scope.at_start(self.states, self.task).after(self.steps).finished:
            raise ProtocolError(f"{self.name} is not complete: a path ends without naming a state")
        for name, count in Counter(register.name for register in self.registers).items():
            if count > 1:
                raise ProtocolError(f"two different registers are named {name}")

    @cached_property
    def rewards(self) -> RewardTable:
        """The answers that the task allows, and which of them are right for each state."""
        return RewardTable(self.states, self.task)

    @property
    def data(self) -> tuple[Register, ...]:
        """The registers that hold the unknown state, one for each party."""
        return data_registers(self.states)

    @cached_property
    def registers(self) -> tuple[Register, ...]:
        """The data registers, then every ancilla in order of appearance."""
        used = (register for step in walk(self.steps) for register in step.registers)
        return tuple(dict.fromkeys((*self.data, *used)))

    def __repr__(self) -> str:
        return f"<Protocol {self.name!r} for {self.states.name}>"


def data_registers(states: StateSet) -> tuple[Register, ...]:
    return tuple(
        Register(party, dim, party) for party, dim in zip(states.parties, states.dims, strict=True)
    )


@dataclass(frozen=True)
class Scope:
    """What is in play at one point of a protocol."""

    rewards: RewardTable
    live: frozenset[Register]
    spent: frozenset[Register] = frozenset()
    finished: bool = False
    depth: int = 0

    @classmethod
    def at_start(cls, states: StateSet, task: Task = "identify") -> "Scope":
        return cls(RewardTable(states, task), frozenset(data_registers(states)))

    @property
    def states(self) -> StateSet:
        return self.rewards.states

    def after(self, steps: Sequence[Step]) -> "Scope":
        """Return the scope once the steps have run. Raises if one of them may not."""
        scope = self
        for step in ungrouped(steps):
            scope = scope._apply_step(step)
        return scope

    def inside(self, step: Measure | Readout) -> "Scope":
        """Return the scope in which an outcome's own steps begin."""
        if self.depth >= MAX_NESTING:
            raise ProtocolError(f"{step.name} is nested past the limit of {MAX_NESTING} outcomes")
        used = {step.register} if isinstance(step, Readout) else set()
        return replace(self, live=self.live - used, spent=self.spent | used, depth=self.depth + 1)

    def _apply_step(self, step: Action) -> "Scope":
        if self.finished:
            raise ProtocolError("a step follows after the state has been named on every path")
        if isinstance(step, Share | Ancilla):
            return self._add_registers(step.registers)
        self._check_live(step)
        if isinstance(step, Identify):
            self._check_answers(step)
            return replace(self, finished=True)
        return self._merge_outcomes(step) if isinstance(step, Measure | Readout) else self

    def _check_answers(self, step: Identify) -> None:
        try:
            for answer in (*step.table.values(), step.otherwise):
                if answer is not None:
                    self.rewards.check_answer(answer)
        except InputError as error:
            raise ProtocolError(str(error)) from None

    def _add_registers(self, registers: Sequence[Register]) -> "Scope":
        taken = {register.name for register in self.live | self.spent}
        for register in registers:
            if register.owner not in self.states.parties:
                raise ProtocolError(
                    f"register {register.name} belongs to {register.owner!r}, "
                    f"but the parties are {', '.join(self.states.parties)}"
                )
            if register.name in taken:
                raise ProtocolError(f"register {register.name} is not fresh: its name is taken")
            taken.add(register.name)
        return replace(self, live=self.live | set(registers))

    def _check_live(self, step: Action) -> None:
        for register in step.registers:
            if register in self.spent:
                raise ProtocolError(f"register {register.name} is spent: it has been read out")
            if register not in self.live:
                raise ProtocolError(f"register {register.name} does not exist on this path")

    def _merge_outcomes(self, step: Measure | Readout) -> "Scope":
        inside = self.inside(step)
        going_on: list[Scope] = []
        for outcome, arm in zip(step.outcome_names, step.arms, strict=True):
            end = inside.after(arm)
            if end.finished:
                continue
            if names_the_state(arm):
                raise ProtocolError(
                    f"outcome {outcome} of {step.name} names the state on some paths only; "
                    "name it on all of them, or move those steps after the measurement"
                )
            going_on.append(end)
        if not going_on:
            return replace(self, finished=True)
        if any(end.live != going_on[0].live for end in going_on):
            raise ProtocolError(f"the outcomes of {step.name} merge with different registers left")
        spent = self.spent.union(*(end.spent for end in going_on))
        return replace(self, live=going_on[0].live, spent=spent)
