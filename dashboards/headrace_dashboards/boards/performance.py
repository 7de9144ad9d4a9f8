"""Where a plant's energy went, and how it did against its design. All of it is from rollups."""

from headrace.assessment.derived import LOSSES
from headrace_dashboards.board import Board
from headrace_dashboards.boards import alarms
from headrace_dashboards.columns import KWH, MOMENT, RATIO, Column, Look, signal
from headrace_dashboards.panels import FULL, bars, numbers, over_time, scatter, table
from headrace_dashboards.queries import (
    IN_RANGE,
    LENGTH,
    LOADS,
    MEAN_LOAD,
    OF_PLANT,
    PERIOD,
    PLANT,
    UNITS,
    touching,
)
from headrace_dashboards.styles import Panel


def _total(name: str) -> str:
    return f"sum({name}::float8)"  # a sum of `real` would keep only seven digits


_CHOSEN = f"{PLANT} AND {UNITS}"
_ROLLUPS = f"reporting.rollups WHERE {OF_PLANT} AND {UNITS} AND {IN_RANGE}"
_RATING = f"(SELECT sum(rated_power) FROM reporting.parts WHERE {_CHOSEN})"
_RATED_SECONDS = "sum(known_seconds * rated_power)"
_RATED = (
    f"reporting.rollups JOIN reporting.parts USING (plant, part)\n"
    f"WHERE {OF_PLANT} AND {_CHOSEN} AND {IN_RANGE}"
)

_GENERATED = Column("Generated", _total("generated_kwh"), KWH)
_RATIO = Column(
    "Performance ratio", f"{_total('compared_kwh')} / nullif({_total('expected_kwh')}, 0)", RATIO
)
_FIGURES = [
    _GENERATED,
    Column("Expected", _total("expected_kwh"), KWH),
    _RATIO,
    Column(
        "Capacity factor",
        f"sum(power * known_seconds::float8) / nullif({_RATED_SECONDS}, 0)",
        RATIO,
    ),
    Column("Running", f"{_total('running_seconds')} / nullif({_total('known_seconds')}, 0)", RATIO),
]
_KNOWN = Column(
    "Time known",
    f"least(coalesce({_RATED_SECONDS}, 0) / {_RATING} / date_part('epoch', {LENGTH}), 1)",
    RATIO,
)
_LOST = [Column(label, _total(f"lost_{cause}_kwh"), KWH) for cause, label in LOSSES.items()]
_COMPARED = "The ratio is energy over expected energy, for the time in which both are known."


def board() -> Board:
    panels = [
        numbers("In this period", [*_FIGURES, _KNOWN], _RATED, about=_COMPARED),
        bars(
            "Loss ledger",
            [PERIOD, _GENERATED, *_LOST],
            f"{_ROLLUPS}\nGROUP BY 1 ORDER BY 1",
            about="Rated energy, as what was generated and what was lost to each cause, "
            "in the plant's own days or months. Time that is unknown is left out.",
            stacked=True,
            width=16,
        ),
        _losses_by_cause(),
        over_time("Performance ratio", [_RATIO], _ROLLUPS, about=_COMPARED).interval("1h"),
        table(
            "Units",
            [Column("Unit", "part"), *_FIGURES],
            f"{_RATED}\nGROUP BY 1 ORDER BY 1",
            width=12,
        ),
        _efficiency(),
        _plant_factors(),
        bars(
            "Plant factor by period",
            [
                PERIOD,
                Column("Plant factor", f"{MEAN_LOAD} / {_design('rated_power')}", RATIO),
                Column("Design", _design("mean_load / rated_power"), RATIO, Look.EXPECTED),
            ],
            f"{LOADS}\nGROUP BY 1 ORDER BY 1",
        ),
        table(
            "Findings",
            [
                alarms.CODE.named("Finding"),
                alarms.UNIT,
                alarms.PRIORITY,
                Column("From", "started_at", MOMENT),
                Column("To", "ended_at", MOMENT),
                alarms.LOST,
            ],
            f"reporting.findings WHERE {PLANT} AND {touching('started_at', 'ended_at')}\n"
            "ORDER BY lost_kwh DESC NULLS LAST, started_at DESC LIMIT 500",
            about="What the readings show, late ones too. The costliest come first.",
            width=FULL,
        ),
    ]
    about = "Where the energy went, and how the plant did against its design."
    return Board("performance", "Performance", about, "now-30d", "15m", True, panels)


def _design(figure: str) -> str:
    return f"(SELECT {figure} FROM reporting.designs WHERE {PLANT})"


def _losses_by_cause() -> Panel:
    sums = ", ".join(column.sql for column in _LOST)
    labels = ", ".join("'" + column.label.replace("'", "''") + "'" for column in _LOST)
    return bars(
        "Losses by cause",
        [Column("Cause", "cause"), Column("Lost", "lost", KWH)],
        f"(SELECT ARRAY[{sums}] AS sums\nFROM {_ROLLUPS}) AS ledger,\n"
        f"unnest(ARRAY[{labels}], sums) AS causes (cause, lost)\nORDER BY 2 DESC NULLS LAST",
        sideways=True,
        width=8,
    )


def _efficiency() -> Panel:
    design_flow = f"(SELECT max(design_flow) FROM reporting.parts WHERE {_CHOSEN})"
    quarters = (
        f"{_ROLLUPS}\n"
        "  AND flow > 0 AND efficiency > 0 AND running_seconds > 0.99 * known_seconds\n"
        f"GROUP BY round(200 * flow / {design_flow}), round(500 * efficiency) ORDER BY 1"
    )
    flow, efficiency = signal("flow"), signal("efficiency")
    designed = f"reporting.design_efficiencies WHERE {_CHOSEN}\nGROUP BY flow ORDER BY 1"
    return scatter(
        "Efficiency against flow: ${unit}",
        ([flow, efficiency], quarters),
        ([flow, efficiency.named("Design")], designed),
        about="Quarters of an hour in which the unit ran throughout, beside the design's curve. "
        "Points that would overlap are drawn once. They need a measured flow.",
    ).repeat("unit")


def _plant_factors() -> Panel:
    return bars(
        "Plant factors against the design's",
        [
            Column("Factor", "factor"),
            Column("Measured", "measured", RATIO),
            Column("Design", "designed", RATIO, Look.EXPECTED),
        ],
        f"""(SELECT {MEAN_LOAD} AS mean, max(peak) AS peak FROM {LOADS}) AS loads,
(SELECT * FROM reporting.designs WHERE {PLANT}) AS design,
LATERAL (VALUES
  ('Plant factor', mean / rated_power, mean_load / rated_power),
  ('Load factor', mean / nullif(peak, 0), mean_load / nullif(peak_load, 0)),
  ('Utilisation factor', peak / rated_power, peak_load / rated_power)
) AS factors (factor, measured, designed)""",
        about="Of the whole plant's load: mean over installed power, mean over peak, and peak over "
        "installed power. The design's come from [demand] in the plant file.",
        sideways=True,
    )
