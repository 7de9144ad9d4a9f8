"""What `headrace design` shows: one study of a plant, as text, JSON or a page."""

from headrace_audit.design_report.figures import to_json
from headrace_audit.design_report.html import page
from headrace_audit.design_report.results import Study, study
from headrace_audit.design_report.terminal import show

__all__ = ["Study", "page", "show", "study", "to_json"]
