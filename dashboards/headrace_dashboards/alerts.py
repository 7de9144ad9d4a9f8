"""Alert rules. They pass on what Headrace has decided, and decide nothing of a plant themselves."""

from collections.abc import Mapping

from grafana_foundation_sdk.builders import alerting, expr
from grafana_foundation_sdk.models.alerting import RelativeTimeRange

from headrace.rules import RULES
from headrace_dashboards.columns import CODE_TITLES
from headrace_dashboards.source import UID, Json, Query, as_json

GROUP = "Headrace"
EVERY = 30  # seconds
_LONGEST_PAUSE = 120  # a server checks every two seconds; this leaves time for a restart

# Each text column becomes a label, and the labels are an alert's identity. So none may be null,
# and the alarm's message is left out: its figures change, and each change would be a new alert.
_STANDING = """SELECT plant, plant_name, unit, code, subject, priority, 1 AS standing
FROM reporting.alarms WHERE cleared_at IS NULL AND state = 'standing'"""
_PAUSE = """SELECT date_part('epoch', now() - coalesce(checked_at, 'epoch')) AS seconds
FROM reporting.service"""


def rules() -> list[Json]:
    """As Grafana's API takes them, but for their folder."""
    severities = {"high": "critical", "medium": "warning", "low": "info"}
    meanings = {code: rule.meaning for code, rule in RULES.items()}
    alarm = (
        _rule("headrace-alarm", "Plant alarm", _STANDING, above=0)
        .no_data_state("OK")
        .exec_err_state("KeepLast")  # a database that is away clears nothing; the other rule fires
        .labels({"source": "headrace", "severity": _by_label("priority", severities)})
        .annotations(
            {
                "summary": "{{ $labels.plant_name }}{{ with $labels.unit }} {{ . }}{{ end }}: "
                + _by_label("code", CODE_TITLES)
                + "{{ with $labels.subject }} ({{ . }}){{ end }}",
                "description": _by_label("code", meanings),
            }
        )
    )
    watchdog = (
        _rule("headrace-watchdog", "Headrace has stopped assessing", _PAUSE, above=_LONGEST_PAUSE)
        .for_val("1m")
        .no_data_state("Alerting")
        .exec_err_state("Alerting")
        .labels({"source": "headrace-watchdog", "severity": "critical"})
        .annotations(
            {
                "summary": "Headrace is not watching the plants, and cannot raise or send alarms.",
                "description": "The server is down or far behind, or cannot reach its broker or "
                "its database. Its /healthz says which.",
            }
        )
    )
    return [as_json(alarm), as_json(watchdog)]


def _rule(uid: str, title: str, sql: str, *, above: float) -> alerting.Rule:
    evaluator = expr.ExprTypeThresholdConditionsEvaluator().type("gt").params([above])
    threshold = (
        expr.TypeThreshold()
        .ref_id("B")
        .expression("A")
        .conditions([expr.ExprTypeThresholdConditions().evaluator(evaluator)])
    )
    # Grafana wants a range, though the queries ask only about now.
    recent = RelativeTimeRange(600, 0)
    steps = [
        alerting.Query("A").datasource_uid(UID).relative_time_range(recent).model(Query(sql)),
        alerting.Query("B").datasource_uid("__expr__").relative_time_range(recent).model(threshold),
    ]
    rule = alerting.Rule(title).uid(uid).rule_group(GROUP).for_val("0s")
    return rule.queries([*steps]).condition("B")


def _by_label(label: str, texts: Mapping[str, str]) -> str:
    """A Go template that gives the text for a label's value, or else that value.

    >>> _by_label("code", {"a": "One"})
    '{{ if eq $labels.code "a" }}One{{ else }}{{ $labels.code }}{{ end }}'
    """
    cases = (
        f'if eq $labels.{label} "{value}" }}}}{text}{{{{ else ' for value, text in texts.items()
    )
    return "{{ " + "".join(cases) + f"}}}}{{{{ $labels.{label} }}}}{{{{ end }}}}"
