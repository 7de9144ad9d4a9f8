"""The catalogue of signals. Columns, validation, pages, dashboards and docs follow from it."""

from dataclasses import dataclass
from enum import StrEnum

from headrace.quantities import Kind


class Averaging(StrEnum):
    """How several readings become one row."""

    MEAN = "mean"
    COUNTER = "counter"  # the last reading, kept in double precision
    STATE = "state"  # the last reading, 0 or 1


class Scale(StrEnum):
    """The design figure of which a signal's range and resolution are multiples."""

    NONE = "none"
    POWER = "rated power"
    FLOW = "design flow"
    HEAD = "gross head"
    PRESSURE = "static pressure"
    VOLTAGE = "nominal voltage"
    CURRENT = "rated current"


@dataclass(frozen=True, slots=True)
class Signal:
    """Something that a plant can measure."""

    code: int  # names it in batches and spools, so it never changes and is never reused
    name: str
    label: str
    kind: Kind
    low: float  # a reading outside low..high cannot be true
    high: float
    resolution: float  # the finest step that is worth sending and storing
    scale: Scale = Scale.NONE
    averaging: Averaging = Averaging.MEAN
    extremes: bool = False  # a row also keeps the lowest and the highest reading

    @property
    def unit(self) -> str:
        return self.kind.value


def _by_name(*signals: Signal) -> dict[str, Signal]:
    return {signal.name: signal for signal in signals}


_K, _S, _COUNTER, _STATE = Kind, Scale, Averaging.COUNTER, Averaging.STATE

# fmt: off
UNIT_SIGNALS = _by_name(
    Signal(1, "power", "Output", _K.POWER, -1, 2, 1e-3, _S.POWER),
    Signal(2, "ballast_power", "Ballast", _K.POWER, -0.1, 2, 1e-3, _S.POWER),
    Signal(3, "reactive_power", "Reactive power", _K.REACTIVE_POWER, -2, 2, 2e-3, _S.POWER),
    Signal(4, "power_factor", "Power factor", _K.NUMBER, -1.01, 1.01, 1e-3),
    Signal(5, "energy", "Energy meter", _K.ENERGY, 0, 1e8, 1e-3, _S.POWER, _COUNTER),
    Signal(6, "voltage_l1", "Voltage L1", _K.VOLTAGE, 0, 3, 1e-3, _S.VOLTAGE),
    Signal(7, "voltage_l2", "Voltage L2", _K.VOLTAGE, 0, 3, 1e-3, _S.VOLTAGE),
    Signal(8, "voltage_l3", "Voltage L3", _K.VOLTAGE, 0, 3, 1e-3, _S.VOLTAGE),
    Signal(9, "current_l1", "Current L1", _K.CURRENT, 0, 10, 2e-3, _S.CURRENT),
    Signal(10, "current_l2", "Current L2", _K.CURRENT, 0, 10, 2e-3, _S.CURRENT),
    Signal(11, "current_l3", "Current L3", _K.CURRENT, 0, 10, 2e-3, _S.CURRENT),
    Signal(12, "frequency", "Frequency", _K.FREQUENCY, 0, 200, 0.01, extremes=True),
    Signal(13, "speed", "Speed", _K.ROTATION, -10, 12000, 0.1, extremes=True),
    Signal(14, "flow", "Flow", _K.FLOW, -0.1, 3, 1e-3, _S.FLOW),
    Signal(15, "inlet_pressure", "Inlet pressure", _K.PRESSURE, -1, 4, 5e-4, _S.PRESSURE,
           extremes=True),
    Signal(16, "outlet_pressure", "Outlet pressure", _K.PRESSURE, -102, 1500, 0.1),
    Signal(17, "oil_pressure", "Oil pressure", _K.PRESSURE, -102, 40000, 1),
    Signal(18, "opening", "Opening", _K.PERCENTAGE, -5, 110, 0.1, extremes=True),
    Signal(19, "opening_setpoint", "Opening setpoint", _K.PERCENTAGE, -5, 110, 0.1),
    Signal(20, "breaker_closed", "Breaker closed", _K.NUMBER, 0, 1, 1, averaging=_STATE),
    Signal(21, "bearing_temp_de", "Drive-end bearing", _K.TEMPERATURE, -40, 200, 0.1),
    Signal(22, "bearing_temp_nde", "Far-end bearing", _K.TEMPERATURE, -40, 200, 0.1),
    Signal(23, "winding_temp", "Winding", _K.TEMPERATURE, -40, 250, 0.1),
    Signal(24, "vibration", "Vibration", _K.VIBRATION, 0, 200, 0.01),
)

PLANT_SIGNALS = _by_name(
    Signal(40, "load", "Load", _K.POWER, -1, 2, 1e-3, _S.POWER),
    Signal(41, "load_energy", "Load meter", _K.ENERGY, 0, 1e8, 1e-3, _S.POWER, _COUNTER),
    Signal(42, "river_flow", "River flow", _K.FLOW, 0, 1e5, 1e-3, _S.FLOW),
    Signal(43, "residual_flow", "Residual flow", _K.FLOW, 0, 1e5, 5e-4, _S.FLOW),
    Signal(44, "penstock_flow", "Penstock flow", _K.FLOW, -0.1, 10, 1e-3, _S.FLOW),
    Signal(45, "gross_head", "Gross head", _K.LENGTH, 0, 3, 5e-4, _S.HEAD),
    Signal(46, "forebay_level", "Forebay level", _K.LENGTH, -500, 6000, 1e-3),
    Signal(47, "rack_level", "Level behind the rack", _K.LENGTH, -500, 6000, 1e-3),
    Signal(48, "tailwater_level", "Tailwater level", _K.LENGTH, -500, 6000, 1e-3),
    Signal(49, "weir_stage", "Weir stage", _K.LENGTH, -500, 6000, 1e-3),
    Signal(50, "water_temp", "Water temperature", _K.TEMPERATURE, -5, 50, 0.1),
    Signal(51, "sediment", "Sediment", _K.CONCENTRATION, 0, 500, 0.01),
)
# fmt: on

FEEDER_SIGNALS = {
    name: signal
    for name, signal in UNIT_SIGNALS.items()
    if name.startswith(("voltage", "current"))
    or name in {"power", "reactive_power", "power_factor", "energy", "frequency", "breaker_closed"}
}
"""What a meter on a feeder can give, as `ward1.power`."""
