"""The server's log: one JSON object a line, or plain text at a terminal. It holds no secret."""

import json
import logging
import re
import sys
from datetime import UTC, datetime

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_SECRETS = re.compile(r"(?<=://)[^/\s]*(?=@)|(?<=password=)[^\s&]+")


class Lines(logging.Formatter):
    """What a call gives as `extra` becomes the line's fields."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = _hidden(record.getMessage())
        fields = {
            name: value if isinstance(value, int | float) else _hidden(str(value))
            for name, value in vars(record).items()
            if name not in _STANDARD
        }
        trace = _hidden(self.formatException(record.exc_info)) if record.exc_info else ""
        if self._as_json:
            head = {"time": time, "level": record.levelname.lower(), "logger": record.name}
            tail = {"exception": trace} if trace else {}
            return json.dumps(head | {"message": message} | fields | tail, ensure_ascii=False)
        details = "".join(f" {name}={value!r}" for name, value in fields.items())
        return f"{time} {record.levelname:<7} {message}{details}\n{trace}".rstrip()


def _hidden(text: str) -> str:
    return _SECRETS.sub("***", text)


def configure(level: str, as_json: bool | None = None) -> None:
    """Sends every logger to standard error. Other libraries are heard only when they warn."""
    handler = logging.StreamHandler()
    handler.setFormatter(Lines(not sys.stderr.isatty() if as_json is None else as_json))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("headrace_server").setLevel(level.upper())
    logging.getLogger("psycopg").setLevel(logging.ERROR)  # the server says it once, not each try
    logging.captureWarnings(True)
