"""The result of `inspect_set`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from locc_analysis.proving.nonlocality import Group, LowerBound
from locc_analysis.reporting.inspection.witnesses import CutWitness
from locc_circuits import StateSet
from locc_circuits.states import Amplitudes, Overlap


@dataclass(frozen=True, eq=False)
class Inspection:
    """What `inspect_set` found. An answer of None is undecided, or does not apply.

    Attributes:
        states: the set.
        orthogonal: whether no two states have an overlap above 1e-9.
        upb: whether the set is orthogonal and incomplete, and no product state extends it.
            None for a set with entangled states.
        locally_irreducible: whether no orthogonality-preserving local measurement can rule out
            a state.
        strongly_nonlocal: whether that holds across every cut. None for two parties.
        reasons: why, in words, under the name of each of the five answers.
        overlap: the two states that are furthest from orthogonal, if the set is not.
        extension: the factors of a product state that is orthogonal to all, if one was found.
        cuts: for each cut, such as "A|BC", whether the set is irreducible across it.
        groups: the test of each party and of each side of a cut, by its letters.
        lower_bound: the entanglement that perfect discrimination must use.
        genuinely_nonlocal: whether LOCC fails to tell the set apart across every cut.
        witnesses: the evidence for that, by cut.
        least_error: an error probability that no LOCC protocol without entanglement goes below.
            It is 0 if none was proved, and None unless the set is known to need entanglement.
    """

    states: StateSet
    orthogonal: bool
    upb: bool | None
    locally_irreducible: bool | None
    strongly_nonlocal: bool | None
    reasons: Mapping[str, str] = field(repr=False)
    overlap: Overlap | None = field(default=None, repr=False)
    extension: tuple[Amplitudes, ...] | None = field(default=None, repr=False)
    cuts: Mapping[str, bool | None] = field(default_factory=dict, repr=False)
    groups: Mapping[str, Group] = field(default_factory=dict, repr=False)
    lower_bound: LowerBound = field(default_factory=LowerBound)
    genuinely_nonlocal: bool | None = None
    witnesses: Mapping[str, CutWitness] = field(default_factory=dict, repr=False)
    least_error: float | None = None

    @property
    def dims(self) -> tuple[int, ...]:
        """Each party's local dimension."""
        return self.states.dims

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.states)
