"""An audit in each format. Their libraries are imported only for the one that is asked for."""

import json

from headrace.errors import InputError, suggestion
from headrace_audit.audit import Audit

FORMATS = {
    "html": "text/html; charset=utf-8",
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
}
"""Each format's media type."""


def render(audit: Audit, kind: str) -> bytes:
    """The audit as a file of one of the `FORMATS`."""
    match kind:
        case "html":
            from headrace_audit.report.page import page

            return page(audit)
        case "pdf":
            from headrace_audit.report.pdf import pdf

            return pdf(audit)
        case "xlsx":
            from headrace_audit.report.sheets import workbook

            return workbook(audit)
        case "csv":
            from headrace_audit.report.sheets import comma_separated

            return comma_separated(audit)
        case "json":
            text = json.dumps(audit.to_json(), indent=2, ensure_ascii=False, allow_nan=False)
            return text.encode()
    raise InputError(f"unknown format {kind!r}: {suggestion(kind, FORMATS)}")
