"""The server's routes. docs/workshop.md lists them."""

import asyncio
import gzip
import json
import re
from collections.abc import AsyncIterator
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from mse.objectives import Objective
from mse.report.page import LANGUAGES
from mse.running.runner import Cancelled
from mse.workshop.designs import Design, as_number, check_keys
from mse.workshop.exports import Script, as_report, as_script
from mse.workshop.guard import Guard
from mse.workshop.jobs import Job, Lane, Refusal
from mse.workshop.page import live_page
from mse.workshop.room import Room
from operating_models.errors import InputError, check_choice

_LONGEST_BODY = 32_000  # bytes
_MOST_OBJECTIVES = 30
_EXPECTED = (InputError, OSError, Cancelled, ClientDisconnect)


def application(room: Room, script: Script, lang: str = "en", token: str | None = None) -> ASGIApp:
    text, study = live_page(room, lang)
    html = text.encode()
    packed = gzip.compress(html, 6)  # once, for a room of phones on one router
    stem = re.sub(r"[^A-Za-z0-9_-]", "_", script.stem)

    async def page(request: Request) -> Response:
        if "gzip" in request.headers.get("accept-encoding", ""):
            return Response(packed, headers={"Content-Encoding": "gzip"}, media_type="text/html")
        return Response(html, media_type="text/html")

    async def preview(request: Request) -> Response:
        job = room.preview(Design.parse(await _body(request)))
        return Response(await _outcome(request, room.previews, job), media_type="application/json")

    async def tune(request: Request) -> Response:
        given = await _body(request)
        check_keys("the request", given, ("design", "objectives", "weights", "full"))
        if not isinstance(full := given["full"], bool):
            raise InputError("full must be true or false")
        weights = _weights(given["weights"], len(room.experiment.scenarios))
        job = room.tune(
            Design.parse(given["design"]), _objectives(given["objectives"]), weights, full
        )
        lane = room.full_tunings if full else room.tunings
        return StreamingResponse(_progress(lane, job), media_type="application/x-ndjson")

    async def candidates(request: Request) -> Response:
        if request.method != "POST":
            return JSONResponse(await run_in_threadpool(room.listing))
        given = await _body(request)
        check_keys("the request", given, ("name", "design"))
        added = await run_in_threadpool(room.add, given["name"], Design.parse(given["design"]))
        return JSONResponse({"id": added.id}, 201)

    def candidate(request: Request) -> Response:
        found = room.find(request.path_params["id"])
        if request.method != "DELETE":
            return Response(room.numbers(found), media_type="application/json")
        room.remove(found)
        return Response(status_code=204)

    def confirmation(request: Request) -> Response:
        act = room.confirm if request.method == "POST" else room.cancel
        act(room.find(request.path_params["id"]))
        return Response(status_code=204)

    async def report(request: Request) -> Response:
        check_choice("lang", wanted := request.query_params.get("lang", lang), LANGUAGES)
        job = room.exports.submit(lambda job: as_report(room, wanted))
        return _file(await _outcome(request, room.exports, job), f"{stem}_candidates.html")

    def experiment(request: Request) -> Response:
        return _file(as_script(room, script), f"{stem}_candidates.py")

    routes = [
        Route("/", page),
        Route("/preview", preview, methods=["POST"]),
        Route("/tune", tune, methods=["POST"]),
        Route("/candidates", candidates, methods=["GET", "POST"]),
        Route("/candidates/{id}", candidate, methods=["GET", "DELETE"]),
        Route("/candidates/{id}/confirmation", confirmation, methods=["POST", "DELETE"]),
        Route("/report.html", report),
        Route("/experiment.py", experiment),
    ]
    app = Starlette(routes=routes, exception_handlers=dict.fromkeys(_EXPECTED, _refuse))
    return Guard(app, token, study)


async def _body(request: Request) -> Any:
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise Refusal(415, "invalid", "the body must be application/json")
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LONGEST_BODY:
            raise Refusal(413, "invalid", "the request is too long")
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        raise InputError("the request is not JSON") from None


def _weights(given: Any, count: int) -> list[float]:
    if not isinstance(given, list) or len(given) != count:
        raise InputError(f"weights must be a list of {count}, one for each scenario")
    return [as_number("a weight", weight, at_least=0, at_most=1e9) for weight in given]


def _objectives(given: Any) -> list[Objective]:
    if not isinstance(given, list) or not 0 < len(given) <= _MOST_OBJECTIVES:
        raise InputError(f"objectives must be a list of 1 to {_MOST_OBJECTIVES}")
    found = []
    for one in given:
        check_keys("an objective", one, ("metric", "at_most", "at_least", "years"))
        years = one["years"]
        if years is not None and not (
            isinstance(years, list) and all(type(year) is int and year < 1e6 for year in years)
        ):
            raise InputError("an objective's years are [first, last], or null")
        bounds = {k: as_number(k, one[k]) for k in ("at_most", "at_least") if one[k] is not None}
        found.append(Objective(one["metric"], years=one["years"], **bounds))
    return found


async def _outcome(request: Request, lane: Lane, job: Job) -> bytes:
    """Whoever hangs up, as the page does when a slider moves on, gives up the job."""

    async def hung_up() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    done, gone = asyncio.wrap_future(job.outcome), asyncio.ensure_future(hung_up())
    try:
        await asyncio.wait([done, gone], return_when=asyncio.FIRST_COMPLETED)
        if not done.done():
            raise ClientDisconnect
        return done.result()
    finally:
        gone.cancel()
        done.cancel()
        lane.stop(job)


async def _progress(lane: Lane, job: Job) -> AsyncIterator[str]:
    """A line of JSON a few times a second, and last the outcome. Hanging up cancels the job."""
    try:
        while not job.outcome.done():
            yield json.dumps({"progress": job.progress}) + "\n"
            await asyncio.sleep(0.2)
        try:
            yield json.dumps(job.outcome.result()) + "\n"
        except _EXPECTED as error:
            yield json.dumps(_trouble(error)[1]) + "\n"
    finally:
        lane.stop(job)


def _file(content: bytes, name: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


def _trouble(error: Exception) -> tuple[int, dict[str, str]]:
    if isinstance(error, Refusal):
        return error.status, {"error": error.code, "message": str(error)}
    if isinstance(error, InputError):
        return 400, {"error": "invalid", "message": str(error)}
    if isinstance(error, OSError):
        return 500, {"error": "disk", "message": error.strerror or type(error).__name__}
    return 503, {"error": "offline", "message": "the work was stopped"}


def _refuse(request: Request, error: Exception) -> Response:
    status, body = _trouble(error)
    return Response(json.dumps(body), status, media_type="application/json")
