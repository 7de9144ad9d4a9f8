"""A design worked out at one flow and on one river."""

from dataclasses import dataclass

from headrace.design import Design
from headrace.design.assumptions import assumptions
from headrace.design.doubts import doubts, flow_doubts
from headrace.design.earnings import Earnings, earnings
from headrace.design.plant import Energy, WorkingPoint
from headrace.design.wording import energy_text, figure, flow_text
from headrace.plant import Plant
from headrace_audit.river import RiverRecord


@dataclass(frozen=True)
class Study:
    design: Design
    point: WorkingPoint
    record: RiverRecord | None
    energy: Energy | None
    earnings: Earnings | None
    warnings: list[str]
    assumptions: list[str]

    @property
    def notes(self) -> list[str]:
        return self.record.notes if self.record else []

    @property
    def verdict(self) -> str:
        point = self.point
        text = (
            f"At {flow_text(float(point.flow))}, {self.design.plant.title} should make "
            f"{figure(float(point.power), 'kW')} from {figure(float(point.net_head), 'm', 4)} of "
            "net head."
        )
        if self.energy:
            text += f" Its river should give {energy_text(self.energy.annual)} a year."
        return text


def study(plant: Plant, flow: float | None = None, record: RiverRecord | None = None) -> Study:
    """At this flow, else the design's; on this record's river, else the plant file's."""
    design = Design(plant)
    river = record.river if record else design.river
    energy = design.energy(river) if river else None
    flow = plant.design_flow if flow is None else flow
    return Study(
        design=design,
        point=design.at(flow),
        record=record,
        energy=energy,
        earnings=earnings(design, energy),
        warnings=doubts(design, energy) + flow_doubts(design, flow),
        assumptions=assumptions(design, energy),
    )
