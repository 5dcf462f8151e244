"""The second step: specimen, fluid, tests and instruments, as a form or as text."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web import new_campaigns
from etazero.web.access import Form, Operator, Reader, TheOffice
from etazero.web.forms.editing import mark_unfilled
from etazero.web.forms.fields import Group
from etazero.web.forms.setup import add_test, procedure_choices, setup_groups
from etazero.web.forms.toml_paths import Document, document_of, parsed, put, written
from etazero.web.operations import Operations
from etazero.web.pages.editing import Edit, form_page, refusal_of
from etazero.web.responses import redirect
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.rigs import RIG_KEYS

router = APIRouter(prefix="/campaigns/{campaign}")


def groups_of(campaign: Campaign, document: Document) -> list[Group]:
    return setup_groups(document, list(campaign.names), new_campaigns.logger_files(campaign))


def _setup_page(
    request: Request,
    operations: Operations,
    campaign: Campaign,
    error: Mapping[str, Any] | None,
    status: int = 200,
) -> Response:
    document = parsed(campaign.text)
    if document is None:
        return redirect(f"/campaigns/{campaign.id}/text")
    groups = groups_of(campaign, document)
    if error:
        mark_unfilled(groups)
    return form_page(
        *(request, "setup", groups, error, status),
        campaign=campaign,
        procedures=procedure_choices(),
        rigs=operations.rigs.all(),
        archived=operations.campaigns.is_archived(campaign.id),
    )


@router.get("/setup")
def setup_page(request: Request, _: Reader, operations: TheOffice, campaign: int) -> Response:
    found = operations.campaigns.get(campaign)
    return _setup_page(request, operations, found, refusal_of(operations, found))


@router.post("/setup")
def save_setup(
    request: Request, account: Operator, operations: TheOffice, form: Form, campaign: int
) -> Response:
    edit, action = Edit(operations, campaign, form), form.text("do")
    document, anchor = edit.applied(lambda document: groups_of(edit.campaign, document))
    if action == "add-test" and form.text("new-procedure"):
        anchor = add_test(document, form.text("new-procedure"))
    if action == "use-rig" and form.text("rig"):
        rig, anchor = document_of(operations.rigs.get(form.number("rig"))["text"]), "uncertainty"
        for key in RIG_KEYS:
            put(document, (key,), rig.get(key))
    if not edit.save(account.name, document):
        return _setup_page(request, operations, edit.campaign, edit.conflict, 409)
    try:
        if action == "evaluate":
            return redirect(f"/evaluations/{operations.evaluate(account.name, edit.campaign).id}")
        if action == "save-rig":
            text = written({key: document[key] for key in RIG_KEYS if key in document})
            operations.rigs.save(account.name, form.text("rig-name"), text)
            anchor = "rig-choice"
    except InputError as error:
        return _setup_page(request, operations, edit.campaign, vars(error), 422)
    return redirect(f"/campaigns/{campaign}/setup", anchor)


def _text_page(
    request: Request, campaign: Campaign, error: Mapping[str, Any] | None, status: int = 200
) -> Response:
    try:
        document_of(campaign.text)
    except InputError as invalid:
        error = error or vars(invalid)
    return form_page(request, "text", [], error, status, campaign=campaign)


@router.get("/text")
def text_page(request: Request, _: Reader, operations: TheOffice, campaign: int) -> Response:
    found = operations.campaigns.get(campaign)
    return _text_page(request, found, refusal_of(operations, found))


@router.post("/text")
def save_text(
    request: Request, account: Operator, operations: TheOffice, form: Form, campaign: int
) -> Response:
    """Even a text that is no TOML is saved, so that nothing typed is lost."""
    edit = Edit(operations, campaign, form)
    if not edit.save(account.name, form.text("text").replace("\r\n", "\n")):
        return _text_page(request, edit.campaign, edit.conflict, 409)
    if form.text("do") == "evaluate":
        return redirect(f"/evaluations/{operations.evaluate(account.name, edit.campaign).id}")
    return redirect(f"/campaigns/{campaign}/text")
