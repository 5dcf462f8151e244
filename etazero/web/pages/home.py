"""The list of campaigns, and starting one."""

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.campaign.examples import DEFAULT_EXAMPLE, examples
from etazero.errors import InputError
from etazero.web import new_campaigns
from etazero.web.access import Form, LargeForm, Operator, Reader, TheOperations
from etazero.web.forms.wording import described
from etazero.web.operations import Operations
from etazero.web.responses import Paged, page, redirect

router = APIRouter()


def _home(
    request: Request,
    operations: Operations,
    number: int = 1,
    problem: str = "",
    base: int | None = None,
) -> Response:
    return page(
        request,
        "home",
        422 if problem else 200,
        campaigns=Paged(operations.campaigns.listed, number),
        examples=examples().values(),
        usual_example=DEFAULT_EXAMPLE,
        problem=problem,
        base=base,
        any_archived=operations.campaigns.any_archived(),
    )


@router.get("/")
def home(request: Request, _: Reader, operations: TheOperations, p: int = 1) -> Response:
    return _home(request, operations, p)


@router.get("/archive")
def archived_campaigns(
    request: Request, _: Reader, operations: TheOperations, p: int = 1
) -> Response:
    campaigns = Paged(lambda limit, offset: operations.campaigns.listed(limit, offset, True), p)
    return page(request, "archive", campaigns=campaigns)


@router.post("/campaigns")
def start(
    request: Request, account: Operator, operations: TheOperations, form: LargeForm
) -> Response:
    base = form.optional_number("base")
    try:
        campaign = operations.start(account.name, form.files("files"), base)
    except InputError as error:
        return _home(request, operations, problem=described(vars(error)), base=base)
    return redirect(f"/campaigns/{campaign.id}/files")


@router.post("/examples")
def start_example(account: Operator, operations: TheOperations, form: Form) -> Response:
    example = new_campaigns.of_example(operations.store, form.text("example"))
    campaign = operations.campaigns.add(
        account.name, example, f"The example {form.text('example')}"
    )
    return redirect(f"/evaluations/{operations.evaluate(account.name, campaign).id}")


@router.get("/campaigns/{campaign}")
def open_campaign(_: Reader, operations: TheOperations, campaign: int) -> Response:
    """At the step that it has reached."""
    found, evaluation = (
        operations.campaigns.get(campaign),
        operations.jobs.latest(campaign, "evaluate"),
    )
    if evaluation and evaluation.revision == found.revision:
        return redirect(f"/evaluations/{evaluation.id}")
    return redirect(f"/campaigns/{campaign}/{'setup' if evaluation else 'files'}")


@router.post("/campaigns/{campaign}/archive")
def archive(account: Operator, operations: TheOperations, form: Form, campaign: int) -> Response:
    archived = form.text("archived") == "true"
    operations.campaigns.archive(account.name, campaign, archived)
    return redirect("/" if archived else f"/campaigns/{campaign}")
