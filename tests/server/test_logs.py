import json
import logging

from headrace_server import logs


def test_a_line_is_json_and_hides_passwords_wherever_they_are():
    url = "postgresql://headrace:hunter2@db/headrace"
    try:
        raise OSError(f"cannot reach {url}")
    except OSError as error:
        details = {"exc_info": (OSError, error, None), "dsn": "host=db password=hunter2", "rows": 3}
    record = logging.makeLogRecord({"msg": "lost %s\nagain", "args": (url,), **details})
    line = logs.Lines(as_json=True).format(record)
    assert "hunter2" not in line + logs.Lines(as_json=False).format(record)
    assert "\n" not in line
    assert json.loads(line)["message"] == "lost postgresql://***@db/headrace\nagain"
    assert json.loads(line)["rows"] == 3
