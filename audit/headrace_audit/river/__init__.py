"""Reads a river's flows from a file, as an agency gives it."""

from headrace_audit.river.record import RiverOptions, RiverRecord, read_river

__all__ = ["RiverOptions", "RiverRecord", "read_river"]
