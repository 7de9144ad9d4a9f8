-- The views that Grafana and other readers use: see docs/grafana.md. They are a public interface.
-- A view runs with its owner's rights, so whoever may read this schema needs no right to a table.
-- None shows a key, a user's name, a route or a plant file's text.
-- Roles belong to the whole cluster, so none is made here: see store/reader.py.

CREATE SCHEMA IF NOT EXISTS reporting;

CREATE VIEW reporting.service AS
SELECT (SELECT checked_at FROM watch) AS checked_at, readings_from FROM installation;

CREATE VIEW reporting.plants AS
SELECT id AS plant, number AS plant_number, name, timezone, rated_power, latitude, longitude,
       currency, price
FROM plants;

CREATE VIEW reporting.fleet AS
SELECT p.id AS plant, p.name, p.rated_power, p.latitude, p.longitude, p.last_seen,
       coalesce(p.last_seen < now() - make_interval(secs => p.silent_after), true) AS stale,
       m.plant IS NOT NULL AS in_maintenance,
       p.power, p.expected_power, p.load,
       coalesce(a.alarms, 0) AS alarms, a.priority::text AS priority, a.message, a.action,
       a.lost_power, a.lost_power * p.price AS lost_per_hour, p.currency
FROM plants p
LEFT JOIN maintenance m ON m.plant = p.number AND m.starts_at <= now() AND now() < m.ends_at
LEFT JOIN (
    SELECT DISTINCT ON (plant) plant, priority, message, action,
           count(*) OVER of_plant AS alarms, sum(lost_kw) OVER of_plant AS lost_power
    FROM standing_alarms
    WINDOW of_plant AS (PARTITION BY plant)
    ORDER BY plant, priority DESC, lost_kw DESC NULLS LAST, id
) a ON a.plant = p.number;

-- Not in `reporting`: a design holds more than a reader needs.
CREATE VIEW newest_designs AS
SELECT p.id AS plant, p.rated_power, f.design
FROM plants p JOIN plant_files f ON (f.plant, f.revision) = (p.number, p.revision);

CREATE VIEW reporting.parts AS
SELECT plant, part ->> 'id' AS part, kind,
       coalesce(part ->> 'name', part ->> 'label', part ->> 'id') AS name,
       (part ->> 'rated_power')::float8 AS rated_power,
       (part ->> 'design_flow')::float8 AS design_flow,
       (part ->> 'peak')::float8 AS peak,
       part ->> 'governor' AS governor
FROM newest_designs,
     (VALUES ('unit', 'units'), ('feeder', 'feeders'), ('signal', 'signals')) kinds (kind, key),
     jsonb_array_elements(design -> key) part;

CREATE VIEW reporting.design_loads AS
SELECT plant, (place - 1)::integer AS hour, load::float8 AS load
FROM newest_designs,
     jsonb_array_elements_text(nullif(design #> '{demand,curve}', 'null'))
         WITH ORDINALITY curve (load, place);

CREATE VIEW reporting.design_efficiencies AS
SELECT plant, unit ->> 'id' AS part, (point ->> 0)::float8 AS flow,
       (point ->> 1)::float8 AS efficiency
FROM newest_designs, jsonb_array_elements(design -> 'units') unit,
     jsonb_array_elements(unit -> 'efficiency_curve') point;

CREATE VIEW reporting.designs AS
SELECT plant, rated_power,
       (design ->> 'gross_head')::float8 AS gross_head,
       coalesce((design #>> '{demand,plant_factor}')::float8 * rated_power, mean) AS mean_load,
       coalesce((design #>> '{demand,peak}')::float8, peak) AS peak_load
FROM newest_designs d,
     LATERAL (SELECT avg(load) AS mean, max(load) AS peak
              FROM reporting.design_loads l WHERE l.plant = d.plant) curve;

-- Makes reporting.readings and reporting.rollups. A view's columns are fixed when it is made, so
-- this is called again whenever the catalogues have added columns to the tables.
CREATE PROCEDURE widen_reporting() LANGUAGE plpgsql AS $$
DECLARE
    source text;
BEGIN
    FOREACH source IN ARRAY ARRAY['readings', 'rollups'] LOOP
        EXECUTE format(
            'CREATE OR REPLACE VIEW reporting.%1$I AS
             SELECT p.id AS plant, r.plant AS plant_number, %2$s
             FROM %1$I r JOIN plants p ON p.number = r.plant',
            source,
            (SELECT string_agg(format('r.%I', attname), ', ' ORDER BY attnum) FROM pg_attribute
             WHERE attrelid = source::regclass AND attnum > 0 AND NOT attisdropped
               AND attname <> 'plant'));
    END LOOP;
END
$$;
CALL widen_reporting();

-- Whether a chart of this period should be drawn from rollups.
CREATE FUNCTION reporting.is_long(start timestamptz, stop timestamptz) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN stop - start > interval '2 days';

-- As in an audit: the load's own meter; else all the feeders; else the output that no ballast took.
-- A sum is unknown unless each of its parts is known.
CREATE VIEW reporting.loads AS
SELECT p.id AS plant, time,
       coalesce(metered, fed, output - coalesce(ballast, no_ballast)) AS load,
       coalesce(metered_peak, fed, output - coalesce(ballast, no_ballast)) AS peak,
       coalesce(metered_kwh, fed_kwh, output_kwh - coalesce(ballast_kwh, no_ballast)) AS load_kwh,
       CASE WHEN metered IS NOT NULL THEN metered_seconds
            WHEN coalesce(fed, output - coalesce(ballast, no_ballast)) IS NOT NULL
            THEN summed_seconds END AS known_seconds,
       output, ballast
FROM plants p,
LATERAL (
    SELECT array_agg(part) FILTER (WHERE kind = 'unit') AS units,
           array_agg(part) FILTER (WHERE kind = 'feeder') AS feeders,
           array_agg(part) || ''::text AS parts,
           count(*) FILTER (WHERE governor = 'elc') AS ballasts,
           CASE WHEN count(*) FILTER (WHERE governor = 'elc') = 0 THEN 0 END AS no_ballast
    FROM reporting.parts WHERE plant = p.id AND kind <> 'signal'
) d,
LATERAL (
    SELECT time,
           max(load::float8) AS metered, max(load_max::float8) AS metered_peak,
           max(load_kwh::float8) AS metered_kwh,
           max(known_seconds) FILTER (WHERE part = '') AS metered_seconds,
           min(known_seconds) FILTER (WHERE power IS NOT NULL) AS summed_seconds,
           CASE WHEN count(power) FILTER (WHERE part = ANY(feeders)) = cardinality(feeders)
                THEN sum(power::float8) FILTER (WHERE part = ANY(feeders)) END AS fed,
           CASE WHEN count(generated_kwh) FILTER (WHERE part = ANY(feeders)) = cardinality(feeders)
                THEN sum(generated_kwh::float8) FILTER (WHERE part = ANY(feeders)) END AS fed_kwh,
           CASE WHEN count(power) FILTER (WHERE part = ANY(units)) = cardinality(units)
                THEN sum(power::float8) FILTER (WHERE part = ANY(units)) END AS output,
           CASE WHEN count(generated_kwh) FILTER (WHERE part = ANY(units)) = cardinality(units)
                THEN sum(generated_kwh::float8) FILTER (WHERE part = ANY(units)) END AS output_kwh,
           CASE WHEN count(ballast_power) >= ballasts
                THEN sum(ballast_power::float8) END AS ballast,
           CASE WHEN count(ballast_kwh) >= ballasts THEN sum(ballast_kwh::float8) END AS ballast_kwh
    FROM rollups r WHERE r.plant = p.number AND part = ANY(parts)
    GROUP BY time
) quarters;

CREATE VIEW reporting.alarms AS
SELECT a.id, p.id AS plant, p.name AS plant_name, unit, code, subject, priority::text AS priority,
       CASE WHEN cleared_at IS NOT NULL THEN 'cleared'
            WHEN in_maintenance THEN 'in maintenance'
            WHEN shelved_until IS NOT NULL THEN 'shelved'
            WHEN hidden_by IS NOT NULL THEN 'hidden'
            ELSE 'standing' END AS state,
       started_at, raised_at, cleared_at, acknowledged_at, shelved_until, hidden_by,
       lost_kw, lost_kwh, message, action
FROM alarm_states a JOIN plants p ON p.number = a.plant;

CREATE VIEW reporting.findings AS
SELECT p.id AS plant, unit, code, subject, priority, started_at, ended_at, lost_kwh
FROM findings f JOIN plants p ON p.number = f.plant WHERE hidden_by IS NULL;

CREATE VIEW reporting.notes AS
SELECT p.id AS plant, time, text FROM logbook l JOIN plants p ON p.number = l.plant WHERE text <> '';

-- A report leaves out the figures that are zero.
CREATE VIEW reporting.edges AS
SELECT p.id AS plant, p.name AS plant_name, p.last_heard,
       coalesce(p.last_heard < now() - make_interval(secs => p.silent_after), true) AS silent,
       e.received_at AS reported_at, e.report ->> 'version' AS version,
       e.report ->> 'plant_digest' = p.digest AS runs_newest_file,
       r.uptime_s, r.backlog_rows, r.dropped_rows, r.set_aside_rows, r.spool_bytes,
       r.disk_free_bytes, r.clock_offset_s,
       (SELECT string_agg(problem, '; ')
        FROM jsonb_array_elements_text(e.report -> 'problems') problem) AS problems
FROM plants p
LEFT JOIN edge_health e ON e.plant = p.number
CROSS JOIN jsonb_to_record(
    '{"uptime_s": 0, "backlog_rows": 0, "dropped_rows": 0, "set_aside_rows": 0, "spool_bytes": 0}'
    || e.report
) r (uptime_s bigint, backlog_rows bigint, dropped_rows bigint, set_aside_rows bigint,
     spool_bytes bigint, disk_free_bytes bigint, clock_offset_s float8)
WHERE p.last_heard IS NOT NULL OR e.plant IS NOT NULL;

CREATE VIEW reporting.devices AS
SELECT p.id AS plant, p.name AS plant_name, device.key AS device,
       coalesce((device.value ->> 'errors')::bigint, 0) AS errors,
       device.value ->> 'problem' AS problem, e.received_at AS reported_at
FROM edge_health e JOIN plants p ON p.number = e.plant, jsonb_each(e.report -> 'devices') device;

CREATE VIEW reporting.refusals AS
SELECT p.id AS plant, p.name AS plant_name, reason, count AS messages, last_at
FROM refusals r JOIN plants p ON p.number = r.plant;
