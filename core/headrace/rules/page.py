"""Writes the docs' page of findings: `python -m headrace.rules.page > docs/findings.md`."""

import re
from collections.abc import Iterator

from headrace.quantities import Kind
from headrace.rules import RULES
from headrace.rules.rule import DAY, HOUR, MINUTE, Rule, Threshold

_HEAD = """\
# Findings

<!-- Generated from the rule catalogue: python -m headrace.rules.page > docs/findings.md -->

A finding is an alarm in the control room, and a line in an audit. Each default here can be set in
the plant file's `[alarms.<code>]`. [Diagnosis](diagnosis.md) says how.
"""


def page() -> str:
    lines = [_HEAD, "| Code | Title | Priority | On delay | Off delay |", "|---|---|---|--:|--:|"]
    for rule in RULES.values():
        on_delay = _duration(rule.on_delay)
        if rule.patience:
            on_delay += f" (longer: {_duration(rule.on_delay + rule.patience)})"
        cells = rule.title, rule.priority, on_delay, _duration(rule.off_delay)
        lines.append(f"| [`{rule.code}`](#{rule.code}) | {' | '.join(cells)} |")
    for rule in RULES.values():
        lines += ["", f"## {rule.code}", "", rule.meaning, "", *_facts(rule)]
    return "\n".join(lines) + "\n"


def _facts(rule: Rule) -> Iterator[str]:
    yield f"- **Sensors:** {rule.signals}."
    if rule.threshold:
        yield f"- **Limit:** {_limit(rule.threshold)}."
    if rule.explains:
        yield f"- **Hides:** {', '.join(f'`{code}`' for code in rule.explains)}."
    yield f"- **Says:** {_with_blanks(rule.message)} *{rule.action}*"
    for case in rule.cases.values():
        yield f"- **Or:** {_with_blanks(case.message)}" + (f" *{case.action}*" * bool(case.action))


def _limit(threshold: Threshold) -> str:
    def amount(value: float) -> str:
        is_share = threshold.kind is Kind.NUMBER
        return f"{100 * value:g} %" if is_share else f"{value:g} {threshold.kind.value}"

    limit = "from the design" if threshold.limit is None else amount(threshold.limit)
    return f"{threshold.means}, {limit}; deadband {amount(threshold.deadband)}"


def _with_blanks(message: str) -> str:
    return re.sub(r"\{(\w+)[^}]*\}", r"`\1`", message)


def _duration(seconds: float) -> str:
    for size, unit in ((DAY, "d"), (HOUR, "h"), (MINUTE, "min")):
        if seconds and seconds % size == 0:
            return f"{seconds / size:g} {unit}"
    return f"{seconds:g} s"


if __name__ == "__main__":
    print(page(), end="")
