"""The server's routes. docs/guides/workshop.md lists them."""

import asyncio
import gzip
import hashlib
import json
import re
import secrets
from collections.abc import AsyncIterator
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from mse.labels import LANGUAGES
from mse.objectives import Objective
from mse.running.runner import Cancelled
from mse.workshop.candidates import Candidate
from mse.workshop.decision import LONGEST, decide
from mse.workshop.designs import Design, as_number, check_keys
from mse.workshop.exports import Script, as_report, as_script
from mse.workshop.guard import Guard
from mse.workshop.jobs import Job, Refusal
from mse.workshop.minutes import MOST_OBJECTIVES, Agreement, parse_objective
from mse.workshop.page import live_page
from mse.workshop.room import Person, Room
from operating_models.errors import InputError, check_choice

_LONGEST_BODY = 32_000  # bytes
_MONTH = 30 * 86_400  # seconds for which a browser is remembered
_EXPECTED = (InputError, OSError, Cancelled, ClientDisconnect)


def application(room: Room, script: Script, lang: str = "en", token: str | None = None) -> ASGIApp:
    text, study = live_page(room, lang)
    html = text.encode()
    packed = gzip.compress(html, 6)  # once, for a room of phones on one router
    stem = re.sub(r"[^A-Za-z0-9_-]", "_", script.stem)

    key = token and room.store.facilitators_key()

    def person(request: Request) -> Person:
        """With no token only the facilitator's own computer is served."""
        given = request.query_params.get("facilitator") or request.cookies.get("facilitator", "")
        mark = request.cookies.get("participant")
        return Person(
            hashlib.sha256(mark.encode()).hexdigest()[:20] if mark else None,
            not key or secrets.compare_digest(given.encode(), key.encode()),
        )

    def check_facilitator(request: Request) -> None:
        if not person(request).facilitates:
            raise Refusal(403, "facilitator", "only the facilitator can do that")

    def own(candidate: Candidate, request: Request) -> Candidate:
        if not room.may_remove(candidate, person(request)):
            raise Refusal(403, "author", "only its author or the facilitator can do that")
        return candidate

    def language(request: Request) -> str:
        check_choice("lang", wanted := request.query_params.get("lang", lang), LANGUAGES)
        return wanted

    async def page(request: Request) -> Response:
        answer = Response(html, media_type="text/html")
        if "gzip" in request.headers.get("accept-encoding", ""):
            answer = Response(packed, headers={"Content-Encoding": "gzip"}, media_type="text/html")
        cookies = {} if person(request).id else {"participant": secrets.token_urlsafe()}
        if key and person(request).facilitates:
            cookies["facilitator"] = key
        for name, value in cookies.items():
            answer.set_cookie(name, value, _MONTH, httponly=True, samesite="lax")
        return answer

    async def preview(request: Request) -> Response:
        after = request.query_params.get("after")
        if after is not None and not re.fullmatch("[0-9]{1,9}", after):
            raise InputError("after must be a number of replicates")
        job = room.preview(
            Design.parse(await _body(request)), None if after is None else int(after)
        )
        return Response(await _outcome(request, job), media_type="application/json")

    async def tune(request: Request) -> Response:
        given = await _body(request)
        if isinstance(given, dict):
            given = {"full": True, "clearly": False} | given  # every tuning is a full one
        check_keys("the request", given, ("design", "objectives", "weights", "full", "clearly"))
        if not all(isinstance(given[flag], bool) for flag in ("full", "clearly")):
            raise InputError("full and clearly must be true or false")
        weights = _weights(given["weights"], len(room.experiment.scenarios))
        design, goals = Design.parse(given["design"]), _objectives(given["objectives"])
        job = room.tune(design, goals, weights, given["clearly"])
        return StreamingResponse(_progress(job), media_type="application/x-ndjson")

    async def candidates(request: Request) -> Response:
        if request.method != "POST":
            return JSONResponse(await run_in_threadpool(room.listing, person(request)))
        given = await _body(request)
        check_keys("the request", given, ("name", "design"))
        design = Design.parse(given["design"])
        added = await run_in_threadpool(room.add, given["name"], design, person(request))
        return JSONResponse({"id": added.id}, 201)

    def candidate(request: Request) -> Response:
        found = room.find(request.path_params["id"])
        if request.method != "DELETE":
            return Response(room.numbers(found), media_type="application/json")
        room.remove(own(found, request))
        return Response(status_code=204)

    def confirmation(request: Request) -> Response:
        found = room.find(request.path_params["id"])
        if request.method == "POST":
            room.confirm(found)
        else:
            room.cancel(own(found, request))
        return Response(status_code=204)

    def standing(request: Request) -> Response:
        asking = person(request)
        with room.lock:
            found = room.standing() | {"candidates": room.listing(asking)}
        return JSONResponse(found | {"facilitator": asking.facilitates})

    async def objectives(request: Request) -> Response:
        check_facilitator(request)
        await run_in_threadpool(room.agree, Agreement.parse(await _body(request)))
        return Response(status_code=204)

    async def decision(request: Request) -> Response:
        check_facilitator(request)
        given, wanted = await _body(request), language(request)
        check_keys("the decision", given, ("chosen", *LONGEST))
        await run_in_threadpool(decide, room, given["chosen"], given, wanted)
        return Response(status_code=204)

    def record(request: Request) -> Response:
        if (content := room.store.last_record()) is None:
            raise Refusal(404, "undecided", "no decision has been recorded")
        return Response(content, media_type="text/html")

    async def report(request: Request) -> Response:
        wanted = language(request)
        job = room.exports.submit(lambda job: as_report(room, wanted))
        return _file(await _outcome(request, job), f"{stem}_candidates.html")

    def experiment(request: Request) -> Response:
        return _file(as_script(room, script), f"{stem}_candidates.py")

    routes = [
        Route("/", page),
        Route("/preview", preview, methods=["POST"]),
        Route("/tune", tune, methods=["POST"]),
        Route("/candidates", candidates, methods=["GET", "POST"]),
        Route("/candidates/{id}", candidate, methods=["GET", "DELETE"]),
        Route("/candidates/{id}/confirmation", confirmation, methods=["POST", "DELETE"]),
        Route("/room", standing),
        Route("/objectives", objectives, methods=["PUT"]),
        Route("/decision", decision, methods=["POST"]),
        Route("/record.html", record),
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
    if not isinstance(given, list) or not 0 < len(given) <= MOST_OBJECTIVES:
        raise InputError(f"objectives must be a list of 1 to {MOST_OBJECTIVES}")
    return [parse_objective(one) for one in given]


async def _outcome(request: Request, job: Job) -> bytes:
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
        job.lane.stop(job)


async def _progress(job: Job) -> AsyncIterator[str]:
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
        job.lane.stop(job)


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
