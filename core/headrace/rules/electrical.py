"""Rules for the quality of the power."""

from headrace.rules.rule import MINUTE, N_, Case, Rule, Threshold

RULES = (
    Rule(
        code="frequency",
        title=N_("Frequency out of limits"),
        stage="generator",
        meaning="The frequency of a running unit is too far from nominal. Or, with no pressure "
        "gauge to show why, it keeps swinging much further up than down.",
        signals="`frequency`",
        priority="medium",
        threshold=Threshold("distance from nominal", 0.04, 0.01),
        on_delay=2 * MINUTE,
        readings=2,
        explains=("voltage",),
        message=N_("The frequency is {frequency} Hz, should be {nominal}."),
        action=N_("Check the governor's setting, and that the load suits the water."),
        cases={
            "jolts": Case(
                N_(
                    "The frequency keeps jumping by about {swing} Hz. Likely a valve that slams, "
                    "or the governor: an inlet pressure gauge would tell."
                ),
                N_("Listen for banging in the penstock. Then check the governor and its gain."),
            ),
        },
    ),
    Rule(
        code="voltage",
        title=N_("Voltage out of limits"),
        stage="generator",
        meaning="A phase of a running unit is too far from the nominal voltage.",
        signals="`voltage_l1` to `voltage_l3`",
        priority="medium",
        threshold=Threshold("distance from nominal", 0.1, 0.02),
        on_delay=2 * MINUTE,
        readings=2,
        explains=("load_unusual",),
        message=N_("The voltage is {voltage} V, should be {nominal}."),
        action=N_("Check the voltage regulator's setting, the brushes and the connections."),
    ),
    Rule(
        code="phase_imbalance",
        title=N_("Phases out of balance"),
        stage="generator",
        meaning="One phase's current is far from the mean of the three, above a fifth of the "
        "rated output; or its voltage is, by a fifth as much.",
        signals="`current_l1` to `current_l3`, or the three voltages",
        priority="low",
        threshold=Threshold("distance from the mean current", 0.22, 0.05),
        on_delay=10 * MINUTE,
        off_delay=30 * MINUTE,
        message=N_("The phases carry {l1}, {l2} and {l3} A, should be about equal."),
        action=N_("Look for a blown fuse. Move some consumers to the lightest phase."),
        cases={
            "voltage": Case(N_("The phases have {v1}, {v2} and {v3} V, should be about equal."))
        },
    ),
    Rule(
        code="low_power_factor",
        title=N_("Low power factor"),
        stage="generator",
        meaning="The power factor is low, above a fifth of the rated output.",
        signals="`power_factor` or `reactive_power`",
        priority="low",
        threshold=Threshold("lowest power factor", 0.76, 0.03),
        on_delay=10 * MINUTE,
        off_delay=30 * MINUTE,
        message=N_("The power factor is {factor}, should be above {limit}."),
        action=N_("Switch off idling motors, and check or fit their capacitors."),
    ),
    Rule(
        code="reverse_power",
        title=N_("Reverse power"),
        stage="generator",
        meaning="The generator draws power, and runs as a motor.",
        signals="`power`",
        priority="high",
        threshold=Threshold("power drawn, as a share of the rating", 0.015, 0.005),
        on_delay=30,
        off_delay=MINUTE,
        readings=2,
        explains=("stopped",),
        message=N_("The generator is drawing {drawn} kW, and should be making power."),
        action=N_("Open the breaker, or give the turbine water."),
    ),
)
