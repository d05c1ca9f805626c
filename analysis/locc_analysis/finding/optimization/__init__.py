"""The best protocol that a numerical search finds for given states and entanglement."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.finding.optimization.optimizer import optimize
    from locc_analysis.finding.optimization.perfection import lower_entropy, perfect_protocol
    from locc_analysis.finding.optimization.problem import Problem, check_set_size
    from locc_analysis.finding.optimization.result import Optimization
    from locc_analysis.finding.optimization.tradeoff_plot import plot_bounds
    from locc_analysis.finding.optimization.tradeoffs import Tradeoff, make_rising, tradeoff
    from locc_analysis.finding.optimization.verifying import Checked, announce_interrupt
else:
    __getattr__ = lazy_attributes(__name__)
