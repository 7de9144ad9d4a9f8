"""The plant file's table for what a unit did in a good period."""

from headrace.plant.fields import Section, Text


class Baseline(Section):
    period: Text
    """When it was learned."""
