"""What each party's patch must do, which is all that placing and routing need to know."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from locc_analysis.running.devices.placement.operations import COHERENT, Operation

# The fields of `penalties.QubitCosts`, by their positions.
READ, LAST_READ, WAIT, COHERENT_WAIT = range(4)
# With their routing, about this many CNOTs in a row take as long as one measurement.
_CNOTS_A_MEASUREMENT = 10


class Use(NamedTuple):
    """A qubit pays one of its `QubitCosts`, some number of times."""

    qubit: int
    cost: int
    times: float


class Need(NamedTuple):
    """What the operation at `position` asks of one party's qubits.

    The kinds: `place` a qubit on its first use; bring two together for a `cnot`; bring one to a
    `port` towards `partner`; and `use` some where they are, to read them or to wait with them.

    A CNOT `may_bridge` a third qubit once no share is left: before, the audit could not tell that
    the third is still fresh. `also_controlled_by` has the controls of the CNOTs onto the same
    target just before and after it.
    """

    position: int
    kind: Literal["place", "cnot", "port", "use"]
    qubits: tuple[int, ...] = ()
    guarded: bool = False
    may_bridge: bool = False
    also_controlled_by: tuple[int, ...] = ()
    partner: str = ""
    uses: tuple[Use, ...] = ()


@dataclass
class Workload:
    """One party's part. Its `data` qubits start on a connected part of the patch."""

    data: tuple[int, ...]
    size: int
    needs: list[Need] = field(default_factory=list)
    also_beside: set[str] = field(default_factory=set)

    @property
    def partners(self) -> list[str]:
        """The parties whose patches this one must touch."""
        return sorted(self.also_beside | {n.partner for n in self.needs if n.kind == "port"})

    def count(self, kind: str) -> int:
        return sum(need.kind == kind for need in self.needs)

    @cached_property
    def total_uses(self) -> dict[int, float]:
        """How often each of the `QubitCosts` is paid, by all qubits together."""
        totals: dict[int, float] = defaultdict(float)
        for use in (use for need in self.needs for use in need.uses):
            totals[use.cost] += use.times
        return totals


def list_workloads(
    operations: Sequence[Operation], owners: Sequence[str], data: Mapping[str, tuple[int, ...]]
) -> dict[str, Workload]:
    """List each party's needs. `owners` has each qubit's party, and `data` each party's data."""
    workloads = {party: Workload(qubits, owners.count(party)) for party, qubits in data.items()}
    placed = {qubit for qubits in data.values() for qubit in qubits}
    last_share = max((i for i, each in enumerate(operations) if each.ends_a_share), default=-1)
    uses = _find_uses(operations, data.values())
    for position, operation in enumerate(operations):
        qubits, parties = operation.qubits, [owners[qubit] for qubit in operation.qubits]
        for qubit, party in zip(qubits, parties, strict=True):
            if qubit not in placed:
                placed.add(qubit)
                workloads[party].needs.append(Need(position, "place", (qubit,)))
        if operation.name == "cx" and parties[0] == parties[1]:
            workloads[parties[0]].needs.append(
                _describe_cnot(operations, position, position > last_share)
            )
        elif operation.name == "cx":
            for qubit, party, partner in zip(qubits, parties, parties[::-1], strict=True):
                workloads[party].needs.append(Need(position, "port", (qubit,), partner=partner))
        elif position in uses:
            for party, workload in workloads.items():
                own = tuple(use for use in uses[position] if owners[use.qubit] == party)
                workload.needs.append(Need(position, "use", uses=own))
    return workloads


def _find_uses(
    operations: Sequence[Operation], data: Iterable[tuple[int, ...]]
) -> dict[int, list[Use]]:
    """Find the readings and the waits of each round, by the position of the round's end.

    A qubit waits through a round and the gates that follow, if it holds something that is used
    later. A party's state is prepared just before its first use, and so does not wait until then.
    """
    ends = [position for position, each in enumerate(operations) if each.ends_a_round]
    last_use = {q: position for position, each in enumerate(operations) for q in each.qubits}
    unprepared = {qubit: group for group in data for qubit in group}
    uses: dict[int, list[Use]] = {}
    live: set[int] = set()
    for start, end, following in zip([-1, *ends], ends, [*ends[1:], None], strict=False):
        coherent: tuple[int, ...] = ()
        for operation in operations[start + 1 : end]:
            if operation.name in ("measure", "reset"):
                live.difference_update(operation.qubits)
            elif operation.name != "barrier":
                for qubit in operation.qubits:
                    live.update(q for q in unprepared.get(qubit, ()) if unprepared.pop(q))
                live.update(operation.qubits)
            elif operation.instruction.label == COHERENT:
                coherent = operation.qubits
        length = 1 + _count_layers(operations[end:following]) / _CNOTS_A_MEASUREMENT
        uses[end] = [Use(q, READ if following else LAST_READ, 1) for q in operations[end].qubits]
        uses[end] += [
            Use(qubit, COHERENT_WAIT if qubit in coherent else WAIT, length)
            for qubit in sorted(live)
            if last_use.get(qubit, 0) > end
        ]
    return uses


def _count_layers(operations: Sequence[Operation]) -> int:
    """Count the CNOTs in the longest chain of them."""
    depth: dict[int, int] = defaultdict(int)
    for first, second in (each.qubits for each in operations if each.name == "cx"):
        depth[first] = depth[second] = 1 + max(depth[first], depth[second])
    return max(depth.values(), default=0)


def connect_patches(workloads: Mapping[str, Workload]) -> None:
    """Ask for patches that form one piece, so that an entangled state can be prepared on them."""
    last = next(iter(workloads))
    reached: set[str] = set()
    for party in workloads:
        if party not in reached and party != last:
            workloads[party].also_beside.add(last)
            workloads[last].also_beside.add(party)
        frontier = [party]
        while frontier:
            reached.add(last := frontier.pop())
            frontier += [other for other in workloads[last].partners if other not in reached]


def _describe_cnot(operations: Sequence[Operation], position: int, may_bridge: bool) -> Need:
    own = operations[position]
    controls = tuple(
        other.qubits[0]
        for other in operations[max(0, position - 1) : position + 2]
        if (other.name, other.qubits[-1], other.guard) == ("cx", own.qubits[1], own.guard)
    )
    return Need(position, "cnot", own.qubits, own.guard is not None, may_bridge, controls)
