"""Plants that behave in time, from physics of their own, behind real Modbus and MQTT."""

from headrace_sim.faults import Fault
from headrace_sim.live import LivePlant
from headrace_sim.serving import serve
from headrace_sim.simulation import Simulation

__all__ = ["Fault", "LivePlant", "Simulation", "serve"]
