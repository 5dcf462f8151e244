"""Checking claims against an evaluation, or against an uploaded results.json."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web.access import LargeForm, Posted, Reader, TheOffice
from etazero.web.forms.claims import claims_group
from etazero.web.forms.editing import apply
from etazero.web.forms.toml_paths import Document, document_of, list_at, written
from etazero.web.new_campaigns import toml_text
from etazero.web.operations import Operations
from etazero.web.pages.editing import form_page
from etazero.web.responses import redirect
from etazero.web.storage.jobs import Job

router = APIRouter()


def _sources(operations: Operations, chosen: int | None) -> dict[int, str]:
    """The jobs whose results are on offer, with their names."""
    rows = (row for row in operations.campaigns.listed(200) if row["state"] == "done")
    sources = {row["evaluation"]: f"{row['name']} (evaluation {row['evaluation']})" for row in rows}
    if chosen is not None and chosen not in sources:
        name = operations.jobs.get(chosen).arguments.get("source", f"Evaluation {chosen}")
        return {chosen: name, **sources}
    return sources


def _claims_page(
    request: Request,
    operations: Operations,
    document: Document,
    source: int | None,
    job: Job | None = None,
    error: Mapping[str, Any] | None = None,
    anchor: str = "",
) -> Response:
    sources = _sources(operations, source)
    source = source or next(iter(sources), None)
    names = operations.jobs.get(source).answer.get("parameters") if source else None
    failure = job.answer if job and job.state == "failed" else None
    return form_page(
        *(request, "claims", [claims_group(document, names)], error or failure),
        422 if error else 200,
        shown=written(document),
        sources=sources,
        source=source,
        job=job,
        progress=job and operations.status(job),
        anchor=anchor,
    )


@router.get("/claims")
def claims_page(
    request: Request,
    _: Reader,
    operations: TheOffice,
    job: int | None = None,
    source: int | None = None,
) -> Response:
    if job is None:
        return _claims_page(request, operations, {"claim": [{}]}, source)
    found = operations.jobs.get(job, "claim")
    return _claims_page(
        request, operations, document_of(found.arguments["claims"]), source or job, found
    )


def _results(operations: Operations, form: Posted, source: int | None) -> tuple[str, str]:
    """The name and the SHA-256 of the results to check against."""
    for upload in form.files("results"):
        return f"{upload.name[:100]}, as uploaded", operations.store.put(upload.file)
    if source is None:
        raise InputError(
            "there are no results to check. Evaluate a campaign, or send results.json."
        )
    return _sources(operations, source)[source], operations.jobs.results_of(source)


@router.post("/claims")
def check(request: Request, account: Reader, operations: TheOffice, form: LargeForm) -> Response:
    document, source = document_of(form.text("shown")), form.optional_number("source")
    if anchor := apply([claims_group(document)], form.data, document):
        return _claims_page(request, operations, document, source, anchor=anchor)
    try:
        for upload in form.files("file"):
            document = document_of(toml_text(upload.name, upload.file))
        name, sha256 = _results(operations, form, source)
    except InputError as error:
        return _claims_page(request, operations, document, source, error=vars(error))
    document["claim"] = [entry for entry in list_at(document, ("claim",)) if entry] or [{}]
    arguments = {"claims": written(document), "source": name}
    job = operations.dispatcher.submit(account.name, "claim", arguments, {"results.json": sha256})
    same = {} if form.files("results") else {"source": source}
    return redirect("/claims", None, job=job.id, **same)
