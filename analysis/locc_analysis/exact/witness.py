"""Why a protocol is imperfect, in terms that can be checked by hand."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal

from locc_circuits.evolution import Announcement
from locc_circuits.model import party_name
from locc_circuits.states import INCONCLUSIVE, INVALID, Task


@dataclass(frozen=True)
class LostOrthogonality:
    """Two states overlap after `outcomes`, so no later step can always tell them apart.

    Attributes:
        step: the measurement that did it, or None if the set is not orthogonal to begin with.
        outcomes: the way there, ending with that measurement's outcome.
        states: the two labels.
        overlap: the modulus of their inner product on this branch, once both are normalised.
        probability: of this branch, for an input drawn by the priors.
        state_probabilities: of this branch, given each of the two states.
        identical: the first branch on which the overlap reaches 1, if it is below 1 here and does.
            For a set that is not orthogonal, only the first few branches are searched.
    """

    kind: Literal["orthogonality"] = field(default="orthogonality", init=False)
    step: str | None
    outcomes: tuple[Announcement, ...]
    states: tuple[str, str]
    overlap: float
    probability: float
    state_probabilities: tuple[float, float]
    identical: "LostOrthogonality | None" = None

    def __str__(self) -> str:
        pair = " and ".join(self.states)
        if self.step is None:
            lines = [f"The set is not orthogonal: {pair} have overlap {self.overlap:.6g}."]
        else:
            lines = [
                f"Orthogonality is first lost at {self._place()}.",
                f"  states       {pair}",
                f"  overlap      {self.overlap:.6g}",
                *self._branch(),
            ]
        if self.identical:
            lines.append(f"The two become the same state at {self.identical._place()}.")
            lines += self.identical._branch()
        return "\n".join(lines)

    def _place(self) -> str:
        last = self.outcomes[-1]
        return f"{party_name(last.party or '')}'s {last.step}, outcome {last.outcome}"

    def _branch(self) -> list[str]:
        first, second = self.state_probabilities
        return [
            f"  outcomes     {_route(self.outcomes)}",
            f"  probability  {self.probability:.6g} over all inputs; "
            f"{first:.6g} and {second:.6g} for these two",
        ]


@dataclass(frozen=True)
class WrongName:
    """A leaf gives an answer that is not right: the likeliest single way in which that happens.

    Attributes:
        step: the leaf, by the subset that it stands for.
        outcomes: the way there.
        prepared: the true label.
        named: the answer that the leaf gives, or `invalid` for none.
        probability: of this branch and this name, given the prepared state.
        task: what the answer means.
    """

    kind: Literal["leaf"] = field(default="leaf", init=False)
    step: str
    outcomes: tuple[Announcement, ...]
    prepared: str
    named: str
    probability: float
    task: Task = field(default="identify", repr=False)

    def __str__(self) -> str:
        if self.named == INVALID:
            action = "names no subset" if self.task == "subset" else "names no state"
        elif self.task == "unambiguous" and self.named == INCONCLUSIVE:
            action = "is inconclusive"
        else:
            verb = {"subset": "names the subset", "exclude": "excludes"}.get(self.task, "names")
            action = f"{verb} {self.named}"
        return (
            f"The leaf {self.step} {action} when the state is {self.prepared}.\n"
            f"  outcomes     {_route(self.outcomes)}\n"
            f"  probability  {self.probability:.6g} for that state"
        )


Witness = LostOrthogonality | WrongName


def _route(path: tuple[Announcement, ...]) -> str:
    steps = []
    for step, same_step in groupby(path, key=lambda said: said.step):
        results = [said.outcome + "*" * said.merged for said in same_step]
        steps.append(f"{step} = {results[0] if len(results) == 1 else _bracketed(results)}")
    merged = any(said.merged for said in path)
    return (", ".join(steps) or "none") + merged * "  (* or any that is corrected to it)"


def _bracketed(results: list[str]) -> str:
    return f"({', '.join(results)})"
