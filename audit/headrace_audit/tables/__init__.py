"""Reads the table in a file, whoever wrote it: a logger, an agency or a person."""

from headrace_audit.tables.columns import Column
from headrace_audit.tables.options import TableOptions, TimeOptions
from headrace_audit.tables.sources import Source, Upload
from headrace_audit.tables.table import Table, read_table, read_tables
from headrace_audit.tables.times import local_times

__all__ = [
    "Column",
    "Source",
    "Table",
    "TableOptions",
    "TimeOptions",
    "Upload",
    "local_times",
    "read_table",
    "read_tables",
]
