"""Rules for the health of the machine."""

from headrace.quantities import Kind
from headrace.rules.rule import HOUR, MINUTE, N_, Case, Rule, Threshold

RULES = (
    Rule(
        code="stopped",
        title=N_("Stopped"),
        stage="generator",
        meaning="No output when there should be. Outside `supply_hours`, or with too little in the "
        "river, a stop is no finding; nor is that of a unit whose share the others take over, or "
        "that another started to relieve in the half hour before. A unit that has yet to start has "
        "the longer delay.",
        signals="`power`",
        priority="high",
        on_delay=MINUTE,
        off_delay=MINUTE,
        readings=1,
        patience=15 * MINUTE,
        explains=("load_unusual",),
        message=N_("No output, should be about {expected} kW."),
        action=N_("Go to the powerhouse. Find what tripped before you start again."),
        cases={
            "unit": Case(N_("This unit has stopped. It was making {expected} kW."), None, "medium"),
            "dry": Case(
                N_("No output, should be about {expected} kW. Water may be short."),
                N_("Check the water at the intake and forebay. If there is enough, find the trip."),
            ),
        },
    ),
    Rule(
        code="bearing_hot",
        title=N_("Bearing hot"),
        stage="turbine",
        meaning="A bearing is over its limit; or, with the longer delay and low priority, 12 K "
        "over its usual temperature at that load and time of day.",
        signals="`bearing_temp_de`, `bearing_temp_nde`",
        priority="high",
        threshold=Threshold("highest temperature", 80, 3, Kind.TEMPERATURE),
        on_delay=2 * MINUTE,
        off_delay=10 * MINUTE,
        readings=2,
        patience=HOUR / 2,
        message=N_("{signal} is at {temperature} C, should be under {limit}."),
        action=N_("Check its grease or oil and the belt's tension. Stop if it keeps rising."),
        cases={
            "trend": Case(
                N_(
                    "{signal} is at {temperature} C, usually {usual} at this load. "
                    "At this rate it reaches {limit} in {days} days."
                ),
                N_("Grease it, check the alignment, and get a spare ready."),
                "low",
            ),
            "warming": Case(
                N_("{signal} is at {temperature} C, usually {usual} at this load."),
                N_("Grease it, check the alignment, and get a spare ready."),
                "low",
            ),
        },
    ),
    Rule(
        code="winding_hot",
        title=N_("Winding hot"),
        stage="generator",
        meaning="The generator's winding is over its limit.",
        signals="`winding_temp`",
        priority="high",
        threshold=Threshold("highest temperature", 120, 5, Kind.TEMPERATURE),
        on_delay=2 * MINUTE,
        off_delay=10 * MINUTE,
        readings=2,
        message=N_("The winding is at {temperature} C, should be under {limit}."),
        action=N_("Reduce the output, and clear the generator's air ways."),
    ),
    Rule(
        code="vibration",
        title=N_("Vibration"),
        stage="turbine",
        meaning="A running unit shakes more than its limit; or, with the longer delay and low "
        "priority, will within two weeks.",
        signals="`vibration`",
        priority="medium",
        threshold=Threshold("highest velocity", 4.5, 0.5, Kind.VIBRATION),
        on_delay=3 * MINUTE,
        patience=HOUR,
        message=N_("Vibration is {vibration} mm/s, should be under {limit}."),
        action=N_("Check bolts, coupling and bearings, and look for debris in the runner."),
        cases={
            "trend": Case(
                N_(
                    "Vibration is {vibration} mm/s. At this rate it reaches {limit} in {days} days."
                ),
                priority="low",
            ),
        },
    ),
)
