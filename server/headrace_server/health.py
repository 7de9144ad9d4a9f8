"""`/healthz` and `/metrics`: the truth about this process."""

import asyncio

import psycopg
from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel

from headrace_server.ingest.receiver import Receiver
from headrace_server.metrics import Metrics
from headrace_server.store import Database, settled

MOST_LAG = 30.0
_PATIENCE = 3.0


class ServerHealth(BaseModel):
    status: str
    """`ok`, or `failing` with the status 503."""
    database: bool
    """It answers, and the last batches could be stored."""
    broker: bool
    lag_s: float
    """For how long news of the present has been waiting to be stored."""
    settling_lag_s: float | None
    """By how much rollups and reworked findings are overdue."""


def health_router(database: Database, receiver: Receiver, metrics: Metrics) -> APIRouter:
    router = APIRouter(tags=["server"])

    def settling_lag() -> float | None:
        try:
            with database.connection() as connection:
                return round(settled.overdue(connection), 3)
        except psycopg.Error:
            return None

    async def examine() -> ServerHealth:
        try:
            overdue = await asyncio.wait_for(asyncio.to_thread(settling_lag), _PATIENCE)
        except TimeoutError:
            overdue = None
        stores, hears = overdue is not None and receiver.storing, receiver.listening.is_set()
        lag = round(receiver.lag(), 3)
        status = "ok" if stores and hears and lag < MOST_LAG else "failing"
        return ServerHealth(
            status=status, database=stores, broker=hears, lag_s=lag, settling_lag_s=overdue
        )

    @router.get("/healthz", responses={503: {"model": ServerHealth}})
    async def healthz(response: Response) -> ServerHealth:
        """Whether this process hears the broker, stores, and keeps up."""
        health = await examine()
        response.status_code = 200 if health.status == "ok" else 503
        return health

    @router.get("/metrics", response_class=Response)
    async def prometheus() -> Response:
        """This process's counters, for Prometheus."""
        health = await examine()
        metrics.lag.set(health.lag_s)
        metrics.database_up.set(health.database)
        metrics.settling_lag.set(health.settling_lag_s or 0)
        return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_LATEST)

    return router
