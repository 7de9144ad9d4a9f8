"""A finding in an operator's words."""

import math
from collections.abc import Callable, Mapping
from string import Formatter
from typing import NamedTuple

from headrace.assessment.findings import Finding
from headrace.rules import RULES

_PRINTED = {"degC": "C"}  # a degree sign would halve what fits in an SMS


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
    message = _filled(translate(case.message if case else rule.message), evidence, translate)
    action = evidence.get("action") or translate((case and case.action) or rule.action)
    return Description(translate(rule.title), message, str(action))


def _filled(
    template: str, evidence: Mapping[str, float | str], translate: Callable[[str], str]
) -> str:
    fields = list(Formatter().parse(template))
    values = [evidence.get(name or "", math.nan) for _, name, _, _ in fields]
    largest = max((abs(v) for v in values if not isinstance(v, str) and v == v), default=0)
    parts = []
    for (text, name, style, _), value in zip(fields, values, strict=True):
        parts.append(text)
        if isinstance(value, str):
            parts.append(translate(value) if name == "signal" else _PRINTED.get(value, value))
        elif style == "%":
            parts.append(f"{_figure(100 * value, 2)} %")
        elif name is not None:
            parts.append(_figure(value, 3 if abs(value) > largest / 8 else 1))
    return "".join(parts).replace(" ,", ",")  # after a figure that has no unit


def _figure(value: float, digits: int) -> str:
    """To that many significant digits, or all that stand before the point.

    >>> [_figure(value, 3) for value in (47.26, 0.6, 128_400.2, 0.00004)]
    ['47.3', '0.6', '128,400', '0']
    """
    if not math.isfinite(value):
        return "?"
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0), 4)
    text = f"{round(value, decimals) + 0:{',' if abs(value) >= 1e4 else ''}.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
