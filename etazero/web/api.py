"""The JSON API, by which a rig uploads and evaluates by itself. The pages download through it."""

import tempfile
import zipfile
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field
from starlette.background import BackgroundTask
from starlette.responses import Response

from etazero.web.access import LargeForm, Operator, Reader, TheOperations
from etazero.web.forms.changes import differences
from etazero.web.forms.toml_paths import CAMPAIGN_FILE
from etazero.web.operations import Operations
from etazero.web.responses import download, page
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.jobs import Job, State
from etazero.web.storage.store import Missing

# Other outputs are for the pages alone, and one of them is the signing key.
_DOWNLOADS = (
    "results.json",
    "datasheet.pdf",
    "summary.pdf",
    "results.xlsx",
    "check.json",
    "check.pdf",
    "claims.toml",
)
_FILE: dict[int | str, dict[str, Any]] = {200: {"description": "The file"}}
Limit = Annotated[int, Query(ge=1, le=1000)]
Offset = Annotated[int, Query(ge=0)]


class Problem(BaseModel):
    message: str = Field(description="What was found, and what to do.")
    file: str | None = None
    line: int | None = None
    key: str | None = Field(None, description="A dotted path into campaign.toml.")


class CampaignState(BaseModel):
    id: int
    name: str
    revision: int = Field(description="Counts the changes.")
    files: dict[str, str] = Field(description="The SHA-256 of each file but campaign.toml.")
    evaluation: int | None = Field(description="The job of the latest evaluation.")
    unconfirmed: bool = Field(
        description="Whether it has the specimen of its `base`, which nobody has confirmed yet. "
        "Until then it cannot be issued."
    )
    changed: list[str] = Field([], description="What a campaign.toml just sent has changed.")


class JobState(BaseModel):
    id: int
    campaign: int | None
    revision: int | None
    state: State = Field(description="`queued`, `running`, `done` or `failed`.")
    step: str = Field(description="What it is doing, in words.")
    share: float | None = Field(description="How much is done, from 0 to 1, if that is known.")
    succeeded: bool | None = Field(
        description="Whether every test gave its result and no verdict failed."
    )
    unread: list[str] = Field(description="Logger files of the campaign that no test read.")
    error: Problem | None = Field(description="Why it failed.")
    files: dict[str, str] = Field(description="The address of each file that it made.")


class SheetEntry(BaseModel):
    id: int
    number: str
    campaign: int
    evaluation: int = Field(description="The job whose results.json the sheet carries.")
    sha256: str
    summary_sha256: str | None = Field(description="If a summary was signed with it.")
    specimen: str
    customer: str
    signatory: str
    trial: bool = Field(description="Whether it was signed with a trial key.")
    replaces: str | None
    replaced_by: str | None
    at: str = Field(description="When it was issued.")


router = APIRouter(
    prefix="/api",
    responses={"4XX": {"model": Problem, "description": "Refused"}},
    generate_unique_id_function=lambda route: route.name,
)


def _multipart(**fields: Any) -> dict[str, Any]:
    """Describes a body that is read only after the role was checked, and so not by FastAPI."""
    files = {
        "type": "array",
        "items": {"type": "string", "format": "binary"},
        "description": "Logger files, campaign.toml, or zip archives of them.",
    }
    schema = {"type": "object", "required": ["files"], "properties": {"files": files, **fields}}
    body = {"required": True, "content": {"multipart/form-data": {"schema": schema}}}
    return {"requestBody": body}


def _campaign_state(
    operations: Operations, campaign: Campaign, before: Campaign | None = None
) -> CampaignState:
    evaluation = operations.jobs.latest(campaign.id, "evaluate")
    return CampaignState(
        id=campaign.id,
        name=campaign.name,
        revision=campaign.revision,
        files=dict(campaign.files),
        evaluation=evaluation.id if evaluation else None,
        unconfirmed=operations.campaigns.origin(campaign.id)[1],
        changed=differences(before.text, campaign.text, as_keys=True).splitlines()
        if before
        else [],
    )


def _job_state(operations: Operations, job: Job) -> JobState:
    names = [name for name in _DOWNLOADS if name in job.outputs]
    return JobState(
        id=job.id,
        campaign=job.campaign,
        revision=job.revision,
        state=job.state,
        succeeded=job.answer.get("succeeded"),
        unread=operations.unread(job),
        error=Problem(**job.answer) if job.state == "failed" else None,
        files={name: f"/api/jobs/{job.id}/files/{name}" for name in names},
        **operations.status(job),
    )


_BASE = {"type": "integer", "description": "An earlier campaign, whose set-up is taken over."}


@router.post("/campaigns", status_code=201, openapi_extra=_multipart(base=_BASE))
def start_a_campaign(
    account: Operator, operations: TheOperations, form: LargeForm
) -> CampaignState:
    """Send a campaign.toml with its files, or new logger files and a `base`. Needs an operator."""
    base = form.optional_number("base")
    campaign = operations.start(account.name, form.files("files"), base, whole=True)
    return _campaign_state(operations, campaign)


@router.get("/campaigns")
def list_campaigns(
    _: Reader, operations: TheOperations, limit: Limit = 50, offset: Offset = 0
) -> list[CampaignState]:
    """Newest first, without those that are archived."""
    rows = operations.campaigns.listed(limit, offset)
    return [_campaign_state(operations, operations.campaigns.get(row["id"])) for row in rows]


@router.get("/campaigns/{campaign}")
def get_a_campaign(_: Reader, operations: TheOperations, campaign: int) -> CampaignState:
    return _campaign_state(operations, operations.campaigns.get(campaign))


@router.post("/campaigns/{campaign}/files", openapi_extra=_multipart())
def add_files(
    account: Operator, operations: TheOperations, form: LargeForm, campaign: int
) -> CampaignState:
    """A file replaces the one of the same name, campaign.toml too. Needs an operator."""
    before, changed = operations.add_files(account.name, campaign, form.files("files"))
    return _campaign_state(operations, changed, before)


@router.get("/campaigns/{campaign}/campaign.toml", response_class=Response, responses=_FILE)
def download_the_campaign_file(
    _: Reader, operations: TheOperations, campaign: int, revision: int | None = None
) -> Response:
    """The latest revision, unless one is named."""
    return download(operations.campaigns.get(campaign, revision).text.encode(), CAMPAIGN_FILE)


@router.get("/campaigns/{campaign}/campaign.zip", response_class=Response, responses=_FILE)
def download_the_whole_campaign(
    _: Reader, operations: TheOperations, campaign: int, revision: int | None = None
) -> Response:
    """campaign.toml with all its files, ready for `etazero run`."""
    found = operations.campaigns.get(campaign, revision)
    folder = tempfile.TemporaryDirectory(dir=operations.store.scratch)
    path = Path(folder.name, "campaign.zip")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(found.path, found.text)
        for name, sha256 in found.files.items():
            archive.write(operations.store.path(sha256), name)
    response = download(path, f"campaign-{campaign}.zip")
    response.background = BackgroundTask(folder.cleanup)
    return response


@router.post("/campaigns/{campaign}/evaluations", status_code=202)
def evaluate_a_campaign(account: Operator, operations: TheOperations, campaign: int) -> JobState:
    """Queues a job. Ask for it until its `state` is `done` or `failed`. Needs an operator."""
    return _job_state(
        operations, operations.evaluate(account.name, operations.campaigns.get(campaign))
    )


@router.get("/jobs/{job}")
def get_a_job(_: Reader, operations: TheOperations, job: int) -> JobState:
    return _job_state(operations, operations.jobs.get(job))


@router.get("/jobs/{job}/files/{name}", response_class=Response, responses=_FILE)
def download_a_result(_: Reader, operations: TheOperations, job: int, name: str) -> Response:
    """One of the job's `files`, such as results.json or the draft, datasheet.pdf."""
    if name not in _DOWNLOADS:
        raise Missing("There is no such file.")
    return download(operations.store.path(operations.jobs.get(job).output(name)), name)


@router.get("/sheets")
def search_the_register(
    _: Reader, operations: TheOperations, q: str = "", limit: Limit = 50, offset: Offset = 0
) -> list[SheetEntry]:
    """Issued sheets that hold every word of `q`, newest first."""
    return [SheetEntry(**vars(sheet)) for sheet in operations.register.search(q, limit, offset)]


@router.get("/sheets/{sheet}/sheet.pdf", response_class=Response, responses=_FILE)
def download_an_issued_sheet(_: Reader, operations: TheOperations, sheet: int) -> Response:
    issued = operations.register.get(sheet)
    return download(operations.store.whole(issued.sha256), f"{issued.number}.pdf")


@router.get("/sheets/{sheet}/summary.pdf", response_class=Response, responses=_FILE)
def download_an_issued_summary(_: Reader, operations: TheOperations, sheet: int) -> Response:
    """If one was signed with the sheet."""
    issued = operations.register.get(sheet)
    if issued.summary_sha256 is None:
        raise Missing("No summary was issued with this sheet.")
    return download(operations.store.whole(issued.summary_sha256), f"{issued.number} summary.pdf")


@router.get("/openapi.json", include_in_schema=False)
def openapi(request: Request, _: Reader) -> Any:
    return request.app.openapi()


@router.get("/docs", include_in_schema=False)
def docs(request: Request, _: Reader) -> Response:
    return page(request, "api", spec=request.app.openapi(), address=str(request.base_url))
