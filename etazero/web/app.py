"""The application: its routes, its guards, and how a refusal is answered."""

import errno
import mimetypes
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any, Literal

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.staticfiles import StaticFiles

from etazero.errors import InputError
from etazero.measurements.clock import Clock
from etazero.plugin.registry import working_procedures
from etazero.reports.canvas import time_ticks
from etazero.reports.typeface import font_files, text_width
from etazero.version import __version__
from etazero.web import api
from etazero.web.access import identified
from etazero.web.forms.wording import described, in_form_words
from etazero.web.guards import Guards
from etazero.web.operations import Operations
from etazero.web.pages import accounts, claims, files, home, issuing, review, rigs, setup, verifying
from etazero.web.responses import STATIC, page, templates
from etazero.web.storage.store import Conflict, Missing

PAGES = (home, files, setup, review, issuing, verifying, claims, rigs, accounts)
# The registry of Windows may call these text/plain, which a browser then refuses.
_STATIC_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def create_app(operations: Operations) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from the internet.
    app = FastAPI(
        title="etazero",
        version=__version__,
        description="Upload logger files, evaluate them, and fetch the results.",
        openapi_url=None,
    )
    app.state.operations = operations
    app.state.new_tokens = {}
    app.include_router(api.router)
    for module in PAGES:
        app.include_router(module.router, include_in_schema=False)
    app.add_api_route("/fonts/{name}.ttf", _font, include_in_schema=False)
    for suffix, media_type in _STATIC_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.mount("/static", StaticFiles(directory=STATIC))
    refusals = (HTTPException, RequestValidationError, InputError, Missing, Conflict)
    for kind in (*refusals, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _refusal)
    app.add_exception_handler(401, _not_logged_in)
    app.add_middleware(Guards, config=operations.config, has_accounts=operations.accounts.exist)
    _warm_up()
    return app


def _warm_up() -> None:
    """Whatever loads on first use, so that no visitor waits for it."""
    working_procedures()
    for name in templates.list_templates():
        templates.get_template(name)
    text_width("", 1)
    time_ticks(0, 3600, Clock("wall"), 4)


def _font(name: Literal["regular", "semibold"]) -> Response:
    """The pages are set in the sheet's typeface."""
    return FileResponse(font_files()[name], headers={"cache-control": "max-age=86400"})


def _status_and_error(error: Exception) -> tuple[int, Mapping[str, Any]]:
    match error:
        case InputError():
            return 422, vars(error)
        case HTTPException():
            return error.status_code, {"message": error.detail}
        case Missing() | Conflict():
            return 404 if isinstance(error, Missing) else 409, {"message": str(error)}
        case RequestValidationError():
            first = error.errors()[0]
            status = 404 if first["loc"][0] == "path" else 422
            return status, {"message": f"`{first['loc'][-1]}`: {first['msg']}."}
        case ClientDisconnect():
            return 400, {"message": "The upload broke off. Nothing of it was kept."}
        case OSError(errno=errno.ENOSPC):
            return 507, {"message": "The server's disk is full. This was not saved."}
    return 500, {"message": "The server failed at this. Its log has the details."}


def _is_for_programs(request: Request) -> bool:
    return request.url.path.startswith("/api/") and request.url.path != "/api/docs"


async def _not_logged_in(request: Request, exception: Exception) -> Response:
    if _is_for_programs(request):
        return _refusal(request, exception)
    return await accounts.ask_to_log_in(request)


def _refusal(request: Request, exception: Exception) -> Response:
    status, error = _status_and_error(exception)
    if _is_for_programs(request):
        return JSONResponse(
            api.Problem(**error).model_dump(), status, getattr(exception, "headers", None)
        )
    if status < 500:
        identified(request)
    title = {409: "That cannot be done now", 413: "Too large", 422: "That was not accepted"}.get(
        status, HTTPStatus(status).phrase.capitalize()
    )
    return page(request, "refusal", status, title=title, message=in_form_words(described(error)))
