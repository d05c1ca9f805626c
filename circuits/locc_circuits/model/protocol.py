"""The one description that the verifier, the compiler and the diagrams all read."""

from dataclasses import dataclass, field
from functools import cached_property

from locc_circuits.errors import ProtocolError
from locc_circuits.model.registers import Register, check_name
from locc_circuits.model.scope import Scope, data_registers
from locc_circuits.model.steps import Steps, walk
from locc_circuits.states import RewardTable, StateSet, Task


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
        names = [register.name for register in self.registers]
        for name in names:
            if names.count(name) > 1:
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
