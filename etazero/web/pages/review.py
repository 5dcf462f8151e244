"""The third step: an evaluation's progress, and then its results, log and budgets."""

import itertools
import json
from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from starlette.responses import FileResponse, JSONResponse, Response

from etazero.campaign.schema import Exclusion
from etazero.campaign.validation import validated
from etazero.errors import InputError
from etazero.plugin.declarations import Output
from etazero.reports.budgets import budget_table
from etazero.uncertainty.quantity import Quantity
from etazero.web.access import Form, Operator, Reader, TheOffice
from etazero.web.forms.columns import columns_groups
from etazero.web.forms.editing import apply, place
from etazero.web.forms.fields import Group, model_group
from etazero.web.forms.setup import report_groups
from etazero.web.forms.toml_paths import Document, document_of, list_at, parsed, put, written
from etazero.web.log_slices import stretch
from etazero.web.operations import Operations
from etazero.web.pages import setup
from etazero.web.pages.editing import form_page, refusal_of
from etazero.web.responses import page, redirect
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.jobs import Job
from etazero.web.storage.store import Missing
from etazero.web.table_views import table_view

router = APIRouter()
_PICTURE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:; sandbox"
Seconds = Annotated[float | None, Query(gt=-1e15, lt=1e15)]


def _review(operations: Operations, job: Job) -> Any:
    return json.loads(operations.store.path(job.output("review.json")).read_bytes())


def _exclusion_form(index: int, typed: Document) -> Group:
    return model_group(Exclusion, typed, (f"exclude-{index}",), "Exclude a period")


def _to_the_field(campaign: Campaign, error: Mapping[str, Any]) -> Response | None:
    """To the page that has a field for an error."""
    document = parsed(campaign.text)
    if document is None:
        return redirect(f"/campaigns/{campaign.id}/text")
    pages = {
        "setup": setup.groups_of(campaign, document),
        "files": columns_groups(document, {}),
        "issue": report_groups(document, ()),
    }
    for name, groups in pages.items():
        if target := place(groups, error):
            return redirect(f"/campaigns/{campaign.id}/{name}", target.name)
    return None


def _review_page(
    request: Request,
    operations: Operations,
    job: Job,
    typed: Document | None = None,
    error: Mapping[str, Any] | None = None,
) -> Response:
    campaign = operations.evaluated(job)
    latest = operations.campaigns.get(campaign.id)
    current = latest.revision == campaign.revision
    refused = job.state == "failed" and job.answer == refusal_of(operations, latest)
    if refused and current and (response := _to_the_field(campaign, job.answer)):
        return response
    review = _review(operations, job) if job.state == "done" else {"tests": []}
    document = parsed(campaign.text) or {}
    return form_page(
        request,
        "review",
        [_exclusion_form(index, typed or {}) for index in range(len(review["tests"]))],
        error or (job.answer if job.state == "failed" else None),
        422 if error else 200,
        campaign=latest,
        job=job,
        current=current,
        progress=operations.status(job),
        review=review,
        unread=operations.unread(job),
        exclusions=[list_at(document, ("tests", t["id"], "exclusions")) for t in review["tests"]],
        sheet=operations.register.of_evaluation(job.id),
    )


@router.get("/campaigns/{campaign}/review")
def latest_review(request: Request, _: Reader, operations: TheOffice, campaign: int) -> Response:
    found, job = operations.campaigns.get(campaign), operations.jobs.latest(campaign, "evaluate")
    return (
        redirect(f"/evaluations/{job.id}") if job else page(request, "unevaluated", campaign=found)
    )


@router.post("/campaigns/{campaign}/evaluations")
def evaluate(account: Operator, operations: TheOffice, campaign: int) -> Response:
    job = operations.evaluate(account.name, operations.campaigns.get(campaign))
    return redirect(f"/evaluations/{job.id}")


@router.get("/evaluations/{job}")
def review_page(request: Request, _: Reader, operations: TheOffice, job: int) -> Response:
    return _review_page(request, operations, operations.jobs.get(job, "evaluate"))


@router.post("/evaluations/{job}/tests/{index}/exclusions")
def change_exclusions(
    request: Request, account: Operator, operations: TheOffice, form: Form, job: int, index: int
) -> Response:
    """Exclude a period, or take one back in, and evaluate again."""
    evaluation = operations.jobs.get(job, "evaluate")
    tests = _review(operations, evaluation)["tests"]
    if not 0 <= index < len(tests):
        raise Missing("There is no such test.")
    campaign = operations.evaluated(evaluation)
    document, path = document_of(campaign.text), ("tests", tests[index]["id"], "exclusions")
    if form.text("remove"):
        put(document, (*path, form.number("remove")), None)
    else:
        typed: Document = {}
        group = _exclusion_form(index, typed)
        apply([group], form.data, typed)
        try:
            validated(Exclusion, typed.get(group.name, {}), group.name)
        except InputError as error:
            return _review_page(request, operations, evaluation, typed, vars(error))
        put(document, path, [*list_at(document, path), typed[group.name]])
    changed = operations.save(account.name, campaign, written(document, campaign.text))
    return redirect(
        f"/evaluations/{operations.evaluate(account.name, changed).id}", f"test-{index}"
    )


@router.get("/evaluations/{job}/tests/{index}/log")
def log(
    _: Reader,
    operations: TheOffice,
    job: int,
    index: int,
    start: Seconds = None,
    end: Seconds = None,
    width: Annotated[int, Query(ge=50, le=4000)] = 1000,
) -> Response:
    path = operations.store.path(operations.jobs.get(job, "evaluate").output(f"log-{index}.npz"))
    return JSONResponse(stretch(path, start, end, width))


@router.get("/jobs/{job}/plots/{number}.svg")
def plot(_: Reader, operations: TheOffice, job: int, number: int) -> Response:
    path = operations.store.path(operations.jobs.get(job).output(f"plot-{number}.svg"))
    headers = {"content-security-policy": _PICTURE_POLICY}
    return FileResponse(path, media_type="image/svg+xml", headers=headers)


@router.get("/jobs/{job}/budgets/{number}")
def budget(request: Request, _: Reader, operations: TheOffice, job: int, number: int) -> Response:
    found = operations.jobs.get(job)
    with operations.store.path(found.output("budgets.jsonl")).open("rb") as lines:
        line = next(itertools.islice(lines, number, None), None) if 0 <= number < 2**31 else None
    if line is None:
        raise Missing("There is no such budget.")
    record = json.loads(line)
    quantity = Quantity.from_dict(record["quantity"])
    output = Output("", quantity.unit, record["label"], record["symbol"])
    table = budget_table(output, quantity, record["where"])
    return page(request, "budget", table=table, block=table_view(table), job=found)
