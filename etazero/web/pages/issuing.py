"""The last step: the report's particulars, the signature, the register, and the signing key."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web.access import Form, Operator, Reader, Signatory, TheOffice
from etazero.web.forms.fields import Field
from etazero.web.forms.setup import report_groups
from etazero.web.forms.toml_paths import parsed
from etazero.web.operations import Operations
from etazero.web.pages.editing import Edit, form_page, refusal_of
from etazero.web.responses import Paged, download, page, redirect
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.store import Missing

router = APIRouter()


def _issue_page(
    request: Request,
    operations: Operations,
    campaign: Campaign,
    error: Mapping[str, Any] | None = None,
    status: int = 200,
) -> Response:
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
    sheet = evaluation and operations.register.of_evaluation(evaluation.id)
    missing, obstacle = [], None
    if evaluation and evaluation.state == "done" and not sheet:
        missing = evaluation.answer["missing"]
        obstacle = operations.obstacle(request.state.account, evaluation)
    for field in (part for group in groups for part in group.walk() if isinstance(part, Field)):
        if any(item["key"] == field.name for item in missing):
            field.wanted, field.hint = True, "Needed for a signed sheet"
    failure = signing.answer if signing and signing.state == "failed" else None
    error = error or refusal_of(operations, campaign) or (vars(obstacle) if obstacle else failure)
    pending = next((job for job in (evaluation, signing) if job and job.pending), None)
    return form_page(
        *(request, "issue", groups, error, status),
        campaign=campaign,
        evaluation=evaluation if evaluation and evaluation.state == "done" else None,
        pending=pending,
        progress=pending and operations.status(pending),
        missing=missing,
        blocked=obstacle is not None,
        sheet=sheet,
        key=operations.jobs.last_done("key"),
    )


@router.get("/campaigns/{campaign}/issue")
def issue_page(request: Request, _: Reader, operations: TheOffice, campaign: int) -> Response:
    return _issue_page(request, operations, operations.campaigns.get(campaign))


@router.post("/campaigns/{campaign}/issue")
def save_particulars(
    request: Request, account: Operator, operations: TheOffice, form: Form, campaign: int
) -> Response:
    edit = Edit(operations, campaign, form)
    document, _ = edit.applied(lambda document: report_groups(document, ()))
    if not edit.save(account.name, document):
        return _issue_page(request, operations, edit.campaign, edit.conflict, 409)
    operations.evaluate(account.name, edit.campaign)
    return redirect(f"/campaigns/{campaign}/issue")


@router.post("/evaluations/{job}/sign")
def sign(
    request: Request, account: Signatory, operations: TheOffice, form: Form, job: int
) -> Response:
    evaluation = operations.jobs.get(job, "evaluate")
    campaign = operations.evaluated(evaluation)
    try:
        operations.issue(account, evaluation, form.text("passphrase"))
    except InputError as error:
        return _issue_page(request, operations, campaign, vars(error), 422)
    return redirect(f"/campaigns/{campaign.id}/issue")


@router.get("/register")
def register(
    request: Request, _: Reader, operations: TheOffice, q: str = "", p: int = 1
) -> Response:
    sheets = Paged(lambda *window: operations.register.search(q, *window), p, q=q)
    return page(request, "register", sheets=sheets, query=q)


@router.get("/register/{sheet}")
def sheet_page(request: Request, _: Reader, operations: TheOffice, sheet: int) -> Response:
    return page(request, "sheet", sheet=operations.register.get(sheet))


@router.post("/register/{sheet}/amend")
def amend(account: Operator, operations: TheOffice, sheet: int) -> Response:
    return redirect(f"/campaigns/{operations.amend(account.name, sheet).id}/issue", "report")


@router.get("/key")
def key_page(
    request: Request,
    _: Reader,
    operations: TheOffice,
    job: int | None = None,
    campaign: int | None = None,
) -> Response:
    """`campaign` is the one to go back to, once there is a key."""
    found = None if job is None else operations.jobs.get(job, "key")
    if found and found.state == "done" and campaign:
        return redirect(f"/campaigns/{campaign}/issue")
    key, progress = operations.jobs.last_done("key"), found and operations.status(found)
    return page(request, "key", key=key, job=found, progress=progress, campaign=campaign)


@router.post("/key")
def set_key(account: Signatory, operations: TheOffice, form: Form) -> Response:
    sent = {name: upload for name in ("key", "certificate") for upload in form.files(name)}
    if "key" not in sent and not form.text("trial-name"):
        raise InputError("no key was sent. Choose its file, or make a trial key.")
    back = {"campaign": form.number("campaign")} if form.text("campaign") else {}
    job = operations.set_key(account.name, sent, form.text("trial-name"), form.text("passphrase"))
    return redirect("/key", None, job=job.id, **back)


@router.get("/key/certificate.pem")
def certificate(_: Reader, operations: TheOffice) -> Response:
    key = operations.jobs.last_done("key")
    if key is None:
        raise Missing("There is no signing key yet.")
    return download(operations.store.path(key.output("certificate.pem")), "certificate.pem")
