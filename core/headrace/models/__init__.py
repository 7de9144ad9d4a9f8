"""The design models: small, pure functions of numbers or arrays, one module for each topic.

Units are m, s, m3/s, kW, kWh, kPa, rpm, degC and degrees; ratios are fractions. Arguments
broadcast as NumPy's do. An unknown value (NaN) gives an unknown result, and no model warns.

>>> from headrace.models import waterway
>>> waterway.manning_loss([0, 0.6, 1.2], diameter=0.9, length=500, n=0.012).round(3)
array([0.   , 0.468, 1.872])
"""
