"""The first step: a campaign's files, their preview, and which column is which."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web import new_campaigns
from etazero.web.access import Form, LargeForm, Operator, Reader, TheOffice
from etazero.web.forms.columns import columns_groups, read_as, spell_out
from etazero.web.forms.fields import Group
from etazero.web.forms.toml_paths import Document, parsed
from etazero.web.operations import Operations
from etazero.web.pages.editing import Edit, form_page, refusal_of
from etazero.web.responses import redirect
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.store import Missing

router = APIRouter(prefix="/campaigns/{campaign}")


def _groups(document: Document, preview: Mapping[str, Any]) -> list[Group]:
    spell_out(document)
    return columns_groups(document, preview)


def _files_page(
    request: Request,
    operations: Operations,
    campaign: Campaign,
    file: str,
    error: Mapping[str, Any] | None,
    status: int = 200,
) -> Response:
    document = parsed(campaign.text)
    if document is None:
        return redirect(f"/campaigns/{campaign.id}/text")
    logs = new_campaigns.logger_files(campaign)
    file = file if file in logs else next(iter(logs), "")
    job = operations.inspect(request.state.account.name, campaign, file) if file else None
    preview = job.answer if job and job.state == "done" else {}
    found = job.answer if job and job.state == "failed" else preview.get("problem")
    groups = _groups(document, preview)
    labels = {part.name: part.title for part in groups[0].walk() if isinstance(part, Group)}
    return form_page(
        *(request, "files", groups, error or found, status),
        campaign=campaign,
        sizes={
            name: operations.store.path(campaign.files[path]).stat().st_size
            for name, path in campaign.names.items()
        },
        logs=logs,
        file=file,
        job=job,
        progress=job and operations.status(job),
        preview=preview,
        read_as={
            column: labels[f"channels.{name}"]
            for column, name in read_as(document, preview).items()
        },
    )


@router.get("/files")
def files_page(
    request: Request, _: Reader, operations: TheOffice, campaign: int, file: str = ""
) -> Response:
    found = operations.campaigns.get(campaign)
    return _files_page(request, operations, found, file, refusal_of(operations, found))


@router.post("/files")
def add_files(
    request: Request, account: Operator, operations: TheOffice, form: LargeForm, campaign: int
) -> Response:
    try:
        operations.add_files(account.name, campaign, form.files("files"))
    except InputError as error:
        return _files_page(
            request, operations, operations.campaigns.get(campaign), "", vars(error), 422
        )
    return redirect(f"/campaigns/{campaign}/files")


@router.post("/files/remove")
def remove_file(account: Operator, operations: TheOffice, form: Form, campaign: int) -> Response:
    with operations.store.transaction():
        found = operations.campaigns.get(campaign)
        path = found.names.get(form.text("name"))
        if path is None:
            raise Missing("There is no such file.")
        kept = {other: sha256 for other, sha256 in found.files.items() if other != path}
        operations.campaigns.revise(
            account.name, replace(found, files=kept), "Removed a file", path
        )
    return redirect(f"/campaigns/{campaign}/files")


@router.post("/columns")
def save_columns(
    request: Request, account: Operator, operations: TheOffice, form: Form, campaign: int
) -> Response:
    edit = Edit(operations, campaign, form)
    document, _ = edit.applied(lambda document: _groups(document, {}))
    if not edit.save(account.name, document):
        return _files_page(
            request, operations, edit.campaign, form.text("file"), edit.conflict, 409
        )
    if form.text("next"):
        return redirect(f"/campaigns/{campaign}/setup")
    return redirect(f"/campaigns/{campaign}/files", file=form.text("file"))
