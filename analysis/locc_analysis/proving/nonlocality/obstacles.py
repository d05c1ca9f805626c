"""Proofs that LOCC across one cut cannot tell a set apart."""

import logging
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import entr

from locc_analysis.deadline import Deadline, Undecided
from locc_analysis.proving.bounds import bound
from locc_analysis.proving.nonlocality.cuts import across, coefficients
from locc_analysis.proving.nonlocality.subsets import irreducible_subsets
from locc_circuits import InputError, StateSet
from locc_circuits.states import Amplitudes

_MAX_LEVELS_FOR_ENTROPY = 1024
_NO_ENTROPY = 1e-6
_SECONDS_FOR_THE_SOLVER = 10.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Obstacle:
    """Why the two sides of a cut need entanglement. It is false if nothing was proved.

    Attributes:
        subsets: the labels of subsets that are irreducible across the cut.
        entropy: the entanglement across the cut that identifying equally likely states would
            create, and so must consume on average, in ebits.
        upper_bound: the PPT bound on the success for equally likely states, if it was computed.
        doubt: why it could not be, such as a size limit.
    """

    subsets: tuple[tuple[str, ...], ...] = ()
    entropy: float = 0.0
    upper_bound: float | None = None
    doubt: str | None = None

    @property
    def error(self) -> float:
        """The least chance of a wrong answer that the PPT bound proves."""
        return 0.0 if self.upper_bound is None else 1 - self.upper_bound

    def __bool__(self) -> bool:
        return bool(self.subsets or self.entropy or self.error)


def obstacle(
    states: StateSet, cut: str, deadline: Deadline, *, is_irreducible: bool = False
) -> Obstacle:
    """Try the proofs, dearest last. `is_irreducible` spares testing the whole set again."""
    _log.info("seeking irreducible subsets across %s", cut)
    sides = cut.split("|")
    subsets = [states.labels] if is_irreducible else irreducible_subsets(states, sides, deadline)
    found = Obstacle(tuple(subsets))
    if states.is_product:
        return found
    try:
        deadline.check()
        found = Obstacle(found.subsets, _entropy_created(states, sides[0]))
        if found:
            return found
        seconds = min(deadline.check(), _SECONDS_FOR_THE_SOLVER)
        ppt = bound(across(states, cut), budget=seconds, measurements="ppt")
        if ppt.interrupted:
            raise KeyboardInterrupt
        return Obstacle(upper_bound=ppt.upper_bound)
    except (Undecided, InputError) as doubt:
        return replace(found, doubt=str(doubt))


def _entropy_created(states: StateSet, side: str) -> float:
    """Identifying the first half of sum_i |i>|i*> leaves |i*>, whose entanglement must be paid for.

    See Bandyopadhyay, Brassard, Kimmel and Wootters, arXiv:0809.2264.
    """
    matrices = coefficients(states, side)
    count, rows, columns = matrices.shape
    created = _entropy(matrices) / count
    if count < rows * columns:  # for a complete basis, the sum is a product across the cut
        if rows * columns > _MAX_LEVELS_FOR_ENTROPY:
            return 0.0
        joint = np.tensordot(matrices, matrices.conj(), (0, 0)).swapaxes(1, 2) / np.sqrt(count)
        created -= _entropy(joint.reshape(rows**2, columns**2))
    return round(created, 12) if created > _NO_ENTROPY else 0.0


def _entropy(matrices: Amplitudes) -> float:
    """The entropies of entanglement of some coefficient matrices, summed."""
    return float(entr(np.linalg.svd(matrices, compute_uv=False) ** 2).sum() / np.log(2))
