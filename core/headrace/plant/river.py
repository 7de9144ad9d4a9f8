"""The plant file's tables for the river."""

from typing import Annotated

from pydantic import Field

from headrace.plant.fields import FlowOrNone, Section


class River(Section):
    monthly_flows: Annotated[tuple[FlowOrNone, ...], Field(min_length=12, max_length=12)] | None = (
        None
    )
    """The mean flow at the intake, January to December."""
    reserved_flow: FlowOrNone | None = None
    """What must stay in the river."""
