"""Rules for the watching itself, and for the limits that users add."""

from headrace.rules.rule import MINUTE, N_, Case, Rule

RULES = (
    Rule(
        code="sensor_stuck",
        title=N_("Sensor stuck"),
        stage="sensors",
        meaning="A sensor repeats one value, though it used to flicker or the output has moved. "
        "It is set aside, but for a reading over a safety limit. A setpoint or a coarse sensor is "
        "not stuck.",
        signals="power, flows, pressure, levels, opening, frequency, temperatures, vibration",
        priority="low",
        on_delay=20 * MINUTE,
        readings=2,
        slow=True,
        message=N_("{signal} has stayed at exactly {value} {unit}, and is not trusted."),
        action=N_("Check the sensor and its cable, and clear its pipe or well."),
    ),
    Rule(
        code="sensor_implausible",
        title=N_("Sensor reads wrong"),
        stage="sensors",
        meaning="A reading is outside its signal's range, or the other sensors show that it cannot "
        "be true. It is set aside at once.",
        signals="any of a unit's or the plant's",
        priority="low",
        off_delay=15 * MINUTE,
        message=N_("{signal} reads {value} {unit}, which cannot be true, and is not being used."),
        action=N_("Check the sensor, its cable, and its scale and unit in the plant file."),
    ),
    Rule(
        code="device_silent",
        title=N_("Device silent"),
        stage="sensors",
        meaning="Rows arrive, but none of a device's signals is in them. When all devices fall "
        "silent together, that is one finding.",
        signals="those of each of the plant file's `[[devices]]`",
        priority="medium",
        off_delay=MINUTE,
        message=N_("The device {device} gives no readings."),
        action=N_("Check its power supply and its cable."),
        cases={
            "all": Case(
                N_("No device gives any readings."),
                N_("Check what the devices share: their power supply, converter or switch."),
            ),
        },
    ),
    Rule(
        code="plant_silent",
        title=N_("Plant silent"),
        stage="sensors",
        meaning="No readings, for the on delay and for three of the usual intervals. Time outside "
        "`supply_hours` does not count. A silence that is over has low priority.",
        signals="any",
        priority="medium",
        on_delay=15 * MINUTE,
        off_delay=0,
        readings=1,
        slow=True,
        message=N_("No readings for {minutes} min."),
        action=N_("Ring the operator. Check the logger's power and its mobile signal."),
        cases={
            "hours": Case(N_("No readings for {hours} hours.")),
            "days": Case(N_("No readings for {days} days.")),
        },
    ),
    Rule(
        code="limit",
        title=N_("Limit passed"),
        stage="sensors",
        meaning="A signal is beyond one of the plant file's own `[[limits]]`.",
        signals="any, a feeder's and the plant's own too",
        priority="medium",
        on_delay=MINUTE,
        off_delay=MINUTE,
        readings=1,
        message=N_("{signal} is {value} {unit}, should be under {limit}."),
        action=N_("Go and look at it."),
        cases={"below": Case(N_("{signal} is {value} {unit}, should be over {limit}."))},
    ),
)
