"""The control room and the HTTP API."""

from headrace_server.web.app import create_app
from headrace_server.web.site import FaultControls

__all__ = ["FaultControls", "create_app"]
