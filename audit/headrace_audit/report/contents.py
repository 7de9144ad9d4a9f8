"""Puts a report together: the verdict, the losses, the plots, and what it all rests on."""

from collections.abc import Callable, Iterable

from headrace import __version__
from headrace_audit.audit import Audit
from headrace_audit.phrases import moment
from headrace_audit.plots import Chart
from headrace_audit.report import charts, losses, tables, verdict
from headrace_audit.report.document import Block, Bullets, Matters, Plots, Remark, Report, Section

_MONTHS_IN_SUMMARY = 13


def report(audit: Audit, *, plots: bool = True) -> Report:
    """A section with nothing to show is left out."""
    draw = _plots if plots else _no_plots
    zone, lost, found = audit.plant.zone, losses.losses(audit), losses.findings(audit)
    unjudged = audit.account.whole.performance_ratio is None
    overlap = Remark("Energy named here is already in the losses above; do not add the two.")
    sections = [
        _section("Losses, dearest first", Matters(lost) if lost else None, in_summary=True),
        _section(
            "What the readings show to be wrong",
            Matters(found) if found else None,
            overlap if any(matter.cost for matter in found) else None,
            in_summary=True,
        ),
        _section(
            "Where the energy went" if audit.account.whole.energy_kwh is not None else "Energy",
            tables.ledger(audit),
            _surplus(audit),
            draw(charts.output(audit), charts.ledger_by_month(audit)),
            in_summary=True,
        ),
        *_against_design(audit, draw),
        _section("Supply", tables.supply(audit), tables.longest_outages(audit)),
        _section("Load", tables.factors(audit), draw(charts.load(audit)), in_summary=True),
        _section("Water", tables.water(audit), draw(charts.flow(audit)), in_summary=True),
        _section("What the figures rest on", tables.basis(audit)),
        _section("Notes on the log", _bullets(audit.notes), in_summary=True),
        _section(
            "What would sharpen the next audit", _bullets(audit.wanted_sensors), in_summary=unjudged
        ),
    ]
    return Report(
        name=audit.plant.title,
        period=f"{moment(audit.start, zone)} to {moment(audit.end, zone)}, {zone.key} time",
        verdict=verdict.verdict(audit),
        cautions=verdict.cautions(audit),
        key_figures=verdict.key_figures(audit),
        sections=[section for section in sections if section.blocks],
        colophon=f"Headrace {__version__}. Plant {audit.plant.id}.",
    )


def _against_design(audit: Audit, draw: Callable[..., Plots | None]) -> list[Section]:
    months, targets, efficiency = (
        tables.months(audit),
        charts.targets(audit),
        charts.efficiency(audit),
    )
    brief = len(audit.account.months) <= _MONTHS_IN_SUMMARY
    if len(audit.plant.units) == 1:
        title = "Month by month" if months else "Efficiency"
        return [_section(title, months, draw(targets, efficiency), in_summary=brief)]
    units = tables.units(audit), tables.unit_losses(audit), draw(efficiency)
    return [
        _section("Month by month", months, draw(targets), in_summary=brief),
        _section("Each unit", *units, in_summary=True),
    ]


def _section(title: str, *blocks: Block | None, in_summary: bool = False) -> Section:
    return Section(title, [block for block in blocks if block], in_summary)


def _plots(*groups: Iterable[Chart]) -> Plots | None:
    drawn = [chart for group in groups for chart in group]
    return Plots(drawn) if drawn else None


def _no_plots(*groups: Iterable[Chart]) -> Plots | None:
    return None


def _bullets(items: list[str]) -> Bullets | None:
    return Bullets(items) if items else None


def _surplus(audit: Audit) -> Remark | None:
    whole = audit.account.whole
    if min(whole.losses_kwh.values()) >= -1e-3 * whole.rated_energy_kwh:
        return None
    return Remark("A loss below zero is output above the rating or above the model.")
