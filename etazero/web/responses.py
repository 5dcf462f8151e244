"""Pages, redirects and downloads."""

import re
import zlib
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, Generic, TypeVar
from urllib.parse import quote, urlencode

import jinja2
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, RedirectResponse, Response

from etazero.measurements.units import pretty
from etazero.reports.notation import prose_html
from etazero.uncertainty.quantity import significant
from etazero.version import __version__
from etazero.web.forms.changes import differences
from etazero.web.forms.wording import (
    described,
    history_words,
    in_form_words,
    key_words,
    value_words,
)
from etazero.web.storage.accounts import LOCAL
from etazero.web.storage.campaigns import Campaign

T = TypeVar("T")
_PAGE_LENGTH = 50
_MEDIA_TYPES = {
    ".pdf": "application/pdf",
    ".json": "application/json",
    ".toml": "application/toml",
    ".zip": "application/zip",
}


def _file_size(size: int) -> str:
    return f"{size / 2**20:.1f} MB" if size >= 2**20 else f"{max(1, round(size / 1024))} kB"


STATIC = Path(__file__).parent / "static"

templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


@cache
def _static(name: str) -> str:
    """The address changes with the file, so a browser may keep it."""
    return f"/static/{name}?v={zlib.crc32((STATIC / name).read_bytes()):x}"


templates.globals.update(version=__version__, differences=differences, static=_static)
templates.filters.update(
    prose=prose_html,
    described=described,
    history_words=history_words,
    key_words=key_words,
    value_words=value_words,
    in_form_words=in_form_words,
    unit=pretty,
    significant=significant,
    file_size=_file_size,
    local_time=lambda stamp: f"{datetime.fromisoformat(stamp).astimezone():%Y-%m-%d %H:%M}",
)


def page(request: Request, name: str, status: int = 200, /, **context: Any) -> HTMLResponse:
    account = getattr(request.state, "account", None)
    operations = request.app.state.operations
    if isinstance(campaign := context.get("campaign"), Campaign):
        context["issued"] = operations.register.of_campaign(campaign.id)
    logged_in = account not in (None, LOCAL)
    html = templates.get_template(f"{name}.html").render(
        account=account,
        logged_in=logged_in,
        upload_limit=operations.config.upload_bytes,
        **context,
    )
    # What a browser has not stored, its Back button cannot show after logging out.
    return HTMLResponse(html, status, None if account is LOCAL else {"cache-control": "no-store"})


def redirect(path: str, anchor: str | None = None, **query: Any) -> RedirectResponse:
    address = f"{path}?{urlencode(query, doseq=True)}" if query else path
    return RedirectResponse(f"{address}#{quote(anchor, safe='')}" if anchor else address, 303)


def download(content: bytes | Path, name: str) -> Response:
    """Never shown as a page, whatever it holds and whatever it is called."""
    name = re.sub(r"[^\w .()+-]", "_", name)[-150:].lstrip(". ")
    plain = re.sub(r"[^ -~]", "_", name)
    headers = {
        "content-disposition": f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name)}"
    }
    media_type = _MEDIA_TYPES.get(PurePosixPath(name).suffix, "application/octet-stream")
    if isinstance(content, Path):
        return FileResponse(content, headers=headers, media_type=media_type)
    return Response(content, headers=headers, media_type=media_type)


class Paged(Generic[T]):
    """One page of a long list. `fetch` takes a limit and an offset."""

    def __init__(self, fetch: Callable[[int, int], Sequence[T]], number: int, **query: Any) -> None:
        found = fetch(_PAGE_LENGTH + 1, max(number - 1, 0) * _PAGE_LENGTH)
        self.rows = found[:_PAGE_LENGTH]
        kept = {key: value for key, value in query.items() if value}
        self.newer = number > 1 and "?" + urlencode(kept | {"p": number - 1})
        self.older = len(found) > _PAGE_LENGTH and "?" + urlencode(kept | {"p": number + 1})
