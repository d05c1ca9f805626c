"""Exact verification, sampling, sweeps, plots and protocol search.

The names in `__all__` are the public interface. Submodules are internal.
"""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes, list_public_names

if TYPE_CHECKING:
    from locc_analysis import types
    from locc_analysis.exact import Verification, verify
    from locc_analysis.finding.endings import distinguish_rest
    from locc_analysis.finding.optimization import Optimization, Tradeoff, optimize, tradeoff
    from locc_analysis.finding.search import Finding, find
    from locc_analysis.proving.bounds import (
        Bound,
        CertificateCheck,
        bound,
        check_certificate,
        least_entanglement,
        quick_bound,
    )
    from locc_analysis.reporting.inspection import Inspection, inspect_set
    from locc_analysis.reporting.paper import Reproduction, reproduce
    from locc_analysis.reporting.plots import (
        plot_confusion,
        plot_costs,
        plot_ebits,
        plot_results,
        plot_subsets,
    )
    from locc_analysis.reporting.resource_table import Resources, resources
    from locc_analysis.reporting.tables import Table, resources_table, results_table
    from locc_analysis.running.devices import (
        TranspiledProtocol,
        patch_violations,
        transpile_protocol,
    )
    from locc_analysis.running.experiments import (
        DeviceExperiment,
        analyse_experiment,
        analyze_experiment,
        prepare_experiment,
        save_counts,
    )
    from locc_analysis.running.runs import run
    from locc_analysis.running.sampling import Noise
    from locc_analysis.running.sweeps import PointResult, read_results, sweep
    from locc_analysis.statistics import RunResult
else:
    __getattr__ = lazy_attributes(__name__)
    __dir__ = list_public_names(__name__)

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
    "analyze_experiment",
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
    "types",
    "verify",
]
