"""Verifying sheets."""

from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web.access import LargeForm, Reader, TheOperations
from etazero.web.operations import Operations
from etazero.web.responses import page, redirect
from etazero.web.storage.jobs import Job
from etazero.web.storage.register import Sheet
from etazero.web.uploads import safe_name

router = APIRouter()


def headline(
    answer: Mapping[str, Any], sheet: Sheet | None, namesake: Sheet | None
) -> tuple[str, str]:
    """A tone and its words. `sheet` has the same bytes in the register, `namesake` the number."""
    status = {check["key"]: check["status"] for check in answer["checks"]}
    signed, own_key = status["signed"] == "ok", answer.get("own_key")
    if not answer["sound"]:
        return "bad", "Do not rely on this sheet."
    if sheet and sheet.replaced_by:
        return "bad", f"Sheet {sheet.number} no longer holds: {sheet.replaced_by} has replaced it."
    if sheet and sheet.trial:
        return "warn", f"Issued here as {sheet.number}, but only with a trial key."
    tone = "warn" if "revised" in status.values() else "good"
    if sheet:
        return tone, f"Issued here as {sheet.number}, and not replaced."
    if namesake:
        what = "This is NOT" if signed else "This is a draft, and not"
        return "bad" if signed else "warn", f"{what} the sheet issued here as {namesake.number}."
    if not signed:
        return "warn", "This is a draft, and no issued sheet."
    if own_key:
        return "warn", f"Signed with a {own_key} key that is kept here, but not in the register."
    return tone if status[
        "trusted"
    ] == "ok" else "warn", "Not issued here, and signed with none of this laboratory’s keys."


def _outcome(operations: Operations, job: Job) -> dict[str, Any]:
    if job.state != "done":
        return {"job": job, "progress": operations.status(job)}
    sheet = operations.register.with_bytes(job.answer["sha256"])
    namesake = operations.register.numbered(job.answer.get("number", ""))
    tone, words = headline(job.answer, sheet, namesake)
    return {"job": job, "sheet": sheet, "namesake": namesake, "tone": tone, "headline": words}


@router.get("/verify")
def verify_page(
    request: Request,
    _: Reader,
    operations: TheOperations,
    job: Annotated[list[int] | None, Query(max_length=100)] = None,
) -> Response:
    outcomes = [_outcome(operations, operations.jobs.get(one, "verify")) for one in job or ()]
    return page(request, "verify", outcomes=outcomes)


@router.post("/verify")
def verify(account: Reader, operations: TheOperations, form: LargeForm) -> Response:
    if not (sheets := form.files("sheet")):
        raise InputError("no sheet was sent. Choose its PDF file.")
    more = dict(zip(["trust"], form.files("trust"), strict=False))
    for number, upload in enumerate(form.files("apart")):
        more[f"apart/{number}/{safe_name(upload.name)}"] = upload
    return redirect(
        "/verify", job=[job.id for job in operations.verify(account.name, sheets, more)]
    )
