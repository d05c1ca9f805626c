"""Proved upper bounds on the success of LOCC protocols, and of wider classes of measurements."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

# The names are loaded on first use, so that checking a certificate imports no solver.
if TYPE_CHECKING:
    from locc_analysis.proving.bounds.certificate import Certificate
    from locc_analysis.proving.bounds.entanglement import least_entanglement
    from locc_analysis.proving.bounds.question import Measurements
    from locc_analysis.proving.bounds.result import Bound, CertificateCheck, check_certificate
    from locc_analysis.proving.bounds.upper_bound import bound, quick_bound
else:
    __getattr__ = lazy_attributes(__name__)
