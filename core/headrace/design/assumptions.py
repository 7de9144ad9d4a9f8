"""What was taken where the plant file is silent, and the key that would say otherwise."""

from collections.abc import Iterator

from headrace.design.materials import material_of
from headrace.design.plant import Design, Energy
from headrace.design.units import UnitDesign
from headrace.design.wording import figure, flow_text, percent
from headrace.plant.waterway import Pipe

_MONTHS = 12


def assumptions(design: Design, energy: Energy | None = None) -> list[str]:
    found = list(_waterway(design))
    alike: dict[str, list[str]] = {}
    for name, unit in design.units.items():
        for text in _unit(design, unit):
            alike.setdefault(text, []).append(name)
    found += [f"{', '.join(names)}: {text}" for text, names in alike.items()]
    return [*found, *_energy(design, energy)]


def _waterway(design: Design) -> Iterator[str]:
    plant = design.plant
    if not plant.penstock:
        yield "No [[penstock]] is given, so no head is lost in one."
    if not plant.rack:
        yield "No [rack] is given, so no head is lost at one."
    for number, pipe in enumerate(plant.penstock, 1):
        if taken := list(_pipe(pipe)):
            yield f"Penstock section {number}: {', '.join(taken)}."
    if plant.penstock and "water_temperature" not in plant.model_fields_set:
        yield f"The water is at {plant.water_temperature:g} degC (water_temperature)."
    if not (hammer := design.hammer):
        return
    if not hammer.wave_speed:
        yield "Without every section's wall, the wave speed and a sudden surge are unknown."
    if not hammer.closing_time:
        share = percent(hammer.rise / plant.gross_head)
        yield f"Closing raises the head by the usual {share} (a unit's closing_time)."
    if any(not pipe.static_head for pipe in plant.penstock[:-1]) and hammer.walls:
        yield "The penstock falls evenly along its length (static_head)."


def _pipe(pipe: Pipe) -> Iterator[str]:
    given, material = pipe.model_fields_set, material_of(pipe)
    has_law = given & {"roughness", "manning_n", "hazen_williams_c"}
    if "material" not in given and (pipe.wall or not has_law):
        yield f"material {pipe.material}"
    if not has_law:
        yield f"roughness {figure(1000 * material.roughness, 'mm')}"
    if "fittings_k" not in given:
        yield "no loss in fittings (fittings_k)"
    if pipe.wall and not pipe.modulus:
        yield f"modulus {figure(material.modulus / 1e6, 'GPa')}"
    if pipe.wall and not pipe.strength:
        known = material.strength
        yield (
            f"strength {figure(known / 1e3, 'MPa')}" if known else "no check of the wall (strength)"
        )
    if pipe.wall and pipe.material == "steel" and "corrosion" not in given:
        yield f"corrosion {figure(1000 * pipe.corrosion, 'mm')}"


def _unit(design: Design, unit: UnitDesign) -> Iterator[str]:
    given, limits = unit.unit, design.limits[unit.unit.id]
    if not given.efficiency:
        height = "turbine_efficiency" if given.turbine_efficiency else "the rating"
        yield f"the usual {unit.type.label} curve, scaled to {height} (efficiency)."
    if given.minimum_flow is None:
        least = percent(unit.minimum_flow / given.design_flow)
        yield f"no output below {least} of design flow (minimum_flow)."
    if given.poles and not given.rated_speed and not design.plant.frequency:
        yield "the poles turn at 50 Hz (frequency)."
    if limits.runaway_speed and not given.runaway_speed:
        yield f"runaway at {unit.type.runaway:g} times the rated speed (runaway_speed)."
    if limits.sigma and design.plant.altitude is None:
        yield "the runner is at sea level (altitude)."
    if not given.is_impulse and not limits.sigma:
        yield "cavitation is not checked (rated_speed and setting)."


def _energy(design: Design, energy: Energy | None) -> Iterator[str]:
    plant = design.plant
    if not energy:
        return
    if energy.reserved_flow:
        yield f"{flow_text(energy.reserved_flow)} stays in the river."
    elif plant.river.reserved_flow is None and plant.river.reserved_share is None:
        yield "No flow is reserved for the river (river.reserved_flow)."
    if design.running_share == 1:
        yield "The plant runs whenever there is water (availability, supply_hours)."
    else:
        yield f"The plant runs for {percent(design.running_share)} of the time."
    if energy.river.flows.size == _MONTHS:
        yield "Each month's flow is steady; daily flows would give a few percent less energy."
    if energy.river is design.river and not plant.river.monthly_flows:
        yield f"Flows are by the {energy.river.source} method, which can be off twofold."
