"""Checking claims against an evaluation, or against an uploaded results.json."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web.access import LargeForm, Reader, TheOperations
from etazero.web.forms.claims import claims_group
from etazero.web.forms.editing import apply
from etazero.web.forms.toml_paths import Document, document_of, list_at, parsed, value_at, written
from etazero.web.new_campaigns import toml_text
from etazero.web.operations import Operations
from etazero.web.pages.editing import form_page
from etazero.web.responses import redirect
from etazero.web.storage.jobs import Job

router = APIRouter()


def _label(operations: Operations, evaluation: Job) -> str:
    """By report, date, customer and specimen."""
    campaign = operations.evaluated(evaluation)
    document = parsed(campaign.text) or {}
    number = value_at(document, ("report", "id")) or "No number"
    customer = value_at(document, ("customer", "name")) or "no customer"
    day = f"{datetime.fromisoformat(evaluation.at).astimezone():%Y-%m-%d}"
    state = "issued" if operations.register.of_evaluation(evaluation.id) else "draft"
    state += ", outdated" * bool(_outdated(operations, evaluation))
    return f"{number}, {day}, {customer}: {campaign.name} ({state}, evaluation {evaluation.id})"


def _outdated(operations: Operations, evaluation: Job) -> str:
    """Why these results no longer stand, if they do not."""
    if sheet := operations.register.of_evaluation(evaluation.id):
        replaced = f"sheet {sheet.number} was replaced by {sheet.replaced_by}"
        return replaced if sheet.replaced_by else ""
    latest = operations.campaigns.get(evaluation.campaign or 0)
    changed = latest.revision != evaluation.revision
    return "the campaign was changed after this evaluation" if changed else ""


@dataclass(frozen=True)
class _Source:
    """Results to check against. In the menu, an upload goes by its hash and its name."""

    value: str
    name: str
    sha256: str
    evaluation: Job | None = None


_ITSELF = _Source("itself", "None: a published sheet against itself", "")


def _source(operations: Operations, value: str) -> _Source | None:
    if value == _ITSELF.value:
        return _ITSELF
    if upload := re.fullmatch(r"([0-9a-f]{64}) (.*)", value):
        is_kept = operations.store.path(upload[1]).exists()
        return _Source(value, upload[2], upload[1]) if is_kept else None
    if not value.isdecimal():
        return None
    job = operations.jobs.get(int(value), "evaluate")
    return _Source(value, _label(operations, job), job.output("results.json"), job)


def _claims_page(
    request: Request,
    operations: Operations,
    document: Document,
    source: _Source | None,
    job: Job | None = None,
    error: Mapping[str, Any] | None = None,
    anchor: str = "",
) -> Response:
    sources = {source.value: source.name} if source and source != _ITSELF else {}
    any_names: dict[str, str] = {}
    for row in operations.campaigns.listed(200):
        for number in filter(None, (row["state"] == "done" and row["evaluation"], row["issued"])):
            listed = operations.jobs.get(number)
            sources[str(number)] = _label(operations, listed)
            any_names = listed.answer.get("parameters", {}) | any_names
    if source is None and len(sources) == 1:
        source = _source(operations, *sources)
    evaluation = source and source.evaluation
    named_by = evaluation or job
    names = (named_by and named_by.answer.get("parameters")) or any_names
    failure = job.answer if job and job.state == "failed" else None
    return form_page(
        *(request, "claims", [claims_group(document, names)], error or failure),
        422 if error else 200,
        shown=written(document),
        sources=sources | {_ITSELF.value: _ITSELF.name},
        source=source and source.value,
        outdated=evaluation and _outdated(operations, evaluation),
        job=job,
        progress=job and operations.status(job),
        anchor=anchor,
    )


@router.get("/claims")
def claims_page(
    request: Request, _: Reader, operations: TheOperations, job: int | None = None, source: str = ""
) -> Response:
    if job is None:
        return _claims_page(request, operations, {"claim": [{}]}, _source(operations, source))
    found = operations.jobs.get(job, "claim")
    given = found.arguments
    sha256 = found.inputs.get("results.json")
    value = str(
        given.get("evaluation") or (sha256 and f"{sha256} {given['source']}") or _ITSELF.value
    )
    document = document_of(given["claims"])
    return _claims_page(request, operations, document, _source(operations, value), found)


@router.post("/claims")
def check(
    request: Request, account: Reader, operations: TheOperations, form: LargeForm
) -> Response:
    """Chosen files are taken whichever button was pressed, since no page can choose them again."""
    document, value = document_of(form.text("shown")), form.text("source")
    for upload in form.files("results"):
        value = f"{operations.store.put(upload.file)} {upload.name[:100]}, as uploaded"
    source = _source(operations, value)
    anchor = apply([claims_group(document)], form.data, document)
    try:
        for upload in form.files("file"):
            document = document_of(toml_text(upload.name, upload.file))
        if anchor:
            return _claims_page(request, operations, document, source, anchor=anchor)
        if source is None:
            raise InputError("choose the results to check against, or send a results.json.")
    except InputError as error:
        return _claims_page(request, operations, document, source, error=vars(error))
    document["claim"] = [entry for entry in list_at(document, ("claim",)) if entry] or [{}]
    arguments = {
        "claims": written(document),
        "source": source.name,
        "evaluation": source.evaluation and source.evaluation.id,
    }
    inputs = {"results.json": source.sha256} if source.sha256 else {}
    job = operations.dispatcher.submit(account.name, "claim", arguments, inputs)
    return redirect("/claims", job=job.id)
