"""All that can be decided about a set, from the proofs of `nonlocality` and from `search`."""

from locc_analysis.reporting.inspection.report import as_fields, as_text
from locc_analysis.reporting.inspection.verdicts import Inspection, inspect_set
from locc_analysis.reporting.inspection.witnesses import CutWitness
