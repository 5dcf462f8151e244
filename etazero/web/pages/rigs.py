"""Saved rigs: lists of instruments, from which campaigns take their uncertainty sources."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.campaign.schema import Instruments
from etazero.campaign.validation import validated
from etazero.campaign.vocabulary import Vocabulary
from etazero.errors import InputError
from etazero.web.access import Form, Operator, Reader, TheOffice
from etazero.web.forms.editing import apply
from etazero.web.forms.fields import Group
from etazero.web.forms.setup import instruments_group
from etazero.web.forms.toml_paths import Document, document_of, list_at, written
from etazero.web.forms.wording import described
from etazero.web.new_campaigns import toml_text
from etazero.web.operations import Operations
from etazero.web.pages.editing import form_page
from etazero.web.responses import download, page, redirect

router = APIRouter(prefix="/rigs")


def _groups(document: Document) -> list[Group]:
    return [instruments_group(document, Vocabulary(()).installed)]


def _list_page(request: Request, operations: Operations, problem: str = "") -> Response:
    rigs = [
        dict(rig) | {"sources": len(list_at(document_of(rig["text"]), ("uncertainty",)))}
        for rig in operations.rigs.all()
    ]
    return page(request, "rigs", 422 if problem else 200, rigs=rigs, problem=problem)


def _rig_page(
    request: Request, rig: Mapping[str, Any], error: Mapping[str, Any] | None = None
) -> Response:
    document, status = document_of(rig["text"]), 422 if error else 200
    try:
        if {} not in list_at(document, ("uncertainty",)):  # an entry that was only just added
            validated(Instruments, document, "")
    except InputError as invalid:
        error = error or vars(invalid)
    return form_page(request, "rig", _groups(document), error, status, rig=rig)


@router.get("")
def list_rigs(request: Request, _: Reader, operations: TheOffice) -> Response:
    return _list_page(request, operations)


@router.post("")
def add_rig(request: Request, account: Operator, operations: TheOffice, form: Form) -> Response:
    text = written({"uncertainty": [{}]})
    try:
        for upload in form.files("file"):
            text = toml_text(upload.name, upload.file)
            validated(Instruments, document_of(text), "")
        return redirect(f"/rigs/{operations.rigs.save(account.name, form.text('rig-name'), text)}")
    except InputError as error:
        return _list_page(request, operations, described(vars(error)))


@router.get("/{rig}")
def rig_page(request: Request, _: Reader, operations: TheOffice, rig: int) -> Response:
    return _rig_page(request, dict(operations.rigs.get(rig)))


@router.post("/{rig}")
def save_rig(
    request: Request, account: Operator, operations: TheOffice, form: Form, rig: int
) -> Response:
    operations.rigs.get(rig)
    if form.text("do") == "remove":
        operations.rigs.remove(account.name, rig)
        return redirect("/rigs")
    # The form carries the text that it showed, since another's change would shift its entries.
    shown = form.text("shown").replace("\r\n", "\n")
    document = document_of(shown)
    anchor = apply(_groups(document), form.data, document)
    name, text = form.text("rig-name"), written(document, shown)
    try:
        operations.rigs.save(account.name, name, text, rig)
    except InputError as error:
        return _rig_page(request, {"id": rig, "name": name, "text": text}, vars(error))
    return redirect(f"/rigs/{rig}", anchor)


@router.get("/{rig}/instruments.toml")
def download_rig(_: Reader, operations: TheOffice, rig: int) -> Response:
    return download(operations.rigs.get(rig)["text"].encode(), "instruments.toml")
