"""`run`: choosing how to simulate a protocol, and collecting its shots from Aer."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.running.runs.runner import run
    from locc_analysis.running.runs.sampler import Sampler
else:
    __getattr__ = lazy_attributes(__name__)
