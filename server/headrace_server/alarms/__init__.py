"""The life cycle of alarms, after ISA-18.2. Every function takes a connection and leaves the
commit to its caller."""

from headrace_server.alarms.handling import (
    acknowledge,
    begin_maintenance,
    end_maintenance,
    shelve,
    unshelve,
)
from headrace_server.alarms.lifecycle import Present, follow
from headrace_server.alarms.watch import tick
from headrace_server.store.alarm_figures import Figures, figures
from headrace_server.store.alarm_handling import Maintenance, maintenance
from headrace_server.store.alarm_journal import Entry, journal
from headrace_server.store.alarms import Alarm, listed, one

__all__ = [
    "Alarm",
    "Entry",
    "Figures",
    "Maintenance",
    "Present",
    "acknowledge",
    "begin_maintenance",
    "end_maintenance",
    "figures",
    "follow",
    "journal",
    "listed",
    "maintenance",
    "one",
    "shelve",
    "tick",
    "unshelve",
]
