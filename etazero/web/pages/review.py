"""The third step: an evaluation's progress, and then its results, log and budgets."""

import itertools
import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Query, Request
from starlette.responses import FileResponse, JSONResponse, Response

from etazero.campaign.schema import Exclusion
from etazero.campaign.validation import at_key, validated
from etazero.errors import InputError
from etazero.plugin.declarations import Output
from etazero.reports.budgets import budget_table
from etazero.reports.notation import prose_html
from etazero.uncertainty.quantity import Quantity
from etazero.web.access import Form, Operator, Posted, Reader, TheOperations
from etazero.web.forms.columns import columns_groups, spell_out
from etazero.web.forms.editing import apply, labels, nearest
from etazero.web.forms.fields import Group, model_group
from etazero.web.forms.guesses import guesses_in
from etazero.web.forms.periods import on_the_clock, with_moments
from etazero.web.forms.report import report_groups
from etazero.web.forms.setup import expiry_key
from etazero.web.forms.timeline import change_periods, span_form
from etazero.web.forms.toml_paths import Document, document_of, list_at, parsed, path_of, put
from etazero.web.forms.wording import in_form_words, is_in_form, key_words, value_words
from etazero.web.log_slices import extent, stretch, times
from etazero.web.operations import Operations
from etazero.web.pages import setup
from etazero.web.pages.editing import Edit, changed_between, form_page, refusal_of
from etazero.web.responses import download, page, redirect
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.jobs import Job
from etazero.web.storage.store import Missing
from etazero.web.table_views import table_view

router = APIRouter()
_PICTURE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:; sandbox"
Seconds = Annotated[float | None, Query(gt=-1e15, lt=1e15)]
Width = Annotated[int, Query(ge=50, le=4000)]


def _review(operations: Operations, job: Job) -> Any:
    return json.loads(operations.store.path(job.output("review.json")).read_bytes())


def _exclusion_form(index: int, typed: Document) -> Group:
    return model_group(Exclusion, typed, (f"exclude-{index}",), "Exclude a period")


def _on_the_timeline(review: Mapping[str, Any]) -> list[str]:
    return [test["id"] for test in (review.get("timeline") or {}).get("tests", ())]


def _forms(campaign: Campaign, document: Document) -> dict[str, list[Group]]:
    spell_out(document)
    return {
        "setup": setup.groups_of(campaign, document),
        "files": columns_groups(document, {}),
        "issue": report_groups(document, ()),
    }


def _address(campaign: Campaign, forms: Mapping[str, Sequence[Group]], key: str) -> str | None:
    """Of the field that is nearest to a key, on whichever page that is."""
    found = [(step, part) for step, groups in forms.items() if (part := nearest(groups, key))]
    if not found:
        return None
    step, part = max(found, key=lambda one: len(one[1].path))
    return f"/campaigns/{campaign.id}/{step}#{quote(part.name, safe='')}"


def _to_the_field(campaign: Campaign, error: Mapping[str, Any]) -> Response | None:
    document = parsed(campaign.text)
    if document is None:
        return redirect(f"/campaigns/{campaign.id}/text")
    if not is_in_form(error) and (error.get("file") or "").endswith(".toml"):
        return None
    address = _address(campaign, _forms(campaign, document), error.get("key") or "")
    return redirect(address) if address else None


def _findings(review: Mapping[str, Any]) -> list[tuple[int | None, dict[str, Any]]]:
    """Each with the index of its test."""
    own = [(i, one) for i, test in enumerate(review["tests"]) for one in test["findings"]]
    return [*((None, one) for one in review.get("findings", ())), *own]


def _lead_on(campaign: Campaign, review: Mapping[str, Any]) -> None:
    """Gives each finding the forms' words, the address of its field, and that of its proposal."""
    document = parsed(campaign.text) or {}
    forms = _forms(campaign, document)
    known = labels([group for groups in forms.values() for group in groups])
    for number, (index, finding) in enumerate(_findings(review)):
        test = None if index is None else review["tests"][index]
        key = finding.get("key") or ""
        if finding.get("code") == "calibration-expired":
            key = expiry_key(document, finding["text"])
        if "text" in finding:  # 0.1.0 kept only `html`
            tests = document.get("tests", ())
            finding["html"] = prose_html(
                in_form_words(finding["text"], known, key=key, tests=tests)
            )
        finding |= {"number": number, "test": index}
        if test and test["has_log"] and key == f"tests.{test['id']}.exclusions":
            finding["link"] = (f"#exclude-{index}", "Exclude a period")
        elif address := _address(campaign, forms, key):
            finding["link"] = (address, "Go to the field")
        elif test and finding["severity"] != "note":
            address = _address(campaign, forms, f"tests.{test['id']}")
            finding["link"] = (address, "Go to the test’s set-up")
        if key and finding.get("proposal") is not None:
            finding["path"] = path_of(document, key)


def _review_page(
    request: Request,
    operations: Operations,
    job: Job,
    typed: Document | None = None,
    error: Mapping[str, Any] | None = None,
    status: int = 200,
) -> Response:
    campaign = operations.evaluated(job)
    latest = operations.campaigns.get(campaign.id)
    current = latest.revision == campaign.revision
    refused = job.state == "failed" and job.answer == refusal_of(operations, latest)
    if refused and current and (response := _to_the_field(campaign, job.answer)):
        return response
    review = _review(operations, job) if job.has_results else {"tests": []}
    _lead_on(campaign, review)
    pressing = [one for _, one in _findings(review) if one["severity"] != "note"]
    document = parsed(campaign.text) or {}
    groups = [_exclusion_form(index, typed or {}) for index in range(len(review["tests"]))]
    return form_page(
        request,
        "review",
        [*groups, span_form(_on_the_timeline(review), typed or {})],
        error or (job.answer if job.state == "failed" else None),
        status,
        campaign=latest,
        job=job,
        current=current,
        since=changed_between(operations, latest.id, campaign.revision, latest.revision),
        progress=operations.status(job),
        review=review,
        pressing=sorted(pressing, key=lambda one: one["severity"] != "no-result"),
        unconfirmed=operations.campaigns.origin(campaign.id)[1],
        guesses=guesses_in(campaign.text, document),
        unread=operations.unread(job),
        exclusions=[list_at(document, ("tests", t["id"], "exclusions")) for t in review["tests"]],
        sheet=operations.register.of_evaluation(job.id),
    )


@router.get("/campaigns/{campaign}/review")
def latest_review(
    request: Request, _: Reader, operations: TheOperations, campaign: int
) -> Response:
    found, job = operations.campaigns.get(campaign), operations.jobs.latest(campaign, "evaluate")
    return (
        redirect(f"/evaluations/{job.id}") if job else page(request, "unevaluated", campaign=found)
    )


@router.post("/campaigns/{campaign}/evaluations")
def evaluate(account: Operator, operations: TheOperations, form: Form, campaign: int) -> Response:
    found = operations.campaigns.get(campaign)
    seen = form.optional_number("revision") or found.revision
    if seen != found.revision:
        return redirect(f"/campaigns/{campaign}/setup", seen=seen, until=found.revision)
    return redirect(f"/evaluations/{operations.evaluate(account.name, found).id}")


@router.get("/evaluations/{job}")
def review_page(request: Request, _: Reader, operations: TheOperations, job: int) -> Response:
    return _review_page(request, operations, operations.jobs.get(job, "evaluate"))


def _save_and_evaluate(
    request: Request,
    operations: Operations,
    form: Posted,
    evaluation: Job,
    document: Document,
    anchor: str | None = None,
    typed: Document | None = None,
) -> Response:
    """`document` is that of the evaluation, with a change that was made on its page."""
    who = request.state.account.name
    edit = Edit(operations, evaluation.campaign or 0, form, evaluation.revision)
    edit.save(who, document)
    if edit.clash:
        both = (
            f"{key_words(one.path)}: {value_words(one.old)}, where you have {value_words(one.new)}"
            for one in edit.clash.changes
        )
        error = {"message": f"Not saved. Meanwhile {edit.clash.who} saved {'; '.join(both)}."}
        return _review_page(request, operations, evaluation, typed, error, 409)
    job = operations.evaluate(who, edit.campaign)
    return redirect(f"/evaluations/{job.id}", None if edit.unseen else anchor, **edit.unseen)


def _typed_period(log: Path, group: Group, form: Posted, typed: Document) -> Document:
    """The period that was typed, held against the log's clock and its extent."""
    apply([group], form.data, typed)
    period = dict(typed.get(group.name, {}))
    clock, first, last = extent(log)
    for key in ("start", "end"):
        text = form.text(f"{group.name}.{key}").strip()
        with at_key(f"{group.name}.{key}"):
            if not text:
                raise InputError("fill this in.")
            value = period[key]
            if clock.kind == "elapsed":
                typed[group.name][key] = text
            period[key] = on_the_clock(value, text, clock, first, last)
    ends = (period["start"], period["end"])
    start, end = (clock.seconds(one) if isinstance(one, datetime) else one for one in ends)
    if start >= end:
        raise InputError("the end must come after the start.", key=f"{group.name}.end")
    if end < first or start > last:
        raise InputError("the log has no row in this period.", key=f"{group.name}.start")
    return period


@router.post("/evaluations/{job}/tests/{index}/exclusions")
def change_exclusions(
    request: Request, _: Operator, operations: TheOperations, form: Form, job: int, index: int
) -> Response:
    """Exclude a period, or take one back in, and evaluate again."""
    evaluation = operations.jobs.get(job, "evaluate")
    tests = _review(operations, evaluation)["tests"]
    if not 0 <= index < len(tests):
        raise Missing("There is no such test.")
    document = document_of(operations.evaluated(evaluation).text)
    path = ("tests", tests[index]["id"], "exclusions")
    typed: Document = {}
    if form.text("remove"):
        put(document, (*path, form.number("remove")), None)
    else:
        log = operations.store.path(evaluation.output(f"log-{index}.npz"))
        group = _exclusion_form(index, typed)
        try:
            period = _typed_period(log, group, form, typed)
            validated(Exclusion, period, group.name)
        except InputError as error:
            return _review_page(request, operations, evaluation, typed, vars(error), 422)
        put(document, path, [*list_at(document, path), period])
    anchor = f"test-{index}"
    return _save_and_evaluate(request, operations, form, evaluation, document, anchor, typed)


@router.post("/evaluations/{job}/periods")
def change_timeline(
    request: Request, account: Operator, operations: TheOperations, form: Form, job: int
) -> Response:
    """Give a period to a test, take it away or exclude it, and evaluate again."""
    evaluation = operations.jobs.get(job, "evaluate")
    log = operations.store.path(evaluation.output("timeline.npz"))
    seen, tests = (
        operations.evaluated(evaluation),
        _on_the_timeline(_review(operations, evaluation)),
    )
    typed: Document = {}
    try:
        asked = _typed_period(log, span_form(tests, typed), form, typed)
        # To the latest periods: merged as lists, each would give back what the other took away.
        with operations.store.transaction():
            latest = operations.campaigns.get(seen.id)
            if latest.files != seen.files and asked.get("action") == "take":
                raise InputError("not saved, since the files have changed. Evaluate again first.")
            edit = Edit(operations, seen.id, form, latest.revision)
            document = document_of(latest.text)
            change_periods(document, tests, asked, extent(log)[0], times(log))
            edit.save(account.name, document)
    except InputError as error:
        return _review_page(request, operations, evaluation, typed, vars(error), 422)
    address = f"/evaluations/{operations.evaluate(account.name, edit.campaign).id}"
    if latest.revision != seen.revision:
        return redirect(address, seen=seen.revision, until=latest.revision)
    return redirect(address, "timeline")


@router.post("/evaluations/{job}/proposals")
def take_proposal(
    request: Request, _: Operator, operations: TheOperations, form: Form, job: int
) -> Response:
    """Do as a finding proposes, and evaluate again."""
    evaluation = operations.jobs.get(job, "evaluate")
    findings = dict(enumerate(one for _, one in _findings(_review(operations, evaluation))))
    finding = findings.get(form.number("finding"), {})
    if not finding.get("key") or finding.get("proposal") is None:
        raise Missing("There is no such proposal.")
    document = document_of(operations.evaluated(evaluation).text)
    path, value = path_of(document, finding["key"]), finding["proposal"]
    if path[-1] == "exclusions":
        periods = [with_moments(period) for period in value]
        present = list_at(document, path)
        value = [*present, *(period for period in periods if period not in present)]
    elif path[0] == "channels":
        spell_out(document)
    put(document, path, value)
    return _save_and_evaluate(request, operations, form, evaluation, document)


@router.get("/evaluations/{job}/tests/{index}/log")
def log(
    _: Reader,
    operations: TheOperations,
    job: int,
    index: int,
    start: Seconds = None,
    end: Seconds = None,
    width: Width = 1000,
) -> Response:
    path = operations.store.path(operations.jobs.get(job, "evaluate").output(f"log-{index}.npz"))
    return JSONResponse(stretch(path, start, end, width))


@router.get("/evaluations/{job}/timeline")
def timeline(
    _: Reader,
    operations: TheOperations,
    job: int,
    start: Seconds = None,
    end: Seconds = None,
    width: Width = 1000,
) -> Response:
    path = operations.store.path(operations.jobs.get(job, "evaluate").output("timeline.npz"))
    return JSONResponse(stretch(path, start, end, width))


@router.get("/evaluations/{job}/exports/{number}")
def export(_: Reader, operations: TheOperations, job: int, number: int) -> Response:
    found = operations.jobs.get(job, "evaluate")
    path = operations.store.path(found.output(f"export-{number}"))
    return download(path, found.answer["exports"][number]["file_name"])


@router.get("/jobs/{job}/plots/{number}.svg")
def plot(_: Reader, operations: TheOperations, job: int, number: int) -> Response:
    path = operations.store.path(operations.jobs.get(job).output(f"plot-{number}.svg"))
    headers = {"content-security-policy": _PICTURE_POLICY}
    return FileResponse(path, media_type="image/svg+xml", headers=headers)


@router.get("/jobs/{job}/budgets/{number}")
def budget(
    request: Request, _: Reader, operations: TheOperations, job: int, number: int
) -> Response:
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
