"""The best protocol that a numerical search finds for given states and entanglement."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.optimization.optimizer import optimize
    from locc_analysis.optimization.perfection import lower_entropy, perfect_protocol
    from locc_analysis.optimization.problem import check_budget, check_set_size
    from locc_analysis.optimization.result import Optimization
    from locc_analysis.optimization.tradeoffs import Tradeoff, tradeoff
    from locc_analysis.optimization.verifying import announce_interrupt
else:
    __getattr__ = lazy_attributes(__name__)

__all__ = [
    "Optimization",
    "Tradeoff",
    "announce_interrupt",
    "check_budget",
    "check_set_size",
    "lower_entropy",
    "optimize",
    "perfect_protocol",
    "tradeoff",
]
