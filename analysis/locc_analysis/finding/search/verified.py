"""A protocol that the verifier has called perfect. Every way to find one ends here."""

import logging
from typing import NamedTuple

from locc_analysis.exact import Verification, verify
from locc_analysis.finding.search.effort import Ebits
from locc_circuits import Protocol
from locc_circuits.model import ghz_range

PROTOCOL_NAME = "found"


class Verified(NamedTuple):
    protocol: Protocol
    verdict: Verification
    supplied_ghz: float

    @property
    def cost(self) -> Ebits:
        """A found protocol uses pairs or GHZ states, never both."""
        verdict = self.verdict
        return Ebits(
            verdict.mean_ebits + verdict.mean_ghz, verdict.supplied_ebits + self.supplied_ghz
        )


def verify_if_perfect(protocol: Protocol) -> Verified | None:
    logging.getLogger(__name__).info("verifying the protocol")
    verdict = verify(protocol)
    return Verified(protocol, verdict, ghz_range(protocol.steps)[1]) if verdict.perfect else None
