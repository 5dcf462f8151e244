"""The last step: the report's particulars, the signature, the register, and the signing key."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web.access import Form, LargeForm, Operator, Reader, Signatory, TheOperations
from etazero.web.forms.editing import nearest
from etazero.web.forms.fields import Field, Group
from etazero.web.forms.guesses import guesses_in
from etazero.web.forms.report import PHOTOGRAPHS, PICTURES, report_groups
from etazero.web.forms.toml_paths import (
    document_of,
    dotted,
    list_at,
    parsed,
    put,
    value_at,
    written,
)
from etazero.web.forms.wording import described
from etazero.web.operations import Operations
from etazero.web.pages.editing import Clash, Edit, form_page, refusal_of
from etazero.web.responses import Paged, download, page, redirect
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.keys import has_expired
from etazero.web.storage.store import Conflict, Missing
from etazero.web.uploads import Upload, safe_name

router = APIRouter()
_SHOWN = {
    "Report number": ("report", "id"),
    "Specimen": ("specimen", "name"),
    "Serial number": ("specimen", "serial_number"),
    "Reference area": ("specimen", "area"),
    "Area basis": ("specimen", "area_basis"),
    "Customer": ("customer", "name"),
    "Authorised by": ("report", "authorised_by"),
}
_NOT_ADDED = {
    "message": "none was added. Choose them again, and press “Add the photographs”.",
    "key": dotted(PHOTOGRAPHS),
}


def _is_here(groups: Sequence[Group], key: str) -> bool:
    """Most of the specimen's fields are under Set-up."""
    part = nearest(groups, key)
    return part is not None and part.name != "specimen"


def _issue_page(
    request: Request,
    operations: Operations,
    campaign: Campaign,
    error: Mapping[str, Any] | None = None,
    status: int = 200,
    clash: Clash | None = None,
    summary: bool | None = None,
) -> Response:
    """`summary` is the choice that came with a refused signature."""
    document = parsed(campaign.text)
    if document is None:
        return redirect(f"/campaigns/{campaign.id}/text")
    groups = report_groups(document, list(campaign.names))
    evaluation, signing = (
        operations.jobs.latest(campaign.id, kind) for kind in ("evaluate", "issue")
    )
    if evaluation and evaluation.revision != campaign.revision:
        evaluation = None
    if not (evaluation and signing and signing.arguments["evaluation"] == evaluation.id):
        signing = None
    sheet = operations.register.of_campaign(campaign.id)
    if sheet and (sheet.revision != campaign.revision or clash):
        sheet = None
    if clash:
        evaluation = signing = None
    if summary is None:
        summary = signing.arguments.get("summary", True) if signing else True
    missing: list[Mapping[str, str]] = []
    obstacle = None
    if evaluation and evaluation.state == "done" and not sheet:
        missing = [] if guesses_in(campaign.text, document) else evaluation.answer["missing"]
        obstacle = operations.obstacle(request.state.account, evaluation)
    for field in (part for group in groups for part in group.walk() if isinstance(part, Field)):
        if any(item["key"] == field.name for item in missing):
            field.wanted, field.hint = True, "Needed for a signed sheet"
    failure = signing.answer if signing and signing.state == "failed" else None
    refusal = refusal_of(operations, campaign)
    elsewhere = refusal and not error and not _is_here(groups, refusal.get("key") or "")
    error = error or (None if elsewhere else refusal) or (vars(obstacle) if obstacle else failure)
    pending = next((job for job in (evaluation, signing) if job and job.pending), None)
    key, replaces = operations.keys.in_use(), value_at(document, ("report", "replaces"))
    return form_page(
        *(request, "issue", groups, error, status, clash),
        campaign=campaign,
        evaluation=evaluation if evaluation and evaluation.state == "done" else None,
        pending=pending,
        progress=pending and operations.status(pending),
        missing=missing,
        blocked=obstacle is not None,
        sheet=sheet,
        summary=summary,
        elsewhere=elsewhere,
        key=key,
        expired=key and has_expired(key),
        particulars={label: value_at(document, path) for label, path in _SHOWN.items()},
        replaces=replaces,
        replaced=isinstance(replaces, str) and operations.register.numbered(replaces),
        doubt=evaluation and evaluation.state == "done" and operations.doubt(evaluation),
    )


@router.get("/campaigns/{campaign}/issue")
def issue_page(request: Request, _: Reader, operations: TheOperations, campaign: int) -> Response:
    return _issue_page(request, operations, operations.campaigns.get(campaign))


@router.post("/campaigns/{campaign}/issue")
def save_particulars(
    request: Request, account: Operator, operations: TheOperations, form: LargeForm, campaign: int
) -> Response:
    """Every button also takes the chosen photographs."""
    edit, sent = Edit(operations, campaign, form), form.files("photographs")
    document, anchor = edit.applied(lambda document: report_groups(document, ()))
    if not edit.save(account.name, document):
        return _issue_page(
            request, operations, edit.campaign, _NOT_ADDED if sent else None, clash=edit.clash
        )
    if form.text("photographs"):  # without JavaScript, the other buttons send only their names
        return _issue_page(request, operations, edit.campaign, _NOT_ADDED, 422)
    if sent:
        try:
            anchor = _add_photographs(operations, account.name, campaign, sent)
        except InputError as error:
            return _issue_page(request, operations, edit.campaign, vars(error), 422)
    if not anchor:  # else an entry was added or removed, and the form is not finished
        operations.evaluate(account.name, edit.campaign)
    return edit.on_to("issue", anchor)


def _add_photographs(
    operations: Operations, who: str, campaign: int, sent: Sequence[Upload]
) -> str:
    """Returns the name of the part of the form to show next."""
    for upload in sent:
        if not upload.name.lower().endswith(PICTURES):
            raise InputError("this is no PNG or JPEG picture. Export it as one.", upload.name)
    _, saved = operations.add_files(who, campaign, sent)
    document = document_of(saved.text)
    entries = list_at(document, PHOTOGRAPHS)
    listed = [value_at(entry, ("file",)) for entry in entries]
    names = dict.fromkeys(safe_name(upload.name) for upload in sent)
    new = [{"file": name} for name in names if name not in listed]
    put(document, PHOTOGRAPHS, [*entries, *new])
    operations.save(who, replace(saved, text=written(document, saved.text)))
    return dotted((*PHOTOGRAPHS, len(entries), "caption") if new else PHOTOGRAPHS)


@router.post("/evaluations/{job}/sign")
def sign(
    request: Request, account: Signatory, operations: TheOperations, form: Form, job: int
) -> Response:
    evaluation = operations.jobs.get(job, "evaluate")
    campaign = operations.campaigns.get(evaluation.campaign or 0)
    summary = bool(form.text("summary"))
    try:
        operations.issue(
            account,
            evaluation,
            form.text("passphrase"),
            shown_key=form.optional_number("key"),
            despite_doubt=bool(form.text("meant")),
            summary=summary,
        )
    except InputError as error:
        return _issue_page(request, operations, campaign, vars(error), 422, summary=summary)
    except Conflict as conflict:
        refusal = {"message": str(conflict)}
        return _issue_page(request, operations, campaign, refusal, 409, summary=summary)
    return redirect(f"/campaigns/{campaign.id}/issue")


@router.get("/register")
def register(
    request: Request, _: Reader, operations: TheOperations, q: str = "", p: int = 1
) -> Response:
    sheets = Paged(lambda *window: operations.register.search(q, *window), p, q=q)
    return page(request, "register", sheets=sheets, query=q)


def _sheet_page(
    request: Request, operations: Operations, sheet: int, problem: str = "", **typed: str
) -> Response:
    found, entries = operations.register.get(sheet), operations.register.replacements(sheet)
    return page(
        *(request, "sheet", 422 if problem else 200),
        sheet=found,
        entries=entries if any(entry["correction"] for entry in entries) else [],
        problem=problem,
        typed=typed,
    )


@router.get("/register/{sheet}")
def sheet_page(request: Request, _: Reader, operations: TheOperations, sheet: int) -> Response:
    return _sheet_page(request, operations, sheet)


@router.post("/register/{sheet}/correction")
def correct(
    request: Request, account: Signatory, operations: TheOperations, form: Form, sheet: int
) -> Response:
    typed = {name: form.text(name) for name in ("replaces", "reason")}
    try:
        operations.register.correct(account.name, sheet, **typed)
    except InputError as error:
        return _sheet_page(
            request, operations, sheet, described({"message": error.message}), **typed
        )
    return redirect(f"/register/{sheet}")


@router.post("/register/{sheet}/amend")
def amend(account: Operator, operations: TheOperations, sheet: int) -> Response:
    return redirect(f"/campaigns/{operations.amend(account.name, sheet).id}/issue", "report")


@router.get("/key")
def key_page(
    request: Request,
    _: Reader,
    operations: TheOperations,
    job: int | None = None,
    campaign: int | None = None,
) -> Response:
    """`campaign` is the one to go back to, once there is a key."""
    found = None if job is None else operations.jobs.get(job, "key")
    key = operations.keys.in_use()
    if found and found == key and campaign:
        return redirect(f"/campaigns/{campaign}/issue")
    keys = operations.keys.all()
    return page(
        *(request, "key"),
        key=key,
        others=[one for one in keys if one != key],
        expired=[one.id for one in keys if has_expired(one)],
        job=found,
        progress=found and operations.status(found),
        campaign=campaign,
    )


@router.post("/key")
def set_key(account: Signatory, operations: TheOperations, form: Form) -> Response:
    if form.text("use"):
        operations.keys.choose(account.name, form.number("use"))
        if form.text("campaign"):
            return redirect(f"/campaigns/{form.number('campaign')}/issue")
        return redirect("/key")
    sent = {name: upload for name in ("key", "certificate") for upload in form.files(name)}
    if "key" not in sent and not form.text("trial-name"):
        raise InputError("no key was sent. Choose its file, or make a trial key.")
    back = {"campaign": form.number("campaign")} if form.text("campaign") else {}
    job = operations.set_key(account.name, sent, form.text("trial-name"), form.text("passphrase"))
    return redirect("/key", None, job=job.id, **back)


@router.get("/key/certificate.pem")
def certificate(_: Reader, operations: TheOperations, job: int | None = None) -> Response:
    key = operations.keys.in_use() if job is None else operations.jobs.get(job, "key")
    if key is None:
        raise Missing("There is no signing key yet.")
    return download(operations.store.path(key.output("certificate.pem")), "certificate.pem")
