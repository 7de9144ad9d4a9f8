"""Learns the units' own curves from a period of a log, and keeps them in the plant file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from headrace import saving
from headrace.assessment import learn_baseline
from headrace.columns import Columns
from headrace.errors import InputError
from headrace.plant import Plant, parse_plant, read_plant_text
from headrace.plant.baseline import Baseline, with_baselines
from headrace_audit.figures.readings import Readings
from headrace_audit.period import Period
from headrace_audit.phrases import listing


class Learned(NamedTuple):
    plant: Plant  # with the baselines in it
    baselines: dict[str, Baseline]  # by unit
    notes: list[str]


def learn(plant: Plant, columns: Columns, period: Period, max_gap: float | None = None) -> Learned:
    """A unit that did not run enough in that period keeps the curves that it had."""
    good = Readings(plant, period.of(columns), max_gap).aligned()
    baselines = learn_baseline(plant, good, period.text)
    notes = [
        f"The baseline of {listing(baselines)} was learned from {period.text}. That period scores "
        "about 100 % by construction, and a fault that was there already does not show."
    ]
    if others := [unit.id for unit in plant.units if unit.id not in baselines]:
        notes.append(f"{period.text} has too little of {listing(others)} to learn a baseline from.")
    return Learned(with_baselines(plant, baselines), baselines, notes)


def save(plant_file: Path, baselines: Mapping[str, Baseline], target: Path) -> None:
    """Writes the plant file with these baselines. Its comments and layout stay as they are."""
    import tomlkit
    from tomlkit.items import InlineTable

    document = tomlkit.parse(read_plant_text(plant_file))
    units: Any = document["units"]
    for unit in units:
        if baseline := baselines.get(unit["id"]):
            table = tomlkit.inline_table() if isinstance(unit, InlineTable) else tomlkit.table()
            table.update(baseline.model_dump(mode="json", exclude_defaults=True))
            unit.pop("baseline", None)
            unit["baseline"] = table
    text = tomlkit.dumps(document)
    saved = {unit.id: unit.baseline for unit in parse_plant(text, str(target)).units}
    if any(saved[name] != baseline for name, baseline in baselines.items()):
        raise InputError(f"{plant_file}: the baseline cannot be added to a file of this layout")
    saving.save(target, text.encode())
