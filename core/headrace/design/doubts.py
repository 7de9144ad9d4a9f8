"""What is doubtful in a design. Each warning says which figures disagree."""

from collections.abc import Iterator

from headrace.design import structures
from headrace.design.hammer import surge
from headrace.design.limits import submergence
from headrace.design.plant import Design, Energy
from headrace.design.units import UnitDesign
from headrace.design.wording import figure, flow_text, percent

# The best that is built, from net head to terminals, below each rating in kW.
_BEST_EFFICIENCY = ((100, 0.85), (1000, 0.90), (10_000, 0.93), (float("inf"), 0.96))
_BEST_SIMPLE_MACHINE = 0.86  # a cross-flow, or a pump as turbine
_BEST_TURBINE = 0.97
_WORST_EFFICIENCY = 0.30
_RATING_TOLERANCE = 0.10
_MOST_HEAD_LOST = 0.10
_LONGEST_STARTING_TIME = 2.5
_LEAST_STARTING_RATIO = 4.0
_LEAST_TRAPPED = 0.70


def doubts(design: Design, energy: Energy | None = None) -> list[str]:
    found = list(_head(design))
    for unit in design.units.values():
        found += [f"Unit {unit.unit.id}: {doubt}" for doubt in _unit(design, unit)]
    return [*found, *_penstock(design), *_intake(design), *_supply(design, energy)]


def flow_doubts(design: Design, flow: float) -> list[str]:
    """What is wrong with a working point that the user picked."""
    point, plant = design.at(flow), design.plant
    taken, asked = float(point.unit_flows.sum()), flow_text(flow)
    if flow > plant.design_flow and not point.net_head:
        return [f"The waterway cannot pass {asked}: it would lose more than the gross head."]
    if flow > plant.design_flow * 1.001:
        past = f"{asked} is more than the design flow of {flow_text(plant.design_flow)}"
        rest = f", and the turbines take only {flow_text(taken)} of it" * (taken < 0.999 * flow)
        return [f"{past}{rest}. Efficiency there is extrapolated."]
    if flow and not taken:
        least = flow_text(min(unit.minimum_flow for unit in design.units.values()))
        return [f"{asked} is under the minimum flow of {least}, so no unit runs."]
    return []


def _head(design: Design) -> Iterator[str]:
    plant = design.plant
    losses = design.waterway.losses(plant.design_flow)
    lost, flow = float(losses.total), flow_text(plant.design_flow)
    if lost <= _MOST_HEAD_LOST * plant.gross_head:
        return
    name, most = max(losses._asdict().items(), key=lambda loss: float(loss[1]))
    check = "the rack's area and bars" if name == "rack" else "the penstock's diameter and length"
    yield (
        f"The head loss at {flow} is {figure(lost, 'm')}, {percent(lost / plant.gross_head)} of "
        f"the gross head of {figure(plant.gross_head, 'm')}; 4 to 10 % is usual. The largest part "
        f"is {name}, {figure(float(most), 'm')}. Check the design flow, and {check}."
    )


def _unit(design: Design, unit: UnitDesign) -> Iterator[str]:
    if design.net_head:
        yield from _efficiency(unit)
    given, limits = unit.unit, design.limits[unit.unit.id]
    highest = limits.highest_setting
    if given.setting is not None and highest is not None and given.setting > highest:
        yield (
            f"the runner is set too high, and risks cavitation. Its setting is "
            f"{figure(given.setting, 'm')} above the tailwater, but a specific speed of "
            f"{figure(limits.specific_speed or 0)} under {figure(design.net_head, 'm')} allows at "
            f"most {figure(highest, 'm')}."
        )
    if given.governor != "flow" or design.plant.supply == "grid" or not design.hammer:
        return
    water, machine = design.hammer.starting_time, unit.starting_time
    if water > _LONGEST_STARTING_TIME:
        yield (
            f"its governor may hunt. The water's starting time is {figure(water, 's')}; over "
            f"{_LONGEST_STARTING_TIME} s a plant needs a surge tank or a wider penstock."
        )
    if machine and machine < _LEAST_STARTING_RATIO * water:
        yield (
            f"its governor may hunt. The machine's starting time, {figure(machine, 's')}, is under "
            f"four times the water's, {figure(water, 's')}: it needs a heavier flywheel."
        )


def _efficiency(design: UnitDesign) -> Iterator[str]:
    unit, implied = design.unit, design.implied_efficiency
    best = next(best for rating, best in _BEST_EFFICIENCY if unit.rated_power < rating)
    if unit.turbine in {"crossflow", "pump_as_turbine"}:
        best = min(best, _BEST_SIMPLE_MACHINE)
    best = min(best, _BEST_TURBINE * unit.drive_efficiency * unit.generator_efficiency)
    rating = figure(unit.rated_power, "kW")
    water = f"{flow_text(unit.design_flow)} and {figure(design.net_head, 'm')} of net head"
    if not _WORST_EFFICIENCY <= implied <= best:
        bound = f"no such unit passes about {percent(best, 2)}"
        if implied < _WORST_EFFICIENCY:
            bound = f"even a poor unit reaches {percent(_WORST_EFFICIENCY)}"
        yield (
            f"{rating} from {water} implies an efficiency of {percent(implied, 2)}, but {bound}. "
            "Check rated_power, design_flow and gross_head."
        )
    elif (peak := max((point[1] for point in unit.efficiency or ()), default=0)) > best:
        yield (
            f"its efficiency curve reaches {percent(peak)}, but from net head to terminals no such "
            f"unit passes about {percent(best, 2)}. Does it leave out the generator?"
        )
    power = float(design.power(unit.design_flow, design.net_head))
    is_own = unit.efficiency or unit.turbine_efficiency
    if is_own and abs(power / unit.rated_power - 1) > _RATING_TOLERANCE:
        yield f"its efficiency gives {figure(power, 'kW')} from {water}, but it is rated {rating}."


def _penstock(design: Design) -> Iterator[str]:
    plant, hammer = design.plant, design.hammer
    for wall in hammer.walls if hammer else ():
        if wall.safety_factor < wall.least_safety_factor:
            pipe = plant.penstock[wall.section - 1]
            yield (
                f"Penstock section {wall.section}: the wall is too thin. "
                f"{figure(1000 * (pipe.wall or 0), 'mm')} of {pipe.material} around "
                f"{figure(1000 * pipe.diameter, 'mm')}, under {figure(wall.head, 'm')} with the "
                f"surge, has a safety factor of {figure(wall.safety_factor)}; it needs at least "
                f"{wall.least_safety_factor}."
            )
    if hammer and hammer.closing_time and hammer.closing_time < (hammer.safe_closing_time or 0):
        yield (
            f"Closing in {figure(hammer.closing_time, 's')} raises the head by "
            f"{figure(hammer.rise, 'm')}, where {figure(hammer.allowed_rise, 'm')} is allowed: the "
            f"closing time should be at least {figure(hammer.safe_closing_time or 0, 's')}."
        )
    swing = surge(plant, design.waterway)
    if swing and plant.surge_tank and plant.surge_tank.area < swing.thoma_area:
        yield (
            f"The surge tank's {figure(plant.surge_tank.area, 'm2')} is under Thoma's "
            f"{figure(swing.thoma_area, 'm2')}, so its swings may grow."
        )


def _intake(design: Design) -> Iterator[str]:
    plant, flow = design.plant, flow_text(design.plant.design_flow)
    capacity = structures.canal_capacity(plant)
    if capacity is not None and capacity < plant.design_flow:
        yield f"The canal carries {flow_text(capacity)}, less than the design flow of {flow}."
    if (basin := structures.settling(plant)) and basin.trapped_share < _LEAST_TRAPPED:
        yield f"At {flow} the settling basin traps only {percent(basin.trapped_share)} of the sand."
    forebay, depth = plant.forebay, submergence(plant)
    if forebay.outlet_level is None or depth is None:
        return
    for key, level in ("minimum", forebay.minimum_level), ("design", forebay.design_level):
        if level is not None and level < forebay.outlet_level + depth:
            yield (
                f"At the forebay's {key}_level, {figure(level - forebay.outlet_level, 'm')} of "
                f"water covers the penstock's mouth; at {flow} it draws air under "
                f"{figure(depth, 'm')}."
            )


def _supply(design: Design, energy: Energy | None) -> Iterator[str]:
    plant, load = design.plant, design.load
    if load.peak > plant.rated_power:
        yield (
            f"The peak load of {figure(load.peak, 'kW')} is more than the "
            f"{figure(plant.rated_power, 'kW')} installed."
        )
    if load.mean > load.peak:
        yield (
            f"The plant factor gives a mean load of {figure(load.mean, 'kW')}, which is more than "
            f"the peak of {figure(load.peak, 'kW')}."
        )
    if not energy:
        return
    most = float(energy.river.flows.max()) - energy.reserved_flow
    if most < plant.design_flow * 0.999:
        yield (
            f"The river never gives the design flow of {flow_text(plant.design_flow)}: at most "
            f"{flow_text(max(most, 0))} may be taken. Check the unit of its flows."
        )
    pond = structures.peaking(design, energy)
    power = pond.peak_power if pond else energy.firm_power
    if plant.supply == "isolated" and power < 0.99 * load.peak <= plant.rated_power:
        yield (
            f"In the dry season the river gives {figure(power, 'kW')}, less than the peak load of "
            f"{figure(load.peak, 'kW')}."
        )
