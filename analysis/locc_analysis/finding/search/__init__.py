"""Finding a protocol for any orthogonal set. docs/find.md explains the method."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.finding.search.effort import Objective
    from locc_analysis.finding.search.finder import Finding, check_set_size, find, find_unassisted
else:
    __getattr__ = lazy_attributes(__name__)
