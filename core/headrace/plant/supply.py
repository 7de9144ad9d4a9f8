"""The plant file's table for the quality of supply that an audit reports against."""

from headrace.plant.fields import Fraction, Section


class SupplyLimits(Section):
    voltage: Fraction = 0.05
    """How far from nominal the supply rules let it be, such as `5 %`. Alarms have wider limits."""
    frequency: Fraction = 0.025
    """The same for the frequency."""
