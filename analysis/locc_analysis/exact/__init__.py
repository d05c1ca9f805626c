"""Exact evaluation of any protocol on qudits. Nothing here imports Qiskit or knows a theorem."""

from locc_analysis.exact.verifier import Verification, resolve_fidelity, verify
from locc_analysis.exact.witness import Witness
