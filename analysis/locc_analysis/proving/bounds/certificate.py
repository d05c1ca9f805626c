"""Certificates, and the check that derives a bound from one. Nothing here imports a solver.

A proof is only a list of numbers. `derive_upper_bound` builds the program afresh from the states,
and returns a true bound whatever those numbers are, with every rounding error paid for.
"""

import math
from dataclasses import dataclass
from itertools import permutations
from typing import Literal

import numpy as np

from locc_analysis.proving.bounds import formulas
from locc_analysis.proving.bounds.measurement_program import Multipliers, derive_bound
from locc_analysis.proving.bounds.question import (
    Array,
    Frame,
    Measurements,
    Question,
    express_in_frame,
)
from locc_analysis.proving.bounds.surface_program import Surface, derive_least_error
from locc_circuits import InputError

MAX_ONE_WAY_PARTIES = 4
"""A one-way proof treats every order of the parties."""

_LAST_ROUNDING = 1e-13
"""This covers the last few operations, and priors that sum to 1 only up to rounding."""


@dataclass(frozen=True)
class FormulaProof:
    """A bound in closed form."""

    method: Literal["trivial", "two-states", "schmidt"]


@dataclass(frozen=True, eq=False)
class MeasurementProof:
    """Multipliers of the program over a measurement's moments.

    Attributes:
        frame: the coordinates of the states.
        is_one_way: whether the equations are those of parties that measure in turn.
        orders: for each order of the parties, the position in `duals` of its multipliers. A
            one-way proof needs every order, and any other proof needs one.
        duals: the multipliers.
    """

    frame: Frame
    is_one_way: bool
    orders: dict[tuple[int, ...], int]
    duals: tuple[Multipliers, ...]

    @property
    def method(self) -> Measurements:
        """The widest class of measurements for which the proof holds."""
        if self.is_one_way:
            return "one-way"
        if len(self.frame.bases) == 1:
            return "global"
        is_ppt = all(level == 1 for dual in self.duals for level in dual.levels)
        # Real parts keep a separable measurement separable, but a PPT one may not stay PPT.
        return "ppt" if is_ppt and not self.frame.is_real else "separable"


@dataclass(frozen=True, eq=False)
class SurfaceProof:
    """Multipliers of the equations, and factors of the squares, of the program for any depth."""

    frame: Frame
    surface: Surface
    multipliers: Array
    factors: tuple[Array, ...]
    method = "any-depth"


@dataclass(frozen=True, eq=False)
class WeakResourceProof:
    """A proof without resources, which carries over to resources that are weak or noisy."""

    unassisted: "Proof"
    method = "weak-resources"


Proof = FormulaProof | MeasurementProof | SurfaceProof | WeakResourceProof


@dataclass(frozen=True, eq=False)
class Certificate:
    """A question, the bound that is claimed for it, and the proof of that claim."""

    question: Question
    upper_bound: float
    proof: Proof


def find_widest_class(proof: Proof) -> Measurements:
    """Return the widest class of measurements for which a proof holds."""
    if isinstance(proof, WeakResourceProof):
        return find_widest_class(proof.unassisted)
    if isinstance(proof, FormulaProof):
        return "ppt" if proof.method == "schmidt" else "global"
    return "locc" if isinstance(proof, SurfaceProof) else proof.method


def derive_upper_bound(question: Question, proof: Proof) -> float:
    """Return the bound on the success that the proof establishes, which is at most 1.

    Raises:
        InputError: if the proof is not one for this question.
    """
    if not question.is_within(widest := find_widest_class(proof)):
        raise InputError(f"it covers {widest} measurements only, not {question.measurements} ones")
    try:
        with np.errstate(all="ignore"):
            value = _derive(question, proof) + _LAST_ROUNDING
    except InputError:
        raise
    except (ValueError, IndexError, OverflowError):  # arrays of the wrong shapes or sizes
        raise InputError("its multipliers do not fit the program") from None
    return value if math.isfinite(value) and value < 1 else 1.0


def _derive(question: Question, proof: Proof) -> float:
    if isinstance(proof, FormulaProof):
        if proof.method == "two-states":
            return formulas.bound_two_states(question)
        return formulas.bound_by_schmidt_weights(question) if proof.method == "schmidt" else 1.0
    if isinstance(proof, WeakResourceProof):
        unassisted = derive_upper_bound(question.without_resources(), proof.unassisted)
        return formulas.bound_with_resources(question, 1 - unassisted)

    ensemble = express_in_frame(question, proof.frame)
    if isinstance(proof, SurfaceProof):
        if question.resources:
            raise InputError("the bound for any depth does not allow for a resource")
        error = derive_least_error(ensemble, proof.surface, proof.multipliers, proof.factors)
        return float(np.linalg.norm(ensemble.vectors)) ** 2 - error + ensemble.distance

    parties = list(range(len(proof.frame.bases)))
    if not proof.orders or any(sorted(order) != parties for order in proof.orders):
        raise InputError("its orders are not orders of the parties")
    if proof.is_one_way and (
        len(parties) > MAX_ONE_WAY_PARTIES or set(proof.orders) != set(permutations(parties))
    ):
        raise InputError("it leaves out an order of the parties")
    bounds = [
        derive_bound(question, ensemble, order, proof.is_one_way, proof.duals[position])
        for order, position in proof.orders.items()
    ]
    return float(np.max(bounds))
