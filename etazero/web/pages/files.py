"""The first step: a campaign's files, their preview, and which column is which."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web import new_campaigns
from etazero.web.access import Form, LargeForm, Operator, Posted, Reader, TheOperations
from etazero.web.forms.changes import uploaded_changes
from etazero.web.forms.columns import columns_groups, forget_cleared, read_as, spell_out, swap_flow
from etazero.web.forms.fields import Group
from etazero.web.forms.toml_paths import Document, parsed, value_at
from etazero.web.operations import Operations
from etazero.web.pages.editing import Clash, Edit, form_page, refusal_of
from etazero.web.responses import page, redirect
from etazero.web.storage.campaigns import Campaign

router = APIRouter(prefix="/campaigns/{campaign}")
_NAMES_ONLY = "no file was added. Choose them again, and press “Upload”."
_NOT_COMPARED = "the uploaded campaign.toml was not taken. Settle the columns, and send it again."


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
    clash: Clash | None = None,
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
        *(request, "files", groups, error or found, status, clash),
        campaign=campaign,
        sizes={
            name: operations.store.path(campaign.files[path]).stat().st_size
            for name, path in campaign.names.items()
        },
        logs=logs,
        file=file,
        job=job,
        progress=job and operations.status(job),
        preview=preview if "record" in preview else {},
        unrecognised=bool(preview)
        and not preview.get("guesses")
        and not read_as(document, preview),
        needs_logs=campaign.blank,
        unsurveyed=operations.unsurveyed(campaign),
        read_as={
            column: labels.get(f"channels.{name}", name)
            for column, name in read_as(document, preview).items()
        },
    )


@router.get("/files")
def files_page(
    request: Request, _: Reader, operations: TheOperations, campaign: int, file: str = ""
) -> Response:
    found = operations.campaigns.get(campaign)
    return _files_page(request, operations, found, file, refusal_of(operations, found))


@router.post("/files")
def add_files(
    request: Request, _: Operator, operations: TheOperations, form: LargeForm, campaign: int
) -> Response:
    latest = operations.campaigns.get(campaign).revision
    return _upload(request, operations, form, Edit(operations, campaign, form, latest))


def _upload(request: Request, operations: Operations, form: Posted, edit: Edit) -> Response:
    """After a clash the files are added too, and the page keeps what was typed."""
    who, shown = request.state.account.name, edit.campaign
    try:
        saved, sent = operations.add_files(who, shown.id, form.files("files"), ask=True)
    except InputError as error:
        return _files_page(request, operations, shown, "", vars(error), 422, edit.clash)
    differs = sent.revision == saved.revision and sent.text != saved.text
    if edit.clash:
        shown = replace(shown, files=saved.files)
        problem = {"message": _NOT_COMPARED} if differs else None
        return _files_page(request, operations, shown, "", problem, clash=edit.clash)
    if not differs:
        return edit.on_to("files")
    earlier = [parsed(one.text) for one in islice(operations.campaigns.earlier(saved), 200)]
    found = uploaded_changes(saved.text, sent.text)
    # A file that was downloaded some time ago has the values of that time.
    undoing = [
        change.path
        for change in found
        if change.path and any(one and value_at(one, change.path) == change.new for one in earlier)
    ]
    return page(request, "uploaded", campaign=saved, sent=sent, changes=found, undoing=undoing)


@router.post("/files/remove")
def remove_file(
    account: Operator, operations: TheOperations, form: Form, campaign: int
) -> Response:
    operations.remove_file(account.name, campaign, form.text("name"))
    return redirect(f"/campaigns/{campaign}/files")


@router.post("/columns")
def save_columns(
    request: Request, account: Operator, operations: TheOperations, form: LargeForm, campaign: int
) -> Response:
    """Every button also takes the chosen files."""
    edit, anchor = Edit(operations, campaign, form), ""
    document, _ = edit.applied(lambda document: _groups(document, {}))
    before = edit.shown
    if form.text("do").startswith("swap "):
        spell_out(document)
        anchor = swap_flow(document, form.text("do").removeprefix("swap "))
    elif document != before:
        spell_out(before)
        forget_cleared(before, document)
    edit.save(account.name, document)
    if form.files("files"):
        return _upload(request, operations, form, edit)
    # Without JavaScript, the other buttons send only their names.
    error = {"message": _NAMES_ONLY} if form.text("files") else None
    if edit.clash or error:
        file = form.text("file")
        return _files_page(request, operations, edit.campaign, file, error, 422, edit.clash)
    if form.text("next"):
        return edit.on_to("setup")
    return edit.on_to("files", anchor, file=form.text("file"))
