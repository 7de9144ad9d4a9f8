"""Headrace's core: the plant file, the design models and the assessment of readings.

Nothing here touches a network, a database or the clock. This module imports nothing, so that an
edge without NumPy can use the plant file.
"""

__version__ = "0.1.0"
