"""The catalogue of rules. Alarms, audits, pages and docs follow from it.

It needs no NumPy, so that the plant file and the edge can read it. The arithmetic that holds
readings against each rule is in `headrace.assessment.checks`, in a function of the same name.
"""

from graphlib import TopologicalSorter

from headrace.rules import electrical, machine, supply, turbine, watching, waterway
from headrace.rules.rule import Priority, Rule

__all__ = ["CAUSES", "CAUSES_FIRST", "RULES", "Priority", "Rule"]

RULES = {
    rule.code: rule
    for part in (waterway, turbine, supply, electrical, machine, watching)
    for rule in part.RULES
}

CAUSES = {
    code: tuple(rule.code for rule in RULES.values() if code in rule.explains) for code in RULES
}
"""For each code, those that explain it away."""

CAUSES_FIRST = tuple(TopologicalSorter(CAUSES).static_order())
