"""Where the plant settles under given conditions, worked out for all instants at once."""

from collections.abc import Callable
from itertools import accumulate

import numpy as np

from headrace.columns import Floats
from headrace_sim import physics
from headrace_sim.physics import TINY, Conditions, State
from headrace_sim.site import Site


def balance(site: Site, now: Conditions, held: Floats, drained: float) -> tuple[State, float]:
    """The settled state, and the m3 by which the forebay is short of full at the end.

    Each instant holds for `held` seconds, through which the forebay fills or drains.
    """
    state = _first_guess(site, now)
    _settle(site, now, state, rounds=2)
    drained = _store(site, now, state, held, drained)
    _settle(site, now, state, rounds=12 if state.starved.any() else 2)
    _share_power(site, now, state)
    return state, drained


def _first_guess(site: Site, now: Conditions) -> State:
    nothing = np.zeros_like(now.inflow)
    return State(
        level=nothing,
        starved=nothing > 0,
        flow=nothing + site.plant.design_flow,
        head=nothing + site.waterway.design_head,
        load=nothing,
        setpoint=now.limit,
        opening=now.limit,
        speed=now.running * now.reference,
        power=np.zeros_like(now.limit),
        ballast=np.zeros_like(now.limit),
    )


def _settle(site: Site, now: Conditions, state: State, rounds: int) -> None:
    """The openings depend on the head, and the head on the flow that they pass."""
    governed = site.follows_load.any()
    for _ in range(2 * rounds if governed else rounds):
        if governed:
            state.setpoint = _setpoints(site, now, state)
        state.opening = state.setpoint + now.jammed * (now.jammed_at - state.setpoint)
        passages = physics.passage(site, now, state.opening)
        before = state.head
        state.flow, state.head = physics.water_column(site, now, state, passages)
        if np.abs(state.head - before).max() < 3e-4 * site.waterway.design_head:
            return


def _setpoints(site: Site, now: Conditions, state: State) -> Floats:
    """The units that follow the load share what the others leave of it."""
    gain = np.maximum(physics.runner_gain(site, now, state.head, now.reference), TINY)
    drag = physics.drag(site, now.reference)
    widest = now.limit + (now.jammed == 1) * (now.jammed_at - now.limit)
    most = (site.drive_at(physics.passage(site, now, widest)) * gain - drag) * now.connected
    free = site.follows_load & (now.jammed < 1)
    wanted = physics.consumed(now.followed, now.voltage, now.reference) - (most * ~free).sum(0)
    power = physics.shared(wanted, np.maximum(most, 0) * free)
    opening = site.opening_for(site.passage_for((power + drag) / gain) / now.clear)
    # A governor whose linkage is jammed winds up to one end of its stroke.
    opening = np.where(free, opening, wanted > 0)
    return np.where(site.follows_load & now.connected, np.minimum(opening, now.limit), now.limit)


def _store(site: Site, now: Conditions, state: State, held: Floats, drained: float) -> float:
    """The forebay spills what the penstock leaves, and is drawn down when it takes more."""
    way = site.waterway
    spare = now.inflow - state.flow
    spill = np.maximum(spare, 0) / site.plant.design_flow
    state.level = way.spill_depth * (np.cbrt(spill * spill) - 0.5)
    if drained == 0 and spare.min() >= 0:
        return 0.0
    volume = way.forebay_area * way.forebay_depth

    def draw(short: float, more: float) -> float:
        return min(max(short + more, 0.0), volume)

    short = np.array(list(accumulate((-spare * held).tolist(), draw, initial=drained))[1:])
    drawn_down = -0.5 * way.spill_depth - short / way.forebay_area
    state.level = np.where(short > 0, drawn_down, state.level)
    state.starved = short >= volume
    return float(short[-1])


def _share_power(site: Site, now: Conditions, state: State) -> None:
    drive = site.drive_at(physics.passage(site, now, state.opening))
    state.power = physics.output(site, now, drive, state.head, now.reference) * now.connected
    if site.on_grid:
        state.load = physics.exported(state.power)
    else:
        state.load = physics.consumed(now.demand, now.voltage, now.reference)
        surplus = state.power.sum(0) - state.load
        state.ballast = physics.shared(surplus, now.ballast * now.connected)
        _let_speed_float(site, now, state, drive, surplus - state.ballast.sum(0))
    _run_away(site, now, state, drive)


def _let_speed_float(
    site: Site, now: Conditions, state: State, drive: Floats, surplus: Floats
) -> None:
    """Where no governor can match output and load, the speed moves until they do match."""
    tolerance = 0 if site.ungoverned else 2e-3 * site.plant.rated_power
    instants = np.flatnonzero((np.abs(surplus) > tolerance) & now.connected.any(0))
    if not len(instants):
        return
    then, head, drive = now.at(instants), state.head[instants], drive[:, instants]
    ballast = state.ballast[:, instants].sum(0)

    def power(speed: Floats) -> Floats:
        return physics.output(site, then, drive, head, speed) * then.connected

    def load(speed: Floats) -> Floats:
        return physics.consumed(then.demand, then.voltage, speed)

    speed = _speed_where_spent(lambda speed: power(speed).sum(0) - load(speed) - ballast, head)
    state.speed[:, instants] = np.where(then.connected, speed, state.speed[:, instants])
    state.power[:, instants] = power(speed)
    state.load[instants] = load(speed)


def _run_away(site: Site, now: Conditions, state: State, drive: Floats) -> None:
    loose = ~now.running & (state.opening > 0)
    instants = np.flatnonzero(loose.any(0))
    if len(instants):
        then, head, drive = now.at(instants), state.head[instants], drive[:, instants]
        speed = _speed_where_spent(lambda at: physics.output(site, then, drive, head, at), drive)
        state.speed[:, instants] = np.where(loose[:, instants], speed, state.speed[:, instants])


def _speed_where_spent(surplus: Callable[[Floats], Floats], like: Floats) -> Floats:
    """By halving: the speed rises while there is power to spare."""
    speed, stride = np.full_like(like, 2.0), 1.0
    for _ in range(15):
        speed += np.where(surplus(speed) > 0, stride, -stride)
        stride /= 2
    return speed
