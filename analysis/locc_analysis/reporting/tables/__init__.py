"""Tables for a manuscript, in LaTeX, CSV and Markdown."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_analysis.reporting.tables.contents import counts_table, resources_table, results_table
    from locc_analysis.reporting.tables.table import (
        TABLE_SUFFIXES,
        Table,
        TableColumn,
        check_table_path,
    )
else:
    __getattr__ = lazy_attributes(__name__)
