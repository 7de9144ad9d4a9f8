"""Rules for what the turbine makes of its water."""

from headrace.quantities import Kind
from headrace.rules.rule import HOUR, MINUTE, N_, Case, Rule, Threshold

RULES = (
    Rule(
        code="underperformance",
        title=N_("Output too low"),
        stage="turbine",
        meaning="Output is below the model, and the sensors cannot separate the cause. With a "
        "power meter alone only a ballast-governed unit is judged: against its rating, or in dry "
        "months its recent output. A fall by a third may be a flush, and has the longer delay.",
        signals="`power`; better with `flow` or `opening`",
        priority="medium",
        threshold=Threshold("share of the output that is missing", 0.05, 0.02),
        patience=45 * MINUTE,
        message=N_(
            "Making {power} kW, should be {expected}. Likely the rack, penstock or runner: "
            "an inlet pressure gauge would tell."
        ),
        action=N_("Rake the rack, check that valves are fully open, then check belt and runner."),
        cases={
            "power_alone": Case(
                N_(
                    "Making {power} kW, should be {expected}. Likely too little water, or the "
                    "rack, nozzle or runner: a flow meter would tell."
                ),
                N_("Check the water at the intake and forebay. Then the rack, nozzle and belt."),
            ),
            "no_speed": Case(
                N_(
                    "Making {power} kW, should be {expected}. Likely a failed ballast or governor, "
                    "or a worn runner: a frequency meter would tell."
                ),
                N_("Check its speed, the ballast and the belt. Then look at the runner for wear."),
            ),
            "no_tailwater": Case(
                N_(
                    "Making {power} kW, should be {expected}. Likely a high tailwater, or a worn "
                    "or blocked turbine: a tailwater gauge would tell."
                ),
                N_("Look at the tailrace. If it is clear, check the guide vanes and the runner."),
            ),
            "no_flow": Case(
                N_(
                    "Making {power} kW, should be {expected}. Likely a blocked nozzle or a worn "
                    "runner: a flow meter would tell."
                ),
                N_("Stop, and look in the nozzle or guide vanes. Then check belt and runner."),
            ),
            "penstock_meter": Case(
                N_(
                    "Making {power} kW, should be {expected}. Likely a leak or a worn runner: "
                    "a flow meter at the turbine would tell."
                ),
                N_("Walk the penstock and look for a leak. Then check belt and runner."),
            ),
            "waterway": Case(
                N_(
                    "Inlet pressure is {pressure} kPa, should be {expected}. Likely the rack, low "
                    "water or the penstock: level sensors at the rack would tell."
                ),
                N_(
                    "Check the forebay's level and rake the rack. Then check the penstock's valves."
                ),
            ),
        },
    ),
    Rule(
        code="nozzle_blocked",
        title=N_("Nozzle blocked"),
        stage="turbine",
        meaning="Less flow than the opening and pressure should pass, and the output agrees.",
        signals="`opening` with `opening_flow` or a baseline, `power`, and `flow` or "
        "`inlet_pressure`",
        priority="medium",
        threshold=Threshold("share of the flow that is missing", 0.06, 0.02),
        explains=("underperformance", "turbine_efficiency"),
        message=N_("The turbine passes {flow} m3/s, should be {expected} at this opening."),
        action=N_("Stop, close the inlet valve, and clear the nozzle or guide vanes."),
    ),
    Rule(
        code="turbine_efficiency",
        title=N_("Turbine less efficient"),
        stage="turbine",
        meaning="Less power than the measured flow and pressure should give. With no frequency or "
        "speed, an isolated unit whose shortfall moves with the load, or whose ballast takes "
        "nothing, may be racing: that is `underperformance`. So is a reaction turbine's loss of up "
        "to 1.5 m of head, where no sensor tells the tailwater.",
        signals="`power`, `inlet_pressure`, and `flow` or `opening`",
        priority="medium",
        threshold=Threshold("share of the output that is missing", 0.05, 0.02),
        patience=10 * MINUTE,
        explains=("underperformance",),
        message=N_("Making {power} kW, should be {expected} from this water and pressure."),
        action=N_(
            "Check the belt or coupling, and the tailrace. Then look at the runner for wear."
        ),
        cases={
            "speed_unseen": Case(
                N_(
                    "Making {power} kW, should be {expected}. It may be the belt or runner, or a "
                    "failed ballast or governor: a frequency meter would tell."
                ),
                N_("Check its speed, the ballast and the belt. Then look at the runner for wear."),
            ),
            "tailwater_unseen": Case(
                N_(
                    "Making {power} kW, should be {expected}. It may be the belt, the runner or a "
                    "high tailwater: a tailwater gauge would tell."
                )
            ),
            "both_unseen": Case(
                N_(
                    "Making {power} kW, should be {expected}. It may be the belt, runner, "
                    "tailwater, ballast or governor: speed and tailwater sensors would tell."
                ),
                N_("Check its speed, the tailrace and the belt. Then look at the runner for wear."),
            ),
        },
    ),
    Rule(
        code="cavitation_risk",
        title=N_("Risk of cavitation"),
        stage="turbine",
        meaning="A reaction runner sits too high above the tailwater, or its outlet is near the "
        "vapour pressure.",
        signals="`tailwater_level` with the unit's `setting` and speed; or `outlet_pressure`",
        priority="low",
        threshold=Threshold("height above the highest safe setting", 0.2, 0.1, Kind.LENGTH),
        on_delay=10 * MINUTE,
        off_delay=HOUR / 2,
        explains=("vibration",),
        message=N_("The runner is {height} m too high above the tailwater."),
        action=N_("Raise the tailwater or reduce the output. Listen for a sound like gravel."),
        cases={
            "suction": Case(N_("Outlet pressure is {pressure} kPa, close to boiling the water.")),
        },
    ),
)
