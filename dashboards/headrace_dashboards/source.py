"""The data source, and the queries that are sent to it."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models.common import DataSourceRef

Json = dict[str, Any]

UID = "headrace"
TYPE = "grafana-postgresql-datasource"
REFERENCE = DataSourceRef(TYPE, UID)
FOLDER = "Headrace"


@dataclass(frozen=True, slots=True, kw_only=True)
class Source:
    """Headrace's database, as Grafana reaches it."""

    address: str = "localhost:5432"
    database: str = "headrace"
    role: str = "headrace_grafana"
    sslmode: str = "disable"
    password: str | None = field(default=None, repr=False)

    def settings(self) -> Json:
        """The same for a provisioning file and for the API."""
        secret = {"secureJsonData": {"password": self.password}} if self.password else {}
        return {
            "uid": UID,
            "name": "Headrace",
            "type": TYPE,
            "access": "proxy",
            "url": self.address,
            "user": self.role,
            "jsonData": {
                "database": self.database,  # from Grafana 12.2, panels look for it only here
                "sslmode": self.sslmode,
                "postgresVersion": 1400,
                "timescaledb": False,  # so that the macros are the same on both databases
                "timeInterval": "10s",
                "maxOpenConns": 8,
                "maxIdleConns": 2,
                "maxIdleConnsAuto": False,
            },
            **secret,
        }


@dataclass(frozen=True)
class Query(Dataquery, Builder[Dataquery]):
    """The SDK has no query for PostgreSQL."""

    sql: str
    format: Literal["table", "time_series"] = "table"
    name: str = "A"  # among the queries of its panel

    def build(self) -> Self:
        return self

    def to_json(self) -> Json:
        return {
            "refId": self.name,
            "datasource": REFERENCE,
            "editorMode": "code",
            "rawQuery": True,
            "format": self.format,
            "rawSql": self.sql,
        }


def as_json(builder: Builder[object]) -> Json:
    plain: Json = json.loads(json.dumps(builder.build(), cls=JSONEncoder))
    return plain
