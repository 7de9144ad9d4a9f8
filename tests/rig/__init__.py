"""What tests of every part share: real programs, and ways to wait for them."""

from headrace_server.embedded.ports import free_port
from tests.rig.processes import HEADRACE, ROOT, Process, program, run_headrace
from tests.rig.waiting import listening, wait_for

__all__ = [
    "HEADRACE",
    "ROOT",
    "Process",
    "free_port",
    "listening",
    "program",
    "run_headrace",
    "wait_for",
]
