"""What the pages that change campaign.toml have in common."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from etazero.web.access import Posted
from etazero.web.forms.editing import apply, place
from etazero.web.forms.fields import Field, Group
from etazero.web.forms.toml_paths import Document, document_of, written
from etazero.web.forms.wording import described, in_form_words
from etazero.web.operations import Operations
from etazero.web.responses import page
from etazero.web.storage.campaigns import Campaign
from etazero.web.storage.store import Conflict


class Edit:
    """A submitted form, applied to the revision of the campaign from which it was made."""

    def __init__(self, operations: Operations, campaign: int, form: Posted) -> None:
        self._office = operations
        self._form = form
        self.campaign = operations.campaigns.get(campaign, form.number("revision"))
        self.conflict: dict[str, str] | None = None
        self._shown = form.text("unsaved").replace("\r\n", "\n") or self.campaign.text

    def applied(self, groups_of: Callable[[Document], Sequence[Group]]) -> tuple[Document, str]:
        """The changed document, and the name of the part of the form to show next."""
        document = document_of(self._shown)
        groups = groups_of(document)
        untouched = deepcopy(document)  # `groups_of` may have spelt out a short form
        anchor = apply(groups, self._form.data, document)
        return document_of(self._shown) if document == untouched else document, anchor

    def save(self, who: str, changed: Document | str) -> bool:
        """If somebody else saved first, `campaign` keeps what was typed, to be shown again."""
        text = changed if isinstance(changed, str) else written(changed, self._shown)
        if text != self.campaign.text:
            try:
                self.campaign = self._office.save(who, self.campaign, text)
            except Conflict as conflict:
                self.campaign = replace(self._office.campaigns.get(self.campaign.id), text=text)
                message = (
                    f"{conflict} What you typed is below, and is not saved yet. Saving it now "
                    "replaces the other change, which the history shows."
                )
                self.conflict = {"message": message}
        else:
            self.campaign = self._office.campaigns.get(self.campaign.id)
        return self.conflict is None


def refusal_of(operations: Operations, campaign: Campaign) -> Mapping[str, Any] | None:
    """Why the campaign as it stands could not be evaluated."""
    job = operations.jobs.latest(campaign.id, "evaluate")
    failed = job and job.state == "failed" and job.revision == campaign.revision
    return job.answer if job and failed else None


def form_page(
    request: Request,
    name: str,
    groups: Sequence[Group],
    error: Mapping[str, Any] | None,
    status: int = 200,
    **context: Any,
) -> Response:
    """A page whose error stands at the top, and beside its field if it has one."""
    if error and name != "text":
        error = {**error, "message": in_form_words(error["message"])}
    target = place(groups, error) if error else None
    problem = error and described(error)
    if target:
        problem = f"{target.label if isinstance(target, Field) else target.title}: {target.error}"
    context |= {"groups": groups, "problem": problem, "target": target, "unsaved": status == 409}
    return page(request, name, status, **context)
