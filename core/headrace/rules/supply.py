"""Rules for the load, and for the governor that answers it."""

from headrace.rules.rule import DAY, HOUR, MINUTE, N_, Case, Rule, Threshold

RULES = (
    Rule(
        code="overload",
        title=N_("Overload"),
        stage="load",
        meaning="Demand exceeds what the plant can make now: ballast at zero or opening at its "
        "limit, with frequency sagging, even below the rating.",
        signals="`frequency`, with `ballast_power`, `load`, `opening` or `power`",
        priority="medium",
        threshold=Threshold("sag of the frequency", 0.025, 0.007),
        on_delay=MINUTE,
        readings=2,
        explains=("frequency", "voltage", "load_unusual"),
        message=N_(
            "Demand is more than the {power} kW being made: {frequency} Hz, should be {nominal}."
        ),
        action=N_("Switch off a feeder or large loads until the frequency is back."),
    ),
    Rule(
        code="load_unusual",
        title=N_("Unusual load"),
        stage="load",
        meaning="The load is far from the design's load curve, or from the usual one once a week "
        "of it is learned. The hours before and after count as usual too.",
        signals="`load`, or `power` and `ballast_power`; an isolated supply",
        priority="low",
        threshold=Threshold("distance from the curve, as a share of it", 0.35, 0.1),
        on_delay=HOUR,
        off_delay=6 * HOUR,
        slow=True,
        message=N_("The load is {load} kW, and is usually {expected} at this hour."),
        action=N_("If it is low, look for a tripped feeder or a fallen line. If high, a new load."),
        cases={
            "design": Case(
                N_("The load is {load} kW, and was designed as {expected} at this hour.")
            )
        },
    ),
    Rule(
        code="low_plant_factor",
        title=N_("Plant little used"),
        stage="load",
        meaning="The last 30 days' plant factor is well below the design's. Two weeks of them "
        "must be known; with less than three, the others count as designed.",
        signals="`load`, else `power`; the design's `plant_factor` or load curve",
        priority="low",
        threshold=Threshold("share of the design's plant factor that is missing", 0.25, 0.05),
        on_delay=0,
        off_delay=DAY,
        readings=1,
        slow=True,
        message=N_("The plant factor of the last 30 days is {factor:%}, should be {design:%}."),
        action=N_("See in an audit whether stops, water or demand hold it down."),
    ),
    Rule(
        code="ballast_fault",
        title=N_("Ballast fault"),
        stage="governor",
        meaning="Frequency is high while the ballast takes less than it should. While it takes "
        "some and the output is near the rating, the longer delay applies.",
        signals="`frequency`, with `ballast_power` or `load`; a ballast governor",
        priority="high",
        threshold=Threshold("rise of the frequency", 0.025, 0.007),
        on_delay=MINUTE,
        patience=5 * MINUTE,
        explains=(
            *("frequency", "voltage", "overspeed", "vibration"),
            *("underperformance", "turbine_efficiency"),
        ),
        message=N_(
            "The frequency is {frequency} Hz, should be {nominal}, "
            "yet the ballast takes only {ballast} kW."
        ),
        action=N_("Close the turbine until the frequency is right. Check heaters, fuses and ELC."),
    ),
    Rule(
        code="governor_hunting",
        title=N_("Governor hunting"),
        stage="governor",
        meaning="The frequency swings to and fro; on a grid, the opening does, four times as far. "
        "Long rows with no extremes have the longer delay, until they have swung both ways twice. "
        'A unit with `governor = "none"` is not judged.',
        signals="`frequency` or `speed`; on a grid, `opening`",
        priority="medium",
        threshold=Threshold("swing of the frequency to each side", 0.012, 0.003),
        readings_to_end=6,
        patience=45 * MINUTE,
        explains=(
            *("frequency", "voltage", "governor_stuck", "overload", "ballast_fault"),
            *("underperformance", "turbine_efficiency", "nozzle_blocked", "penstock_loss"),
        ),
        message=N_("The frequency keeps swinging by about {swing} Hz."),
        action=N_("Check the governor's linkage and oil. Have its gain turned down."),
        cases={
            "grid": Case(N_("The opening keeps swinging by about {travel:%} of its stroke.")),
            "no_pressure": Case(
                N_(
                    "The frequency keeps swinging by about {swing} Hz. It may be the governor, or "
                    "a valve that slams: an inlet pressure gauge would tell."
                ),
                N_("Listen for banging in the penstock. Then check the governor and its gain."),
            ),
        },
    ),
    Rule(
        code="governor_stuck",
        title=N_("Governor stuck"),
        stage="governor",
        meaning="The opening does not follow its setpoint; or, with the longer delay, does not "
        "answer a frequency error of 3 %.",
        signals="`opening`, with `opening_setpoint` or `frequency`",
        priority="high",
        threshold=Threshold("distance from the setpoint, as a share of the stroke", 0.06, 0.02),
        on_delay=2 * MINUTE,
        patience=4 * MINUTE,
        explains=("frequency", "voltage", "overload", "load_unusual", "flush_due"),
        message=N_("The opening is {opening:%}, should be {setpoint:%}."),
        action=N_("Take over by hand. Check the governor's oil pressure, linkage and supply."),
        cases={
            "no_answer": Case(
                N_("The frequency is {frequency} Hz, yet the opening stays at {opening:%}.")
            ),
        },
    ),
    Rule(
        code="overspeed",
        title=N_("Overspeed"),
        stage="governor",
        meaning="The unit runs too fast. The brief rise of a trip has the longer delay, unless it "
        "goes twice as far as the limit.",
        signals="`speed` (with no rated speed given, against its first readings), or `frequency`",
        priority="high",
        threshold=Threshold("rise above the rated speed", None, 0.05),
        on_delay=0,
        off_delay=MINUTE,
        readings=2,
        patience=20,
        explains=(
            *("frequency", "voltage", "stopped", "vibration", "governor_stuck"),
            *("underperformance", "turbine_efficiency"),
        ),
        message=N_("The unit runs at {speed:%} of its rated speed."),
        action=N_("Shut off the water now, slowly. Keep clear of the machine."),
    ),
)
