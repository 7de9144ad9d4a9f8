"""Turns river, timetable, demand and faults into the conditions that the plant works under."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.columns import Floats
from headrace_sim import physics
from headrace_sim.balance import balance
from headrace_sim.demand import demand
from headrace_sim.faults import Fault
from headrace_sim.noise import wander
from headrace_sim.physics import Conditions, State
from headrace_sim.river import HOUR, River
from headrace_sim.site import Site
from headrace_sim.timetable import Duty, Timetable

_DROOP = 0.008


class Damage:
    """How far each kind of fault has gone at each instant."""

    def __init__(self, site: Site, time: Floats, faults: Sequence[Fault]) -> None:
        self._ids = [unit.id for unit in site.plant.units]
        self._time = time
        self._faults = [f for f in faults if f.start <= time[-1] and f.end > time[0]]

    def each(self, code: str) -> list[tuple[Fault, Floats]]:
        return [(fault, fault.growth(self._time)) for fault in self._faults if fault.code == code]

    def of_plant(self, code: str) -> Floats:
        sizes = ((fault.size or 0) * growth for fault, growth in self.each(code))
        return sum(sizes, np.zeros_like(self._time))

    def of_units(self, code: str) -> Floats:
        sizes = np.zeros((len(self._ids), len(self._time)))
        for fault, growth in self.each(code):
            sizes[self.unit(fault)] += (fault.size or 0) * growth
        return sizes

    def unit(self, fault: Fault) -> int:
        return self._ids.index(fault.target or self._ids[0])


@dataclass(frozen=True, slots=True)
class Scene:
    """The conditions, and what sensors can see besides."""

    time: Floats
    now: Conditions
    damage: Damage
    hour: Floats
    river: Floats
    sediment: Floats
    summer: Floats


class World:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._river = River(site)
        self._onsets: dict[float, State] = {}
        self.timetable = Timetable(site, self._river)

    def scene(self, time: Floats, faults: Sequence[Fault]) -> Scene:
        site, way = self._site, self._site.waterway
        damage = Damage(site, time, faults)
        hour = self.timetable.local_hour(time)
        river = self._river.flow(time)
        sediment = self._river.sediment(river) + damage.of_plant("flush_due")
        duty = self.timetable.duty(time, faults)
        inflow = self._river.intake(river) * (0.98 + 0.02 * wander(site.seed, "canal", time, 900))
        leak = damage.of_plant("penstock_leak") * site.plant.design_flow
        flushing = self.timetable.flushing(time, faults)
        curtailed = damage.of_plant("low_plant_factor") * site.on_grid
        trim = np.minimum(0.992 + 0.015 * wander(site.seed, "operators", time, 2.3 * HOUR), 1)
        allowed = trim * (1 - 0.5 * flushing) * np.maximum(1 - curtailed, 0)
        tailwater = self._tailwater(river, damage)
        # A head beyond the design's shows on the power meter, and operators close down for it.
        gross = way.gross_head + np.maximum(-tailwater, 0) * way.uses_tailwater
        limit, capacity = self._allowance(duty, np.maximum(inflow - 1.1 * leak, 0), gross, allowed)
        per_metre = site.plant.design_flow**-2
        now = Conditions(
            inflow=inflow,
            rack=way.rack + damage.of_plant("rack_blocked") * per_metre,
            throttle=damage.of_plant("penstock_loss") * way.gross_head * per_metre,
            leak=leak,
            tailwater=tailwater,
            hammer=damage.of_plant("pressure_surge") * way.gross_head,
            demand=np.zeros_like(time),
            followed=np.zeros_like(time),
            reference=1 + damage.of_plant("frequency"),
            voltage=1 + damage.of_plant("voltage") + 0.008 * wander(site.seed, "volts", time, 400),
            running=duty.running,
            connected=duty.connected,
            limit=limit,
            clear=np.maximum(1 - damage.of_units("nozzle_blocked"), 0.02),
            sound=self._soundness(tailwater, damage),
            ballast=site.ballast * np.maximum(1 - damage.of_units("ballast_fault"), 0),
            sway=damage.of_units("governor_hunting") * duty.connected,
            jammed=np.zeros_like(limit),
            jammed_at=np.zeros_like(limit),
        )
        now.reference, now.voltage = np.maximum(now.reference, 0.3), np.maximum(now.voltage, 0.1)
        self._jam(now, damage)
        if site.on_grid:
            now.reference += 0.0015 * wander(site.seed, "grid", time, 31)
        else:
            self._ask(now, time, hour, damage, capacity)
        river = self._withhold(now, river, damage)
        return Scene(time, now, damage, hour, river, sediment, self._river.summer(time))

    def _allowance(
        self, duty: Duty, water: Floats, gross: Floats, allowed: Floats
    ) -> tuple[Floats, Floats]:
        """The widest openings that keep to the water and the rating, and the kW that they give."""
        site, way = self._site, self._site.waterway
        asked = (site.design_flow * duty.loading).sum(0)
        share = np.minimum(water / 1.06 / (asked + physics.TINY), 1) * allowed
        flow = share * asked
        head = (gross - (way.rack + way.penstock(flow)) * flow**2) / way.design_head
        gain = head * np.sqrt(head)
        rating = site.passage_for((1.02 * site.rated_power + site.drag) / gain)
        widest = np.minimum(
            np.minimum(share / np.sqrt(np.maximum(head, 1)), rating), site.full_passage
        )
        idle = np.minimum(site.idle_passage, widest)
        passage = (idle + duty.loading * (widest - idle)) * duty.running
        capacity = np.maximum(site.drive_at(passage) * gain - site.drag, 0) * duty.connected
        return site.opening_for(passage) * duty.running, capacity

    def _tailwater(self, river: Floats, damage: Damage) -> Floats:
        flood = min(0.015 * self._site.plant.gross_head, 0.25)
        rise = flood * (np.sqrt(self._river.wetness(river)) - 0.3)
        return rise + damage.of_plant("high_tailwater") - damage.of_plant("cavitation_risk")

    def _soundness(self, tailwater: Floats, damage: Damage) -> Floats:
        worn = damage.of_units("turbine_efficiency") + damage.of_units("underperformance")
        if not self._site.waterway.uses_tailwater:  # an impulse runner wades once water reaches it
            clearance = np.array([[unit.setting or 0.5] for unit in self._site.plant.units])
            worn += np.clip(0.3 * (tailwater - np.maximum(clearance, 0.3)), 0, 0.3)
        return np.maximum(1 - worn, 0.02)

    def _jam(self, now: Conditions, damage: Damage) -> None:
        for code in ("governor_stuck", "reverse_power", "overspeed"):
            for fault, growth in damage.each(code):
                unit, size = damage.unit(fault), fault.size or 0
                if code == "governor_stuck":
                    was = self._onset(fault).opening[unit, 0] or self._site.full_opening[unit, 0]
                    opening = was * (1 - size)
                    growth = growth * now.connected[unit]  # the inlet valve still stops the unit
                else:
                    opening = size * self._site.full_opening[unit, 0]
                now.jammed[unit] = np.maximum(now.jammed[unit], growth)
                now.jammed_at[unit, growth > 0] = opening

    def _ask(
        self, now: Conditions, time: Floats, hour: Floats, damage: Damage, capacity: Floats
    ) -> None:
        """Operators shed what a sound plant could not carry; they know nothing of faults."""
        slow, flicker = demand(self._site, time, hour, self.timetable.milling(time))
        for code in ("load_unusual", "low_plant_factor"):
            slow *= np.maximum(1 - damage.of_plant(code), 0)
        shut_off = (now.jammed == 1) & (now.jammed_at == 0)
        capacity = (capacity * ~shut_off).sum(0)
        slow = np.minimum(slow, 0.92 * capacity)
        for fault, growth in damage.each("overload"):
            slow += growth * ((1 + (fault.size or 0)) * capacity - slow)
        now.demand = slow * flicker
        now.followed = slow if self._site.ungoverned else now.demand
        now.reference += _DROOP * (0.5 - now.followed / self._site.plant.rated_power)

    def _withhold(self, now: Conditions, river: Floats, damage: Damage) -> Floats:
        """Takes water from the forebay or from the river. Gives the river's flow."""
        for fault, growth in damage.each("low_water"):
            drawn = self._onset(fault).flow[0] or 0.5 * self._site.plant.design_flow
            left = np.minimum((1 - (fault.size or 0)) * drawn, now.inflow)
            now.inflow = now.inflow + growth * (left - now.inflow)
        for fault, growth in damage.each("residual_flow"):
            left = np.minimum(now.inflow + (1 - (fault.size or 0)) * self._river.reserve, river)
            river = river * (left / river) ** growth
        return river

    def _onset(self, fault: Fault) -> State:
        """The sound plant, at the instant when the fault began."""
        if fault.start not in self._onsets:
            now = self.scene(np.array([fault.start]), ()).now
            self._onsets[fault.start], _ = balance(self._site, now, np.zeros(1), 0.0)
        return self._onsets[fault.start]
