"""The second step: specimen, fluid, tests and instruments, as a form or as text."""

import posixpath
from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web import new_campaigns
from etazero.web.access import Form, Operator, Reader, TheOperations
from etazero.web.forms.changes import uploaded_changes
from etazero.web.forms.configured_tests import follow_procedures
from etazero.web.forms.editing import mark_unfilled
from etazero.web.forms.fields import Group
from etazero.web.forms.guesses import guesses_in
from etazero.web.forms.setup import add_test, procedure_choices, setup_groups
from etazero.web.forms.toml_paths import (
    Document,
    KeyPath,
    document_of,
    leaves,
    list_at,
    parsed,
    path_of,
    put,
    value_at,
    written,
)
from etazero.web.operations import Operations
from etazero.web.pages.editing import Clash, Edit, form_page, refusal_of
from etazero.web.responses import redirect
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.rigs import RIG_KEYS
from etazero.web.uploads import safe_name

router = APIRouter(prefix="/campaigns/{campaign}")


def groups_of(
    campaign: Campaign, document: Document, results: Mapping[str, str] | None = None
) -> list[Group]:
    return setup_groups(
        document, list(campaign.names), new_campaigns.logger_files(campaign), results
    )


def _of_the_base(operations: Operations, campaign: int) -> dict[KeyPath, Any]:
    """The specimen's side of the campaign that this one was set up like, as it was then."""
    base, _ = operations.campaigns.origin(campaign)
    if base is None:
        return {}
    started = operations.campaigns.get(campaign, 1).at
    revisions = operations.campaigns.earlier(operations.campaigns.get(base))
    then = next((one.text for one in revisions if one.at <= started), "")
    return new_campaigns.specimen_side(parsed(then) or {})


def _guessed_value(document: Document, path: KeyPath) -> Any:
    """Of a test, only what it takes of the logs."""
    value = value_at(document, path)
    if path[:-1] == ("tests",) and isinstance(value, dict):
        keys = ("files", "start", "end", "periods")
        return {key: value[key] for key in keys if key in value} or "the whole log"
    return value


def _setup_page(
    request: Request,
    operations: Operations,
    campaign: Campaign,
    error: Mapping[str, Any] | None = None,
    status: int = 200,
    clash: Clash | None = None,
    rig_name: str = "",
) -> Response:
    document = parsed(campaign.text)
    if document is None:
        return redirect(f"/campaigns/{campaign.id}/text")
    evaluations = operations.jobs.of(campaign.id, "evaluate", 5) if "claim" in document else []
    known = (job.answer["parameters"] for job in evaluations if "parameters" in job.answer)
    groups = groups_of(campaign, document, next(known, None))
    if error:
        mark_unfilled(groups)
    base, unconfirmed = operations.campaigns.origin(campaign.id)
    earlier = _of_the_base(operations, campaign.id)
    if unconfirmed:
        earlier = {path: one for path, one in earlier.items() if value_at(document, path) == one}
    elif value_at(document, ("specimen", "name")):
        earlier = {}
    guesses = [(path_of(document, key), why) for key, why in guesses_in(campaign.text, document)]
    is_new = guesses or not value_at(document, ("specimen", "name"))
    return form_page(
        *(request, "setup", groups, error, status, clash),
        campaign=campaign,
        procedures=procedure_choices(),
        rigs=operations.rigs.all(),
        rig_name=rig_name,
        archived=operations.campaigns.is_archived(campaign.id),
        base=base,
        unconfirmed=unconfirmed,
        earlier=earlier,
        guesses=[(path, _guessed_value(document, path), why) for path, why in guesses],
        remarks=operations.draft_remarks(campaign) if is_new else [],
        unsurveyed=operations.unsurveyed(campaign),
    )


@router.get("/setup")
def setup_page(request: Request, _: Reader, operations: TheOperations, campaign: int) -> Response:
    operations.dispatcher.expect_evaluation()
    found = operations.campaigns.get(campaign)
    return _setup_page(request, operations, found, refusal_of(operations, found))


def _as_a_rig(operations: Operations, campaign: Campaign) -> str:
    """All of a campaign's sources, with those of its instruments files."""
    lists = [document_of(campaign.text)]
    for _, name in leaves([lists[0].get("instruments", [])]):
        if path := campaign.names.get(posixpath.normpath(str(name))):
            with operations.store.path(campaign.files[path]).open("rb") as file:
                lists.insert(-1, document_of(new_campaigns.toml_text(name, file)))
    rig = {key: [entry for one in lists for entry in list_at(one, (key,))] for key in RIG_KEYS}
    return written({key: entries for key, entries in rig.items() if entries})


@router.post("/setup")
def save_setup(
    request: Request, account: Operator, operations: TheOperations, form: Form, campaign: int
) -> Response:
    """What stands in a menu or a field counts, whichever button sent the form."""
    edit, action, rig_name = (
        Edit(operations, campaign, form),
        form.text("do"),
        form.text("rig-name"),
    )
    document, anchor = edit.applied(lambda document: groups_of(edit.campaign, document))
    follow_procedures(edit.shown, document)
    if form.text("new-procedure"):
        added = add_test(document, form.text("new-procedure"))
        anchor = anchor or added
    if form.text("rig"):
        rig = document_of(operations.rigs.get(form.number("rig")).text)
        for key in (*RIG_KEYS, "instruments"):
            put(document, (key,), rig.get(key))
        anchor = anchor or "uncertainty"
    if action == "confirm-guesses":
        put(document, ("confirm_guesses",), None)
    if action == "same-specimen":
        for path, value in _of_the_base(operations, campaign).items():
            has_its_test = path[0] != "tests" or value_at(document, path[:2]) is not None
            if has_its_test and value_at(document, path) is None:
                put(document, path, value)
    if not edit.save(account.name, document):
        return _setup_page(request, operations, edit.campaign, None, 409, edit.clash, rig_name)
    if action == "confirm" and not edit.unseen:
        operations.campaigns.confirm(account.name, campaign)
    try:
        if rig_name.strip() or action == "save-rig":
            operations.rigs.save(account.name, rig_name, _as_a_rig(operations, edit.campaign))
            anchor = anchor or "rig-choice"
        if action == "evaluate":
            return edit.evaluate(account.name, "setup")
    except InputError as error:
        return _setup_page(request, operations, edit.campaign, vars(error), 422, None, rig_name)
    return edit.on_to("setup", anchor)


def _text_page(
    request: Request,
    campaign: Campaign,
    error: Mapping[str, Any] | None,
    clash: Clash | None = None,
) -> Response:
    try:
        document_of(campaign.text)
    except InputError as invalid:
        error = error or vars(invalid)
    return form_page(request, "text", [], error, clash=clash, campaign=campaign)


@router.get("/text")
def text_page(request: Request, _: Reader, operations: TheOperations, campaign: int) -> Response:
    found = operations.campaigns.get(campaign)
    return _text_page(request, found, refusal_of(operations, found))


@router.post("/text")
def save_text(
    request: Request, account: Operator, operations: TheOperations, form: Form, campaign: int
) -> Response:
    """Even a text that is no TOML is saved, so that nothing typed is lost."""
    edit = Edit(operations, campaign, form)
    if not edit.save(account.name, form.text("text").replace("\r\n", "\n")):
        return _text_page(request, edit.campaign, None, edit.clash)
    if form.text("do") == "evaluate":
        return edit.evaluate(account.name, "text")
    return edit.on_to("text")


@router.post("/uploaded-setup")
def take_uploaded(
    request: Request, account: Operator, operations: TheOperations, form: Form, campaign: int
) -> Response:
    """Of an uploaded campaign.toml, the differences that were ticked."""
    edit, text = Edit(operations, campaign, form), form.text("text").replace("\r\n", "\n")
    ticked, uploaded = form.data.getlist("take"), parsed(text)
    found = uploaded_changes(edit.campaign.text, text)
    if not ticked:
        return edit.on_to("files")
    if uploaded is not None and len(ticked) < len(found):
        for number, change in enumerate(found):
            if str(number) not in ticked:
                put(uploaded, change.path, change.old)
        text = written(uploaded, text)
    folder = form.text("folder") and safe_name(form.text("folder"))
    if not edit.save(account.name, text, folder):
        if uploaded is None:
            return _text_page(request, edit.campaign, None, edit.clash)
        return _setup_page(request, operations, edit.campaign, clash=edit.clash)
    return edit.on_to("setup")
