"""Exact verification, sampling, sweeps, plots and protocol search.

The names in `__all__` are the public interface. Submodules are internal.
"""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.bounds import (
        Bound,
        CertificateCheck,
        bound,
        check_certificate,
        least_entanglement,
        quick_bound,
    )
    from locc_analysis.devices import TranspiledProtocol, patch_violations, transpile_protocol
    from locc_analysis.endings import distinguish_rest
    from locc_analysis.exact import Verification, verify
    from locc_analysis.experiments import (
        DeviceExperiment,
        analyse_experiment,
        prepare_experiment,
        save_counts,
    )
    from locc_analysis.inspection import Inspection, inspect_set
    from locc_analysis.optimization import Optimization, Tradeoff, optimize, tradeoff
    from locc_analysis.paper import Reproduction, reproduce
    from locc_analysis.plots import (
        plot_confusion,
        plot_costs,
        plot_ebits,
        plot_results,
        plot_subsets,
    )
    from locc_analysis.resource_table import Resources, resources
    from locc_analysis.running import run
    from locc_analysis.sampling import Noise, RunResult
    from locc_analysis.search import Finding, find
    from locc_analysis.sweeps import PointResult, read_results, sweep
    from locc_analysis.tables import Table, resources_table, results_table
else:
    __getattr__ = lazy_attributes(__name__)

__all__ = [
    "Bound",
    "CertificateCheck",
    "DeviceExperiment",
    "Finding",
    "Inspection",
    "Noise",
    "Optimization",
    "PointResult",
    "Reproduction",
    "Resources",
    "RunResult",
    "Table",
    "Tradeoff",
    "TranspiledProtocol",
    "Verification",
    "analyse_experiment",
    "bound",
    "check_certificate",
    "distinguish_rest",
    "find",
    "inspect_set",
    "least_entanglement",
    "optimize",
    "patch_violations",
    "plot_confusion",
    "plot_costs",
    "plot_ebits",
    "plot_results",
    "plot_subsets",
    "prepare_experiment",
    "quick_bound",
    "read_results",
    "reproduce",
    "resources",
    "resources_table",
    "results_table",
    "run",
    "save_counts",
    "sweep",
    "tradeoff",
    "transpile_protocol",
    "verify",
]
