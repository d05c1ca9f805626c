"""Counting the resources and the messages on a path from its steps. No formula enters."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple, TypeVar

from locc_circuits.model.protocol import Protocol
from locc_circuits.model.steps import (
    Identify,
    Measure,
    Readout,
    Share,
    Step,
    names_the_state,
    ungrouped,
    walk,
)

_Tally = TypeVar("_Tally")


class Cost(NamedTuple):
    """The resources that one path through a protocol uses."""

    ebits: float
    ghz: int


class Consumption(NamedTuple):
    """What a path has shared so far. Unlike a sum of logarithms, it compares exactly."""

    rank: int = 1
    """The Schmidt rank of all its maximally entangled pairs together."""
    entropies: tuple[float, ...] = ()
    """Of its partly entangled pairs, in rising order."""
    ghz: int = 0

    def after(self, share: Share) -> "Consumption":
        if share.is_ghz:
            return self._replace(ghz=self.ghz + 1)
        if share.is_maximal:
            return self._replace(rank=self.rank * share.rank)
        return self._replace(entropies=tuple(sorted((*self.entropies, share.ebits))))

    @property
    def cost(self) -> Cost:
        return Cost(math.log2(self.rank) + math.fsum(self.entropies), self.ghz)


class Traffic(NamedTuple):
    """Every outcome is announced to all. Those that do not depend on each other share a round."""

    rounds: int
    bits: int


class _Messages(NamedTuple):
    """What a path has sent. `heard` has the last round that each party has had to wait for."""

    rounds: int
    bits: int
    heard: Mapping[str, int]


def cost_of(shared: Sequence[Share]) -> Cost:
    """Return the ebits in these pairs, and the number of GHZ states."""
    return reduce(Consumption.after, shared, Consumption()).cost


def ebit_range(steps: Sequence[Step]) -> tuple[float, float]:
    """Return the fewest and the most ebits on any path, even one that no state takes."""
    return _find_range(steps, lambda used: used.cost.ebits)


def ghz_range(steps: Sequence[Step]) -> tuple[float, float]:
    """Return the fewest and the most GHZ states on any path."""
    return _find_range(steps, lambda used: float(used.ghz))


def counts_entropy(steps: Sequence[Step]) -> bool:
    """Say whether a pair is partly entangled, so that its cost needs `ENTROPY_CAVEAT`."""
    return any(isinstance(s, Share) and not (s.is_maximal or s.is_ghz) for s in walk(steps))


def count_messages(protocol: Protocol) -> Traffic:
    """Return the most rounds and the most bits on any path, the last readouts included."""
    start = _Messages(0, 0, dict.fromkeys(protocol.states.parties, 0))
    rounds, bits, _ = _fold_paths(protocol.steps, start, _send_outcomes, _take_worst)
    return Traffic(rounds, bits)


def _fold_paths(
    steps: Sequence[Step],
    start: _Tally,
    count_step: Callable[[_Tally, Step], _Tally],
    merge: Callable[[list[_Tally]], _Tally],
) -> _Tally:
    """Keep a tally along every path, merging tallies where paths merge and at their ends."""
    ended: list[_Tally] = []

    def follow(steps: Sequence[Step], tally: _Tally) -> _Tally | None:
        """Return the tally after these steps, or None if they name the state."""
        for step in ungrouped(steps):
            tally = count_step(tally, step)
            if isinstance(step, Identify):
                ended.append(tally)
                return None
            if isinstance(step, Measure | Readout):
                going_on = [end for arm in step.arms if (end := follow(arm, tally)) is not None]
                if not going_on:
                    return None
                tally = merge(going_on)
        return tally

    follow(steps, start)
    return merge(ended)


def _find_range(
    steps: Sequence[Step], amount: Callable[[Consumption], float]
) -> tuple[float, float]:
    def count_share(used: Consumption, step: Step) -> Consumption:
        return used.after(step) if isinstance(step, Share) else used

    least = _fold_paths(steps, Consumption(), count_share, lambda paths: min(paths, key=amount))
    most = _fold_paths(steps, Consumption(), count_share, lambda paths: max(paths, key=amount))
    return amount(least), amount(most)


def _send_outcomes(sent: _Messages, step: Step) -> _Messages:
    """Count a step's announcements, and make the parties that act on them wait."""
    if isinstance(step, Identify):
        for register, basis in step.readings:
            sent = _announce_outcome(sent, register.owner, basis.outcome_count(register.dim))
    elif isinstance(step, Measure | Readout) and len(step.arms) > 1:
        sender = step.registers[0].owner
        sent = _announce_outcome(sent, sender, len(step.arms))
        if names_the_state([step]):  # everyone waits for an outcome that can end the protocol
            listeners = set(sent.heard)
        else:
            listeners = {register.owner for inner in walk([step]) for register in inner.registers}
        arrival = sent.heard[sender] + 1
        waited = {party: max(sent.heard[party], arrival) for party in listeners - {sender}}
        sent = sent._replace(heard={**sent.heard, **waited})
    return sent


def _announce_outcome(sent: _Messages, sender: str, outcome_count: int) -> _Messages:
    if outcome_count == 1:
        return sent
    rounds = max(sent.rounds, sent.heard[sender] + 1)
    return _Messages(rounds, sent.bits + (outcome_count - 1).bit_length(), sent.heard)


def _take_worst(paths: Sequence[_Messages]) -> _Messages:
    return _Messages(
        max(path.rounds for path in paths),
        max(path.bits for path in paths),
        {party: max(path.heard[party] for path in paths) for party in paths[0].heard},
    )
