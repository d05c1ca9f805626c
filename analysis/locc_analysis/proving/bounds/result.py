"""`Bound`, the words for what it covers, and the check of a saved one. No solver is imported."""

from dataclasses import dataclass, field

from locc_analysis.proving.bounds.certificate import (
    Certificate,
    Proof,
    WeakResourceProof,
    derive_upper_bound,
    find_widest_class,
)
from locc_analysis.proving.bounds.certificate_file import load_certificate, save_certificate
from locc_analysis.proving.bounds.question import Measurements
from locc_circuits import InputError
from locc_circuits.files import PathLike
from locc_circuits.model import Resource

CLAIM_TOLERANCE = 1e-9
"""Another machine's rounding may move a derived bound by this much. The derived one is reported."""

_COVERS: dict[Measurements, str] = {
    "one-way": "every protocol in which each party measures once, in an order fixed beforehand",
    "locc": "every LOCC protocol, of any number of rounds",
    "separable": "every separable measurement, and so for every LOCC protocol",
    "ppt": "every PPT measurement, and so for every LOCC protocol",
    "global": "every measurement, even a global one",
}
_REASONS = {
    "trivial": "nothing lower was proved",
    "two-states": "no measurement does better on two pure states",
    "schmidt": "the dimension and the states' largest Schmidt weights allow no more",
    "global": "no measurement on all the systems together does better",
    "ppt": "no measurement that is PPT across every cut does better",
    "separable": "the moments of product outcomes that sum to the identity allow no more",
    "one-way": "in every order, the moments of the parties' outcomes allow no more",
    "any-depth": "the first steps of any protocol already disturb the states by this much",
    "weak-resources": "the resources are too near to unentangled ones to remove more of the error",
}


@dataclass(frozen=True)
class Bound:
    """A proved upper bound on the success probability of a class of measurements.

    Attributes:
        upper_bound: no measurement of the class, with these resources, succeeds more often on
            average over the priors. It need not be attained.
        reason: where the bound comes from, in words.
        converged: False if a solver was cut short, so that more time might lower the bound.
        resources: the entanglement that the parties share.
        method: the kind of proof: `any-depth`, `one-way`, `separable`, `ppt`, `global`,
            `two-states`, `schmidt`, `weak-resources` or `trivial`.
        measurements: the widest class for which the proof holds. It contains the one asked for.
        interrupted: whether Ctrl-C ended the work. The bound holds all the same.
        notes: each program that could not be tried, and why.
        certificate: the question and the proof, which `save_certificate` writes.
    """

    upper_bound: float
    reason: str
    converged: bool = True
    resources: tuple[Resource, ...] = field(default=(), repr=False)
    method: str = "trivial"
    measurements: Measurements = "locc"
    interrupted: bool = False
    notes: tuple[str, ...] = field(default=(), repr=False)
    certificate: Certificate | None = field(default=None, repr=False, compare=False)

    @property
    def trivial(self) -> bool:
        """Whether the bound is 1, and so says nothing."""
        return self.upper_bound == 1

    @property
    def least_error(self) -> float:
        """The least probability of not succeeding, which is 1 less the bound."""
        return 1 - self.upper_bound

    @property
    def covers(self) -> str:
        """What the bound holds for, in words."""
        return _COVERS[self.measurements]

    def save_certificate(self, path: PathLike) -> None:
        """Write the states and the proof to a JSON file, which `check_certificate` checks."""
        if self.certificate is None:
            raise InputError("this bound was made by hand, and has no certificate")
        save_certificate(self.certificate, path)


@dataclass(frozen=True)
class CertificateCheck:
    """The verdict on a certificate.

    Attributes:
        claimed: the bound that the file states.
        bound: what its proof establishes. That is 1 if the proof does not fit the question.
        fault: why the claim does not hold, or None if it does.
    """

    claimed: float
    bound: Bound
    fault: str | None

    @property
    def holds(self) -> bool:
        """Whether the proof establishes the claim."""
        return self.fault is None

    @property
    def upper_bound(self) -> float:
        """The bound that was derived."""
        return self.bound.upper_bound


def check_certificate(path: PathLike) -> CertificateCheck:
    """Derive the bound again from a certificate's states and multipliers, without a solver.

    Args:
        path: a file that `Bound.save_certificate` or `locc bound --certificate` wrote.

    Raises:
        InputError: if the file is no certificate, or is of a newer version.

    >>> import tempfile
    >>> from locc_analysis import bound
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bound("bell").save_certificate(f"{folder}/bell.json")
    ...     checked = check_certificate(f"{folder}/bell.json")
    >>> checked.holds, round(checked.upper_bound, 6)
    (True, 0.5)
    """
    claim, fault = load_certificate(path), None
    try:
        derived = derive_upper_bound(claim.question, claim.proof)
    except InputError as error:
        derived, fault = 1.0, f"the proof does not apply, as {error}"
    if fault is None and derived > claim.upper_bound + CLAIM_TOLERANCE:
        fault = f"it claims {claim.upper_bound!r}, but proves only {derived!r}"
    proved = describe_certificate(Certificate(claim.question, derived, claim.proof))
    return CertificateCheck(claim.upper_bound, proved, fault)


def describe_certificate(certificate: Certificate) -> Bound:
    """Put a certificate whose bound has been derived into words."""
    proof: Proof = certificate.proof
    is_trivial = certificate.upper_bound == 1
    method = "trivial" if is_trivial else proof.method
    reason = _REASONS[method]
    if isinstance(proof, WeakResourceProof) and not is_trivial:
        reason += f" that the {proof.unassisted.method} bound proves without them"
    return Bound(
        certificate.upper_bound,
        reason,
        resources=certificate.question.resources,
        method=method,
        measurements=find_widest_class(proof),
        certificate=certificate,
    )
