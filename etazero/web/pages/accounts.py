"""Logging in and out, one's own password and tokens, and the audit trail."""

import re
from contextlib import suppress
from urllib.parse import parse_qsl, urlencode, urlsplit

from fastapi import APIRouter, Request
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web.access import COOKIE, Form, Reader, TheOperations, identified
from etazero.web.forms.wording import described
from etazero.web.operations import Operations
from etazero.web.responses import Paged, page, redirect
from etazero.web.storage.accounts import LOCAL, SESSION_SECONDS, Account, TooManyGuesses
from etazero.web.storage.store import Missing

router = APIRouter()
_SECRETS = ("passphrase", "present", "new")


def _own_address(wanted: str) -> str:
    """Where to go after logging in: never to another site."""
    return wanted if re.fullmatch(r"/(?!/)[\w/.?=&%+-]*", wanted, re.ASCII) else "/"


def _address(request: Request) -> str:
    return request.client.host if request.client else ""


def _logged_in(
    request: Request, operations: Operations, account: Account, response: Response
) -> Response:
    response.set_cookie(
        COOKIE,
        operations.accounts.open_session(account, _address(request)),
        max_age=SESSION_SECONDS,
        httponly=True,
        samesite="lax",
        secure=request.url.scheme == "https" or request.headers.get("origin", "")[:6] == "https:",
    )
    return response


@router.get("/login")
def login_page(request: Request, next: str = "/") -> Response:
    if identified(request):
        return redirect(_own_address(next))
    return page(request, "login", next=next, name="", error="", held="")


@router.post("/login")
def log_in(request: Request, operations: TheOperations, form: Form) -> Response:
    typed = {name: form.text(name) for name in ("next", "name", "held")}
    try:
        account = operations.accounts.check(typed["name"], form.text("password"), _address(request))
    except TooManyGuesses as refusal:
        response = page(request, "login", 429, error=str(refusal), **typed)
        response.headers["retry-after"] = str(refusal.seconds)
        return response
    if account is None:
        return page(request, "login", 403, error="The name or the password is wrong.", **typed)
    wanted = _own_address(typed["next"])
    onward: Response = redirect(wanted)
    if typed["held"]:
        request.state.account = account
        fields = parse_qsl(typed["held"], keep_blank_values=True)
        onward = page(request, "resend", action=wanted, fields=fields)
    return _logged_in(request, operations, account, onward)


async def ask_to_log_in(request: Request) -> Response:
    """A form that was sent after the login had ended goes through the login page, unharmed.

    It is no larger than a login may be, and nothing of it is stored.
    """
    path = request.url.path
    if request.method == "GET":
        return redirect("/login", next=f"{path}?{request.url.query}".rstrip("?"))
    fields = []
    if request.headers.get("content-type", "").startswith("application/x-www-form-urlencoded"):
        with suppress(HTTPException, ClientDisconnect):
            body = (await request.body()).decode(errors="replace")
            fields = parse_qsl(body, keep_blank_values=True)
    if not fields or any(name in _SECRETS for name, _ in fields):
        back = urlsplit(request.headers.get("referer", "")).path
        return redirect("/login", next=_own_address(back))
    return page(request, "login", 401, next=path, name="", error="", held=urlencode(fields))


@router.post("/logout")
def log_out(request: Request, _: Reader, operations: TheOperations) -> Response:
    operations.accounts.close_session(request.cookies.get(COOKIE, ""))
    response = redirect("/login")
    response.delete_cookie(COOKIE)
    return response


def _account_page(
    request: Request, operations: Operations, status: int = 200, **shown: str
) -> Response:
    account = request.state.account
    if account is LOCAL:
        raise Missing("This server has no accounts. `etazero account add` makes one.")
    context = {"error": "", "notice": "", "token": ""} | shown
    return page(
        request, "account", status, tokens=operations.accounts.tokens(account.name), **context
    )


@router.get("/account")
def account_page(request: Request, _: Reader, operations: TheOperations) -> Response:
    token = request.app.state.new_tokens.pop(request.cookies.get(COOKIE), "")
    return _account_page(request, operations, token=token)


@router.post("/account/password")
def change_password(
    request: Request, account: Reader, operations: TheOperations, form: Form
) -> Response:
    try:
        if form.text("new") != form.text("repeated"):
            raise InputError("the two new passwords differ.")
        if not operations.accounts.check(account.name, form.text("present"), _address(request)):
            raise InputError("the present password is wrong.")
        operations.accounts.change(account.name, account.name, password=form.text("new"))
    except InputError as error:
        return _account_page(request, operations, 422, error=described(vars(error)))
    except TooManyGuesses as refusal:
        return _account_page(request, operations, 429, error=str(refusal))
    notice = "The password is changed, and your other sessions have ended."
    return _logged_in(
        request, operations, account, _account_page(request, operations, notice=notice)
    )


@router.post("/account/tokens")
def change_tokens(
    request: Request, account: Reader, operations: TheOperations, form: Form
) -> Response:
    if form.text("revoke"):
        operations.accounts.revoke_token(account.name, account.name, form.number("revoke"))
        return redirect("/account")
    token = operations.accounts.add_token(account.name, account.name, form.text("label")[:100])
    # It waits in memory for the next page, since reloading this answer would make another.
    request.app.state.new_tokens[request.cookies.get(COOKIE)] = token
    return redirect("/account")


@router.get("/history")
def history(
    request: Request, _: Reader, operations: TheOperations, campaign: int | None = None, p: int = 1
) -> Response:
    found = None if campaign is None else operations.campaigns.get(campaign)
    events = Paged(lambda *window: operations.store.events(campaign, *window), p, campaign=campaign)
    evaluations = operations.jobs.of(found.id, "evaluate") if found else []
    return page(request, "history", events=events, campaign=found, evaluations=evaluations)
