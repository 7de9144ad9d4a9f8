"""Rules for the way of the water, from the river to the tailrace."""

from headrace.quantities import Kind
from headrace.rules.rule import HOUR, MINUTE, N_, Case, Rule, Threshold

RULES = (
    Rule(
        code="residual_flow",
        title=N_("Too little left in the river"),
        stage="river",
        meaning="The plant takes water while less than the reserved flow stays in the river.",
        signals="`residual_flow` (or its gauge), else `river_flow` and the turbines' flow",
        priority="medium",
        threshold=Threshold("share of the reserved flow that is missing", 0.1, 0.05),
        on_delay=15 * MINUTE,
        off_delay=30 * MINUTE,
        message=N_("{flow} m3/s is left in the river, should be at least {reserved}."),
        action=N_("Take less water at the intake, and clear the opening for the reserved flow."),
    ),
    Rule(
        code="flush_due",
        title=N_("Flush due"),
        stage="river",
        meaning="The sediment trapped since the last flush has filled the settling basin's store. "
        "A stop, or a cut of the flow by a third, counts as a flush. A plant that follows its load "
        "can be flushed unseen, so there it must fill twice over within the day.",
        signals="`sediment`, and a `[settling_basin]`",
        priority="low",
        threshold=Threshold("share of the store that is full", 1.0, 0.1),
        on_delay=MINUTE,
        off_delay=MINUTE,
        readings=1,
        message=N_("The settling basin should be {filled:%} full of sand by now."),
        action=N_("Flush the settling basin before sand reaches the turbine."),
    ),
    Rule(
        code="low_water",
        title=N_("Low water"),
        stage="forebay",
        meaning="The forebay is below its minimum, or will be within two hours at the rate that it "
        "is falling. Where the turbines were shut or throttled as it fell, it may be a flush, and "
        "the longer delay applies.",
        signals="`forebay_level`, and its `minimum_level` or `design_level`",
        priority="medium",
        threshold=Threshold("margin above the minimum level", 0.0, 0.05, Kind.LENGTH),
        on_delay=2 * MINUTE,
        readings=2,
        patience=45 * MINUTE,
        explains=(
            *("underperformance", "penstock_loss", "nozzle_blocked", "turbine_efficiency"),
            *("overload", "frequency", "voltage", "load_unusual", "rack_blocked", "governor_stuck"),
            "flush_due",  # a flow that is already cut does not show a flush
        ),
        message=N_("The forebay is at {level} m, should be above {minimum}."),
        action=N_("Close the turbine a little. Then check the intake and the canal."),
        cases={
            "falling": Case(
                N_("The forebay is at {level} m, and will be down to {minimum} in {minutes} min.")
            ),
        },
    ),
    Rule(
        code="rack_blocked",
        title=N_("Trash rack blocked"),
        stage="rack",
        meaning="The water falls further across the rack than it would across a clean one.",
        signals="`forebay_level` and `rack_level`",
        priority="medium",
        threshold=Threshold("head lost beyond a clean rack's", 0.15, 0.05, Kind.LENGTH),
        on_delay=3 * MINUTE,
        off_delay=2 * MINUTE,
        readings=2,
        message=N_("The trash rack is holding back {drop} m, should be {clean}."),
        action=N_("Rake the trash rack."),
    ),
    Rule(
        code="penstock_loss",
        title=N_("Inlet pressure low"),
        stage="penstock",
        meaning="Inlet pressure is lower than the flow explains: fouling, air, a valve half shut. "
        "A loss that is as likely to lie at an unmeasured rack or forebay is `underperformance`.",
        signals="`inlet_pressure`, with `flow`, `opening` or `power`",
        priority="medium",
        threshold=Threshold("share of the gross head lost beyond the model's", 0.02, 0.007),
        explains=("underperformance",),
        message=N_("Inlet pressure is {pressure} kPa, should be {expected} at this flow."),
        action=N_("Open the penstock's valves fully, let out trapped air, and look for silt."),
        cases={
            "rack_unseen": Case(
                N_(
                    "Inlet pressure is {pressure} kPa, should be {expected}. It may be the "
                    "penstock, the rack or low water: level sensors at the rack would tell."
                ),
                N_("Check the forebay and the rack. Then open the valves fully and let out air."),
            ),
        },
    ),
    Rule(
        code="penstock_leak",
        title=N_("Penstock leaking"),
        stage="penstock",
        meaning="More water enters the penstock than the turbines pass.",
        signals="`penstock_flow`, with each unit's `flow` or `opening`",
        priority="high",
        threshold=Threshold("share of the entering flow that is missing", 0.05, 0.02),
        explains=("underperformance", "penstock_loss"),
        message=N_("{entering} m3/s enters the penstock, but the turbines pass {passed}."),
        action=N_("Walk the penstock and look at its joints. If it leaks, close the intake."),
    ),
    Rule(
        code="pressure_surge",
        title=N_("Pressure surge"),
        stage="penstock",
        meaning="Inlet pressure rose further than a normal closure takes it.",
        signals="`inlet_pressure`",
        priority="high",
        threshold=Threshold("rise, as a share of the gross head", None, 0.05),
        on_delay=0,
        off_delay=10 * MINUTE,
        readings=1,
        explains=("governor_hunting",),
        message=N_("Inlet pressure rose to {pressure} kPa, should stay under {limit}."),
        action=N_("Close valves more slowly. Check the penstock's joints and anchors."),
    ),
    Rule(
        code="high_tailwater",
        title=N_("High tailwater"),
        stage="tailwater",
        meaning="The tailwater is above its design level by more than the turbine can spare: up to "
        "an impulse runner's `setting`; for a reaction turbine 4 % of the head, but from 0.25 to "
        "0.5 m, or 1 % if that is more. With no `design_level`, twice that over its first level.",
        signals="`tailwater_level`",
        priority="low",
        threshold=Threshold("rise above the design level", None, 0.1, Kind.LENGTH),
        off_delay=HOUR / 4,
        readings=2,
        explains=("underperformance", "penstock_loss", "turbine_efficiency"),
        message=N_("The tailwater is {rise} m above its design level."),
        action=N_("Clear the tailrace. In a flood, stop before water reaches the machines."),
    ),
)
