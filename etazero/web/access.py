"""Who asks, whether they may, and what they sent. Routes take these as parameters."""

from collections.abc import AsyncIterator, Callable
from typing import Annotated

from fastapi import Depends, Request, Security
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException

from etazero.web.guards import BODY_LIMIT
from etazero.web.operations import Operations
from etazero.web.storage.accounts import LOCAL, Account
from etazero.web.uploads import MOST_FILES, Upload

COOKIE = "etazero_session"
_MOST_FIELDS = 20_000
_bearer = HTTPBearer(auto_error=False, description="An API token, once accounts exist.")


async def _operations(request: Request) -> Operations:
    operations: Operations = request.app.state.operations
    return operations


TheOperations = Annotated[Operations, Depends(_operations)]


def identified(request: Request, token: str | None = None) -> Account | None:
    """A token opens the API only, so that it cannot make tokens, or sign."""
    operations: Operations = request.app.state.operations
    account: Account | None
    if not operations.config.public and not operations.accounts.exist():
        account = LOCAL
    elif token is not None and request.url.path.startswith("/api/"):
        account = operations.accounts.of_token(token)
    else:
        account = operations.accounts.of_session(request.cookies.get(COOKIE, ""))
    request.state.account = account
    return account


def _with_role(role: str) -> Callable[..., Account]:
    def account_with_role(
        request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Security(_bearer)]
    ) -> Account:
        account = identified(request, bearer.credentials if bearer else None)
        if account is None:
            raise HTTPException(401, "Log in, or send a token.", {"WWW-Authenticate": "Bearer"})
        if not account.may(role):
            raise HTTPException(403, f"This needs the role {role}, and yours is {account.role}.")
        return account

    return account_with_role


Reader = Annotated[Account, Depends(_with_role("reader"))]
Operator = Annotated[Account, Depends(_with_role("operator"))]
Signatory = Annotated[Account, Depends(_with_role("signatory"))]


class Posted:
    """A submitted form. A route names it after the role, so no stranger's body is ever read."""

    def __init__(self, data: FormData) -> None:
        self.data = data

    def text(self, name: str) -> str:
        value = self.data.get(name)
        return value if isinstance(value, str) else ""

    def number(self, name: str) -> int:
        text = self.text(name)
        if not text.isdecimal() or len(text) > 15:
            raise HTTPException(422, f"`{name}` must be a whole number.")
        return int(text)

    def optional_number(self, name: str) -> int | None:
        return self.number(name) if self.text(name) else None

    def files(self, name: str) -> list[Upload]:
        parts = (part for part in self.data.getlist(name) if isinstance(part, UploadFile))
        return [Upload(part.filename, part.file) for part in parts if part.filename]


async def _form(request: Request) -> AsyncIterator[Posted]:
    async with request.form(max_files=MOST_FILES, max_fields=_MOST_FIELDS) as data:
        yield Posted(data)


async def _large_form(request: Request, operations: TheOperations) -> AsyncIterator[Posted]:
    assert request.state.account
    request.scope[BODY_LIMIT] = operations.config.upload_bytes
    async with request.form(max_files=MOST_FILES, max_fields=_MOST_FIELDS) as data:
        yield Posted(data)


Form = Annotated[Posted, Depends(_form)]
LargeForm = Annotated[Posted, Depends(_large_form)]
