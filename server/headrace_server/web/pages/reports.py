"""Reports: the audit of any period, and of uploaded log files."""

from datetime import UTC, date, datetime, time, timedelta
from typing import TYPE_CHECKING, Annotated, Literal

from fastapi import APIRouter, Form, Query, Response, UploadFile
from pydantic import BaseModel, BeforeValidator, Field

from headrace.errors import InputError
from headrace_server.ingest.history import import_columns
from headrace_server.language import N_
from headrace_server.store import readings
from headrace_server.web import audits
from headrace_server.web.inputs import AskedPeriod, Line, Prose
from headrace_server.web.visit import Operator, Viewer, Visit

if TYPE_CHECKING:
    from headrace_audit.logs import LogOptions

router = APIRouter(prefix="/plants/{plant_id}/reports")

MOST_UPLOAD_BYTES = 64 * 1024 * 1024

_Blank = BeforeValidator(lambda value: value or None)
Day = Annotated[Annotated[date, Field(ge=date(1970, 1, 2), lt=date(2200, 1, 1))] | None, _Blank]


class Upload(BaseModel):
    """The form's fields. Those that say how to read a log are `headrace audit`'s flags."""

    files: list[UploadFile] = []
    keep: bool = False
    format: audits.Format = "html"
    map: Prose = ""
    where: Prose = ""
    order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _Blank] = None
    calendar: Annotated[Literal["ad", "bs"] | None, _Blank] = None
    decimal: Annotated[Literal["point", "comma"] | None, _Blank] = None
    header_row: Annotated[Annotated[int, Field(ge=0, le=100_000)] | None, _Blank] = None
    start: Line = ""
    timezone: Line = ""
    pivot: Line = ""
    sheet: Line = ""
    encoding: Line = ""
    separator: Line = ""
    missing: Line = ""
    average_repeats: bool = False
    interval_end: bool = False
    allow_truncated: bool = False

    def log_options(self) -> "LogOptions":
        from headrace_audit.logs import LogOptions
        from headrace_audit.tables import TableOptions, TimeOptions

        return LogOptions(
            map=_lines(self.map),
            where=_lines(self.where),
            pivot=self.pivot or None,
            average_repeats=self.average_repeats,
            interval_end=self.interval_end,
            times=TimeOptions(self.order, self.calendar, self.start or None, self.timezone or None),
            table=TableOptions(
                sheet=self.sheet or None,
                encoding=self.encoding or None,
                separator=self.separator or None,
                decimal=self.decimal,
                header_row=self.header_row,
                missing=tuple(self.missing.split()),
                allow_truncated=self.allow_truncated,
            ),
        )


@router.get("")
def reports_page(visit: Viewer, plant_id: str) -> Response:
    return _page(visit, plant_id, Upload())


@router.get("/audit")
def audit_report(
    visit: Viewer,
    plant_id: str,
    first: Day = None,
    last: Day = None,
    form: Annotated[audits.Format, Query(alias="format")] = "html",
) -> Response:
    """Of whole days on the plant's clock, the last one included."""
    start = datetime.combine(first, time()) if first else None
    end = datetime.combine(last + timedelta(days=1), time()) if last else None
    return audits.stored_report(visit, plant_id, AskedPeriod(start, end), form)


@router.post("/upload", max_body_size=MOST_UPLOAD_BYTES)
def upload_logs(visit: Operator, plant_id: str, upload: Annotated[Upload, Form()]) -> Response:
    from headrace_audit import tables
    from headrace_audit.logs import read_logs

    with visit.connect() as connection:
        plant = visit.plant(connection, plant_id).plant
    try:
        with audits.audit_turn():
            files = [tables.Upload(f.filename, f.file.read()) for f in upload.files if f.filename]
            if not files:
                raise InputError(N_("Choose a log file."))
            log = read_logs(plant, files, upload.log_options())
            notes = list(log.notes)
            if upload.keep:
                kept = import_columns(visit.site.database, plant_id, log.columns)
                notes.append(f"The server now keeps these {kept.rows:,} rows.")
            names = [file.name for file in files]
            return audits.report(plant, log.columns, notes, names, upload.format)
    except InputError as error:
        return _page(visit, plant_id, upload, problem=str(error))


def _page(visit: Visit, plant_id: str, upload: Upload, problem: str | None = None) -> Response:
    with visit.connect() as connection:
        stored = visit.plant(connection, plant_id)
        extent = readings.extent(connection, stored)
    plant = stored.plant
    first, last = (datetime.fromtimestamp(at, UTC) for at in extent) if extent else (None, None)
    last_day = (last or datetime.now(UTC)).astimezone(plant.zone).date()
    return visit.page(
        "reports.html",
        422 if problem else 200,
        plant=plant,
        first=first,
        last=last,
        first_day=last_day - timedelta(days=29),
        last_day=last_day,
        upload=upload,
        most_megabytes=MOST_UPLOAD_BYTES >> 20,
        problem=problem,
    )


def _lines(text: str) -> tuple[str, ...]:
    return tuple(line.strip() for line in text.splitlines() if line.strip())
