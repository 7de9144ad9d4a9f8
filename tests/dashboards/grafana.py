"""What Grafana 12 does to a query on its way to PostgreSQL, and what it needs of the answer.

After `formatRegistry.ts` of grafana/scenes, and `macros.go` and `sql_engine.go` of the PostgreSQL
data source. Only what the dashboards use is here: anything else fails.
"""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal

from psycopg.rows import dict_row

ALL = "$__all"
_TYPES = {"text", "bool", "int2", "int4", "int8", "float4", "float8", "numeric", "timestamptz"}


@dataclass
class Screen:
    """A dashboard as somebody has it open."""

    connection: object
    board: dict
    start: float
    end: float
    interval: int = 900
    chosen: dict = field(default_factory=dict)

    def options(self, name):
        rows = self.run(self._variable(name)["query"])
        return {
            row.get("__text", row.get("part")): row.get("__value", row.get("part")) for row in rows
        }

    def panel(self, title):
        """The rows of its first query."""
        return self.frames(title)[0]

    def frames(self, title):
        [panel] = [panel for panel in self.board["panels"] if panel["title"] == title]
        targets = panel["targets"]
        assert len({target["refId"] for target in targets}) == len(targets)
        answers = [self._answer(target["rawSql"]) for target in targets]
        assert _fields_named_by(panel) <= {name for names, _ in answers for name in names}
        for target, (_, rows) in zip(targets, answers, strict=True):
            if target["format"] == "time_series":
                times = [row["time"] for row in rows]
                assert times == sorted(times)
        return [rows for _, rows in answers]

    def annotations(self, name):
        [marks] = [each for each in self.board["annotations"]["list"] if each["name"] == name]
        return self.run(marks["target"]["rawSql"])

    def run(self, sql):
        return self._answer(sql)[1]

    def _answer(self, sql):
        cursor = self.connection.cursor(row_factory=dict_row).execute(self.expand(sql))
        assert {column.type_display for column in cursor.description} <= _TYPES
        names = [column.name for column in cursor.description]
        assert len(set(names)) == len(names)
        return names, [{name: _plain(value) for name, value in row.items()} for row in cursor]

    def fill_in(self, sql):
        """The browser's part: the variables."""
        return re.sub(r"\$\{(\w+):sqlstring\}", lambda found: self._quoted(found[1]), sql)

    def expand(self, sql):
        sql = self.fill_in(sql).replace("$__interval", f"{self.interval}s")
        sql = re.sub(r"\$(\w+)\(([^)]*)\)", self._macro, sql)
        assert "$" not in sql
        return sql

    def _variable(self, name):
        [variable] = [each for each in self.board["templating"]["list"] if each["name"] == name]
        return variable

    def _quoted(self, name):
        variable = self._variable(name)
        value = self.chosen.get(name, ALL if variable["includeAll"] else None)
        if value == ALL and variable.get("allValue"):
            return variable["allValue"]  # a custom value for All is not formatted
        if value in (ALL, None):
            offered = list(self.options(name).values())
            value = offered if value else next(iter(offered), "")
        values = value if isinstance(value, list) else [value]
        return ",".join("'" + v.replace("'", "''").replace('"', '\\"') + "'" for v in values)

    def _macro(self, found):
        start, end = (f"'{_iso(moment)}'" for moment in (self.start, self.end))
        match found[1], [argument.strip() for argument in found[2].split(",")]:
            case "__timeFilter", [column]:
                return f"{column} BETWEEN {start} AND {end}"
            case "__timeFrom", [""]:
                return start
            case "__timeTo", [""]:
                return end
            case "__timeGroupAlias", [column, step, "NULL"]:
                seconds = int(step.removesuffix("s"))
                return f'floor(extract(epoch from {column})/{seconds})*{seconds} AS "time"'
        raise AssertionError(f"unknown macro {found[0]}")


def titles(board):
    return [panel["title"] for panel in board["panels"] if panel["type"] != "row"]


def _fields_named_by(panel):
    overrides = panel.get("fieldConfig", {}).get("overrides", [])
    named = {override["matcher"]["options"] for override in overrides}
    if "__data.fields.Id" in str(overrides):
        named.add("Id")
    return named | {panel.get("options", {}).get("xField")} - {None}


def _iso(moment):
    return datetime.fromtimestamp(moment, UTC).isoformat().replace("+00:00", "Z")


def _plain(value):
    if isinstance(value, datetime):
        return value.timestamp()
    return float(value) if isinstance(value, Decimal) else value
