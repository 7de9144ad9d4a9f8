"""The pages of the control room. They show what the server has worked out."""

from fastapi import APIRouter

from headrace_server.web.pages import (
    account,
    alarms,
    fleet,
    logbook,
    plant,
    plant_files,
    reports,
    users,
)

router = APIRouter(include_in_schema=False)
router.include_router(account.language_router)
for _part in (fleet, plant, alarms, logbook, reports, plant_files, users, account):
    router.include_router(_part.router)
