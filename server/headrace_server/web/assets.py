"""Style sheets and scripts. A phone fetches each once: its address changes with its content."""

import hashlib
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response

router = APIRouter(include_in_schema=False)

_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@cache
def _files() -> dict[str, bytes]:
    # uplot-python is found and never imported, since importing it loads IPython.
    uplot = Path(str(distribution("uplot-python").locate_file("uplot/static")))
    own = (Path(__file__).parent / "static").iterdir()
    paths = [*own, uplot / "uPlot.iife.js", uplot / "uPlot.min.css"]
    return {path.name: path.read_bytes() for path in paths if path.suffix in _MEDIA_TYPES}


@cache
def asset_url(name: str) -> str:
    return f"/static/{name}?{hashlib.sha256(_files()[name]).hexdigest()[:8]}"


@router.get("/static/{name}")
async def asset(name: str) -> Response:
    if name not in _files():
        raise HTTPException(404)
    kept = {"Cache-Control": "public, max-age=31536000, immutable"}
    return Response(_files()[name], headers=kept, media_type=_MEDIA_TYPES[Path(name).suffix])
