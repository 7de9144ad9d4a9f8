"""The report as one HTML file that needs nothing else."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from headrace_audit.audit import Audit
from headrace_audit.plots import STYLE, svg
from headrace_audit.report.contents import report

_TEMPLATES = Environment(
    loader=PackageLoader(__package__, "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["kind"] = lambda block: type(block).__name__


def page(audit: Audit) -> bytes:
    template = _TEMPLATES.get_template("audit.html")
    return template.render(report=report(audit), style=STYLE, svg=svg).encode(errors="replace")
