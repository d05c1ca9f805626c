"""The best bound so far, and the pace at which the solvers work towards a better one."""

import time
from dataclasses import dataclass, field

from locc_analysis.deadline import Deadline
from locc_analysis.proving.bounds.certificate import FormulaProof, Proof, derive_upper_bound
from locc_analysis.proving.bounds.measurement_program import MAX_LEVEL
from locc_analysis.proving.bounds.measurement_solver import MeasurementSolver
from locc_analysis.proving.bounds.question import Question
from locc_analysis.proving.bounds.surface_solver import SurfaceSolver

STEPS_BETWEEN_REVIEWS = 10
STEPS_TO_CERTIFY = 6
"""Writing and checking a proof takes about as long as this many steps."""
MIN_STEPS = 20
"""The first program of a hierarchy is begun if this many steps fit into the time."""
USUAL_STEPS = 400
"""A higher program is begun if this many fit."""
MIN_GAIN = 1e-7
"""A program that lowers the bound by less has gained nothing."""


@dataclass
class Progress:
    """The least bound so far, with its proof, and what stood in the way of a lower one.

    Attributes:
        converged: False once a program has been cut short, or passed over for lack of time.
        notes: for the user, each program that could not be tried.
        has_solved: whether any program was begun.
        attained: a success that some measurement of the class is known to reach.
    """

    question: Question
    max_level: int = MAX_LEVEL
    upper_bound: float = 1.0
    proof: Proof = field(default_factory=lambda: FormulaProof("trivial"))
    converged: bool = True
    notes: list[str] = field(default_factory=list)
    has_solved: bool = False
    attained: float = 0.0

    @property
    def is_tight(self) -> bool:
        """Whether the bound is attained, so that no program could lower it."""
        return self.upper_bound < self.attained + MIN_GAIN

    def offer(self, proof: Proof) -> None:
        """Check a proof, and keep it if its bound is the least."""
        if (value := derive_upper_bound(self.question, proof)) < self.upper_bound:
            self.upper_bound, self.proof = value, proof

    def pass_over(self, name: str, seconds: float) -> None:
        """Record that a program needs about this long, which is more than it has."""
        self.converged = False
        self.notes.append(f"the {name} program was not begun: it needs about {seconds:.2g} s")


def advance_solver(solver: MeasurementSolver | SurfaceSolver, deadline: Deadline) -> float:
    """Take some steps and review them. Return the seconds that one took."""
    began, steps = time.monotonic(), 0
    while steps < STEPS_BETWEEN_REVIEWS and (steps == 0 or not deadline.has_passed):
        solver.advance()
        steps += 1
    solver.review()
    return (time.monotonic() - began) / steps
