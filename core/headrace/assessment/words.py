"""A finding in an operator's words."""

import math
from collections.abc import Callable
from string import Formatter
from typing import NamedTuple

from headrace.assessment.findings import Finding
from headrace.rules import RULES

_PRINTED_UNITS = {"degC": "°C"}


class Description(NamedTuple):
    title: str
    message: str  # measured against expected
    action: str


def describe(finding: Finding, translate: Callable[[str], str] = str) -> Description:
    """`translate` gets each English text, with its `{fields}`, before the figures go in."""
    rule, evidence = RULES.get(finding.code), finding.evidence
    if rule is None:  # stored by another version
        return Description(finding.code, "", "")
    case = rule.cases.get(str(evidence.get("case")))
    parts = []
    for text, name, style, _ in Formatter().parse(
        translate(case.message if case else rule.message)
    ):
        parts.append(text)
        if name is not None:
            value = evidence.get(name, math.nan)
            if not isinstance(value, str):
                parts.append(f"{_figure(100 * value, 2)} %" if style == "%" else _figure(value, 3))
            elif name == "signal":
                parts.append(translate(value))
            else:
                parts.append(_PRINTED_UNITS.get(value, value) if name == "unit" else value)
    message = "".join(parts).replace(" ,", ",")  # after a figure that has no unit
    action = evidence.get("action") or translate((case and case.action) or rule.action)
    return Description(translate(rule.title), message, str(action))


def _figure(value: float, digits: int) -> str:
    """To that many significant digits, or all that stand before the point.

    >>> [_figure(value, 3) for value in (47.26, 0.6, 128_400.2, 0.00004)]
    ['47.3', '0.6', '128400', '0']
    """
    if not math.isfinite(value):
        return "?"
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0), 4)
    text = f"{round(value, decimals) + 0:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
