"""Reads a plant's log files into the columns that the assessment takes."""

from headrace_audit.logs.options import LogOptions
from headrace_audit.logs.reader import Log, read_logs

__all__ = ["Log", "LogOptions", "read_logs"]
