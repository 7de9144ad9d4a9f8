"""The five dashboards. In each, a panel is one entry in one list."""

from headrace_dashboards.boards import alarms, fleet, load, performance, plant
from headrace_dashboards.source import Json


def dashboards() -> dict[str, Json]:
    """As Grafana stores them, by name."""
    boards = (fleet, plant, performance, load, alarms)
    return {board.name: board.as_json() for board in (module.board() for module in boards)}
