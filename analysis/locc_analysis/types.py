"""The types that appear in the signatures and results of `locc_analysis`, for annotations."""

from locc_analysis.breakdown import Breakdown, Interval, SubsetRate
from locc_analysis.exact import Witness
from locc_analysis.finding.optimization import Checked
from locc_analysis.finding.search import Objective
from locc_analysis.proving.bounds import Certificate, Measurements
from locc_analysis.proving.nonlocality import LowerBound, PartyGroup
from locc_analysis.reporting.inspection import CutWitness
from locc_analysis.reporting.paper import ClaimCheck
from locc_analysis.reporting.tables import TableColumn
from locc_analysis.running.devices import Calibration
from locc_analysis.running.experiments import Counts, Job, Results
from locc_analysis.running.sweeps import Experiment
from locc_analysis.statistics import Estimates, Loss, ShotsByCost, Source

__all__ = [
    "Breakdown",
    "Calibration",
    "Certificate",
    "Checked",
    "ClaimCheck",
    "Counts",
    "CutWitness",
    "Estimates",
    "Experiment",
    "Interval",
    "Job",
    "Loss",
    "LowerBound",
    "Measurements",
    "Objective",
    "PartyGroup",
    "Results",
    "ShotsByCost",
    "Source",
    "SubsetRate",
    "TableColumn",
    "Witness",
]
