"""The design models applied to one plant: what it should deliver, and within which limits."""

from headrace.design.plant import Design

__all__ = ["Design"]
