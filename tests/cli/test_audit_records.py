"""Real records and worked examples through the command. Right values: the records' README."""

import json

import numpy as np
import pytest

from tests.rig import run_headrace

approx = pytest.approx


@pytest.fixture
def audit(tmp_path):
    def run(logs, maps, *flags, zone="UTC", head="22 m", power="50 kW", flow="0.4 m3/s", **more):
        unit = f'turbine = "francis"\nrated_power = "{power}"\ndesign_flow = "{flow}"\n'
        units = (
            f'[[units]]\nid = "u{n + 1}"\n{unit}{more.get("unit", "")}\n'
            for n in range(more.get("units", 1))
        )
        plant = tmp_path / "plant.toml"
        plant.write_text(f'id = "p"\ntimezone = "{zone}"\ngross_head = "{head}"\n{"".join(units)}')
        mapped = [word for each in maps for word in ("--map", each)]
        done = run_headrace("audit", plant, *logs, *mapped, *flags, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def test_five_units(audit, records):
    maps = [
        f"{c}{n}=u{n}.{name}" for n in range(1, 6) for c, name in (("P", "power"), ("Q", "flow"))
    ]
    maps += ["Niv Amont=forebay_level", "Elav=tailwater_level"]
    plant = {"zone": "America/Toronto", "head": "34 m", "power": "50 MW", "flow": "165 m3/s"}
    found = audit([records / "five-units-hourly.xlsb"], maps, units=5, **plant)
    assert (found["rows"], len(found["months"]), found["coverage"]) == (43_824, 60, 1)
    assert found["energy_kwh"] == approx(8_291_077e3, abs=1e3)
    assert found["peak_kw"] == approx(242_460, abs=5)
    efficiencies = [unit["median_efficiency"] for unit in found["units"].values()]
    assert efficiencies == approx([0.870, 0.917, 0.893, 0.950, 0.940], abs=0.001)


def test_trollheim(audit, records):
    maps = [
        "Power.txt:2=u1.power:W",
        "Turbine_flow.txt:2=u1.flow",
        "Pressure_in.txt:2=u1.inlet_pressure:bar",
        "Pressure_out.txt:2=u1.outlet_pressure:bar",
        "Rotation.txt:2=u1.speed",
        "Servo_pos.txt:2=u1.opening",
        "Tail_level.txt:2=tailwater_level",
    ]
    plant = {"zone": "Europe/Oslo", "head": "385 m", "power": "130 MW", "flow": "37 m3/s"}
    logs = sorted((records / "trollheim").iterdir())
    found = audit(logs, maps, "--start", "2020-01-01 12:00", **plant)
    assert (found["energy_kwh"], found["peak_kw"]) == approx((56_730, 138_960), abs=5)
    assert found["units"]["u1"]["median_efficiency"] == approx(0.934, abs=0.003)


def test_village_load(audit, records):
    found = audit([records / "village-load.csv"], ["Demand=load"], zone="America/La_Paz")
    load = found["load"]
    assert (found["rows"], load["peak_kw"]) == (166_464, 25.34)
    assert load["energy_kwh"] == approx(134_904, abs=1)
    assert load["load_factor"] == approx(0.384, abs=0.0005)
    assert (np.argmax(load["daily_curve_kw"]), np.argmin(load["daily_curve_kw"])) == (20, 7)


def test_a_log_in_bursts_leaves_the_time_between_them_unknown(audit, records):
    maps = ["V1=u1.vibration", "V6=u1.power:kVA"]
    found = audit([records / "small-plant-vibration.csv"], maps, power="4 MW", flow="22 m3/s")
    assert found["rows"] == 4897
    hours = found["coverage"] * found["rated_energy_kwh"] / 4000
    assert hours == approx(4897 / 12, rel=0.05)


def test_a_logger_s_file_with_no_power(audit, records):
    found = audit([records / "campbell-toa5.dat"], ["Temperature_Avg=water_temp"])
    assert (found["rows"], found["from"]) == (1151, "2019-05-26T12:00:00+00:00")
    assert found["energy_kwh"] is None


@pytest.mark.parametrize(
    ("name", "column", "flows"),
    [
        ("gkd_abfluss_15325004.csv", "Mittelwert", [0.82, 0.34, 0.18]),
        ("nrfa_39065_gdf.csv", "2", [0.100, 0.041, 0.006]),
    ],
)
def test_river_records(audit, records, name, column, flows):
    found = audit([records / "river" / name], [f"{column}=river_flow:m3/s"])
    assert [found["flow_duration_m3_s"][at] for at in ("5", "50", "95")] == approx(flows, rel=0.01)


def test_a_river_record_in_cubic_feet(audit, records):
    found = audit([records / "river" / "RDB1Example.txt"], ["01_00060_00003=river_flow:ft3/s"])
    assert (found["rows"], found["flow_duration_of"]) == (31, "river")


@pytest.mark.parametrize("signal", ["load", "u1.power"])
def test_the_worked_load_curve(audit, tmp_path, signal):
    """From Paudel's Notes of Hydropower Engineering, recomputed."""
    steps = zip((0, 6, 10, 12, 16, 20), (40, 50, 60, 50, 70, 40), strict=True)
    log = tmp_path / "day.csv"
    log.write_text("time,MW\n" + "".join(f"2024-01-15 {h:02}:00,{mw}\n" for h, mw in steps))
    found = audit([log], [f"2={signal}:MW"], power="100 MW", flow="500 m3/s", head="25 m")
    assert found["load"]["energy_kwh"] == approx(1200e3)
    assert found["load"]["load_factor"] == approx(0.7143, abs=5e-5)
    assert (found["capacity_factor"], found["utilisation_factor"]) == approx((0.5, 0.7))


def test_the_worked_duration_curve(audit, tmp_path):
    """From the same notes."""
    flows = (117, 150, 203, 115, 80, 118, 82, 79, 58, 45, 57, 152)
    log = tmp_path / "river.csv"
    log.write_text(
        "time,river_flow\n" + "".join(f"2023-{m:02}-01,{q}\n" for m, q in enumerate(flows, 1))
    )
    flat = "efficiency = [[0.1, 0.9], [1.0, 0.9]]"
    found = audit([log], [], head="20 m", power="26487 kW", flow="150 m3/s", unit=flat)
    assert found["flow_duration_m3_s"]["65"] == approx(79.55)
    assert found["river_least_power_kw"] == approx(7946.1)
    assert found["river_energy_kwh"] == approx(154_400e3, rel=0.002)
