"""Verifying a sheet."""

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.errors import InputError
from etazero.web.access import LargeForm, Reader, TheOffice
from etazero.web.responses import page, redirect
from etazero.web.uploads import safe_name

router = APIRouter()


@router.get("/verify")
def verify_page(
    request: Request, _: Reader, operations: TheOffice, job: int | None = None
) -> Response:
    found = None if job is None else operations.jobs.get(job, "verify")
    sheet = found and operations.register.with_bytes(found.answer.get("sha256", ""))
    return page(
        request, "verify", job=found, progress=found and operations.status(found), sheet=sheet
    )


@router.post("/verify")
def verify(account: Reader, operations: TheOffice, form: LargeForm) -> Response:
    sent = {name: upload for name in ("sheet", "trust") for upload in form.files(name)}
    if "sheet" not in sent:
        raise InputError("no sheet was sent. Choose its PDF file.")
    for number, upload in enumerate(form.files("apart")):
        sent[f"apart/{number}/{safe_name(upload.name)}"] = upload
    return redirect("/verify", job=operations.verify(account.name, sent).id)
