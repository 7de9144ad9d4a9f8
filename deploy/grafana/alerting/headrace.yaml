# Written by `headrace grafana export`, which replaces any change made here.
apiVersion: 1
groups:
- name: Headrace
  folder: Headrace
  interval: 30s
  rules:
  - condition: B
    data:
    - datasourceUid: headrace
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: headrace
        editorMode: code
        rawQuery: true
        format: table
        rawSql: 'SELECT plant, plant_name, unit, code, subject, priority, 1 AS standing

          FROM reporting.alarms WHERE cleared_at IS NULL AND state = ''standing'''
      refId: A
      relativeTimeRange:
        from: 600
        to: 0
    - datasourceUid: __expr__
      model:
        conditions:
        - evaluator:
            params:
            - 0
            type: gt
        expression: A
        type: threshold
        refId: B
      refId: B
      relativeTimeRange:
        from: 600
        to: 0
    execErrState: KeepLast
    for: 0s
    noDataState: OK
    title: Plant alarm
    annotations:
      summary: '{{ $labels.plant_name }}{{ with $labels.unit }} {{ . }}{{ end }}: {{ if eq $labels.code
        "residual_flow" }}Too little left in the river{{ else if eq $labels.code "flush_due" }}Flush due{{
        else if eq $labels.code "low_water" }}Low water{{ else if eq $labels.code "rack_blocked" }}Trash
        rack blocked{{ else if eq $labels.code "penstock_loss" }}Inlet pressure low{{ else if eq $labels.code
        "penstock_leak" }}Penstock leaking{{ else if eq $labels.code "pressure_surge" }}Pressure surge{{
        else if eq $labels.code "high_tailwater" }}High tailwater{{ else if eq $labels.code "underperformance"
        }}Output too low{{ else if eq $labels.code "nozzle_blocked" }}Nozzle blocked{{ else if eq $labels.code
        "turbine_efficiency" }}Turbine less efficient{{ else if eq $labels.code "cavitation_risk" }}Risk
        of cavitation{{ else if eq $labels.code "overload" }}Overload{{ else if eq $labels.code "load_unusual"
        }}Unusual load{{ else if eq $labels.code "low_plant_factor" }}Plant little used{{ else if eq $labels.code
        "ballast_fault" }}Ballast fault{{ else if eq $labels.code "governor_hunting" }}Governor hunting{{
        else if eq $labels.code "governor_stuck" }}Governor stuck{{ else if eq $labels.code "overspeed"
        }}Overspeed{{ else if eq $labels.code "frequency" }}Frequency out of limits{{ else if eq $labels.code
        "voltage" }}Voltage out of limits{{ else if eq $labels.code "phase_imbalance" }}Phases out of
        balance{{ else if eq $labels.code "low_power_factor" }}Low power factor{{ else if eq $labels.code
        "reverse_power" }}Reverse power{{ else if eq $labels.code "stopped" }}Stopped{{ else if eq $labels.code
        "bearing_hot" }}Bearing hot{{ else if eq $labels.code "winding_hot" }}Winding hot{{ else if eq
        $labels.code "vibration" }}Vibration{{ else if eq $labels.code "sensor_stuck" }}Sensor stuck{{
        else if eq $labels.code "sensor_implausible" }}Sensor reads wrong{{ else if eq $labels.code "device_silent"
        }}Device silent{{ else if eq $labels.code "plant_silent" }}Plant silent{{ else if eq $labels.code
        "limit" }}Limit passed{{ else }}{{ $labels.code }}{{ end }}{{ with $labels.subject }} ({{ . }}){{
        end }}'
      description: '{{ if eq $labels.code "residual_flow" }}The plant takes water while less than the
        reserved flow stays in the river.{{ else if eq $labels.code "flush_due" }}The sediment trapped
        since the last flush has filled the settling basin''s store. A stop, or a cut of the flow by a
        third, counts as a flush. A plant that follows its load can be flushed unseen, so there it must
        fill twice over within the day.{{ else if eq $labels.code "low_water" }}The forebay is below its
        minimum, or will be within two hours at the rate that it is falling. Where the turbines were shut
        or throttled as it fell, it may be a flush, and the longer delay applies.{{ else if eq $labels.code
        "rack_blocked" }}The water falls further across the rack than it would across a clean one.{{ else
        if eq $labels.code "penstock_loss" }}Inlet pressure is lower than the flow explains: fouling,
        air, a valve half shut. A loss that is as likely to lie at an unmeasured rack or forebay is `underperformance`.{{
        else if eq $labels.code "penstock_leak" }}More water enters the penstock than the turbines pass.{{
        else if eq $labels.code "pressure_surge" }}Inlet pressure rose further than a normal closure takes
        it.{{ else if eq $labels.code "high_tailwater" }}The tailwater is above its design level by more
        than the turbine can spare: up to an impulse runner''s `setting`; for a reaction turbine 4 % of
        the head, but from 0.25 to 0.5 m, or 1 % if that is more. With no `design_level`, twice that over
        its first level.{{ else if eq $labels.code "underperformance" }}Output is below the model, and
        the sensors cannot separate the cause. With a power meter alone only a ballast-governed unit is
        judged: against its rating, or in dry months its recent output. A fall by a third may be a flush,
        and has the longer delay.{{ else if eq $labels.code "nozzle_blocked" }}Less flow than the opening
        and pressure should pass, and the output agrees.{{ else if eq $labels.code "turbine_efficiency"
        }}Less power than the measured flow and pressure should give. With no frequency or speed, an isolated
        unit whose shortfall moves with the load, or whose ballast takes nothing, may be racing: that
        is `underperformance`. So is a reaction turbine''s loss of up to 1.5 m of head, where no sensor
        tells the tailwater.{{ else if eq $labels.code "cavitation_risk" }}A reaction runner sits too
        high above the tailwater, or its outlet is near the vapour pressure.{{ else if eq $labels.code
        "overload" }}Demand exceeds what the plant can make now: ballast at zero or opening at its limit,
        with frequency sagging, even below the rating.{{ else if eq $labels.code "load_unusual" }}The
        load is far from the design''s load curve, or from the usual one once a week of it is learned.
        The hours before and after count as usual too.{{ else if eq $labels.code "low_plant_factor" }}The
        last 30 days'' plant factor is well below the design''s. Two weeks of them must be known; with
        less than three, the others count as designed.{{ else if eq $labels.code "ballast_fault" }}Frequency
        is high while the ballast takes less than it should. While it takes some and the output is near
        the rating, the longer delay applies.{{ else if eq $labels.code "governor_hunting" }}The frequency
        swings to and fro; on a grid, the opening does, four times as far. Long rows with no extremes
        have the longer delay, until they have swung both ways twice. A unit with `governor = "none"`
        is not judged.{{ else if eq $labels.code "governor_stuck" }}The opening does not follow its setpoint;
        or, with the longer delay, does not answer a frequency error of 3 %.{{ else if eq $labels.code
        "overspeed" }}The unit runs too fast. The brief rise of a trip has the longer delay, unless it
        goes twice as far as the limit.{{ else if eq $labels.code "frequency" }}The frequency of a running
        unit is too far from nominal. Or, with no pressure gauge to show why, it keeps swinging much further
        up than down.{{ else if eq $labels.code "voltage" }}A phase of a running unit is too far from
        the nominal voltage.{{ else if eq $labels.code "phase_imbalance" }}One phase''s current is far
        from the mean of the three, above a fifth of the rated output; or its voltage is, by a fifth as
        much.{{ else if eq $labels.code "low_power_factor" }}The power factor is low, above a fifth of
        the rated output.{{ else if eq $labels.code "reverse_power" }}The generator draws power, and runs
        as a motor.{{ else if eq $labels.code "stopped" }}No output when there should be. Outside `supply_hours`,
        or with too little in the river, a stop is no finding; nor is that of a unit whose share the others
        take over, or that another started to relieve in the half hour before. A unit that has yet to
        start has the longer delay.{{ else if eq $labels.code "bearing_hot" }}A bearing is over its limit;
        or, with the longer delay and low priority, 12 K over its usual temperature at that load and time
        of day.{{ else if eq $labels.code "winding_hot" }}The generator''s winding is over its limit.{{
        else if eq $labels.code "vibration" }}A running unit shakes more than its limit; or, with the
        longer delay and low priority, will within two weeks.{{ else if eq $labels.code "sensor_stuck"
        }}A sensor repeats one value, though it used to flicker or the output has moved. It is set aside,
        but for a reading over a safety limit. A setpoint or a coarse sensor is not stuck.{{ else if eq
        $labels.code "sensor_implausible" }}A reading is outside its signal''s range, or the other sensors
        show that it cannot be true. It is set aside at once.{{ else if eq $labels.code "device_silent"
        }}Rows arrive, but none of a device''s signals is in them. When all devices fall silent together,
        that is one finding.{{ else if eq $labels.code "plant_silent" }}No readings, for the on delay
        and for three of the usual intervals. Time outside `supply_hours` does not count. A silence that
        is over has low priority.{{ else if eq $labels.code "limit" }}A signal is beyond one of the plant
        file''s own `[[limits]]`.{{ else }}{{ $labels.code }}{{ end }}'
    labels:
      source: headrace
      severity: '{{ if eq $$labels.priority "high" }}critical{{ else if eq $$labels.priority "medium"
        }}warning{{ else if eq $$labels.priority "low" }}info{{ else }}{{ $$labels.priority }}{{ end }}'
    uid: headrace-alarm
  - condition: B
    data:
    - datasourceUid: headrace
      model:
        refId: A
        datasource:
          type: grafana-postgresql-datasource
          uid: headrace
        editorMode: code
        rawQuery: true
        format: table
        rawSql: 'SELECT date_part(''epoch'', now() - coalesce(checked_at, ''epoch'')) AS seconds

          FROM reporting.service'
      refId: A
      relativeTimeRange:
        from: 600
        to: 0
    - datasourceUid: __expr__
      model:
        conditions:
        - evaluator:
            params:
            - 120
            type: gt
        expression: A
        type: threshold
        refId: B
      refId: B
      relativeTimeRange:
        from: 600
        to: 0
    execErrState: Alerting
    for: 1m
    noDataState: Alerting
    title: Headrace has stopped assessing
    annotations:
      summary: Headrace is not watching the plants, and cannot raise or send alarms.
      description: The server is down or far behind, or cannot reach its broker or its database. Its /healthz
        says which.
    labels:
      source: headrace-watchdog
      severity: critical
    uid: headrace-watchdog
