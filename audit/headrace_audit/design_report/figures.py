"""A study for programs. A key ends in its unit, and what cannot be known is null."""

import math
from typing import Any

import numpy as np

from headrace.design import structures
from headrace.design.earnings import Earnings
from headrace.design.hammer import surge
from headrace.design.limits import submergence
from headrace.design.plant import Design
from headrace.design.river import described_flows
from headrace.design.tariff import Appraisal
from headrace_audit.design_report.results import Study

_PERCENTS = (1, 2, *range(5, 100, 5), 98, 99)


def to_json(study: Study) -> dict[str, Any]:
    design, point = study.design, study.point
    plant, hammer = design.plant, design.hammer
    figures = {
        "plant": plant.id,
        "flow_m3_s": point.flow,
        "design_flow_m3_s": plant.design_flow,
        "gross_head_m": plant.gross_head,
        "net_head_m": point.net_head,
        "rated_power_kw": plant.rated_power,
        "expected_power_kw": point.power,
        "head_loss_m": point.losses._asdict() | {"total": point.losses.total},
        "wave_speed_m_s": hammer and hammer.wave_speed,
        "units": {name: _unit(study, row, name) for row, name in enumerate(design.units)},
        **_waterway(design),
        **_energy(study),
        "load": _load(design),
        "money": study.earnings and _money(study.earnings),
        "warnings": study.warnings,
        "assumptions": study.assumptions,
        "notes": study.notes,
    }
    return {key: _plain(value) for key, value in figures.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else None
    return value


def _unit(study: Study, row: int, name: str) -> dict[str, Any]:
    unit, limits = study.design.units[name], study.design.limits[name]
    flow = study.point.unit_flows[row]
    return {
        "flow_m3_s": flow,
        "expected_power_kw": study.point.unit_powers[row],
        "efficiency": unit.efficiency(flow) if flow else None,
        "implied_efficiency": unit.implied_efficiency,
        "minimum_flow_m3_s": unit.minimum_flow,
        "specific_speed": limits.specific_speed,
        "thoma_sigma": limits.sigma,
        "highest_setting_m": limits.highest_setting,
        "runaway_speed_rpm": limits.runaway_speed,
        "overspeed_rpm": limits.overspeed,
        "pressure_surge_kpa": limits.surge_pressure,
        "starting_time_s": unit.starting_time,
    }


def _waterway(design: Design) -> dict[str, Any]:
    plant, hammer = design.plant, design.hammer
    tank, basin = surge(plant, design.waterway), structures.settling(plant)
    return {
        "water_hammer": hammer
        and {
            "starting_time_s": hammer.starting_time,
            "critical_time_s": hammer.critical_time,
            "sudden_rise_m": hammer.sudden_rise,
            "one_jet_rise_m": hammer.one_jet_rise,
            "rise_m": hammer.rise,
            "drop_m": hammer.drop,
            "allowed_rise_m": hammer.allowed_rise,
            "safe_closing_time_s": hammer.safe_closing_time,
            "wall_safety_factor": {str(w.section): w.safety_factor for w in hammer.walls},
        },
        "surge_tank": tank
        and {"upsurge_m": tank.upsurge, "period_s": tank.period, "thoma_area_m2": tank.thoma_area},
        "submergence_m": submergence(plant),
        "lowest_forebay_level_m": design.lowest_forebay_level,
        "canal_capacity_m3_s": structures.canal_capacity(plant),
        "settling_basin": basin
        and {"trapped_share": basin.trapped_share, "flush_interval_s": basin.flush_interval},
    }


def _energy(study: Study) -> dict[str, Any]:
    if not (energy := study.energy):
        return {}
    river, record = energy.river, study.record
    pond = structures.peaking(study.design, energy)
    return {
        "river": {
            "source": river.source,
            "column": record and record.column,
            "unit": record and record.unit,
            "values": river.flows.size,
            "mean_flow_m3_s": river.over_year(river.flows),
            "monthly_flow_m3_s": river.by_month(river.flows),
            "reserved_flow_m3_s": energy.reserved_flow,
            "described_m3_s": {
                f.source: f.flows for f in described_flows(study.design.plant.river)
            },
        },
        "flow_duration_m3_s": dict(
            zip(map(str, _PERCENTS), river.exceeded(np.array(_PERCENTS) / 100), strict=True)
        ),
        "annual_energy_kwh": energy.annual,
        "monthly_energy_kwh": energy.monthly,
        "firm_power_kw": energy.firm_power,
        "firm_energy_kwh": energy.firm,
        "annual_losses_kwh": energy.annual_losses,
        "pond": pond
        and {
            "peak_flow_m3_s": pond.peak_flow,
            "peak_power_kw": pond.peak_power,
            "volume_needed_m3": pond.volume_needed,
        },
    }


def _load(design: Design) -> dict[str, Any] | None:
    load = design.load
    if math.isnan(load.mean) and math.isnan(load.peak):
        return None
    return {
        "daily_curve_kw": load.curve,
        "daily_energy_kwh": 24 * load.mean,
        "peak_kw": load.peak,
        "load_factor": load.load_factor,
        "capacity_factor": load.plant_factor,
        "utilisation_factor": load.utilisation_factor,
        "diversity_factor": load.diversity_factor,
        "reserve_kw": load.reserve,
        "years_to_capacity": load.years_to_capacity,
        "capacity_year": load.capacity_year,
    }


def _money(earnings: Earnings) -> dict[str, Any]:
    return {
        "currency": earnings.currency,
        "mean_price_per_kwh": earnings.mean_price,
        "sold_kwh": earnings.sold,
        "income": earnings.income,
        "investment": earnings.investment and _appraisal(earnings.investment),
        "repairs": [{"name": name} | _appraisal(result) for name, result in earnings.repairs],
    }


def _appraisal(result: Appraisal) -> dict[str, Any]:
    return {
        "cost": result.cost,
        "yearly_income": result.yearly_income,
        "npv": result.net_present_value,
        "irr": result.internal_rate_of_return,
        "payback_years": result.payback,
        "pays": result.pays,
    }
