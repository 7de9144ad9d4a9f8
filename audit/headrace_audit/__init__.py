"""Reads log files and reports how a plant performed against its design."""
