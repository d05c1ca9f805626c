"""The claims of the paper by Feng, Zhou and Gao, set against exact and sampled values."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.reporting.paper.cases import FULL, QUICK, Case
    from locc_analysis.reporting.paper.claims import ClaimCheck, check_claims
    from locc_analysis.reporting.paper.evidence import (
        Evidence,
        agrees,
        gather_evidence,
        is_plausible,
    )
    from locc_analysis.reporting.paper.reproduction import Reproduction, reproduce
else:
    __getattr__ = lazy_attributes(__name__)
