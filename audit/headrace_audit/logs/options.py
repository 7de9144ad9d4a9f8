"""What a user can say about a set of logs."""

from dataclasses import dataclass, field, replace
from typing import Self

from headrace.plant.logs import Logs
from headrace_audit.tables import TableOptions, TimeOptions


@dataclass(frozen=True, slots=True)
class LogOptions:
    """Each field is the flag of that name."""

    map: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    pivot: str | None = None
    average_repeats: bool = False
    interval_end: bool = False
    times: TimeOptions = field(default_factory=TimeOptions)
    table: TableOptions = field(default_factory=TableOptions)

    def over(self, kept: Logs) -> Self:
        """These options, with the plant file's where these say nothing. Maps are joined later."""
        return replace(
            self,
            where=self.where or kept.where,
            pivot=self.pivot or kept.pivot,
            interval_end=self.interval_end or kept.interval_end,
            times=replace(
                self.times,
                order=self.times.order or kept.date_order,
                calendar=self.times.calendar or kept.calendar,
                timezone=self.times.timezone or kept.timezone,
            ),
            table=replace(
                self.table,
                decimal=self.table.decimal or kept.decimal,
                missing=(*self.table.missing, *kept.missing),
            ),
        )
