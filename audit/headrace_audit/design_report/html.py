"""A study as one self-contained page."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from headrace import __version__
from headrace_audit.design_report.charts import charts
from headrace_audit.design_report.panels import panels
from headrace_audit.design_report.results import Study
from headrace_audit.plots import STYLE, svg


def page(study: Study) -> str:
    templates = Environment(
        loader=PackageLoader("headrace_audit", "design_report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return templates.get_template("page.html").render(
        study=study,
        panels=panels(study),
        charts=charts(study),
        svg=svg,
        style=STYLE,
        version=__version__,
    )
